import parseInterval from 'postgres-interval';
import { type Codec, type CodecContext, defineCodec, fixedText, itemsAs, unchangedAs } from './codec';
import { HOUR, MINUTE, parseSpan, type Span, spanText } from './interval-text';
import { isPlainObject } from './kinds';
import { checkText, ValueError } from './value-error';

const UNITS = ['years', 'months', 'days', 'hours', 'minutes', 'seconds', 'milliseconds'];

/** node-postgres may have a copy of postgres-interval other than ours. */
function isIntervalObject(value: unknown): value is object {
  return isPlainObject(value) || typeof (value as { toPostgres?: unknown } | null)?.toPostgres === 'function';
}

// Every part gets a sign, or the SQL standard's IntervalStyle would spread a leading minus over the rest.
function spelled(value: unknown): string {
  if (typeof value === 'string')
    return /^[\s@]*-/.test(value) ? checkText(value).replace(/([^\s+-]\s+)(?=\d)/g, '$1+') : checkText(value);
  if (value === Infinity || value === -Infinity) return String(value);
  const parts = isIntervalObject(value)
    ? Object.entries(value).filter(([, amount]) => amount !== undefined)
    : undefined;
  if (!parts?.every(([unit, amount]) => UNITS.includes(unit) && Number.isFinite(amount)))
    throw new ValueError(`must be a string such as '2 days', or an object of ${UNITS.join(', ')}`);
  return parts.map(([unit, amount]) => `${amount < 0 ? '' : '+'}${amount} ${unit}`).join(' ') || '0 seconds';
}

function encodeInterval(value: unknown): string {
  const text = spelled(value);
  const span = text.includes('.') ? parseSpan(text) : undefined;
  return span ? spanText(span) : text;
}

/** Whether a type whose last field is `finest` holds all of the span. */
function keeps({ months, days, micros }: Span, finest: string, precision: number): boolean {
  if (finest === 'second') return micros % 10n ** BigInt(6 - precision) === 0n;
  if (finest === 'minute' || finest === 'hour') return micros % (finest === 'hour' ? HOUR : MINUTE) === 0n;
  return micros === 0n && (finest === 'day' || (days === 0n && (finest === 'month' || months % 12n === 0n)));
}

export function intervalCodec(context: CodecContext): Codec {
  const { prefix, fields, modifiers } = context;
  const codec = defineCodec(context, {
    kind: 'other',
    cast: 'interval',
    encode: encodeInterval,
    select: fixedText(context),
    selectList: fixedText(context),
    decode: (text) => (text.endsWith('infinity') ? Number(text.replace('i', 'I')) : parseInterval(text)),
    toJson: (column) => `${prefix}pgx_interval_json(${column})`,
    listToJson: itemsAs(context, 'interval'),
    fromJson: (json) => `${prefix}pgx_json_interval(${json})`,
  });
  if (fields === undefined && modifiers.length === 0) return codec;

  const type = `interval${fields ? ` ${fields}` : ''}${modifiers.length > 0 ? `(${modifiers[0]})` : ''}`;
  const finest = fields?.split(' ').at(-1) ?? 'second';
  const precision = Math.min(Number(modifiers[0] ?? 6), 6);
  return {
    ...codec,
    encode(value) {
      const text = spelled(value);
      if (/^-?infinity$/i.test(text)) return text;
      const span = parseSpan(text);
      if (!span) throw new ValueError("must name its units, as '1 day 2 hours'");
      if (!keeps(span, finest, precision)) throw new ValueError(`is finer than ${type} keeps; round it first`);
      return spanText(span);
    },
    operand: (value) => ({ text: encodeInterval(value), cast: 'interval' }),
    fromJson: (json) => unchangedAs(context, codec.fromJson(json), type),
  };
}
