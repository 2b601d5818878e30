// The one table of tags: how JSON holds a Date, a BigInt and a Buffer, in the spelling of MongoDB's Extended JSON.
import { isDate, isPlainObject, toBuffer } from './kinds';
import { ValueError } from './value-error';

export const DOLLAR = 36;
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

/** The JSON text of each. A Date before the year 0 or after 9999 is a far one, and is given in milliseconds. */
export const TAG_JSON = {
  date: (iso: string) => `{"$date":"${iso}"}`,
  farDate: (millis: number | bigint) => `{"$date":{"$numberLong":"${millis}"}}`,
  bigint: (value: bigint) => `{"$numberLong":"${value}"}`,
  buffer: (base64: string) => `{"$binary":{"base64":"${base64}","subType":"00"}}`,
};

/** The keys that lead to the string inside each. */
export const TAG_PATHS = {
  date: ['$date'],
  farDate: ['$date', '$numberLong'],
  bigint: ['$numberLong'],
  buffer: ['$binary', 'base64'],
} as const;

type Form = keyof typeof TAG_PATHS;

export function isFarDate(date: Date): boolean {
  const millis = date.getTime();
  if (Number.isNaN(millis)) throw new ValueError('is an invalid Date');
  return millis < -62167219200000 || millis > 253402300799999;
}

/** Where the JSON of a value has its string, and that string. */
export function tagLeaf(value: Date | bigint | Uint8Array): [keys: readonly string[], text: string] {
  if (typeof value === 'bigint') return [TAG_PATHS.bigint, String(value)];
  if (!isDate(value)) return [TAG_PATHS.buffer, toBuffer(value).toString('base64')];
  return isFarDate(value) ? [TAG_PATHS.farDate, String(value.getTime())] : [TAG_PATHS.date, value.toISOString()];
}

/** SQL for the string inside some jsonb, which is NULL unless it has that form. */
export function tagTextSql(form: Form, json: string): string {
  const keys = TAG_PATHS[form];
  return keys.length === 1 ? `(${json} ->> '${keys[0]}')` : `(${json} #>> '{${keys.join()}}')`;
}
