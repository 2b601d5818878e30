// The Extended JSON of files, pgx's own or mongoexport's: the stored tags in more spellings, and MongoDB's others.
import type { Field } from '../schema/model';
import { asBigInt, fitsDouble, isDecimal, isLongDouble, undeclaredDecimal } from '../values/exact-number';
import { type Reader } from '../values/extended-json';
import { uuidText } from '../values/instances';
import { type Document, isPlainObject } from '../values/kinds';
import { keySpelling, TAGS } from '../values/tags';
import { under, ValueError } from '../values/value-error';
import { LONG_NUMBER } from './parse-json';
import type { Warn } from './records';

const NOT_FINITE = /^(?:NaN|-?Infinity)$/;
const BASE64 = /^[\w+/-]*={0,2}$/;
const ISO_INSTANT = /^((?:[+-]\d\d)?\d{4}-\d\d-\d\d)(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:?\d\d))?$/;

const textLike = (body: unknown, pattern: RegExp): body is string => typeof body === 'string' && pattern.test(body);
const isNumberText = (body: unknown): body is string =>
  typeof body === 'string' && (isDecimal(body) || NOT_FINITE.test(body));

function longNumber(text: string, { kind, howToKeepDigits }: FileReader): unknown {
  if (kind === 'float' && /^-?\d+$/.test(text) && !fitsDouble(`${text}e0`))
    throw new ValueError('has more digits than a float keeps; declare the field as numeric');
  if (kind !== 'json') return text;
  if (isLongDouble(text)) return Number(text);
  const whole = /e/i.test(text) && !Number.isFinite(Number(text)) ? undefined : asBigInt(text);
  if (whole !== undefined) return whole;
  throw new ValueError(`is a number that a double cannot hold exactly; put it in quotes, or ${howToKeepDigits}`);
}

function decimal(text: string, { kind, warn, howToKeepDigits }: FileReader): unknown {
  if (kind !== 'json') return text;
  const value = undeclaredDecimal(text);
  if (value === text) warn(`A $numberDecimal that a double cannot hold was kept as a string; ${howToKeepDigits}`);
  return value;
}

function date(body: unknown, { kind }: FileReader): Date | string | undefined {
  if (isPlainObject(body)) return TAGS.$date(body);
  const day = typeof body === 'string' ? ISO_INSTANT.exec(body)?.[1] : undefined;
  // Date would take 30 February for a day in March.
  const isReal = day === undefined ? Number.isInteger(body) : new Date(day).getUTCDate() === Number(day.slice(-2));
  const value = new Date(isReal ? (body as number | string) : NaN);
  if (Number.isNaN(value.getTime())) return undefined;
  // A column keeps microseconds, which a Date cannot carry to it.
  return kind === 'instant' && textLike(body, /\.\d{3}\d*[1-9]/) ? body : value;
}

/** Before version 2 of Extended JSON, the subtype stood beside the tag. */
function binary(body: unknown, { field, warn }: FileReader, { $type }: Document): unknown {
  const { base64, subType } = isPlainObject(body) ? body : { base64: body, subType: $type };
  const bytes = textLike(base64, BASE64) ? TAGS.$binary({ base64 }) : undefined;
  const isUuid = field?.type.base === 'uuid' || (textLike(subType, /^0?[34]$/) && field?.type.base !== 'bytea');
  if (bytes && !textLike(subType ?? '0', /^0?[0234]$/))
    warn('A $binary of a special subtype, such as encrypted data or a vector, was kept as its bare bytes');
  if (!isUuid || bytes?.length !== 16) return bytes;
  if (textLike(subType, /^0?3$/))
    warn("UUIDs of the legacy subtype 3 were read in their stored byte order, which Java's and C#'s drivers change");
  return uuidText(bytes);
}

/** Each gives undefined for a body that is malformed. */
const FILE_TAGS: Record<string, (body: unknown, reader: FileReader, object: Document) => unknown> = {
  $date: date,
  $binary: binary,
  $numberLong: (body) => TAGS.$numberLong(Number.isSafeInteger(body) ? String(body) : body),
  $oid: (body) => (textLike(body, /^[\da-f]{24}$/i) ? body.toLowerCase() : undefined),
  $uuid: (body) => (textLike(body, /^[\da-f]{8}(?:-[\da-f]{4}){4}[\da-f]{8}$/i) ? body.toLowerCase() : undefined),
  $numberInt: (body) => (typeof body !== 'object' && /^-?\d{1,10}$/.test(String(body)) ? Number(body) : undefined),
  $numberDouble: (body) =>
    isNumberText(body) && (NOT_FINITE.test(body) || Number.isFinite(Number(body))) ? Number(body) : undefined,
  $numberDecimal: (body, reader) => (isNumberText(body) ? decimal(body, reader) : undefined),
  [LONG_NUMBER]: (body, reader) => (isNumberText(body) ? longNumber(body, reader) : undefined),
};

const UNMATCHED_TAGS = new Set(
  '$timestamp $regularExpression $code $symbol $minKey $maxKey $undefined $dbPointer'.split(' '),
);

export const FILE_KEYS = keySpelling(Object.keys(FILE_TAGS));

/** Reads the value of a top-level field, whose best form depends on its column. It throws a ValueError. */
export class FileReader implements Reader {
  readonly readKey = FILE_KEYS.readKey;

  constructor(
    readonly warn: Warn,
    readonly field?: Field,
    private readonly isNested = false,
  ) {}

  get kind(): string {
    return (this.field?.codec.element ?? this.field?.codec)?.kind ?? 'json';
  }

  get howToKeepDigits(): string {
    return this.isNested ? 'move it to a top-level field of type numeric' : 'declare the field as numeric';
  }

  under(): Reader {
    return this.isNested ? this : new FileReader(this.warn, undefined, true);
  }

  tagged(object: Document, keys: readonly string[]): unknown {
    const tag = keys.length === 1 ? keys[0]! : keys.length === 2 && '$type' in object ? '$binary' : '';
    const read = tag in object ? FILE_TAGS[tag] : undefined;
    if (UNMATCHED_TAGS.has(tag)) this.warn(`pgx has no type for MongoDB's ${tag}, so it was kept as a plain object`);
    if (!read) return checkKeys(object, keys);
    const value = read(object[tag], this, object);
    if (value !== undefined) return value;
    throw new ValueError(`is not a valid ${tag}; mend it, or write $${tag} for a key of your own`);
  }
}

function checkKeys(object: Document, keys: readonly string[]): undefined {
  const twice = keys.find((key) => Object.hasOwn(FILE_TAGS, key) && Object.hasOwn(object, `$${key}`));
  if (twice) throw under(twice, new ValueError(`is given twice in one object, once as $${twice}; remove one`));
}

/** Reads a whole document, which is never a tag. */
export function documentReader(fields: ReadonlyMap<string, Field>, warn: Warn): Reader {
  return { readKey: FILE_KEYS.readKey, tagged: checkKeys, under: (key) => new FileReader(warn, fields.get(key)) };
}
