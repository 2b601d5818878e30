// Values as the Extended JSON of files, which also has room for NaN, the infinities and -0.
import { encode, type Writer } from '../values/extended-json';
import type { Document } from '../values/kinds';
import { TAG_JSON } from '../values/tags';
import { FILE_KEYS } from './file-tags';

function isPlainNumber(value: number): boolean {
  const size = Math.abs(value);
  // Between these bounds JSON has bare digits, which an import keeps exact as a BigInt.
  return !Object.is(value, -0) && (size <= Number.MAX_SAFE_INTEGER || (size >= 1e21 && size < Infinity));
}

const WRITER: Writer = {
  writeKey: FILE_KEYS.writeKey,
  string: JSON.stringify,
  number: (value) => (isPlainNumber(value) ? String(value) : `{"$numberDouble":"${value === 0 ? '-0.0' : value}"}`),
  bigint: TAG_JSON.bigint,
  // Plain SQL may have stored what pgx would refuse.
  maxDepth: Infinity,
  maxLength: Infinity,
};

/** Most values need no tag, and for those the native writer is quicker. */
function isPlainJson(value: unknown): boolean {
  if (typeof value === 'number') return isPlainNumber(value);
  if (typeof value !== 'object' || value === null) return typeof value !== 'bigint';
  if (Array.isArray(value)) return value.every(isPlainJson);
  if (Object.getPrototypeOf(value) !== Object.prototype || 'toJSON' in value) return false;
  for (const key in value) if (WRITER.writeKey(key) !== key || !isPlainJson((value as Document)[key])) return false;
  return true;
}

/** One line of JSON. */
export function stringifyJson(value: unknown): string {
  return (isPlainJson(value) ? JSON.stringify(value) : encode(value, [], WRITER)) ?? 'null';
}

/** The same for a BigInt and for the number that it equals. */
export const comparableJson = (value: unknown) => encode(value, [], { ...WRITER, bigint: String }) ?? 'null';
