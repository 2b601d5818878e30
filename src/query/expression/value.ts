// What an expression compiles to: SQL for a value, and all that is known of the value beforehand.
import type { Schema } from '../../schema/model';
import type { Codec } from '../../values/codec';

/** Where the values inside some jsonb came from, so that they can be given back as a read gives them. */
export type JsonShape =
  | { codec: Codec }
  | { items: JsonShape }
  /** With `mayBeList`, it may also be a list of such objects. `schema` marks a whole document of it. */
  | { fields: ReadonlyMap<string, JsonShape | undefined>; mayBeList?: boolean; schema?: Schema };

/** A value of a PostgreSQL type. NULL is null: it is never missing. */
export interface Typed {
  kind: 'typed';
  sql: string;
  codec: Codec;
  /** Its SQL is short and cheap, and so may be repeated. */
  plain?: boolean;
  neverNull?: boolean;
  /** It is a declared field's value, or a sum of them, which a filter tests as it would the column. */
  declared?: boolean;
}

/** Any value, as jsonb. NULL is missing. */
export interface Json {
  kind: 'json';
  sql: string;
  plain?: boolean;
  neverMissing?: boolean;
  shape?: JsonShape;
}

/** An object with known keys, whose values keep their types and their order. */
export interface Fields {
  kind: 'object';
  /** These take the place of any in `rest`, even where they are missing. */
  fields: ReadonlyMap<string, Value>;
  /** An object with the other keys. */
  rest?: Json;
  /** Hidden fields, and the whole of those with hidden paths. They are no part of the object. With `reveals`, they can be asked for by name. */
  concealed?: Fields;
  reveals?: boolean;
  /** Another name for one of `fields`. */
  alias?: { name: string; of: string };
  /** Throws for a key outside `fields` that may not be asked for. */
  check?(key: string): void;
  /** Set while this is a whole document of the schema, which gets the virtuals that are not in its `hidden`. */
  schema?: Schema | SchemaByRow;
}

/** After a $unionWith of several schemas: SQL for the position of each document's among them, or NULL. */
export interface SchemaByRow {
  sql: string;
  among: readonly Schema[];
}

export const isByRow = (schema: Fields['schema']): schema is SchemaByRow => schema !== undefined && 'among' in schema;

/** `partOf` names the field that this is, less its hidden paths. */
export type Leaf = (Typed | Json) & { partOf?: string };
export type Value = Leaf | Fields;

export const MISSING: Json = { kind: 'json', sql: 'NULL::jsonb', plain: true };
export const NULL: Json = { kind: 'json', sql: "'null'::jsonb", plain: true, neverMissing: true };

/** The types that operators work on without jsonb. `decimal` keeps every digit, and `number` is a double. */
export type Family = 'number' | 'decimal' | 'string' | 'bool' | 'date';

const FAMILIES = new Map<string, Family>([
  ...['int2', 'int4', 'float4', 'float8'].map((cast) => [cast, 'number'] as const),
  ...['int8', 'numeric', 'money'].map((cast) => [cast, 'decimal'] as const),
  ...['text', 'varchar'].map((cast) => [cast, 'string'] as const),
  ...['timestamp', 'timestamptz'].map((cast) => [cast, 'date'] as const),
  ['bool', 'bool'],
]);

export function familyOf(value: Value): Family | undefined {
  return value.kind === 'typed' ? FAMILIES.get(value.codec.cast) : undefined;
}

/** The codec of the column that a value came from, though it may have passed through jsonb since. */
export function sourceCodec(value: Value): Codec | undefined {
  if (value.kind === 'typed') return value.codec;
  return value.kind === 'json' && value.shape && 'codec' in value.shape ? value.shape.codec : undefined;
}

export const isExact = (codec: Codec | undefined) => FAMILIES.get(codec?.cast ?? '') === 'decimal';

export const json = (sql: string, shape?: JsonShape): Json => ({ kind: 'json', sql, shape });

/** For SQL whose NULL stands for null. */
export const jsonOrNull = (sql: string, shape?: JsonShape): Json => ({
  ...json(`coalesce(${sql}, 'null')`, shape),
  neverMissing: true,
});

export const objectOf = (fields: Iterable<readonly [string, Value]>): Fields => ({
  kind: 'object',
  fields: new Map(fields),
});

export function shapeOf(value: Value): JsonShape | undefined {
  if (value.kind === 'json') return value.shape;
  if (value.kind === 'typed')
    return value.codec.element ? { items: { codec: value.codec.element } } : { codec: value.codec };
  const fields = new Map(value.rest?.shape && 'fields' in value.rest.shape ? value.rest.shape.fields : []);
  for (const [key, field] of value.fields) fields.set(key, shapeOf(field));
  return { fields, schema: isByRow(value.schema) ? undefined : value.schema };
}

export const listShape = (items: JsonShape | undefined): JsonShape | undefined => items && { items };

export function itemShape(list: Value): JsonShape | undefined {
  const shape = shapeOf(list);
  return shape && 'items' in shape ? shape.items : shape && 'fields' in shape && shape.mayBeList ? shape : undefined;
}

export function leavesOf(value: Value): Leaf[] {
  if (value.kind !== 'object') return [value];
  return [...(value.rest ? [value.rest] : []), ...[...value.fields.values()].flatMap(leavesOf)];
}

export const isRepeatable = (value: Value) => leavesOf(value).every((leaf) => leaf.plain);

/** The same value, with each piece of its SQL replaced by the name of a column that holds it. */
export function moved<V extends Value>(value: V, columnFor: (sql: string) => string): V {
  if (value === MISSING || value === NULL) return value;
  if (value.kind !== 'object') return { ...value, sql: columnFor(value.sql), plain: true };
  const rest = value.rest && moved(value.rest, columnFor);
  const concealed = value.concealed && moved(value.concealed, columnFor);
  const fields = new Map([...value.fields].map(([key, field]) => [key, moved(field, columnFor)]));
  const schema = isByRow(value.schema) ? { ...value.schema, sql: columnFor(value.schema.sql) } : value.schema;
  return { ...value, rest, concealed, fields, schema };
}

/** The document as a filter, a sort or an update sees it: they may use hidden fields, which results never show. */
export const revealing = (document: Fields): Fields => (document.concealed ? { ...document, reveals: true } : document);
