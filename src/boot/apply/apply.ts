// What can be done with a plan: run it, try its surveys, or print it.
import type { Executor } from '../../driver/executor';
import { serverError } from '../../driver/translate-error';
import type { Plan } from '../plan/planner';
import type { Stage } from '../plan/stages';
import { runScript, scriptText, type Step } from '../plan/step';
import { stepError } from './failure';
import type { Locker } from './locker';
import { advisoryLockSql, lockSql, lockTimeoutSql } from './locks';
import type { Progress } from './progress';

export type RowCounts = Map<Step, number | void>;

// A deferred trigger that an UPDATE left pending would stop the next ALTER TABLE.
const NO_DEFERRING = 'SET CONSTRAINTS ALL IMMEDIATE';

export const stepsOf = (plan: Plan): Step[] => plan.stages.flatMap(({ steps }) => steps);

/** Runs the step, or other `work` on its behalf, and explains its failure. */
export async function runStep(
  executor: Executor,
  step: Step,
  work = step.run ?? ((own: Executor) => runScript(own, step.sql)),
): Promise<number | void> {
  try {
    return await (step.culprits?.length ? executor.transaction(work) : work(executor));
  } catch (error) {
    throw await stepError(executor, step, error);
  }
}

/** How long a map may take, in milliseconds, before it is suspected of waiting for boot's lock; and how often to ask for a stronger lock. */
const WHOLE_BOOT = { mapLimit: 2000, attempts: 3 };
const SWITCH = { mapLimit: 150, attempts: 1 };

/** With no `progress`, the plan is the switch of an online boot, and has no time to lose. */
export async function applyPlan(executor: Executor, plan: Plan, locker: Locker, progress?: Progress) {
  const rows: RowCounts = new Map();
  // A map of a whole table has not run before, so nothing says how long a document should take.
  const { mapLimit, attempts } = progress || stepsOf(plan).some(({ action }) => action === 'map') ? WHOLE_BOOT : SWITCH;
  async function run({ steps, surveys }: Stage): Promise<void> {
    for (const step of surveys ? steps : [])
      if (step.survey && !step.run) rows.set(step, await runStep(executor, step, step.survey));
    for (const step of steps) {
      const work = () => runStep(executor, step);
      // A map reports for itself.
      const count = await (progress && step.online && step.action !== 'map' ? progress.around(step, work) : work());
      if (count !== undefined) rows.set(step, count);
    }
  }

  const [setup, early, late] = plan.stages;
  if (setup && early && late && stepsOf(plan).length > 0) {
    const all = [...early.locks, ...late.locks];
    await executor.script(NO_DEFERRING);
    await run(setup);
    await locker.reserve(executor, all);
    await progress?.measure(executor, plan.source!.context.before, stepsOf(plan));
    const { admitsReaders } = locker;
    await locker.take(executor, admitsReaders ? early.locks : all);
    await (admitsReaders && progress ? run(early) : locker.limitMaps(mapLimit, () => run(early)));
    if (admitsReaders && late.locks.length > 0) await locker.strengthen(executor, late.locks, attempts);
    await run(late);
  }
  for (const statement of plan.bookkeeping) await executor.script(statement);
  return rows;
}

/** For a dry run. A survey that needs what an earlier step would have made gives no count. */
export async function surveyPlan(executor: Executor, plan: Plan, online: readonly string[]): Promise<RowCounts> {
  const rows: RowCounts = new Map();
  for (const step of stepsOf(plan)) {
    if (step.action === 'map' && !online.includes(step.schema!))
      plan.warnings.push(`${step.schema}: writers to its table wait while the map runs, so that no write is lost`);
    if (!step.survey) continue;
    const count = await executor.transaction(step.survey).catch((error: unknown) => {
      if (!serverError(error)?.code.startsWith('42')) throw error;
    });
    rows.set(step, count);
  }
  return rows;
}

/** A script with the boot's effect, or '' where there is nothing to do. */
export function planSql(plan: Plan, namespace: string, lockTimeout: number): string {
  const statements = [
    ...plan.stages.flatMap(({ locks, steps }) => [...locks.map(lockSql), ...steps.map(({ sql }) => scriptText(sql))]),
    ...plan.bookkeeping,
  ];
  if (statements.length === 0) return '';
  const opening = [
    'BEGIN',
    advisoryLockSql(namespace),
    lockTimeoutSql(lockTimeout),
    'SET LOCAL row_security = off',
    NO_DEFERRING,
  ];
  // A last line that ends in a comment would swallow its semicolon.
  const ended = (sql: string) => (/--.*$/.test(sql) ? `${sql}\n;` : sql.endsWith(';') ? sql : `${sql};`);
  return [...opening, ...statements, 'COMMIT'].map((sql) => `${ended(sql.trim())}\n`).join('');
}
