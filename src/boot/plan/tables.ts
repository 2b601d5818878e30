// The part of the plan that concerns tables.
import partition from 'lodash/partition';
import union from 'lodash/union';
import type { Records } from '../../live-model/records';
import { quoteName } from '../../sql/quote';
import { checkBlockers, checkCascades } from '../diff/blockers';
import { withRegenerated } from '../diff/fields';
import { diffTables, formerNames, type PlanInputs, tableChange, type TableDiff } from '../diff/tables';
import { recordedEnums, recordSchemas } from '../state/record-schemas';
import { documentSteps } from '../steps/columns';
import { dropEnumStep, planEnums } from '../steps/enums';
import { rememberIdentitySteps } from '../steps/last-identity';
import { guardedRemovals, wouldPublish } from '../steps/move';
import { adoptSteps, createTableStep, dropSteps, emptySteps, renameTableSteps } from '../steps/tables';
import type { BootContext, ManagedObject, Step } from './step';
import { tableObjects } from './table-objects';

const SLOW_JSON_ROWS = 10_000;

/** A table that exists, and the steps that work on its columns and documents, in order. */
export interface TableWork {
  diff: TableDiff;
  steps: Step[];
}

export interface TablesPlan {
  context: BootContext;
  work: TableWork[];
  /** As they are after this boot. */
  records: Pick<Records, 'schema' | 'layout' | 'enum'>;
  /** Enum types, which take no lock on a table. */
  types: Step[];
  /** What works on the tables while they still have their old layout: adopting, emptying and running rewrites. */
  early: Step[];
  steps: Step[];
  objects: ManagedObject[];
  /** The schemas whose tables `empty` erases, or `drop` drops. */
  emptied: string[];
  /** The recorded schemas that are not in this map, and stay. */
  kept: ReadonlySet<string>;
  nameNow(recorded: string): string;
  /** The name that a schema's table has before this boot, if it has one. */
  liveTable(schema: string | undefined): string | undefined;
}

/** The recorded schemas that the map no longer has. Those that are `skipped` stay, unmentioned. */
function leftOver(
  { records, catalog, options, warn }: PlanInputs,
  claimed: ReadonlySet<string>,
  skipped: (name: string) => boolean,
) {
  const kept = new Set<string>();
  const dropped: string[] = [];
  for (const [name, { tableName }] of records.schema) {
    if (claimed.has(name)) continue;
    const isDropped = options.drop.includes(name) || options.drop.includes(tableName);
    if (!skipped(name) && isDropped) dropped.push(name);
    else kept.add(name);
    if (!skipped(name) && !isDropped && catalog.tables.has(tableName))
      warn(`${name} is not in the map, and its table ${tableName} is kept; to drop it, boot with drop: ['${name}']`);
  }
  const known = new Set([...records.schema].flatMap(([name, { tableName }]) => [name, tableName]));
  for (const name of options.drop)
    if (!known.has(name) && catalog.tables.has(name)) warn(`${name} is not dropped, since it is not a table of pgx's`);
  return { kept, dropped };
}

export async function planTables(
  inputs: PlanInputs,
  base: Omit<BootContext, 'changes' | 'before' | 'dropped'>,
  partial: boolean,
): Promise<TablesPlan> {
  const { model, options, records, catalog, warn } = inputs;
  const former = formerNames(inputs);
  const found = await diffTables(inputs, former);
  const enums = planEnums(inputs, found);
  const diffs = [...found.values()].map(enums.withRetyped).map(withRegenerated);
  const byName = new Map(diffs.map((diff) => [diff.schema.name, diff]));
  for (const diff of diffs) {
    const [guarded] = options.empty || diff.rewrites.length > 0 ? [] : guardedRemovals(diff);
    if (guarded) throw wouldPublish(diff.schema, guarded);
    for (const { field, old } of diff.columns) {
      if (old?.permissions && !field.permissions && old.name !== field.name)
        warn(`${diff.schema.name}.${field.name} has no permissions, though it had as ${old.name}`);
      if (field.type.base === 'json' && diff.live.estimatedRows >= SLOW_JSON_ROWS)
        warn(
          `${diff.schema.name}.${field.name} is json, which a filter or a sort must parse again for every row. Declare it jsonb, which scans 5 to 20 times as fast, unless the order of its keys matters`,
        );
    }
    await checkBlockers(base.executor, diff, records);
  }

  const { kept, dropped } = leftOver(
    inputs,
    new Set(former.values()),
    (name) => partial || base.model.schemas.has(name),
  );
  const liveTable = (schema: string | undefined) => {
    if (schema === undefined || model.schemas.has(schema)) return byName.get(schema!)?.live.name;
    return catalog.tables.get(records.schema.get(schema)?.tableName ?? '')?.name;
  };
  const quoted = (schema: string) => model.prefix + quoteName(liveTable(schema)!);
  const droppedTables = dropped.filter(liveTable).map((name) => ({ name, table: quoted(name) }));
  const emptied = options.empty ? [...byName.keys(), ...droppedTables.map(({ name }) => name)] : [];
  await checkCascades(base.executor, emptied.map(quoted));
  const next = recordSchemas(inputs, byName, kept);
  const used = recordedEnums(next.schema);
  const [usedEnums, unusedEnums] = partition(union([...records.enum.keys()], enums.made), (name) => used.has(name));

  const untouched = { ...tableChange(undefined), created: false };
  const changeOf = (name: string) => (model.schemas.has(name) ? tableChange(byName.get(name)) : untouched);
  const context: BootContext = {
    ...base,
    changes: new Map([...base.model.schemas.keys()].map((name) => [name, changeOf(name)])),
    before: new Map(diffs.map(({ schema, before }) => [schema.name, before])),
    dropped,
  };
  const schemas = [...model.schemas.values()];
  const work = diffs.map((diff) => ({ diff, steps: documentSteps(context, diff, options) }));
  const inPhase = (wanted: Step['phase']) => work.flatMap(({ steps }) => steps.filter(({ phase }) => phase === wanted));
  return {
    context,
    work,
    records: { ...next, enum: new Map(usedEnums.map((name) => [name, true])) },
    types: enums.steps,
    early: [
      ...emptySteps(emptied.map(quoted)),
      ...diffs.flatMap((diff) => adoptSteps(diff, warn)),
      ...inPhase('setup'),
    ],
    steps: [
      ...diffs.flatMap(rememberIdentitySteps),
      ...dropSteps(droppedTables),
      ...renameTableSteps(diffs),
      ...schemas.flatMap((schema) => (byName.has(schema.name) ? [] : createTableStep(model, schema))),
      ...inPhase('structure'),
      ...unusedEnums.map((name) => dropEnumStep(model.prefix, name)),
    ],
    objects: schemas.flatMap((schema) => tableObjects(context, schema, byName.get(schema.name))),
    emptied,
    kept,
    nameNow: (recorded) => [...former].find(([, old]) => old === recorded)?.[0] ?? recorded,
    liveTable,
  };
}
