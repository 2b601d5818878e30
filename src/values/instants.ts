// Timestamps and dates, written and read in forms that no time zone or DateStyle changes.
import { type Codec, type CodecContext, defineCodec } from './codec';
import { isDate, kindOf } from './kinds';
import { ValueError } from './value-error';

const ISO =
  /^([+-]?\d{4,6})-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d)(?:\.(\d+))?)?)? ?(?:Z|([+-])(\d\d)(?::?(\d\d))?(?::(\d\d))?)?( BC)?$/i;
const EARLIEST = -210866803200000;
const DAY = 86_400_000;

/** Milliseconds since 1970, or NaN. With no offset the text is UTC. */
function parseIso(text: string): number {
  const match = ISO.exec(text);
  if (!match) return NaN;
  const part = (i: number) => Number(match[i] ?? 0);
  const date = new Date(0);
  date.setUTCFullYear(match[12] ? 1 - part(1) : part(1), part(2) - 1, part(3));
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
  return date.getTime() + (part(4) * 3600 + part(5) * 60 + part(6) - offset) * 1000 + millis;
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

function instantText(value: unknown): string {
  const infinite = infinityText(value);
  if (infinite) return infinite;
  const millis = toMillis(
    typeof value === 'string' && /^-?\d{11,}$/.test(value) ? Number(value) : value,
    'a Date, an ISO 8601 string or epoch milliseconds',
  );
  const micros = typeof value === 'string' ? (/\.\d{3}(\d{1,3})/.exec(value)?.[1] ?? '') : '';
  return serverText(millis, (afterYear) => `${afterYear.slice(0, -1)}${micros}Z`);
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
    decode(text) {
      const millis = Number(text);
      return Number.isFinite(millis) ? new Date(millis) : millis;
    },
    toJson: (column) =>
      `${prefix}pgx_instant_json(extract(epoch FROM ${column}${cast === 'timestamp' ? '' : " AT TIME ZONE 'UTC'"}))`,
    fromJson: (json) => `(${prefix}pgx_json_instant(${json})${inUtc})`,
    fromSql: (expression) => `(${prefix}pgx_instant(${expression})${inUtc})`,
  });
}

export function dateCodec(context: CodecContext): Codec {
  const { prefix } = context;
  return defineCodec(context, {
    kind: 'date',
    cast: 'date',
    encode(value) {
      const infinite = infinityText(value);
      if (infinite) return infinite;
      const millis = toMillis(value, "a day, as 'YYYY-MM-DD'");
      if (millis % DAY !== 0) throw new ValueError("has a time of day, which a date would lose; pass 'YYYY-MM-DD'");
      return serverText(millis, (afterYear) => afterYear.slice(0, 6));
    },
    operand: (value) => ({ text: instantText(value), cast: 'timestamp' }),
    select: (column) => `to_json(${column})`,
    decode: (text) => text.slice(1, -1),
    fromJson: (json) => `${prefix}pgx_json_date(${json})`,
  });
}
