// What belongs to each table besides its columns: the layout guard, indexes and foreign keys.
import { createIndexSql, indexDefinition, indexedColumns, indexParts } from '../../query/indexes/ddl';
import { LISTS } from '../../query/indexes/keys';
import type { Field, Index, Model, Schema } from '../../schema/model';
import { joinPath } from '../../schema/paths';
import { objectName, quoteName } from '../../sql/quote';
import type { TableDiff } from '../diff/tables';
import { isConverted } from '../steps/constraints';
import { referenceCheck } from '../steps/references';
import { indexTiming } from './index-timing';
import type { Culprit } from './online';
import type { BootContext, ManagedObject } from './step';

function guard(schema: Schema, name: string): ManagedObject {
  const signature = `${schema.prefix}${name}()`;
  return {
    key: name.replace('pgx_layout_', 'layout:'),
    schema: schema.name,
    description: 'the layout guard',
    phase: 'attach',
    create: `CREATE OR REPLACE FUNCTION ${signature} RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE AS 'SELECT true'`,
    drop: `DROP FUNCTION IF EXISTS ${signature}`,
    provides: [{ kind: 'function', name }],
    survivesChanges: true,
  };
}

function guards({ records }: BootContext, schema: Schema, diff: TableDiff | undefined): ManagedObject[] {
  const own = guard(schema, schema.guardName);
  if (diff?.record?.layout !== schema.layout) return [own];
  const { guardName: last } = diff.record;
  if ((last ?? diff.before.guardName) === schema.guardName) {
    // An instance of the pgx that wrote format 1 names the layout alone, and may go on until something changes.
    const former = guard(schema, `pgx_layout_${schema.layout}`);
    return records.object.has(former.key) ? [former, own] : [own];
  }
  // To drop a function that a statement may be planning with, boot must keep readers out. To rename it, it need not.
  const sql = `ALTER FUNCTION ${schema.prefix}${last}() RENAME TO ${schema.guardName}`;
  return [{ ...own, inherits: last === undefined ? undefined : { ...guard(schema, last), sql } }];
}

/** The fields whose values this boot writes afresh. */
function refilledFields({ columns }: TableDiff): string[] {
  return columns.filter((column) => !column.old || isConverted(column)).map(({ field }) => field.name);
}

/** The schema of the last boot, with each column called what it is after this one. One that is dropped gets no name. */
function withNewColumnNames({ schema, before, columns, removed, regenerated }: TableDiff): Schema {
  const names = new Map([
    ...columns.flatMap(({ field, old }) => (old ? [[old.column, field.column] as const] : [])),
    ...[...removed, ...regenerated].map(({ column }) => [column, ''] as const),
    [before.hash.column, schema.hash.column],
  ]);
  const renamed = (field: Field): Field => ({ ...field, column: names.get(field.column) ?? field.column });
  const all = new Map([...before.columns].map(([name, field]) => [name, renamed(field)]));
  return { ...before, columns: all, hash: renamed(before.hash), xattrsColumn: schema.xattrsColumn };
}

/** The index of the last boot that renames alone turn into this one. */
function predecessor(model: Model, diff: TableDiff, index: Index): Index | undefined {
  const wanted = indexDefinition(indexParts(model, diff.schema, index));
  const renamed = withNewColumnNames(diff);
  return diff.before.indexes.find((old) => {
    if (old.unique !== index.unique || old.kind !== index.kind) return false;
    try {
      return indexDefinition(indexParts(model, renamed, old)) === wanted;
    } catch {
      // It was written for a type that its column no longer has.
      return false;
    }
  });
}

function indexCulprits(model: Model, schema: Schema, index: Index, rows = schema.table): Culprit[] {
  if (index.kind !== 'paths') return [];
  const { keys, condition = 'true' } = indexParts(model, schema, index);
  const plainKeys = indexParts(model, schema, { ...index, unique: false }).keys;
  const hash = schema.hash.column;
  const from = `FROM ${rows} WHERE (${condition})`;
  const names = index.on.map(joinPath).join(' and ');
  return [
    {
      code: '23505',
      sql: `SELECT min(${hash}) || ' (like ' || max(${hash}) || ')' ${from} AND ROW${keys} IS NOT NULL GROUP BY ${keys} HAVING count(*) > 1 LIMIT 1`,
      message: `shares its ${names} with another, and so it cannot be unique. Tell them apart with a map, or erase one`,
    },
    {
      code: 'PX001',
      sql: `SELECT ${hash} ${from} AND EXISTS (SELECT FROM jsonb_each(to_jsonb(ROW${plainKeys})) AS keys WHERE keys.value = ${LISTS}) LIMIT 1`,
      message: `has a list in ${names}, which unique does not allow. Change it with a map`,
    },
    {
      code: '54000',
      sql: `SELECT ${hash} ${from} ORDER BY length(ROW${keys}::text) DESC LIMIT 1`,
      message: `has a value in ${names} that is too long for an index. Shorten it with a map, or remove the index`,
    },
  ];
}

