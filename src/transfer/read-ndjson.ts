import type { Schema } from '../schema/model';
import type { Text } from './encoding';
import { jsonRecord } from './json-document';
import { type FileRecord, splitLines, type Warn } from './records';

export async function* readNdjson(text: Text, schema: Schema, warn: Warn): AsyncGenerator<FileRecord[], void> {
  let line = 0;
  let unfinished = '';
  const toRecords = (lines: string[]) => {
    const records: FileRecord[] = [];
    for (const each of lines) {
      line++;
      // Trimming also drops the byte-order marks of files that were joined end to end.
      const trimmed = each.trim();
      if (trimmed !== '') records.push(jsonRecord(trimmed, line, schema, warn));
    }
    return records;
  };
  for await (const chunk of text.chunks()) {
    const lines = splitLines(chunk);
    lines[0] = unfinished + lines[0]!;
    unfinished = lines.pop()!;
    yield toRecords(lines);
  }
  yield toRecords([unfinished]);
}
