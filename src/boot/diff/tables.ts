// Pairs each schema of the map with what was recorded of it, and with its table.
import type { Executor } from '../../driver/executor';
import { PgxError } from '../../errors';
import { reviveDefinition } from '../../live-model/definitions';
import { withFoundTypes } from '../../live-model/look-up-types';
import type { Records, SchemaRecord } from '../../live-model/records';
import { buildModel } from '../../schema/build-model';
import type { Model, ModelOptions, Schema } from '../../schema/model';
import { parseColumnType } from '../../values/column-type';
import { type Document, getOwn } from '../../values/kinds';
import type { BootOptions, Rewrite } from '../options';
import type { TableChange } from '../plan/step';
import { type Catalog, liveColumn, type LiveTable } from '../state/catalog';
import { lowerCased } from '../state/legacy';
import { diffFields, type FieldsDiff, hasType } from './fields';
import { hintedRenames, planRenames } from './renames';

/** A schema whose table exists. */
export interface TableDiff extends FieldsDiff {
  readonly schema: Schema;
  /** The schema as the table holds it now. */
  readonly before: Schema;
  /** Undefined for a table that pgx did not make, and meets for the first time. */
  readonly record?: SchemaRecord;
  /** With its columns under the names that `before` gives them. */
  readonly live: LiveTable;
  /** The columns that pgx 0.1 folded to lower case, by their true names. */
  readonly unfolded: readonly string[];
  /** Those that this boot runs. */
  readonly rewrites: readonly Rewrite[];
}

export interface PlanInputs {
  readonly executor: Executor;
  readonly model: Model;
  readonly modelOptions: ModelOptions;
  readonly options: BootOptions;
  readonly catalog: Catalog;
  readonly records: Records;
  warn(message: string): void;
}

/** For each schema of the map that has been booted before, the name that it had then. */
export function formerNames({ model, records, options, warn }: PlanInputs): Map<string, string> {
  const schemas = [...model.schemas.values()];
  const former = new Map<string, string>();
  const taken = new Set<string>();
  const claim = (name: string, old: string | undefined) => {
    if (old === undefined || former.has(name) || taken.has(old) || !records.schema.has(old)) return false;
    former.set(name, old);
    taken.add(old);
    return true;
  };
  for (const { name, renamedFrom } of schemas) if (!records.schema.has(name)) claim(name, renamedFrom);
  for (const { name, renamedFrom } of schemas) {
    // Its own name has gone to another schema, so it is a link in a chain of renames.
    if (!claim(name, name)) claim(name, renamedFrom);
    else if (renamedFrom !== undefined && !model.schemas.has(renamedFrom) && records.schema.has(renamedFrom))
      warn(`${name}: renamedFrom is ignored, since ${name} and ${renamedFrom} each have a table already`);
  }
  for (const { name, tableName } of schemas) {
    const [old] = [...records.schema].find(([, record]) => record.tableName === tableName) ?? [];
    if (!options.drop.includes(old!) && claim(name, old))
      warn(`${name}: its table ${tableName} belonged to ${old}, so it is taken as a rename`);
  }
  for (const { name } of schemas.filter(({ layout }) => records.layout.has(layout))) {
    const wasCalled = ({ formerNames, definition }: SchemaRecord) =>
      (formerNames ?? [definition.renamedFrom]).includes(name);
    const [now] = [...records.schema].find(([other, record]) => !model.schemas.has(other) && wasCalled(record)) ?? [];
    if (!options.drop.includes(now!) && claim(name, now))
      warn(`${now} is renamed back to ${name}, with its documents, since this map is from before that rename`);
  }
  return former;
}

