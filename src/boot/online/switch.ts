// The one transaction of an online boot that callers can see: the plan, with what has been prepared in place of its slow steps.
import isEqual from 'lodash/isEqual';
import type { Executor } from '../../driver/executor';
import { select } from '../../driver/select';
import { readRecords } from '../../live-model/records';
import { arrayLiteral, quoteName } from '../../sql/quote';
import { applyPlan, type RowCounts } from '../apply/apply';
import { advisoryLockSql, idleLimitSql, type Lock, lockTimeoutSql } from '../apply/locks';
import type { Stage } from '../plan/stages';
import type { Step } from '../plan/step';
import { namingSteps } from '../steps/columns';
import { joinSql } from '../steps/shared';
import { readBelongings } from './belongings';
import { adoptSql, buildSql, setAsideSql } from './indexes';
import { type RecordedTask, Restart } from './lease';
import { refuseOldSnapshotsSql } from './old-snapshots';
import type { OnlineBoot, Preparation } from './preparation';
import { findObstacle } from './route';

const NEIGHBOURS = `SELECT DISTINCT format('%I.%I', nspname, relname) FROM pg_constraint
JOIN pg_class c ON c.oid IN (conrelid, confrelid) JOIN pg_namespace n ON n.oid = relnamespace
WHERE contype = 'f' AND ARRAY[conrelid, confrelid] && $1::oid[] AND c.oid <> ALL ($1::oid[])`;

const ownStep = (description: string, run: (executor: Executor) => Promise<void>, phase: Step['phase']): Step => ({
  phase,
  action: 'switch',
  description,
  sql: '',
  run,
});

/** All the copies at once, since foreign keys may join them. */
async function swap(executor: Executor, { copies }: Preparation, tasks: RecordedTask[]): Promise<void> {
  const tables = copies.map(({ route }) => route.diff.schema.table);
  const all = await readBelongings(
    executor,
    tables,
    copies.map(({ table }) => table),
  );
  copies.forEach((copy, i) => copy.assertPreparedFor(all[i]!));
  const attach = all.flatMap((each) => each.attach).sort(([a], [b]) => a - b);
  await executor.script(
    joinSql(
      ...new Set(all.flatMap(({ detach }) => detach)),
      ...copies.map((copy) => copy.replaceSql()),
      ...new Set(attach.map(([, sql]) => sql)),
      ...copies.flatMap((copy) => copy.advanceIdentitiesSql()),
    ),
  );
  for (const sql of new Set(all.flatMap(({ later }) => later)))
    tasks.push({ sql, description: 'check what was carried over to a new table' });
}

/** What is left of a step for the switch. It adds to `tasks` what follows that. */
function remainder(
  { plan, routes, lease }: OnlineBoot,
  prepared: Preparation,
  step: Step,
  tasks: RecordedTask[],
): Step[] {
  const { context } = plan.source!;
  const { online, schema, description } = step;
  const route = routes.find(({ diff }) => diff.schema.name === schema);
  if (step.ahead) return [];
  if (route?.copies && route.steps.includes(step))
    return step === route.steps.at(-1) ? namingSteps(context, route.diff) : [];
  const late = route?.copies ? [] : (route?.slow.filter((each) => each.online!.index?.inPlace === 'after') ?? []);
  const kept = late.flatMap((each) => each.online!.index!.replaces!).find((name) => step.object === `index:${name}`);
  if (kept) return [{ ...step, sql: setAsideSql(lease, kept), run: undefined }];
  if (late.includes(step)) {
    const index = online!.index!;
    const { table } = route!.diff.schema;
    const build = (concurrently: boolean) => buildSql(index, quoteName(index.name), table, concurrently);
    // Before the other tasks, since until it is built a trigger does its work.
    tasks.unshift({
      sql: build(false),
      index: { name: index.name, concurrently: build(true) },
      schema,
      table,
      description,
    });
    const standIn = prepared.standIns.get(step);
    return standIn ? [ownStep(description, (executor) => standIn.bindWriters(executor), step.phase)] : [];
  }
  if (!online || !(route ?? context.dropped.includes(schema!))) return [step];
  const table = route?.diff.schema.table;
  tasks.push(...(online.later ?? []).map((task) => ({ ...task, schema, table, description })));
  const built = prepared.indexNames.get(step);
  const sql = built ? adoptSql(online.index!, built, route!.diff.schema) : online.brief;
  return sql ? [{ ...step, sql, run: undefined, culprits: undefined, online: undefined }] : [];
}

