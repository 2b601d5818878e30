// Makes the plan. It reads the database, and changes nothing.
import type { Executor } from '../../driver/executor';
import { serverError } from '../../driver/translate-error';
import { PgxError } from '../../errors';
import { mapOf } from '../../live-model/definitions';
import { withFoundTypes } from '../../live-model/look-up-types';
import {
  checkFormat,
  FORMAT,
  noRecords,
  type ObjectRecord,
  readRecords,
  type Records,
  RECORDS_TABLE,
  saveRecordsSql,
} from '../../live-model/records';
import type { Instance } from '../../operations/session';
import { buildModel, problemsError } from '../../schema/build-model';
import type { Model } from '../../schema/model';
import { quoteName } from '../../sql/quote';
import type { Lock } from '../apply/locks';
import { droppedGuards } from '../diff/dropped-guards';
import type { PlanInputs } from '../diff/tables';
import type { BootOptions } from '../options';
import { readCatalog } from '../state/catalog';
import { readLegacy } from '../state/legacy';
import { planVersions } from '../state/versions';
import { setupSteps } from '../steps/setup';
import { checkTypes } from '../verify';
import { planObjects, type WantedObject } from './objects';
import { coreFunctions } from './sql-files';
import { type Stage, toStages } from './stages';
import type { BootContext, Contributor, Step } from './step';
import { planTables, type TablesPlan } from './tables';

export interface Request {
  instance: Instance;
  model: Model;
  contributors: readonly Contributor[];
  options: BootOptions;
  /** Only these schemas of the model are booted, and nothing of any other is touched or mentioned. */
  only?: readonly string[];
  /** With `only`: the recorded objects that may be dropped. */
  owns?(key: string): boolean;
}

/** Where a boot runs. */
export interface Target extends Pick<BootContext, 'executor' | 'isCluster'> {
  /** Unquoted. */
  namespace: string;
}

export interface Plan {
  stages: Stage[];
  /** The statements that bring the records up to date. */
  bookkeeping: string[];
  warnings: string[];
  /** The warning, if a later version has booted, so that some or all of the map is not applied. */
  outdated?: string;
  /** Every table that the plan may touch. */
  tables: Pick<Lock, 'schema' | 'table'>[];
  /** What it was made from, unless it changes nothing for that reason. */
  source?: Pick<TablesPlan, 'context' | 'work' | 'types'>;
  /** The records that it was made from. */
  stored: Records;
}

async function gather(
  context: BootContext,
  contributors: readonly Contributor[],
  tables: TablesPlan,
  held: ReadonlySet<string>,
) {
  const wanted = new Map<string, WantedObject>();
  const steps: Step[] = [];
  const wantedBy = [...context.model.schemas.keys()];
  const isOwn = ({ schema }: { schema?: string }) => schema === undefined || !held.has(schema);
  for (const contribute of [coreFunctions, () => ({ objects: tables.objects }), ...contributors]) {
    const contribution = await contribute(context);
    const { objects = [], steps: given = [] } = contribution as Awaited<ReturnType<Contributor>>;
    const serves = [...new Set(objects.flatMap(({ schema }) => schema ?? []))];
    for (const object of objects.filter(isOwn)) wanted.set(object.key, { ...object, wantedBy, serves });
    steps.push(...given.filter(isOwn));
  }
  return { wanted, steps };
}

/** What belongs to a schema that is not in this map stays with it: another map may be using it. */
function ownsObject({ schema, wantedBy = [], serves = [] }: ObjectRecord, kept: ReadonlySet<string>): boolean {
  if (schema !== undefined) return !kept.has(schema);
  return !serves.some((name) => kept.has(name)) && (wantedBy.length === 0 || wantedBy.some((name) => !kept.has(name)));
}

function storedRecords(executor: Executor, prefix: string): Promise<Records> {
  return readRecords(executor, prefix).catch((cause: unknown) => {
    if (serverError(cause)?.code !== '42501') throw cause;
    const message = `The database's role may not read ${prefix}${RECORDS_TABLE}; grant it SELECT on that table, and USAGE on its schema`;
    throw new PgxError('boot', message, { cause });
  });
}

