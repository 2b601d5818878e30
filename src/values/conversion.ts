import { PgxError } from '../errors';
import type { Codec } from './codec';
import { ValueError } from './value-error';

/** A user's `parse` and `encode`, which run after and before pgx's own. */
export interface Conversion {
  parse?: (value: never) => unknown;
  encode?: (value: never) => unknown;
}

/** The field that an error of `parse` is about. */
export interface ParsedField {
  schema?: string;
  field: string;
}

function encoding(codec: Codec, encode: NonNullable<Conversion['encode']>): Partial<Codec> {
  const convert = (value: unknown) => {
    let converted: unknown;
    try {
      converted = encode(value as never);
    } catch (cause) {
      throw Object.assign(new ValueError('was refused by its encode function'), { cause });
    }
    if (converted === undefined || (converted === null && codec.kind !== 'json'))
      throw new ValueError(`became ${converted} in its encode function, which must return a value`);
    return converted;
  };
  const { operand } = codec;
  return { encode: (value) => codec.encode(convert(value)), operand: operand && ((value) => operand(convert(value))) };
}

function parsing(codec: Codec, parse: NonNullable<Conversion['parse']>, name: ParsedField): Partial<Codec> {
  const parsed = (value: unknown) => {
    try {
      return value === null ? null : parse(value as never);
    } catch (cause) {
      const label = name.schema === undefined ? name.field : `${name.schema}.${name.field}`;
      const message = `The parse function of ${label} failed on a stored value; see the error's cause`;
      throw new PgxError('bad_value', message, { ...name, cause });
    }
  };
  const after = (decode: Codec['decode']) => (text: string) => parsed(decode(text));
  return { parse: parsed, decode: after(codec.decode), decodeItem: codec.decodeItem && after(codec.decodeItem) };
}

export function withConversion(codec: Codec, { parse, encode }: Conversion, name: ParsedField): Codec {
  if (!parse && !encode) return codec;
  return { ...codec, ...(encode && encoding(codec, encode)), ...(parse && parsing(codec, parse, name)) };
}
