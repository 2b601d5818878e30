import type { Schema } from '../schema/model';
import type { Document } from '../values/kinds';
import { CsvWriter } from './csv/write-csv';
import type { Format } from './format';
import { stringifyJson } from './json-text';
import type { Warn } from './records';

/** Gives the same documents each time that it is called. */
export type Batches = () => AsyncIterable<Document[]>;

async function* ndjson(read: Batches): AsyncGenerator<string, void> {
  for await (const documents of read()) yield `${documents.map(stringifyJson).join('\n')}\n`;
}

async function* jsonArray(read: Batches): AsyncGenerator<string, void> {
  let isEmpty = true;
  for await (const documents of read()) {
    yield `${isEmpty ? '[' : ','}\n${documents.map(stringifyJson).join(',\n')}`;
    isEmpty = false;
  }
  yield isEmpty ? '[]\n' : '\n]\n';
}

async function* table(read: Batches, writer: CsvWriter): AsyncGenerator<string, void> {
  for await (const documents of read()) for (const document of documents) writer.see(document);
  yield writer.header();
  for await (const documents of read()) yield writer.rows(documents);
}

export function exportText(read: Batches, schema: Schema, format: Format, warn: Warn): AsyncGenerator<string, void> {
  if (format === 'ndjson') return ndjson(read);
  if (format === 'json') return jsonArray(read);
  return table(read, new CsvWriter(schema, format === 'tsv' ? '\t' : ',', warn));
}
