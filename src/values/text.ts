import { type Codec, type CodecContext, defineCodec } from './codec';
import { isDate, kindOf } from './kinds';
import { checkText, ValueError } from './value-error';

export function encodeText(value: unknown): string {
  if (typeof value === 'string') return checkText(value);
  if (typeof value === 'boolean' || typeof value === 'bigint' || Number.isFinite(value)) return String(value);
  if (isDate(value) && !Number.isNaN(value.getTime())) return value.toISOString();
  const { toJSON } = value as { toJSON?: unknown };
  const replacement: unknown = typeof toJSON === 'function' ? toJSON.call(value, '') : undefined;
  if (typeof replacement === 'string') return checkText(replacement);
  throw new ValueError(`must be a string, not ${kindOf(value)}`);
}

export function textCodec(cast: string, context: CodecContext): Codec {
  const maxLength = Number(context.modifiers[0] ?? Infinity);
  return defineCodec(context, {
    kind: 'text',
    cast,
    encode(value) {
      const text = encodeText(value);
      if (text.length > maxLength && [...text].length > maxLength)
        throw new ValueError(`is longer than its ${maxLength} characters`);
      return text;
    },
    operand: (value) => ({ text: encodeText(value), cast }),
  });
}

export function enumCodec(cast: string, labels: readonly string[], context: CodecContext): Codec {
  return defineCodec(context, {
    kind: 'enum',
    cast,
    encode(value) {
      const text = encodeText(value);
      if (!labels.includes(text))
        throw new ValueError(`must be one of ${labels.map((label) => JSON.stringify(label)).join(', ')}`);
      return text;
    },
  });
}

/** A type that pgx passes as text and leaves the server to check. */
export function opaqueCodec(cast: string, context: CodecContext): Codec {
  const select = (column: string) => `${context.prefix}pgx_text(${column})`;
  return defineCodec(context, {
    kind: 'other',
    cast,
    encode: encodeText,
    select,
    toJson: (column) => `${context.prefix}pgx_json(${select(column)})`,
  });
}
