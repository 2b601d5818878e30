import { arrayCodec } from './arrays';
import { bytesCodec } from './bytes';
import { type Codec, type CodecContext, type CodecFactory, defineCodec } from './codec';
import type { ColumnType } from './column-type';
import { type Conversion, withConversion } from './conversion';
import { decodeJson, encodeJson } from './extended-json';
import { dateCodec, instantCodec } from './instants';
import { intervalCodec } from './interval';
import { booleanCodec, decimalCodec, floatCodec, integerCodec } from './numbers';
import { enumCodec, opaqueCodec, textCodec } from './text';

function jsonCodec(cast: 'json' | 'jsonb', context: CodecContext): Codec {
  const toJson = (column: string) => (cast === 'json' ? `${column}::jsonb` : column);
  return defineCodec(context, {
    kind: 'json',
    cast,
    encode: encodeJson,
    decode: decodeJson,
    comparable: toJson,
    toJson,
    fromJson: (json) => `nullif(${json}, 'null')::${cast}`,
  });
}

const FACTORIES = new Map<string, CodecFactory>([
  ...(['int2', 'int4', 'int8'] as const).map((name): [string, CodecFactory] => [
    name,
    (context) => integerCodec(name, context),
  ]),
  ...(['float4', 'float8'] as const).map((name): [string, CodecFactory] => [
    name,
    (context) => floatCodec(name, context),
  ]),
  ...['text', 'varchar', 'citext'].map((name): [string, CodecFactory] => [name, (context) => textCodec(name, context)]),
  ...(['timestamp', 'timestamptz'] as const).map((name): [string, CodecFactory] => [
    name,
    (context) => instantCodec(name, context),
  ]),
  ...(['json', 'jsonb'] as const).map((name): [string, CodecFactory] => [name, (context) => jsonCodec(name, context)]),
  ['numeric', decimalCodec],
  ['bool', booleanCodec],
  ['date', dateCodec],
  ['interval', intervalCodec],
  ['bytea', bytesCodec],
]);

/** False for a type that only the database can vouch for. */
export function isKnownType(type: ColumnType): boolean {
  return FACTORIES.has(type.base);
}

/** `enumType` is given for an enum that the map declares: its name in SQL, and its values. */
export function codecFor(
  type: ColumnType,
  prefix: string,
  enumType?: { sql: string; labels: readonly string[] },
  conversion?: Conversion,
): Codec {
  const context = { modifiers: type.modifiers, prefix };
  const scalar = enumType
    ? enumCodec(enumType.sql, enumType.labels, context)
    : (FACTORIES.get(type.base)?.(context) ?? opaqueCodec(type.base, context));
  const converted = withConversion(scalar, conversion);
  return type.isArray ? arrayCodec(converted, context) : converted;
}
