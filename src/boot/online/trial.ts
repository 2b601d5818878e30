// For a dry run: the conversions and checks are tried on temporary tables, as an online boot would do them.
import type { Executor } from '../../driver/executor';
import { serverError } from '../../driver/translate-error';
import { runStep, stepsOf } from '../apply/apply';
import type { Progress } from '../apply/progress';
import { rehearse } from '../apply/transaction';
import type { BootOptions } from '../options';
import { SCAFFOLD } from '../plan/online';
import type { Plan } from '../plan/planner';
import { mayReadAll } from '../steps/shared';
import { Batches } from './batch';
import { readsDocuments, slowTables, type TableRoute, withCopyIfNeeded } from './route';
import { StandIn } from './stand-in';

const MAY_NOT_WRITE = ['42501', '25006'];

const strictIndexes = ({ slow }: TableRoute) => slow.filter(({ online }) => online!.index?.refuses);

async function tryIndexes(executor: Executor, route: TableRoute, rows: string): Promise<void> {
  for (const step of strictIndexes(route))
    await rehearse(executor, (own) =>
      new StandIn(step, route.diff.schema, `${SCAFFOLD}keys`, 'pg_temp.').fill(own, rows),
    );
}

/** Throws what the boot would. A table with a map is left out, since a dry run calls none. */
export async function tryPlan(executor: Executor, plan: Plan, options: BootOptions, progress: Progress): Promise<void> {
  if (!plan.source || options.empty) return;
  const { context, types } = plan.source;
  const tables: TableRoute[] = [];
  for (const table of slowTables(plan)) {
    if (table.diff.rewrites.length > 0 || table.slow.some(({ action }) => action === 'adopt')) continue;
    // Where it may not read, the trial fails and says so.
    const route = await withCopyIfNeeded(executor, table, !(await mayReadAll(executor, table.diff.before.table)));
    if (readsDocuments(route) || strictIndexes(route).length > 0) tables.push(route);
  }
  if (tables.length === 0) return;
  await progress.measure(executor, context.before, stepsOf(plan));
  try {
    await rehearse(executor, async (savepoint) => {
      for (const step of stepsOf(plan))
        if (step.ahead || (step.phase === 'setup' && types.includes(step))) await runStep(savepoint, step);
      for (const [i, route] of tables.entries()) {
        const batches = new Batches(context, route, options, `${SCAFFOLD}trial`);
        await batches.setUpChecks(savepoint, `${SCAFFOLD}trial${i}`);
        await progress.around({ schema: route.diff.schema.name, description: 'try its documents' }, () =>
          batches.convert(savepoint, 'true', (rows) => tryIndexes(savepoint, route, rows)),
        );
      }
    });
  } catch (error) {
    if (!MAY_NOT_WRITE.includes(serverError(error)?.code ?? '')) throw error;
    context.warn(
      'The conversions were not tried, since this connection may not read the tables, or create temporary ones and functions',
    );
  }
}
