// A JSON array, one object, or several of either. The streaming parser finds where each record starts and ends.
import { type ParsedTokenInfo, Tokenizer, TokenParser, TokenType } from '@streamparser/json';
import type { Schema } from '../schema/model';
import type { Text } from './encoding';
import { jsonRecord } from './json-document';
import { countLineEnds, fileError, type FileRecord, splitLines, type Warn } from './records';

/** The bytes that have been read and not yet taken, and the line that they start on. */
class Window {
  line = 1;
  private start = 0;
  private parts: Buffer[] = [];

  add(bytes: Buffer): void {
    this.parts.push(bytes);
  }

  /** The text up to an offset in the file. */
  take(end: number): string {
    const bytes = this.parts.length === 1 ? this.parts[0]! : Buffer.concat(this.parts);
    const text = bytes.toString('utf8', 0, Math.min(bytes.length, end - this.start));
    this.parts = [bytes.subarray(end - this.start)];
    this.start = end;
    this.line += countLineEnds(text);
    return text;
  }
}

class RecordFinder {
  private readonly tokenizer = new Tokenizer();
  // It selects nothing, so it only checks the grammar.
  private readonly grammar = new TokenParser({ paths: [], keepStack: false, separator: '' });
  private readonly window = new Window();
  private found: { line: number; text: string }[] = [];
  private depth = 0;
  /** The depth of the records: 1 in an array, else 0. */
  private level = 0;
  /** Set inside a record. */
  private recordLine: number | undefined;
  private offset = 0;

  constructor() {
    this.tokenizer.onToken = (token) => this.onToken(token);
  }

  /** Gives the records that this text completes. Without text, the file has ended. */
  push(text?: string): { line: number; text: string }[] {
    try {
      if (text === undefined) this.tokenizer.end();
      else {
        const bytes = Buffer.from(text);
        this.window.add(bytes);
        this.tokenizer.write(bytes);
      }
    } catch (error) {
      if (text === undefined) throw this.cutShort();
      const { message } = error as Error;
      this.window.take(Number(/absolute position "(\d+)"/.exec(message)?.[1] ?? this.offset));
      const { line } = this.window;
      const found = splitLines(this.window.take(Infinity).slice(0, 20))[0];
      throw fileError(
        line,
        `this is not valid JSON, at ${found ? JSON.stringify(found) : 'the end of the line'}; mend it`,
      );
    }
    if (text === undefined && this.depth > 0) throw this.cutShort();
    return this.found.splice(0);
  }

  private cutShort(): Error {
    return fileError(
      this.recordLine ?? this.window.line,
      'the JSON ends before it is complete; the file may have been cut short',
    );
  }

  private onToken(parsed: ParsedTokenInfo): void {
    const { token, offset } = parsed;
    this.offset = offset;
    this.grammar.write(parsed);
    const opens = token === TokenType.LEFT_BRACE || token === TokenType.LEFT_BRACKET;
    const closes = token === TokenType.RIGHT_BRACE || token === TokenType.RIGHT_BRACKET;
    if (this.depth === 0) {
      if (!opens) throw new Error('A value stands outside any array');
      this.level = token === TokenType.LEFT_BRACKET ? 1 : 0;
    }
    if (this.depth === this.level) {
      if (closes || token === TokenType.COMMA) this.endRecord(offset);
      else {
        this.window.take(offset);
        this.recordLine = this.window.line;
      }
    }
    this.depth += opens ? 1 : closes ? -1 : 0;
    if (closes && this.depth === this.level) this.endRecord(offset + 1);
  }

  private endRecord(end: number): void {
    if (this.recordLine === undefined) return;
    const text = this.window.take(end);
    // On one line, a refused record can be set aside as NDJSON. No JSON string holds a raw line end.
    this.found.push({ line: this.recordLine, text: text.replace(/[\r\n]\s*/g, '') });
    this.recordLine = undefined;
  }
}

export async function* readJson(text: Text, schema: Schema, warn: Warn): AsyncGenerator<FileRecord[], void> {
  const finder = new RecordFinder();
  const records = (chunk?: string) =>
    finder.push(chunk).map((found) => jsonRecord(found.text, found.line, schema, warn));
  for await (const chunk of text.chunks()) yield records(chunk);
  yield records();
}
