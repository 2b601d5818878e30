// csv-parse's records, with what an import also needs: the line, the row's own text, and which cells were quoted.
import { CsvError, type Options, parse } from 'csv-parse';
import { parse as parseAll } from 'csv-parse/sync';
import countBy from 'lodash/countBy';
import maxBy from 'lodash/maxBy';
import { MAX_DOCUMENT_BYTES } from '../../limits';
import { countLineEnds, fileError } from '../records';

export interface Syntax {
  delimiter: string;
  quotes: boolean;
  /** Spaces follow each delimiter, and are no part of the cells. */
  padded: boolean;
}

export interface CsvRow {
  line: number;
  /** Without its line end. */
  text: string;
  cells: string[];
  quoted: boolean[];
  /** A quote opens a cell, and closes before the cell's end. */
  isMisquoted: boolean;
}

interface RawRecord {
  record: string[];
  raw: string;
}

function parserOptions({ delimiter, quotes, padded }: Syntax): Options {
  return {
    delimiter,
    quote: quotes,
    ltrim: padded,
    record_delimiter: ['\r\n', '\n', '\r'],
    raw: true,
    relax_column_count: true,
    relax_quotes: true,
    max_record_size: MAX_DOCUMENT_BYTES * 2,
  };
}

function toRow({ record: cells, raw }: RawRecord, line: number, syntax: Syntax): CsvRow {
  const text = raw.replace(/\r?\n$|\r$/, '');
  const row: CsvRow = { line, text, cells, quoted: [], isMisquoted: false };
  if (!syntax.quotes || !text.includes('"')) return row;
  let at = 0;
  for (const cell of cells) {
    while (syntax.padded && /\s/.test(text[at] ?? '')) at++;
    const isQuoted = text[at] === '"';
    const spelled = isQuoted ? `"${cell.replaceAll('"', '""')}"` : cell;
    row.isMisquoted ||= isQuoted && !text.startsWith(spelled, at);
    row.quoted.push(isQuoted);
    at += spelled.length + 1;
  }
  return row;
}

function numbering(syntax: Syntax, firstLine: number) {
  const state = {
    line: firstLine,
    next(record: RawRecord): CsvRow {
      const row = toRow(record, state.line, syntax);
      state.line += 1 + countLineEnds(row.text);
      return row;
    },
  };
  return state;
}

export const isFilled = (cell: string) => cell.trim() !== '';

/** A row of `""` alone is a value; among several cells it is how some programs write an empty row. */
export function isBlank({ cells, quoted }: CsvRow): boolean {
  return !cells.some(isFilled) && !(cells.length === 1 && quoted[0]);
}

/** The rows that have the most usual number of cells, if that is more than one. */
export function usualRows(rows: CsvRow[]): CsvRow[] {
  const split = rows.filter((row) => row.cells.length > 1 && !row.isMisquoted);
  const counts = countBy(split, (row) => row.cells.length);
  const usual = maxBy(split, (row) => counts[row.cells.length]! + row.cells.length / 1e6);
  return split.filter((row) => row.cells.length === usual?.cells.length);
}

/** The first rows of a text that may be cut anywhere. */
export function sampleRows(text: string, syntax: Syntax, count: number, firstLine = 1): CsvRow[] {
  const records = parseAll(text, { ...parserOptions(syntax), to: count, skip_records_with_error: true });
  return (records as unknown as RawRecord[]).map(numbering(syntax, firstLine).next);
}

async function* fromLine(chunks: AsyncIterable<string>, line: number): AsyncGenerator<string, void> {
  let toSkip = line - 1;
  for await (const chunk of chunks) {
    const lineEnd = /\r\n|\r|\n/g;
    while (toSkip > 0 && lineEnd.test(chunk)) toSkip--;
    if (toSkip === 0) yield chunk.slice(lineEnd.lastIndex);
  }
}

/** The rows from `firstLine` on that are not blank. */
export async function* readRows(
  chunks: AsyncIterable<string>,
  syntax: Syntax,
  firstLine: number,
): AsyncGenerator<CsvRow[], void> {
  const lines = numbering(syntax, firstLine);
  const rows: CsvRow[] = [];
  const collect = (record: unknown) => {
    const row = lines.next(record as RawRecord);
    if (!isBlank(row)) rows.push(row);
    return null;
  };
  const parser = parse({ ...parserOptions(syntax), on_record: collect }).on('error', () => {});
  const feed = (chunk?: string) =>
    new Promise<void>((resolve, reject) => {
      const done = (error?: Error | null) => (error ? reject(error) : resolve());
      if (chunk === undefined) parser.end(done);
      else parser.write(chunk, done);
    });
  try {
    for await (const chunk of fromLine(chunks, firstLine)) {
      await feed(chunk);
      yield rows.splice(0);
    }
    await feed();
    yield rows;
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    throw fileError(
      lines.line,
      'a quote opens here and is never closed; close it, or pass --no-quotes if quotes are plain text',
    );
  }
}