export async function makePlan({ executor, namespace: name, isCluster }: Target, request: Request): Promise<Plan> {
  const { instance, only } = request;
  const modelOptions = { ...instance.options, namespace: name };
  const whole = await withFoundTypes(executor, buildModel(mapOf(request.model), modelOptions), modelOptions);
  if (whole.problems.length > 0) throw problemsError(whole.problems);
  const warnings = [...new Set([...request.model.warnings, ...whole.warnings])];
  const warn = (message: string) => void (warnings.includes(message) || warnings.push(message));

  const catalog = await readCatalog(executor, name);
  const stored = catalog.tables.has(RECORDS_TABLE) ? await storedRecords(executor, whole.prefix) : noRecords();
  checkFormat(stored);
  // A partial boot is no release, so it neither has a version nor gives way to one.
  const versions = only ? undefined : planVersions(whole, stored, request.options, instance.validator);
  const { held = new Set<string>(), outdated } = versions ?? {};
  if (outdated) warn(outdated);
  if (versions?.changesNothing) return { stages: [], bookkeeping: [], warnings, outdated, tables: [], stored };
  const model = {
    ...whole,
    schemas: new Map([...whole.schemas].filter(([each]) => only?.includes(each) ?? !held.has(each))),
  };
  const options = { ...request.options, drop: request.options.drop.filter((each) => !held.has(each)) };
  if (catalog.encoding !== 'UTF8')
    warn(`The database's encoding is ${catalog.encoding}, so some text cannot be stored or compared rightly; use UTF8`);
  const { problems, extensions } = await checkTypes(executor, model);
  if (problems.length > 0) throw problemsError(problems);

  const legacy = await readLegacy(executor, catalog, model.prefix, stored);
  const records = { ...stored, schema: new Map([...stored.schema, ...(legacy?.schemas ?? [])]) };
  const inputs: PlanInputs = { executor, model, modelOptions, options, catalog, records, warn };
  const setup = [...setupSteps(inputs, extensions), ...(legacy ? [legacy.step] : [])];
  const base = { instance, model: whole, executor, namespace: quoteName(name), records, isCluster, warn };
  const tables = await planTables(inputs, { ...base, isOldBuild: versions?.isOldBuild }, only !== undefined);
  if (versions && (options.version === undefined || options.rollback))
    tables.work.flatMap(({ diff }) => droppedGuards(diff, records, versions)).forEach(warn);
  const { context, kept, nameNow, liveTable } = tables;
  const { wanted, steps } = await gather(context, request.contributors, tables, held);
  const objects = planObjects(wanted, records.object, {
    owns: (key, record) =>
      only ? (request.owns?.(key) ?? only.includes(record.schema ?? '')) : ownsObject(record, kept),
    isTouched(schema) {
      const change = context.changes.get(schema);
      return change !== undefined && (change.created || change.altered || change.rewritten);
    },
    exists: ({ provides = [], schema }) => provides.every((each) => catalog.has(each, liveTable(schema))),
    nameNow,
  });
  const lockable = (schema: string | undefined) => {
    const table = liveTable(schema);
    return table === undefined ? [] : [{ schema: schema!, table: model.prefix + quoteName(table) }];
  };
  const gone = [...records.schema.keys()].filter((each) => !tables.records.schema.has(each));
  const numbered = { ...stored, ...versions?.next(gone) };
  const setting = new Map(numbered.setting).set('format', FORMAT);
  const next = { ...numbered, ...tables.records, setting, object: objects.records };
  return {
    stages: toStages({ setup, tables, objects: objects.steps, contributed: steps, lockable }),
    bookkeeping: saveRecordsSql(model.prefix, stored, next),
    warnings,
    outdated,
    tables: [...whole.schemas.keys(), ...records.schema.keys()].flatMap(lockable),
    source: tables,
    stored,
  };
}
