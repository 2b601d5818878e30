import { extname } from 'node:path';
import { PgxError } from '../errors';
import { isJsonText } from '../values/attempt';
import { splitLines } from './records';

export const FORMATS = ['ndjson', 'json', 'csv', 'tsv'] as const;
export type Format = (typeof FORMATS)[number];
export const IMPORT_FORMATS = [...FORMATS, 'bson'] as const;

export function formatByName(file: string): Format | undefined {
  const extension = extname(file.toLowerCase().replace(/\.gz$/, '')).slice(1);
  return extension === 'jsonl' ? 'ndjson' : FORMATS.find((format) => format === extension);
}

const OBJECT_LINE = /^\{\s*["}].*\}\s*$|^\{\}\s*$/s;
const JSON_START =
  /^\s*(?:\{\s*(?:["'}]|\w+\s*:|\/[/*]|$)|\[\s*(?:[[{"\]]|$|(?:-?[\d.]+|null|true|false)\s*(?:,|\]\s*$)))/;

/** Content decides, and the name only where the content could be either. `json` is any run of JSON values. */
export function detectFormat(head: string, file: string): Format {
  const named = formatByName(file);
  const lines = splitLines(head.trim()).filter((line) => line.trim() !== '');
  const [first = '', ...rest] = lines.slice(0, 20);
  const startsAsJson = JSON_START.test(head);
  if (startsAsJson && first.startsWith('[')) return 'json';
  if (first.startsWith('{') && isJsonText(first)) return 'ndjson';
  // The first record may be the broken one.
  const wholeLines = rest.filter((line) => OBJECT_LINE.test(line) && isJsonText(line));
  const opensValue = /[[{:]\s*$/.test(first) && !isJsonText(rest.at(-1) ?? '');
  if (wholeLines.length * 2 >= Math.max(1, rest.length) && !opensValue) return 'ndjson';
  if (startsAsJson) return named === 'ndjson' && rest.length === 0 ? 'ndjson' : 'json';
  if (/^<[?!a-z][^,;\t]*>/i.test(first))
    throw new PgxError('bad_value', 'The file is XML or HTML; import takes JSON, NDJSON, BSON, CSV and TSV');
  if (named !== 'json' && named !== 'ndjson') return named ?? 'csv';
  const isTable = !/^(?:[[{]|\/[/*])/.test(first) && lines.slice(0, 20).some((line) => /[,;\t]/.test(line));
  return isTable && !lines.some((line) => /^\s*[[{]\s*(?:$|["{])/.test(line)) ? 'csv' : named;
}
