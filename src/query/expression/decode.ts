// Turns the cells of a row back into the value that they were selected for.
import type { RawRow } from '../../documents/selection';
import { addVirtuals } from '../../documents/virtuals';
import type { Schema } from '../../schema/model';
import type { Codec } from '../../values/codec';
import { decodeJson } from '../../values/extended-json';
import { type Document, getOwn, isPlainObject, setOwn } from '../../values/kinds';
import { isByRow, isExact, type JsonShape, MISSING, type Value } from './value';

/** A number as PostgreSQL spells a numeric: with no exponent, and with all the decimals of its column. */
function digits(value: number | bigint, scale = 0): string {
  const [, sign, first, others = '', exponent] = /^(-?)(\d)(?:\.(\d+))?e-(\d+)$/.exec(String(value)) ?? [];
  const [whole, fraction = ''] = exponent
    ? [`${sign}0`, '0'.repeat(Number(exponent) - 1) + first + others]
    : String(value).split('.');
  return fraction || scale > 0 ? `${whole}.${fraction.padEnd(scale, '0')}` : whole!;
}

function asColumn(value: unknown, codec: Codec): unknown {
  let read = value;
  if (isExact(codec) && (typeof value === 'number' || typeof value === 'bigint')) read = digits(value, codec.scale);
  else if (codec.kind === 'float' && typeof value === 'string') read = Number(value);
  return codec.parse ? codec.parse(read) : read;
}

/** Those that the pipeline has given a value of its own are left alone. */
function withVirtuals(document: Document, schema: Schema | undefined): Document {
  if (!schema?.virtuals) return document;
  const names = [...schema.virtuals.keys()].filter((name) => !Object.hasOwn(document, name));
  addVirtuals(schema, document, names);
  for (const name of names) if (schema.hidden?.has(name)) delete document[name];
  return document;
}

/** A value that has passed through jsonb, with the types and the order of keys that it had before. */
function restored(value: unknown, shape: JsonShape | undefined): unknown {
  if (!shape || value === null) return value;
  if ('codec' in shape) return asColumn(value, shape.codec);
  if (Array.isArray(value))
    return value.map((item) =>
      restored(item, 'items' in shape && !isNestedList(item, shape.items) ? shape.items : shape),
    );
  if ('items' in shape || !isPlainObject(value)) return value;
  const document: Document = {};
  for (const key of Object.keys(value)) if (!shape.fields.has(key)) setOwn(document, key, value[key]);
  for (const [key, inner] of shape.fields)
    if (Object.hasOwn(value, key)) setOwn(document, key, restored(value[key], inner));
  return withVirtuals(document, shape.schema);
}

/** An array column may have several dimensions. */
const isNestedList = (item: unknown, shape: JsonShape) =>
  Array.isArray(item) && 'codec' in shape && shape.codec.kind !== 'json';

/** Adds the value's cells to `columns`. The decoder gives undefined for missing. */
export function decoderOf(value: Value, columns: string[]): (row: RawRow) => unknown {
  if (value === MISSING) return () => undefined;
  if (value.kind !== 'object') {
    const at = columns.push(value.kind === 'typed' ? value.codec.select(value.sql) : value.sql) - 1;
    if (value.kind === 'typed') return (row) => (row[at] === null ? null : value.codec.decode(row[at]!));
    return (row) => (row[at] === null ? undefined : restored(decodeJson(row[at]!), value.shape));
  }
  const rest = value.rest && decoderOf(value.rest, columns);
  const fields = [...value.fields].map(([key, field]) => [key, decoderOf(field, columns)] as const);
  const { schema } = value;
  const schemaAt = isByRow(schema) ? columns.push(schema.sql) - 1 : 0;
  return (row) => {
    const document = (rest?.(row) ?? {}) as Document;
    for (const [key, decode] of fields) {
      const field = decode(row);
      if (field !== undefined) setOwn(document, key, field);
      else if (getOwn(document, key) !== undefined) delete document[key];
    }
    return withVirtuals(document, isByRow(schema) ? schema.among[Number(row[schemaAt] ?? -1)] : schema);
  };
}
