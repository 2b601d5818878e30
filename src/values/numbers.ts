import { type Codec, type CodecContext, defineCodec, itemsAs } from './codec';
import { kindOf } from './kinds';
import { ValueError } from './value-error';

const DECIMAL = /^[+-]?(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,4}))?$/i;
const NOT_FINITE = /^(NaN|[+-]?Infinity)$/;

export function numberText(value: unknown): string {
  if (typeof value === 'number' || typeof value === 'bigint') return String(value);
  if (typeof value !== 'string') throw new ValueError(`must be a number, not ${kindOf(value)}`);
  const text = value.trim();
  if (!DECIMAL.test(text) && !NOT_FINITE.test(text))
    throw new ValueError('must be a number, and this string is not one');
  return text;
}

function exactJson(context: CodecContext): Partial<Codec> {
  return {
    toJson: (column) => `${context.prefix}pgx_number_json(${column})`,
    listToJson: itemsAs(context, 'number'),
  };
}

/** Refuses what `numeric(precision, scale)` would round, or cannot hold. */
export function checkDigits(text: string, precision: number, scale: number): string {
  const [, whole, fraction = '', exponent = '0'] = DECIMAL.exec(text) ?? [];
  if (whole === undefined) throw new ValueError('must be finite');
  const digits = whole + fraction;
  const first = digits.search(/[1-9]/);
  if (first < 0) return text;
  const point = whole.length + Number(exponent);
  if (point - first > precision - scale)
    throw new ValueError(`has more than ${precision - scale} digits before the point`);
  if (/[1-9]/.test(digits.slice(Math.max(0, point + scale))))
    throw new ValueError(`has more than ${scale} decimals; round it first`);
  return text;
}

export function floatText(value: unknown, cast: 'float4' | 'float8' = 'float8'): string {
  const text = Object.is(value, -0) ? '-0' : numberText(value);
  if (typeof value === 'number' && cast === 'float8') return text;
  const stored = cast === 'float4' ? Math.fround(Number(text)) : Number(text);
  const lost = Number.isFinite(stored) ? stored === 0 && /^[^e]*[1-9]/i.test(text) : !NOT_FINITE.test(text);
  if (lost) throw new ValueError(`is out of range for ${cast}`);
  if (typeof value === 'bigint' && BigInt(stored) !== value)
    throw new ValueError(`has more digits than ${cast} keeps; declare the field as numeric`);
  return text;
}

export function integerCodec(cast: 'int2' | 'int4' | 'int8', context: CodecContext): Codec {
  const bound = 2n ** BigInt(Number(cast[3]) * 8 - 1);
  const safeBound = Math.min(Number(bound), Number.MAX_SAFE_INTEGER);
  const isSmall = (value: unknown) => Number.isInteger(value) && Math.abs(value as number) < safeBound;
  const surelyFits = new RegExp(`^-?\\d{1,${String(bound).length - 1}}$`);
  const fits = (text: string) =>
    surelyFits.test(text) || (/^[+-]?\d{1,30}$/.test(text) && BigInt(text) >= -bound && BigInt(text) < bound);
  return defineCodec(context, {
    kind: 'integer',
    cast,
    encode(value) {
      if (isSmall(value)) return String(value);
      const text = numberText(value).replace(/\.0*$/, '');
      if (!fits(text)) throw new ValueError(`must be a whole number from ${-bound} to ${bound - 1n}`);
      if (typeof value === 'number' && !Number.isSafeInteger(value))
        throw new ValueError('is too large to be exact as a number; pass a string or a BigInt');
      return text;
    },
    operand(value) {
      if (isSmall(value)) return { text: String(value), cast };
      const text = numberText(value);
      if (text === 'NaN') throw new ValueError('cannot be compared with NaN');
      return { text, cast: fits(text) ? cast : 'numeric' };
    },
    // By way of text, NaN is refused as bad data rather than as a missing feature.
    fromJson: (json) => `${context.prefix}pgx_json_number(${json}, 0)::text::${cast}`,
    ...(cast === 'int8' ? exactJson(context) : { decode: Number }),
  });
}

export function decimalCodec(context: CodecContext): Codec {
  const [precision, scale = 0] = context.modifiers.map(Number);
  return defineCodec(context, {
    kind: 'decimal',
    cast: 'numeric',
    scale: precision === undefined ? undefined : scale,
    encode(value) {
      const text = numberText(value);
      return precision === undefined || text === 'NaN' ? text : checkDigits(text, precision, scale);
    },
    operand: (value) => ({ text: numberText(value), cast: 'numeric' }),
    fromJson: (json) =>
      precision === undefined
        ? `${context.prefix}pgx_scalar_text(${json})::numeric`
        : `${context.prefix}pgx_json_number(${json}, ${scale})::numeric(${precision},${scale})`,
    ...exactJson(context),
  });
}

export function floatCodec(cast: 'float4' | 'float8', context: CodecContext): Codec {
  const { prefix } = context;
  return defineCodec(context, {
    kind: 'float',
    cast,
    encode: (value) => floatText(value, cast),
    decode: Number,
    toJson: (column) => `${prefix}pgx_float_json(${column})`,
    listToJson: itemsAs(context, 'float'),
    fromJson: (json) => `${prefix}pgx_json_${cast}(${json})`,
  });
}

const BOOLEANS = new Map<unknown, string>([
  ...[true, 1, 'true', 't', 'yes', 'y', 'on', '1'].map((spelling) => [spelling, 't'] as const),
  ...[false, 0, 'false', 'f', 'no', 'n', 'off', '0'].map((spelling) => [spelling, 'f'] as const),
]);

export function booleanCodec(context: CodecContext): Codec {
  return defineCodec(context, {
    kind: 'boolean',
    cast: 'bool',
    encode(value) {
      const text = BOOLEANS.get(typeof value === 'string' ? value.trim().toLowerCase() : value);
      if (text === undefined) throw new ValueError('must be true or false');
      return text;
    },
    select: (column) => `${column}::text`,
    decode: (text) => text.startsWith('t'),
  });
}
