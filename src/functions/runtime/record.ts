// A row of a function that returns `record`. Only plv8 knows the columns that the caller listed, so it has to convert.
import { encodeJson } from '../../values/extended-json';
import { type Document, isDate, isUint8Array, kindOf } from '../../values/kinds';
import { under, ValueError } from '../../values/value-error';
import { WHOLE_ROW } from '../wire/plan';
import { atKey } from '../wire/text';
import { engine } from './engine';

const isScalar = (value: unknown) =>
  typeof value !== 'object' || value === null || isDate(value) || isUint8Array(value);

/** Fits every numeric type as it is. */
const isSmall = (value: unknown) => Number.isInteger(value) && Math.abs(value as number) < 2 ** 15;

/** plv8 reads a column from an object's text, unless the column is JSON or an array. */
function withText<T extends object>(value: T, text: () => string): T {
  return Object.defineProperty(value, Symbol.toPrimitive, { value: text });
}

/** `unread` gets the number's name if plv8 takes it for an object, as it does for a jsonb column. */
function exactNumber(value: number | bigint, name: string, unread: Set<string>): object {
  const read = () => (unread.delete(name), value);
  const number = Object.defineProperties(
    {},
    {
      toJSON: { value: () => JSON.parse(encodeJson(read())) },
      pgx: { enumerable: true, get: () => void unread.add(name) },
    },
  );
  return withText(number, () => String(read()));
}

function cellOf(value: unknown, name: string, unread: Set<string>): unknown {
  if (typeof value === 'bigint' || (typeof value === 'number' && !isSmall(value)))
    return exactNumber(value, name, unread);
  if (isScalar(value)) return value ?? null;
  const text = encodeJson(value);
  // A list of plain values may be for an array column, which wants its Dates as they are.
  const copy: unknown = Array.isArray(value) && value.every(isScalar) ? [...value] : JSON.parse(text);
  return isScalar(copy) ? copy : withText(copy as object, () => text);
}

/** False, with no row added, unless the caller's columns are the first keys of `cells`, in any order. */
function emits(cells: Document): boolean {
  try {
    engine.plv8.return_next(cells);
    return true;
  } catch (error) {
    if (String(error).includes('property name mismatch')) return false;
    throw error;
  }
}

export function emitRecord(row: unknown): void {
  if (isScalar(row) || Array.isArray(row)) throw new ValueError(`must be an object, not ${kindOf(row)}`);
  const unread = new Set<string>();
  const cells = Object.fromEntries(
    Object.entries(row as Document).map(([name, value]) => [name, atKey(name, () => cellOf(value, name, unread))]),
  );
  if (!emits(cells) && !emits({ [WHOLE_ROW]: encodeJson(row) }))
    throw new ValueError(
      `has the keys (${Object.keys(cells).join(', ')}), so list those as its columns, or the first of them`,
    );
  for (const name of unread)
    throw under(name, new ValueError('is a number, which plv8 cannot give as jsonb exactly; list the column as json'));
}