/** The recorded definition, corrected by the catalog. A column that someone else made counts once the map names it. */
async function schemaBefore(
  inputs: PlanInputs,
  schema: Schema,
  name: string,
  { live, record, renames }: Pick<TableDiff, 'live' | 'record' | 'renames'>,
) {
  const recorded = record ? reviveDefinition(record.definition) : { fields: {} };
  const fields: Record<string, Document> = {};
  for (const column of live.columns) {
    const entry = getOwn(recorded.fields, column.name) as Document | undefined;
    const successor = schema.fields.get(renames.get(column.name) ?? column.name);
    if (!entry && !successor) continue;
    const recordedType = entry && parseColumnType(String(entry.type));
    const fits = successor !== undefined && hasType(column, successor.type);
    const isAsRecorded = recordedType !== undefined && (hasType(column, recordedType) || entry?.enum !== undefined);
    const { type, enum: labels } = isAsRecorded
      ? entry!
      : fits
        ? successor.definition
        : { type: column.type, enum: undefined };
    // A rewrite must be given what `encode` will take back.
    const { parse, encode } = fits ? successor.definition : ({} as Document);
    fields[column.name] = { ...entry, type, enum: labels, parse, encode };
  }
  const definition = { ...recorded, tableName: live.name, fields };
  const { executor, modelOptions } = inputs;
  const model = await withFoundTypes(executor, buildModel({ [name]: definition }, modelOptions), modelOptions);
  return model.schemas.get(name)!;
}

function unfold(table: LiveTable, name: string, record: SchemaRecord | undefined) {
  const names = record?.legacy
    ? [...Object.keys(record.definition.fields as Document), `${name}_hash`, `${name}_xattrs`]
    : [];
  const unfolded = names.filter((each) => !liveColumn(table, each) && liveColumn(table, lowerCased(each)));
  const columns = table.columns.map((column) => ({
    ...column,
    name: unfolded.find((each) => lowerCased(each) === column.name) ?? column.name,
  }));
  return { unfolded, live: { ...table, columns } };
}

/** By schema name. A schema whose table must be made has none. */
export async function diffTables(
  inputs: PlanInputs,
  former: ReadonlyMap<string, string>,
): Promise<Map<string, TableDiff>> {
  const { model, catalog, records, options, warn } = inputs;
  const recordedTables = new Set([...records.schema.values()].map(({ tableName }) => tableName));
  const diffs = new Map<string, TableDiff>();
  for (const schema of model.schemas.values()) {
    const name = former.get(schema.name);
    const record = name === undefined ? undefined : records.schema.get(name);
    const unclaimed = recordedTables.has(schema.tableName) ? undefined : catalog.tables.get(schema.tableName);
    const table = (record && catalog.tables.get(record.tableName)) ?? unclaimed;
    if (!table) {
      if (record) warn(`${schema.name}: its table ${record.tableName} was gone, and is made again, empty`);
      continue;
    }
    if (unclaimed && table !== unclaimed) {
      const message = `${schema.name}: its table cannot be renamed to ${schema.tableName}, which another table is called. Choose another tableName`;
      throw new PgxError('boot', message, { schema: schema.name });
    }
    const { live, unfolded } = unfold(table, name ?? schema.name, record);
    const epoch = records.layout.get(schema.layout);
    const renames = record
      ? planRenames({ schema, record, epoch, rollback: options.rollback === true, warn })
      : new Map(hintedRenames(schema));
    const before = await schemaBefore(inputs, schema, name ?? schema.name, { live, record, renames });
    const pending = (options.maps.get(schema.name) ?? []).filter(({ id }) => !id || !record?.maps.includes(id));
    // Only a rewrite can give values a name that is not declared.
    if (pending.length === 0 && [...renames.values()].some((to) => !schema.fields.has(to)))
      pending.push({ run: (document) => document });
    diffs.set(schema.name, {
      schema,
      before,
      record,
      live,
      unfolded,
      rewrites: options.empty ? [] : pending,
      ...diffFields(schema, before, live, renames, record),
    });
  }
  return diffs;
}

export function isRenamed({ schema, before }: TableDiff): boolean {
  return schema.name !== before.name || schema.tableName !== before.tableName;
}

export function tableChange(diff: TableDiff | undefined): TableChange {
  if (!diff) return { created: true, renamedFields: new Map(), altered: false, rewritten: false };
  const { schema, before, record, columns, removed, renames, rewrites } = diff;
  const created = !record || record.legacy === true;
  const moves = columns.some(({ old, keys, retyped }) => !old || retyped || keys.length > 0);
  return {
    created,
    renamedFrom: before.name === schema.name ? undefined : before.name,
    renamedFields: renames,
    altered: created || isRenamed(diff) || moves || removed.length + renames.size + diff.regenerated.length > 0,
    rewritten: rewrites.length > 0,
  };
}
