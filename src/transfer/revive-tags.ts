// Extended JSON, pgx's own or mongoexport's, as the values that it spells.
import type { Field } from '../schema/model';
import { type Document, isPlainObject, setOwn } from '../values/kinds';
import { under, ValueError } from '../values/value-error';
import { asBigInt, fitsDouble, isDecimal, isLongDouble } from './exact-number';
import { keyFromFile } from './json-text';
import { LONG_NUMBER } from './parse-json';
import type { Warn } from './records';

export interface Target {
  /** The column that the value is for; a number's best form depends on it. */
  field?: Field;
  warn: Warn;
}

const WHOLE = /^-?\d+$/;
const NOT_FINITE = /^(?:NaN|-?Infinity)$/;
const BASE64 = /^[\w+/-]*={0,2}$/;
const ISO_INSTANT = /^((?:[+-]\d\d)?\d{4}-\d\d-\d\d)(?:T\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:?\d\d))?$/;

const textLike = (body: unknown, pattern: RegExp): body is string => typeof body === 'string' && pattern.test(body);
const columnKind = ({ field }: Target) => (field?.codec.element ?? field?.codec)?.kind ?? 'json';

function longNumber(text: string, target: Target): unknown {
  const kind = columnKind(target);
  if (kind === 'float' && /^-?\d+$/.test(text) && !fitsDouble(`${text}e0`))
    throw new ValueError('has more digits than a float keeps; declare the field as numeric');
  if (kind !== 'json') return text;
  const kept = isLongDouble(text)
    ? Number(text)
    : /e/i.test(text) && !Number.isFinite(Number(text))
      ? undefined
      : asBigInt(text);
  if (kept !== undefined) return kept;
  throw new ValueError(
    'is a number that a double cannot hold exactly; declare the field as numeric, or put the number in quotes',
  );
}

/** Undeclared, it takes the form that boot gives a numeric column's value. */
function decimal(text: string, target: Target): unknown {
  if (columnKind(target) !== 'json') return text;
  const exact = NOT_FINITE.test(text) ? undefined : fitsDouble(text) ? Number(text) : asBigInt(text);
  if (exact === undefined)
    target.warn('A $numberDecimal that a double cannot hold was kept as a string; declare its field as numeric');
  return exact ?? text;
}

function date(body: unknown, target: Target): Date | string | undefined {
  const millis = isPlainObject(body) && textLike(body.$numberLong, WHOLE) ? Number(body.$numberLong) : body;
  const day = typeof body === 'string' ? ISO_INSTANT.exec(body)?.[1] : undefined;
  // Date would take 30 February for a day in March.
  const isReal = day === undefined ? Number.isInteger(millis) : new Date(day).getUTCDate() === Number(day.slice(-2));
  const value = new Date(isReal ? (millis as number | string) : NaN);
  if (Number.isNaN(value.getTime())) return undefined;
  // A column keeps microseconds, which a Date cannot carry to it.
  return columnKind(target) === 'instant' && textLike(body, /\.\d{3}\d*[1-9]/) ? body : value;
}

function binary(body: unknown, { field }: Target): unknown {
  const base64 = isPlainObject(body) ? body.base64 : body;
  if (!textLike(base64, BASE64)) return undefined;
  const bytes = Buffer.from(base64, 'base64');
  return field?.type.base === 'uuid' && bytes.length === 16 ? bytes.toString('hex') : bytes;
}

/** Each gives undefined for a body that is malformed. */
const TAGS = new Map<string, (body: unknown, target: Target) => unknown>([
  ['$oid', (body) => (textLike(body, /^[\da-f]{24}$/i) ? body : undefined)],
  ['$date', date],
  ['$binary', binary],
  ['$numberLong', (body) => (textLike(body, WHOLE) || Number.isSafeInteger(body) ? BigInt(body as string) : undefined)],
  ['$numberInt', (body) => (/^-?\d{1,10}$/.test(String(body)) && !Array.isArray(body) ? Number(body) : undefined)],
  [
    '$numberDouble',
    (body) =>
      isNumberText(body) && (NOT_FINITE.test(body) || Number.isFinite(Number(body))) ? Number(body) : undefined,
  ],
  ['$numberDecimal', (body, target) => (isNumberText(body) ? decimal(body, target) : undefined)],
  [LONG_NUMBER, (body, target) => (isNumberText(body) ? longNumber(body, target) : undefined)],
]);

function isNumberText(body: unknown): body is string {
  return typeof body === 'string' && (isDecimal(body) || NOT_FINITE.test(body));
}

export function reviveMembers(object: Document, targetOf: (key: string) => Target): Document {
  const revived: Document = {};
  for (const spelled of Object.keys(object)) {
    const key = keyFromFile(spelled);
    const value = object[spelled];
    try {
      if (key !== spelled && Object.hasOwn(object, key) && keyFromFile(key) === key)
        throw new ValueError(`is given twice in one object, once as ${spelled}; remove one`);
      setOwn(revived, key, typeof value === 'object' ? reviveTags(value, targetOf(key)) : value);
    } catch (error) {
      throw under(key, error);
    }
  }
  return revived;
}

/** Throws a ValueError. */
export function reviveTags(value: unknown, target: Target): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map((item) => reviveTags(item, target));
  const object = value as Document;
  const keys = Object.keys(object);
  // Before version 2, a binary's subtype stood beside it.
  const tag =
    keys.length === 1 ? keys[0]! : keys.length === 2 && '$type' in object && '$binary' in object ? '$binary' : '';
  const revive = TAGS.get(tag);
  if (!revive) return reviveMembers(object, () => ({ warn: target.warn }));
  const revived = revive(object[tag], target);
  if (revived === undefined)
    throw new ValueError(`is not a valid ${tag}; mend it, or write $${tag} for a key of your own`);
  return revived;
}
