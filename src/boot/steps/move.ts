// Values on their way between xattrs and columns. Each direction is one UPDATE, however many fields move.
import { PgxError } from '../../errors';
import { keysLiteral } from '../../query/core/places';
import type { Field, Schema } from '../../schema/model';
import { quoteLiteral } from '../../sql/quote';
import { storedKey } from '../../values/tags';
import type { ColumnDiff } from '../diff/fields';
import { recordedField } from '../diff/renames';
import type { TableDiff } from '../diff/tables';
import type { BootContext, Step } from '../plan/step';
import { converter, scalarKind } from './convert';
import { assertAllRowsUpdated, countingRows, countRows, tableStep } from './shared';

const listed = (fields: readonly Field[]) => fields.map(({ name }) => name).join(', ');
const only = (fields: readonly Field[]) => (fields.length === 1 ? fields[0]!.name : undefined);
const keyList = (keys: readonly string[]) => keysLiteral(keys.map(storedKey));

export function holdsAny(schema: Schema, keys: readonly string[]): string {
  return `${schema.xattrsColumn} ?| ${keyList(keys)}`;
}

/** The removed fields that `permissions` guard, and whose values no other field takes over. */
export function guardedRemovals({ removed, columns }: TableDiff): Field[] {
  return removed.filter(
    ({ name, permissions }) =>
      (permissions?.read ?? permissions?.write) !== undefined && !columns.some(({ keys }) => keys.includes(name)),
  );
}

export function wouldPublish(schema: Schema, field: Field): PgxError {
  return new PgxError(
    'boot',
    `${schema.name}.${field.name} has permissions, and as an undeclared field everyone could reach it. Keep it, delete it with a map, or remove its permissions in a boot of their own`,
    { schema: schema.name, field: field.name },
  );
}

/** Warns of numbers that JSON can hold only as strings. */
export function surveyRemoval(context: BootContext, { schema, before }: TableDiff, field: Field): Step['survey'] {
  if (!['decimal', 'float'].includes(scalarKind(field))) return undefined;
  return async (executor) => {
    const isString = `${field.plainCodec.toJson(field.column)} @? 'lax $[*] ? (@.type() == "string")'`;
    const strings = await countRows(executor, before.table, isString);
    if (strings === 0) return;
    context.warn(
      `${schema.name}.${field.name}: in ${strings} documents no number holds the value exactly, so it becomes a string, which numeric filters do not match`,
    );
  };
}

/** Under a default, a null was written on purpose. Left absent, it would get the default if the field were declared again. */
export function keepsNull({ record }: TableDiff, { name }: Field): boolean {
  // Only the record shows a default that was a function.
  const entry = recordedField(record, name) ?? {};
  return 'defval' in entry || 'devfal' in entry;
}

export function moveOutSteps(diff: TableDiff): Step[] {
  const { schema, before, live, removed } = diff;
  if (removed.length === 0) return [];
  const xattrs = removed.reduce((json, field) => {
    const value = `nullif(${field.plainCodec.toJson(field.column)}, 'null')`;
    return `jsonb_set_lax(${json}, ${keyList([field.name])}, ${value}, true, '${keepsNull(diff, field) ? 'use_json_null' : 'return_target'}')`;
  }, schema.xattrsColumn);
  const hasValue = removed.some((field) => keepsNull(diff, field))
    ? 'true'
    : removed.map(({ column }) => `${column} IS NOT NULL`).join(' OR ');
  const step: Step = {
    ...tableStep(schema, 'move', `move ${listed(removed)} into xattrs`, '', only(removed)),
    ...countingRows(`UPDATE ${schema.table} SET ${schema.xattrsColumn} = ${xattrs} WHERE ${hasValue}`),
    survey: (executor) => countRows(executor, before.table, hasValue),
    online: { rewrites: hasValue },
  };
  return [assertAllRowsUpdated(step, live, schema.table, hasValue)];
}

/** SQL for the one value among the column's own, if it has any, and those under its keys. */
function storedValue(schema: Schema, { field, keys }: ColumnDiff, hasOwn: boolean): string {
  const places = keys.map((key) => `(${schema.xattrsColumn} -> ${quoteLiteral(storedKey(key))})`);
  if (hasOwn) places.unshift(field.plainCodec.toJson(field.column));
  const whose = `${schema.hash.column}, ${quoteLiteral(field.name)}`;
  return places.reduce((one, other) => `${schema.prefix}pgx_either(${one}, ${other}, ${whose})`);
}

export function moveInSteps({ schema, before, live, columns }: TableDiff): Step[] {
  const moving = columns.filter(({ field, keys }) => keys.length > 0 && !field.generated);
  if (moving.length === 0) return [];
  const fields = moving.map(({ field }) => field);
  const converters = fields.map((field) => converter(schema, field));
  const assignments = moving.map((column, i) => {
    const { field, keys, old } = column;
    const value = converters[i]!.call(storedValue(schema, column, old !== undefined));
    return `${field.column} = CASE WHEN ${holdsAny(schema, keys)} THEN ${value} ELSE ${field.column} END`;
  });
  const keys = moving.flatMap((column) => column.keys);
  assignments.push(`${schema.xattrsColumn} = ${schema.xattrsColumn} - ${keyList(keys)}`);
  const step: Step = {
    ...tableStep(schema, 'move', `move ${listed(fields)} out of xattrs`, '', only(fields)),
    ...countingRows(
      `UPDATE ${schema.table} SET ${assignments.join(', ')} WHERE ${holdsAny(schema, keys)}`,
      converters.map(({ create }) => create),
      converters.map(({ drop }) => drop),
    ),
    survey: (executor) => countRows(executor, before.table, holdsAny(before, keys)),
    online: { rewrites: holdsAny(before, keys) },
  };
  return [assertAllRowsUpdated(step, live, schema.table, holdsAny(schema, keys))];
}

/** What was stored under a generated field's name may go only where it equals what is generated. */
export function absorbSql(schema: Schema, column: ColumnDiff): string[] {
  const { field, keys } = column;
  const { create, call, drop } = converter(schema, field);
  const stored = field.plainCodec.toJson(call(storedValue(schema, column, false)));
  const whose = `${schema.hash.column}, ${quoteLiteral(field.name)}`;
  const agreed = `${schema.prefix}pgx_either(${stored}, coalesce(${field.plainCodec.toJson(field.column)}, '{}'), ${whose})`;
  const { xattrsColumn } = schema;
  return [
    create,
    `UPDATE ${schema.table} SET ${xattrsColumn} = CASE WHEN ${agreed} IS NOT NULL THEN ${xattrsColumn} - ${keyList(keys)} END WHERE ${holdsAny(schema, keys)}`,
    drop,
  ];
}
