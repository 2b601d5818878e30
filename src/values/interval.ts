import parseInterval from 'postgres-interval';
import { type Codec, type CodecContext, defineCodec } from './codec';
import { type Document, kindOf } from './kinds';
import { checkText, ValueError } from './value-error';

const UNITS = ['years', 'months', 'days', 'hours', 'minutes', 'seconds', 'milliseconds'];

function encodeInterval(value: unknown): string {
  if (typeof value === 'string') return checkText(value);
  const parts =
    kindOf(value) === 'an object' || value instanceof parseInterval ? Object.entries(value as Document) : undefined;
  if (!parts?.every(([unit, amount]) => UNITS.includes(unit) && Number.isFinite(amount))) {
    throw new ValueError(`must be a string such as '2 days', or an object of ${UNITS.join(', ')}`);
  }
  // Every part carries its sign, or the SQL standard's IntervalStyle would spread the first over the rest.
  return parts.map(([unit, amount]) => `${(amount as number) < 0 ? '' : '+'}${amount} ${unit}`).join(' ') || '0';
}

export function intervalCodec(context: CodecContext): Codec {
  const { prefix } = context;
  return defineCodec(context, {
    kind: 'other',
    cast: 'interval',
    encode: encodeInterval,
    select: (column) => `${prefix}pgx_text(${column})`,
    decode: (text) => parseInterval(text),
    toJson: (column) => `${prefix}pgx_interval_json(${column})`,
    fromJson: (json) => `${prefix}pgx_json_interval(${json})`,
  });
}