async function assertPlanHolds(executor: Executor, { plan, routes }: OnlineBoot): Promise<void> {
  // A release of pgx that knows no lease may have booted.
  if (!isEqual(await readRecords(executor, plan.source!.context.model.prefix), plan.stored))
    throw new Restart('another boot came between');
  for (const route of routes) {
    const obstacle = await findObstacle(executor, route);
    if (obstacle) throw new Restart(obstacle);
  }
}

/** Throws `Behind` if, once the writers are locked out, more than `mostBehind` documents are still to be prepared. */
export async function runSwitch(
  executor: Executor,
  boot: OnlineBoot,
  prepared: Preparation,
  mostBehind: number,
): Promise<RowCounts> {
  const { plan, lease, locker, routes } = boot;
  const { context } = plan.source!;
  const watches = [...prepared.watches.values()];
  await executor.script(
    joinSql(lockTimeoutSql(0), advisoryLockSql(quoteName(lease.namespace)), lockTimeoutSql(locker.timeout)),
  );
  const copied = arrayLiteral(prepared.copies.map(({ route }) => route.diff.live.oid));
  const neighbours = (await select(executor, NEIGHBOURS, copied)).map(([table]): Lock => ({
    table: table!,
    mode: 'ACCESS EXCLUSIVE',
  }));
  const all = [...plan.stages.flatMap(({ locks }) => locks), ...prepared.watchLocks('ACCESS EXCLUSIVE'), ...neighbours];
  await locker.reserve(executor, all);
  await assertPlanHolds(executor, boot);

  const tasks: RecordedTask[] = [];
  const [setup, early, late] = plan.stages.map(({ steps }) =>
    steps.flatMap((step) => remainder(boot, prepared, step, tasks)),
  ) as [Step[], Step[], Step[]];
  const isAfterSwap = ({ phase }: Step) => phase === 'attach' || phase === 'finish';
  async function catchUp(own: Executor): Promise<void> {
    await prepared.replay(own, mostBehind);
  }
  const stopWatching = (own: Executor) => own.script(joinSql(...watches.map((watch) => watch.stopSql())));
  async function finish(own: Executor): Promise<void> {
    await own.script(
      refuseOldSnapshotsSql(
        context,
        prepared.copies.map(({ route }) => route.diff.schema),
      ),
    );
    await lease.setTasks(own, tasks);
  }
  const mapsWholeTable = early.some(({ action }) => action === 'map');
  const hasMaps = mapsWholeTable || routes.some(({ diff }) => diff.rewrites.length > 0);
  await executor.script(idleLimitSql(mapsWholeTable ? Infinity : 3 * mostBehind * prepared.millisecondsEach));
  const stages: Stage[] = [
    { locks: [], steps: setup },
    {
      locks: hasMaps ? [...plan.stages[1]!.locks, ...prepared.watchLocks('EXCLUSIVE')] : all,
      steps: [ownStep('catch up with writers', catchUp, 'setup'), ...early],
    },
    {
      locks: hasMaps ? all : [],
      steps: [
        ownStep('stop watching writers', stopWatching, 'detach'),
        ...late.filter((step) => !isAfterSwap(step)),
        ownStep('put the copies in place of their tables', (own) => swap(own, prepared, tasks), 'structure'),
        ...late.filter(isAfterSwap),
        ownStep('record what follows the switch', finish, 'finish'),
      ],
    },
  ];
  return applyPlan(executor, { ...plan, stages }, locker);
}
