// Values as the Extended JSON of files. It knows more tags than the stored form, since it also reads MongoDB's.
import { type Document, isDate, isUint8Array, setOwn, toBuffer } from '../values/kinds';

const TAG_LIKE = /^\$+(?:date|binary|oid|number(?:Long|Int|Double|Decimal))$/;

/** A user's key that looks like a tag is written with one more `$`. */
function fileKey(key: string): string {
  return key.startsWith('$') && TAG_LIKE.test(key) ? `$${key}` : key;
}

export function keyFromFile(key: string): string {
  return key.startsWith('$$') && TAG_LIKE.test(key) ? key.slice(1) : key;
}

function spellNumber(value: number): unknown {
  if (Object.is(value, -0)) return { $numberDouble: '-0.0' };
  const size = Math.abs(value);
  // Between these bounds JSON has bare digits, which an import keeps exact as a BigInt.
  const isPlain = size <= Number.MAX_SAFE_INTEGER || (size >= 1e21 && size < Infinity);
  return isPlain ? value : { $numberDouble: String(value) };
}

function spellObject(value: Document): Document {
  const spelled: Document = {};
  for (const key of Object.keys(value)) setOwn(spelled, fileKey(key), spell(value[key]));
  return spelled;
}

function spell(value: unknown): unknown {
  if (typeof value === 'number') return spellNumber(value);
  if (typeof value === 'bigint') return { $numberLong: String(value) };
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map(spell);
  if (isDate(value)) {
    const iso = value.toISOString();
    return { $date: /^\d/.test(iso) ? iso : { $numberLong: String(value.getTime()) } };
  }
  if (isUint8Array(value)) return { $binary: { base64: toBuffer(value).toString('base64'), subType: '00' } };
  const { toJSON } = value as { toJSON?: unknown };
  return typeof toJSON === 'function' ? spell(toJSON.call(value, '')) : spellObject(value as Document);
}

/** Most values need no tag, and finding that out is cheaper than copying them. */
function isPlainJson(value: unknown): boolean {
  if (typeof value === 'number') return spellNumber(value) === value;
  if (typeof value !== 'object' || value === null) return typeof value !== 'bigint';
  if (Array.isArray(value)) return value.every(isPlainJson);
  if (Object.getPrototypeOf(value) !== Object.prototype || 'toJSON' in value) return false;
  for (const key in value) if (fileKey(key) !== key || !isPlainJson((value as Document)[key])) return false;
  return true;
}

/** One line of JSON. */
export function stringifyJson(value: unknown): string {
  return JSON.stringify(isPlainJson(value) ? value : spell(value)) ?? 'null';
}
