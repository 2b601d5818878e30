// MongoDB's order and equality of values, and the one type that several values can share.
import isEqual from 'lodash/isEqual';
import type { Sort } from '../../sql/select';
import { mayHoldList } from '../../values/codec';
import { comparable } from '../core/expression';
import {
  type Family,
  familyOf,
  isExact,
  json,
  type JsonShape,
  type Leaf,
  MISSING,
  NULL,
  shapeOf,
  sourceCodec,
  type Typed,
  type Value,
} from './value';
import type { Writer } from './writer';

/** A jsonb[] that PostgreSQL orders as MongoDB orders the whole value. An object's known keys count in their order. */
export function orderKey(writer: Writer, value: Value): string {
  if (value.kind !== 'object' || value.rest) return writer.call('key', writer.json(value));
  const members = [...value.fields].map(([key, field]) =>
    writer.call('member_key', writer.key(key), orderKey(writer, field)),
  );
  return `(${["ARRAY['4'::jsonb]", ...members, "'0'::jsonb"].join(' || ')})`;
}

/** A number that came from a column is one still, though jsonb may have had to hold its digits as a string. */
export function asExactNumber(writer: Writer, value: Value): Value {
  return value.kind === 'json' && isExact(sourceCodec(value))
    ? writer.typed('decimal', writer.as('decimal', value, ''))
    : value;
}

function typedLeaves(value: Value): Typed[] | undefined {
  if (value.kind !== 'object') return value.kind === 'typed' && !mayHoldList(value.codec) ? [value] : undefined;
  const leaves = [...value.fields.values()].map(typedLeaves);
  return value.rest || leaves.includes(undefined) ? undefined : (leaves as Typed[][]).flat();
}

/** For ORDER BY. Null comes first, and with `byElement` a list stands for its least or greatest element, as in $sort. */
export function sortsOf(writer: Writer, value: Value, descending: boolean, byElement: boolean): Sort[] {
  const leaves = typedLeaves(asExactNumber(writer, value));
  if (leaves)
    return leaves.map((leaf) => ({
      sql: comparable(leaf),
      descending,
      nullsFirst: leaf.neverNull ? descending : !descending,
    }));
  if (value.kind === 'object') return [{ sql: orderKey(writer, value), descending }];
  const sql = writer.present(value);
  return [{ sql: byElement ? writer.call('sort_key', sql, descending) : writer.call('key', sql), descending }];
}

/** The family in which all the values can be compared, or stand in for each other. */
export function sharedFamily(values: readonly Value[]): Family | undefined {
  const families = new Set(values.map(familyOf));
  if (families.size === 2 && families.has('number') && families.has('decimal')) return 'decimal';
  return families.size === 1 ? [...families][0] : undefined;
}

/** Whether the two are read alike. It looks only so deep, since shapes can share their parts many times over. */
function merged(a: JsonShape | undefined, b: JsonShape | undefined, depth = 0): JsonShape | undefined {
  if (a === b) return a;
  if (!a || !b || depth > 3) return undefined;
  if ('codec' in a && 'codec' in b) {
    const reading = ({ codec }: typeof a) => [isExact(codec) || codec.cast, codec.scale, codec.parse];
    return isEqual(reading(a), reading(b)) ? a : undefined;
  }
  if ('items' in a && 'items' in b) {
    const items = merged(a.items, b.items, depth + 1);
    return items && { items };
  }
  if (!('fields' in a && 'fields' in b)) return undefined;
  const fields = new Map([...a.fields, ...b.fields]);
  for (const [key, shape] of a.fields)
    if (b.fields.has(key)) fields.set(key, merged(shape, b.fields.get(key), depth + 1));
  return { fields, mayBeList: a.mayBeList || b.mayBeList, schema: a.schema === b.schema ? a.schema : undefined };
}

export function sharedShape(shapes: readonly (JsonShape | undefined)[]): JsonShape | undefined {
  return shapes.length === 0 ? undefined : shapes.reduce((a, b) => merged(a, b));
}

/** For an operator that gives one of several values: SQL of one type for each, and the value of SQL of that type. */
export function unified(writer: Writer, values: readonly Value[]): { each: string[]; result(sql: string): Leaf } {
  const given = values.filter((value) => value !== NULL);
  const family = sharedFamily(given);
  const [first] = given;
  if (first?.kind === 'typed' && given.every((value) => value.kind === 'typed' && value.codec === first.codec)) {
    const each = values.map((value) => (value === NULL ? 'NULL' : (value as Typed).sql));
    return { each, result: (sql) => ({ kind: 'typed', sql, codec: first.codec }) };
  }
  if (family) {
    const each = values.map((value) => (value === NULL ? 'NULL' : writer.as(family, value, '')));
    return { each, result: (sql) => writer.typed(family, sql) };
  }
  const shape = sharedShape(given.filter((value) => value !== MISSING).map(shapeOf));
  return { each: values.map((value) => writer.json(value)), result: (sql) => json(sql, shape) };
}
