// JSON that also carries Dates, Buffers and BigInts, as tags.ts spells them.
// Storage and files share this code; a `Writer` and a `Reader` hold what differs between them.
import { types } from 'node:util';
import { MAX_DEPTH, MAX_DOCUMENT_BYTES } from '../limits';
import { fromBson, whyNotFields } from './instances';
import { isoText } from './iso-text';
import { type Document, isDate, isPlainObject, isUint8Array, setOwn, toBuffer } from './kinds';
import { isTooLarge, TOO_LARGE } from './size';
import { DOLLAR, isFarDate, storedKey, TAG_JSON, TAGS, userKey } from './tags';
import { checkText, under, ValueError } from './value-error';

export interface Writer {
  writeKey(key: string): string;
  /** For a string that needs escapes. */
  string(text: string): string;
  /** `parents` are the objects that it stands inside, its document included. */
  number(value: number, parents: readonly object[]): string;
  bigint(value: bigint): string;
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
  bigint: TAG_JSON.bigint,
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
  return isFarDate(date) ? TAG_JSON.farDate(date.getTime()) : TAG_JSON.date(isoText(date));
}

function encodeObject(value: object, parents: object[], writer: Writer): string | undefined {
  if (isDate(value)) return encodeDate(value);
  if (isUint8Array(value)) return TAG_JSON.buffer(toBuffer(value).toString('base64'));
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
      return writer.bigint(value);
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

const UNTAGGING: Writer = { ...STORING, bigint: String };

/** As `encodeJson`, with each BigInt as the number that it equals. */
export function encodeComparable(value: unknown): string {
  return encode(value, new Array<object>(1), UNTAGGING) ?? 'null';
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
