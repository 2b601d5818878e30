// How a SQL type is spelled, and how its values reach JavaScript.
import { quoteName } from '../../sql/quote';
import { parseColumnType } from '../../values/column-type';
import { isKnownType } from '../../values/registry';
import type { Definition } from '../definition';
import { qualified } from '../sql-text';
import type { Planned } from '../wire/plan';
import { TYPED_ARRAYS } from '../wire/shape';
import type { Column, Composite, SqlType } from './sql-types';

/** plv8 gives JavaScript these as they are. */
const EXACT_ARGUMENTS = new Set('text varchar uuid bool int2 int4 int8 float8 timestamptz bytea'.split(' '));

const isTypedArray = (base: string) => Object.hasOwn(TYPED_ARRAYS, base);
const isBuiltIn = (base: string) => isTypedArray(base) || isKnownType(parseColumnType(base)!);

export function typeSql({ base, modifiers, isArray }: SqlType, withModifiers = true): string {
  const name = typeof base === 'string' ? base.replace(/^bool$/, 'boolean') : qualified(base.schema, base.name);
  return name + (withModifiers && modifiers.length > 0 ? `(${modifiers.join(',')})` : '') + (isArray ? '[]' : '');
}

/** A cast to bit with no length would cut its value to one. */
export function castSql(type: SqlType): string {
  return typeSql(type.base === 'bit' ? { ...type, base: 'varbit' } : type, false);
}

export function columnsSql(columns: readonly Column[]): string {
  return columns.map(({ name, type }) => `${quoteName(name)} ${typeSql(type)}`).join(', ');
}

export function arrivesExactly({ base }: SqlType): boolean {
  return typeof base === 'string' && (EXACT_ARGUMENTS.has(base) || isTypedArray(base));
}

/** plv8 reads most results from their text, but would take that of jsonb for a JSON string. */
export function leavesExactly({ base }: SqlType): boolean {
  return typeof base === 'string' && base !== 'jsonb' && isBuiltIn(base) && !isTypedArray(base);
}

/** False where a plain cast to text will do, which is quicker. */
export function textDependsOnSettings({ base }: SqlType): boolean {
  return typeof base !== 'string' || !/^(jsonb?|text|varchar|uuid|bool|int[248]|numeric)$/.test(base);
}

/** Adds the types that only the database knows to `foreign`; without it they are text. A column keeps its modifiers; a parameter has none. */
export function plannedShape(type: SqlType, foreign: string[] | undefined, isColumn = false): Planned {
  const { base } = type;
  if (type.isArray) return { element: plannedShape({ ...type, isArray: false }, foreign, isColumn) };
  if (typeof base !== 'string')
    return { fields: base.columns.map((column) => [column.name, plannedShape(column.type, foreign, true)]) };
  if (isTypedArray(base)) return TYPED_ARRAYS[base]!;
  return isBuiltIn(base) || !foreign ? { type: typeSql(type, isColumn) } : { foreign: foreign.push(base) - 1 };
}

/** The composite types inside `types`, spelled out, so that a change to one of them changes the text. */
export function compositesIn(types: readonly SqlType[]): string {
  return JSON.stringify(types.flatMap(({ base }) => (typeof base === 'string' ? [] : base)));
}

export function compositeDefinition(composite: Composite): Definition {
  const { schema, name, columns } = composite;
  const foreign: string[] = [];
  plannedShape({ base: composite, modifiers: [], isArray: false }, foreign);
  return {
    kind: 'type',
    schema,
    name,
    argumentTypes: [],
    head: JSON.stringify(composite),
    create: `CREATE TYPE ${qualified(schema, name)} AS (${columnsSql(columns)})`,
    grants: [],
    needsTables: foreign.length > 0,
  };
}