function indexObject(model: Model, schema: Schema, index: Index, diff: TableDiff | undefined): ManagedObject {
  // A rewrite may pass values round, which a unique index would refuse half way.
  const holds =
    diff !== undefined &&
    !(index.unique && diff.rewrites.length > 0) &&
    !indexedColumns(model, schema, index).some(({ name }) => refilledFields(diff).includes(name));
  const old = holds ? predecessor(model, diff, index) : undefined;
  const rename = old && `ALTER INDEX ${schema.prefix}${quoteName(old.name)} RENAME TO ${quoteName(index.name)}`;
  const parts = indexParts(model, schema, index);
  return {
    key: `index:${index.name}`,
    schema: schema.name,
    field: index.on.length === 1 ? joinPath(index.on[0]!) : undefined,
    description: `the index ${index.name}`,
    phase: 'attach',
    create: createIndexSql(model, schema, index),
    drop: `DROP INDEX IF EXISTS ${schema.prefix}${quoteName(index.name)}`,
    provides: [{ kind: 'relation', name: index.name }],
    survivesChanges: old?.name === index.name,
    inherits: old && {
      key: `index:${old.name}`,
      create: createIndexSql(model, diff!.before, old),
      provides: [{ kind: 'relation', name: old.name }],
      sql: old.name === index.name ? undefined : rename,
    },
    culprits: indexCulprits(model, schema, index),
    online: {
      index: {
        name: index.name,
        unique: index.unique,
        definition: indexDefinition(parts),
        ...(diff && indexTiming(model, diff, index, parts)),
        culprits: (rows) => indexCulprits(model, schema, index, rows),
      },
    },
  };
}

function foreignKey(model: Model, schema: Schema, field: Field, diff: TableDiff | undefined): ManagedObject {
  const { table, tableName } = schema;
  const other = model.schemas.get(field.jointype!)!;
  const name = objectName(`${tableName}_${field.name}_fkey`, JSON.stringify([tableName, field.name]));
  // `load` defers these, so that a child may come before its parent.
  const deferrable = other === schema ? ' DEFERRABLE' : '';
  const references = `REFERENCES ${other.table} (${other.hash.column}) ON DELETE ${field.onDelete!.toUpperCase()}${deferrable}`;
  const column = diff?.columns.find((each) => each.field === field);
  const create = `ALTER TABLE ${table} ADD CONSTRAINT ${quoteName(name)} FOREIGN KEY (${field.column}) ${references}`;
  const { culprit, check } = referenceCheck(schema, field, other);
  return {
    key: `reference:${name}`,
    schema: schema.name,
    field: field.name,
    description: `the foreign key ${name}`,
    phase: 'attach',
    create,
    drop: `ALTER TABLE IF EXISTS ${table} DROP CONSTRAINT IF EXISTS ${quoteName(name)}`,
    provides: [{ kind: 'constraint', name }],
    survivesChanges:
      column?.old?.name === field.name && column.keys.length === 0 && !column.retyped && diff?.rewrites.length === 0,
    culprits: [culprit],
    online: {
      check,
      // A new column's default refers to a document that could be erased meanwhile.
      rewrites: !column?.old && field.defval ? true : undefined,
      brief: `${create} NOT VALID`,
      later: [{ sql: `ALTER TABLE ${table} VALIDATE CONSTRAINT ${quoteName(name)}` }],
    },
  };
}

export function tableObjects(context: BootContext, schema: Schema, diff: TableDiff | undefined): ManagedObject[] {
  const { model } = context;
  return [
    ...guards(context, schema, diff),
    ...schema.indexes.map((index) => indexObject(model, schema, index, diff)),
    ...[...schema.fields.values()].flatMap((field) => (field.onDelete ? foreignKey(model, schema, field, diff) : [])),
  ];
}
