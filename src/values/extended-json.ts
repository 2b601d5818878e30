// JSON that also carries Dates, Buffers and BigInts, in the spelling of MongoDB's Extended JSON.
// Storage and files share this code; a `Writer` and a `Reader` hold what differs between them.
import { types } from 'node:util';
import { MAX_DEPTH, MAX_DOCUMENT_BYTES } from '../limits';
import { fromBson, whyNotFields } from './instances';
import { isoText } from './iso-text';
import { type Document, isDate, isPlainObject, isUint8Array, setOwn, toBuffer } from './kinds';
import { isTooLarge, TOO_LARGE } from './size';
import { checkText, under, ValueError } from './value-error';

const DOLLAR = 36;
const WHOLE_NUMBER = /^-?\d+$/;
const MILLIS = /^-?\d{1,16}$/;
const ISO_INSTANT =
  /^(\d{4}-(?:0[1-9]|1[0-2])-(?:0[1-9]|[12]\d|3[01])T(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d+)?)(?:Z|([+-])(\d\d):(\d\d))$/;

function storedMillis(body: unknown): number {
  if (typeof body === 'string' && body.endsWith('Z')) return ISO_INSTANT.test(body) ? Date.parse(body) : NaN;
  const millis = isPlainObject(body) ? body.$numberLong : undefined;
  if (typeof millis !== 'object' && MILLIS.test(String(millis))) return Number(millis);
  const [, local, sign, hours, minutes] = (typeof body === 'string' && ISO_INSTANT.exec(body)) || [];
  if (sign === undefined) return NaN;
  return Date.parse(`${local}Z`) - Number(`${sign}60000`) * (Number(hours) * 60 + Number(minutes));
}

/** How to read each tag that is stored. A malformed body gives undefined. `pgx_type` is the same test in SQL. */
export const TAGS = {
  $date(body: unknown): Date | undefined {
    const date = new Date(storedMillis(body));
    return Number.isNaN(date.getTime()) ? undefined : date;
  },
  $numberLong: (body: unknown) => (typeof body === 'string' && WHOLE_NUMBER.test(body) ? BigInt(body) : undefined),
  $binary: (body: unknown) =>
    isPlainObject(body) && typeof body.base64 === 'string' ? Buffer.from(body.base64, 'base64') : undefined,
};

/** A user's key that looks like one of these tags is written with one more `$`. */
export function keySpelling(tags: Iterable<string>) {
  const tagLike = new RegExp(`^\\$+(?:${Array.from(tags, (tag) => tag.slice(1)).join('|')})$`);
  return {
    writeKey: (key: string) => (key.charCodeAt(0) === DOLLAR && tagLike.test(key) ? `$${key}` : key),
    readKey: (key: string) => (key.charCodeAt(1) === DOLLAR && tagLike.test(key) ? key.slice(1) : key),
  };
}

export const { writeKey: storedKey, readKey: userKey } = keySpelling(Object.keys(TAGS));

export interface Writer {
  writeKey(key: string): string;
  /** For a string that needs escapes. */
  string(text: string): string;
  /** `parents` are the objects that it stands inside, its document included. */
  number(value: number, parents: readonly object[]): string;
  maxDepth: number;
  maxLength: number;
}

const STORING: Writer = {
  writeKey: storedKey,
  string: (text) => JSON.stringify(checkText(text)),
  number(value, parents) {
    if (Number.isFinite(value)) return String(value);
    const advice =
      parents.length > 1
        ? 'put null or a string there, or move it to a top-level field of type float8 or float8[]'
        : 'declare the field as float8, or store null';
    throw new ValueError(`is ${value}, which JSON cannot hold; ${advice}`);
  },
  maxDepth: MAX_DEPTH,
  maxLength: MAX_DOCUMENT_BYTES,
};

