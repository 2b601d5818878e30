import type { Codec } from './codec';
import { ValueError } from './value-error';

/** A user's `parse` and `encode`, which run after and before pgx's own. */
export interface Conversion {
  parse?: (value: never) => unknown;
  encode?: (value: never) => unknown;
}

export function withConversion(codec: Codec, { parse, encode }: Conversion = {}): Codec {
  if (!parse && !encode) return codec;
  const convert = (value: unknown) => {
    try {
      return encode ? encode(value as never) : value;
    } catch (cause) {
      throw Object.assign(new ValueError('was refused by its encode function'), { cause });
    }
  };
  const { operand } = codec;
  return {
    ...codec,
    encode: (value) => codec.encode(convert(value)),
    operand: operand && ((value) => operand(convert(value))),
    decode: parse ? (text) => parse(codec.decode(text) as never) : codec.decode,
  };
}
