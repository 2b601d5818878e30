import { type Codec, type CodecContext, matchingText } from './codec';
import { checked, literalCodec } from './literals';

const OFFSET = String.raw` ?(z|utc|[+-](0?\d|1[0-5])(:?[0-5]\d){0,2})`;

/** The server would take more, and drop a date, a zone or the last digits without a word. */
function timePattern(precision: number, zoned: boolean): RegExp {
  const fraction = String.raw`(\.\d{0,${precision}}0*)?`;
  const rest = String.raw`:[0-5]\d(:[0-5]\d${fraction})?`;
  const time = String.raw`(([01]?\d|2[0-3])${rest}|(0?\d|1[0-2])${rest} ?[ap]m|24:00(:00(\.0*)?)?)`;
  return new RegExp(`^${time}${zoned ? `(${OFFSET})?` : ''}$`, 'i');
}

export function timeCodec(cast: 'time' | 'timetz', context: CodecContext): Codec {
  const zoned = cast === 'timetz';
  const hasOffset = new RegExp(`${OFFSET}$`, 'i');
  const encoder = (precision: number) => {
    const pattern = timePattern(precision, zoned);
    const expected = `a time of day, as '14:30:00${zoned ? '+02' : ''}', with at most ${precision} decimals`;
    const encode = checked((text) => pattern.test(text), expected);
    // With no offset, the server would supply that of its own zone.
    return (value: unknown) => {
      const text = encode(value);
      return zoned && !hasOffset.test(text) ? `${text}+00` : text;
    };
  };
  const precision = Math.min(Number(context.modifiers[0] ?? 6), 6);
  const operand = encoder(6);
  return {
    ...literalCodec(cast, context, encoder(precision)),
    operand: (value) => ({ text: operand(value), cast }),
    fromJson: (json) =>
      `${context.prefix}pgx_from_text(${matchingText(context, json, timePattern(precision, zoned))}, NULL::${cast})`,
  };
}
