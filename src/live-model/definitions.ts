// A schema's entry in the map, taken back out of the model, and to and from JSON.
import cloneDeepWith from 'lodash/cloneDeepWith';
import mapValues from 'lodash/mapValues';
import omit from 'lodash/omit';
import type { Field, Model, Schema } from '../schema/model';
import { SqlFragment } from '../sql/fragment';
import { Parameters } from '../sql/parameters';
import { attempt } from '../values/attempt';
import { decodeJson, encodeJson } from '../values/extended-json';
import { type Document, isDate, isPlainObject, isRegExp } from '../values/kinds';
import { untrusted } from '../values/trusted';
import { renderFragment } from '../values/untyped';

export type SchemaDefinition = Document & { fields: Record<string, Document> };

const SQL_TAG = 'pgx:sql';
const REGEXP_TAG = 'pgx:regexp';
const NUMBER_TAG = 'pgx:number';

/** What only the program that holds the map can supply. */
const CODE = ['validate', 'enforce', 'parse', 'encode', 'triggers'];

function withFields(schema: Schema, entryOf: (field: Field) => Document): SchemaDefinition {
  const fields = Object.fromEntries([...schema.fields.values()].map((field) => [field.name, entryOf(field)]));
  return { ...schema.definition, fields };
}

export function definitionOf(schema: Schema): SchemaDefinition {
  return withFields(schema, (field) => field.definition);
}

export function mapOf(model: Model): Record<string, SchemaDefinition> {
  return Object.fromEntries([...model.schemas.values()].map((schema) => [schema.name, definitionOf(schema)]));
}

const inlined = (fragment: SqlFragment) => renderFragment(fragment, new Parameters(true)).slice(1, -1);

function tagged(given: unknown): unknown {
  const value = untrusted(given);
  if (value instanceof SqlFragment) return { [SQL_TAG]: inlined(value) };
  if (isRegExp(value)) return { [REGEXP_TAG]: [value.source, value.flags] };
  if (typeof value === 'number' && !Number.isFinite(value)) return { [NUMBER_TAG]: String(value) };
  if (typeof value === 'function') return null;
  if (Array.isArray(value)) return value.map(tagged);
  return isPlainObject(value) ? mapValues(value, tagged) : value;
}

/** Whether the value, once it has been through JSON, is stored the same without the field's `encode`. */
export function survivesAsJson({ codec, plainCodec }: Field, value: unknown): boolean {
  return value === null || attempt(() => plainCodec.encode(decodeJson(encodeJson(value)))) === codec.encode(value);
}

function recordField(field: Field): Document {
  const { defval, codec } = field;
  const entry: Document = omit(field.definition, CODE);
  if (defval?.kind === 'value' && defval.value !== null) {
    if (!survivesAsJson(field, defval.value))
      entry.defval = new SqlFragment(['', `::${codec.cast}`], [codec.encode(defval.value)]);
    if (entry.defval !== undefined) delete entry.devfal;
  }
  return entry;
}

export function recordDefinition(schema: Schema): Document {
  // `strict` without the validator would refuse the fields that the validator names.
  const definition = omit(withFields(schema, recordField), CODE, schema.definition.validate ? ['strict'] : []);
  return JSON.parse(encodeJson(tagged(definition))) as Document;
}

export function reviveDefinition(recorded: Document): SchemaDefinition {
  return cloneDeepWith(decodeJson(JSON.stringify(recorded)), (value: unknown) => {
    if (!isPlainObject(value)) return undefined;
    if (SQL_TAG in value) return new SqlFragment([value[SQL_TAG] as string], []);
    if (REGEXP_TAG in value) return new RegExp(...(value[REGEXP_TAG] as [string, string]));
    return NUMBER_TAG in value ? Number(value[NUMBER_TAG]) : undefined;
  }) as SchemaDefinition;
}

/** The user's map for the report: their own keys too, but no code. */
export function plainMap(value: unknown, parents: readonly unknown[] = []): unknown {
  if (typeof value === 'string' || typeof value === 'boolean' || value === null) return value;
  if (typeof value === 'number' || typeof value === 'bigint') return Number.isFinite(value) ? value : String(value);
  if (isDate(value)) return value.toJSON();
  if (parents.includes(value)) return undefined;
  const inner = (item: unknown) => plainMap(item, [...parents, value]);
  if (Array.isArray(value)) return Array.from(value, (item) => inner(item) ?? null);
  if (!isPlainObject(value) || '~standard' in value) return undefined;
  const entries = Object.entries(value).map(([key, item]) => [key, inner(item)]);
  return Object.fromEntries(entries.filter(([, item]) => item !== undefined));
}
