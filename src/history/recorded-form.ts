// History holds every value as the JSON that it would be as an undeclared field, so a field may move without touching it.
import chunk from 'lodash/chunk';
import { storedColumnNames } from '../schema/behaviour';
import type { Field, Schema } from '../schema/model';
import { quoteLiteral } from '../sql/quote';
import type { Codec } from '../values/codec';
import { TAG_PATHS } from '../values/tags';

const PAIRS_PER_CALL = 50;

/** What `toJson` would drop is kept too: microseconds, a large number's trailing zeros, and the sign of zero. */
function exactJson(codec: Codec, value: string): string | undefined {
  const otherwise = `ELSE ${codec.toJson(value)} END`;
  if (codec.kind === 'float') return `CASE WHEN ${value} = 0 AND ${value}::text = '-0' THEN '"-0"' ${otherwise}`;
  if (codec.cast === 'numeric')
    return `CASE WHEN scale(${value}) > 0 AND abs(${value}) > ${Number.MAX_SAFE_INTEGER} THEN to_jsonb(${value}::text) ${otherwise}`;
  if (codec.kind === 'instant') {
    const utc = codec.cast === 'timestamptz' ? `(${value} AT TIME ZONE 'UTC')` : value;
    const fraction = `CASE WHEN ${utc} = date_trunc('milliseconds', ${utc}) THEN 'MS"Z"' ELSE 'US"Z"' END`;
    const iso = `to_char(${utc}, 'YYYY-MM-DD"T"HH24:MI:SS.' || ${fraction})`;
    return `CASE WHEN ${utc} >= '0001-01-01' AND ${utc} < '10000-01-01' THEN jsonb_build_object('${TAG_PATHS.date[0]}', ${iso}) ${otherwise}`;
  }
  const item = codec.element && exactJson(codec.element, 'item');
  return (
    item &&
    `CASE WHEN array_ndims(${value}) = 1 THEN (SELECT jsonb_agg(${item} ORDER BY n) FROM unnest(${value}) WITH ORDINALITY AS items(item, n)) ${otherwise}`
  );
}

/** SQL for a column's value as history holds it, and NULL where it is absent. */
export function recordedValue({ plainCodec: codec }: Field, value: string): string {
  return codec.kind === 'json'
    ? `nullif(${codec.toJson(value)}, 'null')`
    : (exactJson(codec, value) ?? codec.toJson(value));
}

/** SQL for the reverse, as the column would hold it. It raises an error for a value that does not fit. */
export function fromRecorded({ plainCodec, type, typeSql }: Field, json: string): string {
  const value = `(${plainCodec.fromJson(json)})`;
  const pads = type.modifiers.length > 0 && type.base === 'bpchar';
  return pads ? `(${value}::${typeSql})` : value;
}

/** `from` is a row's alias and a dot. A column hides whatever plain SQL left in xattrs under its name. */
export function undeclaredFields(schema: Schema, from: string): string {
  const xattrs = from + schema.xattrsColumn;
  const names = storedColumnNames(schema).map(quoteLiteral).join(', ');
  return `(CASE WHEN jsonb_typeof(${xattrs}) = 'object' THEN ${xattrs} - ARRAY[${names}] ELSE '{}' END)`;
}

/** SQL for a row as history holds it: one object, without the hash and without null columns. */
export function recordedDocument(schema: Schema, from: string): string {
  const objects = chunk([...schema.fields.values()], PAIRS_PER_CALL).map((fields) => {
    const pairs = fields.map((field) => `${quoteLiteral(field.name)}, ${recordedValue(field, from + field.column)}`);
    const absent = fields.map((field) => {
      const column = from + field.column;
      const value = field.plainCodec.kind === 'json' ? recordedValue(field, column) : column;
      // IS NULL would also hold for a composite value whose parts are all null.
      return `CASE WHEN num_nulls(${value}) = 1 THEN ${quoteLiteral(field.name)} END`;
    });
    return `(jsonb_build_object(${pairs.join(', ')}) - ARRAY[${absent.join(', ')}])`;
  });
  return `(${[...objects, undeclaredFields(schema, from)].join(' || ')})`;
}