// eslint-disable-next-line no-control-regex
const NEEDS_ESCAPES = /["\\\u0000-\u001f\ud800-\udfff]/;

function fitting(text: string, writer: Writer): string {
  if (text.length > writer.maxLength) throw new ValueError(TOO_LARGE, 'limit');
  return text;
}

function encodeString(text: string, writer: Writer): string {
  return NEEDS_ESCAPES.test(fitting(text, writer)) ? writer.string(text) : `"${text}"`;
}

function encodeDate(date: Date): string {
  if (Number.isNaN(date.getTime())) throw new ValueError('is an invalid Date');
  const iso = isoText(date);
  return iso[4] === '-' ? `{"$date":"${iso}"}` : `{"$date":{"$numberLong":"${date.getTime()}"}}`;
}

function encodeObject(value: object, parents: object[], writer: Writer): string | undefined {
  if (isDate(value)) return encodeDate(value);
  if (isUint8Array(value)) return `{"$binary":{"base64":"${toBuffer(value).toString('base64')}","subType":"00"}}`;
  const plain = fromBson(value);
  if (plain !== value) return encode(plain, parents, writer);
  if (parents.includes(value)) throw new ValueError('contains itself; remove the cycle');
  if (parents.length >= writer.maxDepth)
    throw new ValueError(`is nested more than ${writer.maxDepth} deep; flatten it`, 'limit');
  parents.push(value);
  const text = encodeContents(value, parents, writer);
  parents.pop();
  return text;
}

function encodeContents(value: object, parents: object[], writer: Writer): string | undefined {
  const { toJSON } = value as { toJSON?: unknown };
  if (typeof toJSON === 'function') {
    const replacement: unknown = toJSON.call(value, '');
    if (isTooLarge(replacement)) throw new ValueError(TOO_LARGE, 'limit');
    if (replacement !== value) return encode(replacement, parents, writer);
  }
  let text = '';
  if (Array.isArray(value)) {
    for (let i = 0; i < value.length; i++) {
      try {
        text += (i > 0 ? ',' : '') + (encode(value[i], parents, writer) ?? 'null');
      } catch (error) {
        throw under(i, error);
      }
      fitting(text, writer);
    }
    return `[${text}]`;
  }
  if (!isPlainObject(value)) {
    if (types.isBoxedPrimitive(value)) return encode(value.valueOf(), parents, writer);
    const reason = whyNotFields(value);
    if (reason) throw new ValueError(reason);
  }
  for (const key of Object.keys(value)) {
    const member = encodeMember(key, (value as Document)[key], parents, writer);
    if (member !== undefined) text = fitting(text === '' ? member : `${text},${member}`, writer);
  }
  return `{${text}}`;
}

/** Undefined where the value is absent. */
export function encode(value: unknown, parents: object[], writer: Writer): string | undefined {
  switch (typeof value) {
    case 'string':
      return encodeString(value, writer);
    case 'number':
      return writer.number(value, parents);
    case 'boolean':
      return value ? 'true' : 'false';
    case 'bigint':
      return `{"$numberLong":"${value}"}`;
    case 'undefined':
      return undefined;
    case 'object':
      return value === null ? 'null' : encodeObject(value, parents, writer);
    default:
      throw new ValueError(`is a ${typeof value}, which cannot be stored`);
  }
}

/** `"key":value`, or undefined where the value is absent. `parents` starts with the document itself. */
export function encodeMember(key: string, value: unknown, parents: object[], writer = STORING): string | undefined {
  try {
    const text = encode(value, parents, writer);
    return text === undefined ? undefined : `${encodeString(writer.writeKey(key), writer)}:${text}`;
  } catch (error) {
    throw under(key, error);
  }
}

export function encodeJson(value: unknown): string {
  return encodeJsonAt(value, 1);
}

/** `depth` is how many objects the value will stand inside, its document included. */
export function encodeJsonAt(value: unknown, depth: number): string {
  return encode(value, new Array<object>(depth), STORING) ?? 'null';
}

export interface Reader {
  readKey(key: string): string;
  /** The value that an object with a `$` key stands for, or undefined if it is plain data. */
  tagged(object: Document, keys: readonly string[]): unknown;
  /** The reader for what stands under a key. */
  under(key: string): Reader;
}

const STORED: Reader = {
  readKey: userKey,
  tagged: (object, keys) => (keys.length === 1 ? TAGS[keys[0] as keyof typeof TAGS]?.(object[keys[0]!]) : undefined),
  under: () => STORED,
};

function hasDollarKey(object: Document): boolean {
  for (const key in object) if (key.charCodeAt(0) === DOLLAR) return true;
  return false;
}

/** Turns freshly parsed JSON into the values it spells, in place. */
export function revive(value: unknown, reader = STORED): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) {
    for (let i = 0; i < value.length; i++) if (typeof value[i] === 'object') value[i] = revive(value[i], reader);
    return value;
  }
  const object = value as Document;
  const hasDollars = hasDollarKey(object);
  const tagged = hasDollars ? reader.tagged(object, Object.keys(object)) : undefined;
  if (tagged !== undefined) return tagged;
  const revived = hasDollars ? {} : object;
  // for-in reads members several times quicker than a loop over Object.keys.
  for (const spelled in object) {
    const member = object[spelled];
    if ((!hasDollars && typeof member !== 'object') || !Object.prototype.hasOwnProperty.call(object, spelled)) continue;
    const key = hasDollars ? reader.readKey(spelled) : spelled;
    try {
      const read = typeof member === 'object' ? revive(member, reader.under(key)) : member;
      if (hasDollars || read !== member) setOwn(revived, key, read);
    } catch (error) {
      throw under(key, error);
    }
  }
  return revived;
}

export function mayHoldTags(text: string): boolean {
  // Quotes are everywhere in JSON, so looking for the dollar alone is several times quicker.
  return text.includes('$') && text.includes('"$');
}

export function decodeJson(text: string): unknown {
  const value: unknown = JSON.parse(text);
  return mayHoldTags(text) ? revive(value) : value;
}
