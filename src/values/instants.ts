// Timestamps and dates, written and read in forms that no time zone or DateStyle changes.
import { type Codec, type CodecContext, defineCodec, fixedText, itemsAs, unchangedAs } from './codec';
import { DAY, isoText } from './iso-text';
import { isDate, kindOf } from './kinds';
import { ValueError } from './value-error';

const ISO =
  /^([+-]?\d{4,6})-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d)(?:\.(\d+))?)?)? ?(?:Z|([+-])(\d\d)(?::?(\d\d))?(?::(\d\d))?)?( BC)?$/i;
// The common spellings, on days that every month has, are already what the server needs.
const SURE_DAY = String.raw`^(?!0000)\d{4}-(?:0[1-9]|1[0-2])-(?:0[1-9]|1\d|2[0-8])`;
const READY_DAY = new RegExp(`${SURE_DAY}$`);
const READY_INSTANT = new RegExp(String.raw`${SURE_DAY}T(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d\.\d{3}Z$`);
export const EARLIEST = -210866803200000;
export const LATEST = 8.64e15;

/** Milliseconds since 1970, or NaN. With no offset the text is UTC. */
export function parseIso(text: string): number {
  const match = ISO.exec(text);
  if (!match) return NaN;
  const part = (i: number) => Number(match[i] ?? 0);
  const year = match[12] ? 1 - part(1) : part(1);
  // The calendar repeats every 400 years, which reaches the years that a Date does not.
  const cycles = Math.floor(year / 400) - 5;
  const date = new Date(Date.UTC(year - cycles * 400, part(2) - 1, part(3)));
  if (
    date.getUTCMonth() !== part(2) - 1 ||
    part(4) > 23 ||
    part(5) > 59 ||
    part(6) > 59 ||
    part(9) > 23 ||
    part(10) > 59
  )
    return NaN;
  const offset = (part(9) * 3600 + part(10) * 60 + part(11)) * (match[8] === '-' ? -1 : 1);
  const millis = Number((match[7] ?? '').padEnd(3, '0').slice(0, 3));
  return date.getTime() + cycles * 146_097 * DAY + (part(4) * 3600 + part(5) * 60 + part(6) - offset) * 1000 + millis;
}

/** PostgreSQL has no year 0 and no signed years: it counts BC. */
function serverText(millis: number, keep: (afterYear: string) => string): string {
  const date = new Date(millis);
  if (Number.isNaN(date.getTime()) || millis < EARLIEST) throw new ValueError('is out of range for a date');
  const year = date.getUTCFullYear();
  return (
    String(year > 0 ? year : 1 - year).padStart(4, '0') + keep(date.toISOString().slice(-20)) + (year > 0 ? '' : ' BC')
  );
}

function infinityText(value: unknown): string | undefined {
  if (value === Infinity || value === 'infinity') return 'infinity';
  return value === -Infinity || value === '-infinity' ? '-infinity' : undefined;
}

function toMillis(value: unknown, expected: string): number {
  const millis = isDate(value) ? value.getTime() : typeof value === 'string' ? parseIso(value) : value;
  if (Number.isInteger(millis)) return millis as number;
  if (isDate(value)) throw new ValueError('is an invalid Date');
  throw new ValueError(
    `must be ${expected}, ${typeof value === 'string' ? 'and this string is not one' : `not ${kindOf(value)}`}`,
  );
}

export function instantText(value: unknown): string {
  if (isDate(value)) {
    const year = value.getUTCFullYear();
    if (year > 0 && year < 10_000) return isoText(value);
  } else if (typeof value === 'string' && READY_INSTANT.test(value)) return value;
  const infinite = infinityText(value);
  if (infinite) return infinite;
  const millis = toMillis(
    typeof value === 'string' && /^-?\d{11,}$/.test(value) ? Number(value) : value,
    'a Date, an ISO 8601 string or epoch milliseconds',
  );
  const micros = typeof value === 'string' ? (/\.\d{3}(\d*[1-9])/.exec(value)?.[1] ?? '') : '';
  if (micros.length > 3) throw new ValueError('is finer than a microsecond; round it first');
  return serverText(millis, (afterYear) => `${afterYear.slice(0, -1)}${micros}Z`);
}

export function dayText(value: unknown): string {
  if (typeof value === 'string' && READY_DAY.test(value)) return value;
  const infinite = infinityText(value);
  if (infinite) return infinite;
  const millis = toMillis(value, "a day, as 'YYYY-MM-DD'");
  if (millis % DAY !== 0 || (typeof value === 'string' && /\.\d*[1-9]/.test(value)))
    throw new ValueError("has a time of day, which a date would lose; pass 'YYYY-MM-DD'");
  return serverText(millis, (afterYear) => afterYear.slice(0, 6));
}

/** What no Date can hold, as infinity, stays a number. */
function toDate(millis: number): Date | number {
  return Math.abs(millis) <= LATEST ? new Date(millis) : millis;
}

/** `Number(text)`, which for a time's thirteen digits takes twice as long. */
function millisIn(text: string): number {
  let millis = 0;
  for (let i = 0; i < text.length; i++) {
    const digit = text.charCodeAt(i) - 48;
    if (digit < 0 || digit > 9) return Number(text);
    millis = millis * 10 + digit;
  }
  return millis;
}

export function instantCodec(cast: 'timestamp' | 'timestamptz', context: CodecContext): Codec {
  const { prefix } = context;
  const precision = Number(context.modifiers[0] ?? 6);
  const tooFine = new RegExp(`\\.\\d{${precision}}\\d*[1-9]`);
  const inUtc = cast === 'timestamp' ? " AT TIME ZONE 'UTC'" : '';
  return defineCodec(context, {
    kind: 'instant',
    cast,
    encode(value) {
      const text = instantText(value);
      if (precision < 6 && tooFine.test(text))
        throw new ValueError(`is finer than ${cast}(${precision}) keeps; round it first`);
      return text;
    },
    operand: (value) => ({ text: instantText(value), cast }),
    select: (column) => `floor(extract(epoch FROM ${column}) * 1000)`,
    decode: (text) => toDate(millisIn(text)),
    selectList: fixedText(context),
    decodeItem: (text) => toDate(text.endsWith('infinity') ? Number(text.replace('i', 'I')) : parseIso(text)),
    listToJson: itemsAs(context, 'instant'),
    toJson: (column) =>
      `${prefix}pgx_instant_json(extract(epoch FROM ${column}${cast === 'timestamp' ? '' : " AT TIME ZONE 'UTC'"}))`,
    fromJson(json) {
      const instant = `(${prefix}pgx_json_instant(${json})${inUtc})`;
      return precision < 6 ? unchangedAs(context, instant, `${cast}(${precision})`) : instant;
    },
    fromSql: (expression) => `(${prefix}pgx_instant(${expression})${inUtc})`,
  });
}

export function dateCodec(context: CodecContext): Codec {
  const { prefix } = context;
  return defineCodec(context, {
    kind: 'date',
    cast: 'date',
    encode: dayText,
    operand: (value) => ({ text: instantText(value), cast: 'timestamp' }),
    select: (column) => `to_json(${column})`,
    decode: (text) => text.slice(1, -1),
    selectList: fixedText(context),
    decodeItem: (text) => text,
    fromJson: (json) => `${prefix}pgx_json_date(${json})`,
  });
}
