// The SQL for a path's keys, which filters, sorts and indexes share, and the keys of operands. keys.sql defines them.
import { naming } from '../../documents/view';
import { isPosition } from '../../schema/paths';
import { quoteLiteral } from '../../sql/quote';
import { decodeJson, encodeComparable } from '../../values/extended-json';
import { isDate, isUint8Array, toBuffer } from '../../values/kinds';
import { isFarDate, TAG_PATHS } from '../../values/tags';
import { listValue } from '../core/operands';
import { directValue, type JsonPlace, keysLiteral, listOnTheWay } from '../core/places';
import type { Scope } from '../core/scope';

/** The index key of every row that has a list at the path, or on the way to it. It is below all others. */
export const LISTS = `'"list"'`;
const [DATE_TAG] = TAG_PATHS.date;
export const ABOVE_ALL = `'{"${DATE_TAG}": true}'`;

/** For each type that has ranges, keys just below and just above all of its own. */
export const TYPE_ENDS = {
  number: [LISTS, `'false'`],
  string: [`'[null]'`, `'[0]'`],
  buffer: [`'[5, null]'`, `'[6, null]'`],
  boolean: [`'[6, null]'`, `'[7, null]'`],
  date: [`'[7, null]'`, ABOVE_ALL],
} as const;

export type ScalarType = keyof typeof TYPE_ENDS;

/** Undefined for null, a list, an object, and whatever else has no range of keys. */
export function scalarType(value: unknown): ScalarType | undefined {
  if (typeof value === 'string') return 'string';
  if (typeof value === 'boolean') return 'boolean';
  if (typeof value === 'bigint' || Number.isFinite(value)) return 'number';
  return isDate(value) ? 'date' : isUint8Array(value) ? 'buffer' : undefined;
}

export const isScalar = (value: unknown) => scalarType(value) !== undefined;

/** The JSON text of the key that `pgx_key2` gives for the value. */
export function keyText(value: unknown): string {
  const text = encodeComparable(value);
  // An object may stand for another value, by its `toJSON` or as BSON.
  const stored = typeof value === 'object' && !isDate(value) ? decodeJson(text) : value;
  if (typeof stored === 'string') return `[${text}]`;
  if (typeof stored === 'boolean') return `[6,${text}]`;
  if (typeof stored !== 'object' || stored === null) return text;
  if (isUint8Array(stored)) return `[5,"${toBuffer(stored).toString('hex')}"]`;
  if (!isDate(stored)) return `[${Array.isArray(stored) ? 4 : 3},${text}]`;
  if (!isFarDate(stored)) return text;
  return stored.getTime() < 0 ? `[7,${stored.getTime()}]` : `{"${DATE_TAG}":${stored.getTime()}}`;
}

export function keyOperand(scope: Scope, value: unknown, label: string): string {
  const encode = ([operand]: readonly unknown[]) => ({
    text: naming(scope, label, () => keyText(operand)),
    cast: 'jsonb',
  });
  return scope.parameters.derive([value], encode, { field: label });
}

export function keyOperands(scope: Scope, values: readonly unknown[], label: string): string {
  return listValue(scope, values, (value) => naming(scope, label, () => keyText(value)), 'jsonb', label);
}

/** Whether a key of the path may pick an element by its position, which a SQL/JSON path would not try. */
export function hasPosition({ keys, rootIsObject }: JsonPlace): boolean {
  return keys.some((key, i) => (i > 0 || !rootIsObject) && isPosition(key));
}

/** The steps of a SQL/JSON path. In lax mode each looks inside a list, as MongoDB does. */
export function pathSteps(keys: readonly string[]): string {
  return keys.map((key) => `.${JSON.stringify(key)}`).join('');
}

/** A list of all that the path reaches through lists, or NULL. With `spread`, a list at its end gives its elements. */
export function allAt({ schema: { prefix } }: Scope, place: JsonPlace, spread: boolean): string {
  return hasPosition(place)
    ? `${prefix}pgx_all(${place.root}, ${keysLiteral(place.keys)}, ${spread})`
    : `${prefix}pgx_all(${place.root}, ${quoteLiteral(`$${pathSteps(place.keys)}${spread ? '[*]' : ''}`)})`;
}

/** As many as `pgx_at` takes. */
const MAX_BRIEF_KEYS = 3;

/** The value at the path. Where lists are on the way, a list of all that they lead to. */
export function valueAt(scope: Scope, place: JsonPlace): string {
  const direct = directValue(place);
  if (listOnTheWay(place, false) === undefined) return direct;
  const { root, keys } = place;
  return scope.brief && keys.length <= MAX_BRIEF_KEYS && keys.every((key) => /^[a-z_]\w*$/i.test(key))
    ? `${scope.schema.prefix}pgx_at(${root}, '${keys.join('.')}')`
    : `coalesce(${direct}, ${allAt(scope, place, true)})`;
}

export function isList(scope: Scope, place: JsonPlace): string {
  return `jsonb_typeof(${valueAt(scope, place)}) = 'array'`;
}

/** What a btree holds for a path. The unique form raises an error for a list, and names the path in it. */
export function indexKey(scope: Scope, place: JsonPlace, unique: boolean): string {
  const value = valueAt(scope, place);
  return `${scope.schema.prefix}${unique ? `pgx_unique_key2(${value}, ${quoteLiteral(place.label)})` : `pgx_index_key2(${value})`}`;
}

/** What the GIN index beside that btree holds, for the rows with lists. */
export function elementHashes(scope: Scope, place: JsonPlace): string {
  return `${scope.schema.prefix}pgx_element_hashes(${valueAt(scope, place)})`;
}

export function sortKeyAt(scope: Scope, place: JsonPlace, descending: boolean): string {
  return `${scope.schema.prefix}pgx_sort_key2(${valueAt(scope, place)}, ${descending})`;
}
