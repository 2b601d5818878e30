// The types that are written and read as strings in a notation of their own.
import { isIP } from 'node:net';
import { type Codec, type CodecContext, defineCodec, fixedText, itemsAs, matchingText } from './codec';
import { encodeText } from './text';
import { ValueError } from './value-error';

/** An `encode` that refuses text unless it passes. */
export function checked(passes: (text: string) => boolean, expected: string): Codec['encode'] {
  return (value) => {
    const text = encodeText(value);
    if (!passes(text)) throw new ValueError(`must be ${expected}`);
    return text;
  };
}

/** For a type whose text no setting changes. */
export function literalCodec(cast: string, context: CodecContext, encode = encodeText): Codec {
  return defineCodec(context, { kind: 'other', cast, encode });
}

/** For a type whose text may depend on the session's settings. */
export function opaqueCodec(cast: string, context: CodecContext): Codec {
  const { prefix } = context;
  const select = fixedText(context);
  return {
    ...literalCodec(cast, context),
    isOpaque: true,
    select,
    selectList: select,
    toJson: (column) => `${prefix}pgx_json(${select(column)})`,
    listToJson: itemsAs(context, 'text'),
    fromJson: (json) => `${prefix}pgx_from_text(${prefix}pgx_scalar_text(${json}), NULL::${cast})`,
  };
}

/** For a type with no usable `=` or `<`: it is compared as `key` gives it, as it would be if undeclared. */
export function comparedBy(codec: Codec, key: (value: string) => string, delimiter = ','): Codec {
  const compared = { ...codec, comparable: (value: string) => key(`(${value})::${codec.cast}`) };
  if (delimiter === ',') return compared;
  // Lists of operands are written with commas, so these travel as text.
  return { ...compared, delimiter, operand: (value) => ({ text: codec.encode(value), cast: 'text' }) };
}

export const asText = (value: string) => `${value}::text`;

const UUID = /^(?:(?:[\da-f]{4}-?){7}[\da-f]{4}|\{(?:[\da-f]{4}-?){7}[\da-f]{4}\})$/i;

export function uuidCodec(context: CodecContext): Codec {
  return literalCodec(
    'uuid',
    context,
    checked((text) => UUID.test(text), 'a UUID'),
  );
}

function isAddress(text: string): boolean {
  const [, address = '', bits = 0] = /^([^/%]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  // The server also reads IPv4 networks that are cut short, as 10.1/16, and numbers with leading zeros.
  if (!/^\d{1,3}(\.\d{1,3}){0,3}$/.test(address)) return isIP(address) === 6 && Number(bits) <= 128;
  return address.split('.').every((part) => Number(part) < 256) && Number(bits) <= 32;
}

export function addressCodec(cast: 'inet' | 'cidr', context: CodecContext): Codec {
  const codec = literalCodec(cast, context, checked(isAddress, "an IP address or network, as '10.0.0.0/8'"));
  // A cast to text would add /32 to a single address.
  return cast === 'inet' ? { ...codec, select: (column) => `textin(inet_out(${column}))` } : codec;
}

export function bitsCodec(name: 'bit' | 'varbit', context: CodecContext): Codec {
  const length = context.modifiers[0] === undefined ? undefined : Number(context.modifiers[0]);
  const bits = /^[01]*$/;
  const fits = ({ length: given }: string) =>
    length === undefined || (name === 'bit' ? given === length : given <= length);
  const count = length === undefined ? '' : `${name === 'bit' ? 'exactly' : 'at most'} ${length} `;
  // Without its quotes, bit means bit(1).
  const cast = name === 'bit' ? '"bit"' : name;
  const operand = checked((text) => bits.test(text), "a string of bits, as '0101'");
  const { prefix } = context;
  return {
    ...literalCodec(
      cast,
      context,
      checked((text) => bits.test(text) && fits(text), `a string of ${count}bits, each 0 or 1`),
    ),
    operand: (value) => ({ text: operand(value), cast }),
    fromJson(json) {
      const value = `${matchingText(context, json, bits)}::${cast}`;
      return length === undefined ? value : `${prefix}pgx_unchanged(${value}, ${value}::${name}(${length})::${cast})`;
    },
  };
}
