// What follows an online boot, whether it switched, failed or was killed. It goes by the catalog and the lease alone,
// so any boot can do it for another.
import { setTimeout as sleep } from 'node:timers/promises';
import partition from 'lodash/partition';
import type { Executor } from '../../driver/executor';
import { select } from '../../driver/select';
import { serverError } from '../../driver/translate-error';
import { PgxError } from '../../errors';
import { arrayLiteral, quoteName } from '../../sql/quote';
import type { Locker } from '../apply/locker';
import { idleLimitSql, type Lock } from '../apply/locks';
import type { Progress } from '../apply/progress';
import type { BootOptions } from '../options';
import { SCAFFOLD } from '../plan/online';
import { joinSql } from '../steps/shared';
import { nextBatchSize } from './batch';
import { runConcurrently, setAsideSql } from './indexes';
import type { Lease, RecordedTask } from './lease';
import { stopRefusing } from './old-snapshots';

/** A task's batch locks its rows, so it is kept short. */
const BATCH_MILLISECONDS = 30;
/** Trying again would not help with these. It may with a privilege, or with an index that another boot has just begun. */
const LASTING = /^(42(?!501|P07)|2[23]|54|PX)/;

const IS_OWN = `~ '^${SCAFFOLD}[0-9a-f]{8}_'`;
const IN_NAMESPACE = '= (SELECT oid FROM pg_namespace WHERE nspname = $1)';

// Both queries give a statement, the live table that it locks, and whether it must run before that lock is taken.
// Nothing that a writer runs refers to a copy, so it can go with no lock on a live table.
const COPIES = `SELECT 'DROP TABLE ' || oid::regclass, NULL, false FROM pg_class
WHERE relnamespace ${IN_NAMESPACE} AND relkind = 'r' AND relname ${IS_OWN} AND relname ~ '_copy[0-9]+$'`;

const THE_REST = `SELECT sql, live::regclass, rank = 0 FROM (
  SELECT 1, format('DROP TRIGGER %I ON %s', tgname, c.oid::regclass), c.oid FROM pg_trigger JOIN pg_class c ON c.oid = tgrelid
    WHERE relnamespace ${IN_NAMESPACE} AND tgname ${IS_OWN} AND tgparentid = 0
  UNION ALL SELECT 2, 'DROP INDEX ' || c.oid::regclass, indrelid FROM pg_index JOIN pg_class c ON c.oid = indexrelid
    WHERE relnamespace ${IN_NAMESPACE} AND relname ${IS_OWN}
  UNION ALL SELECT 3, 'DROP FUNCTION ' || oid::regprocedure, NULL FROM pg_proc WHERE pronamespace ${IN_NAMESPACE} AND proname ${IS_OWN}
  UNION ALL SELECT 0, 'LOCK ' || oid::regclass || ' IN SHARE UPDATE EXCLUSIVE MODE', NULL FROM pg_class
    WHERE relnamespace ${IN_NAMESPACE} AND relkind = 'r' AND relname ${IS_OWN}
  UNION ALL SELECT 4, 'DROP TABLE ' || oid::regclass, NULL FROM pg_class WHERE relnamespace ${IN_NAMESPACE} AND relkind = 'r' AND relname ${IS_OWN}
) AS found(rank, sql, live) ORDER BY rank`;

export interface Tidying {
  lease: Lease;
  options: Pick<BootOptions, 'online' | 'snapshotTimeout'>;
  locker: Locker;
  progress: Progress;
  warn(message: string): void;
}

function clearAway({ lease, locker }: Tidying, query: string): Promise<void> {
  async function clear(executor: Executor): Promise<void> {
    const found = await select(executor, query, lease.namespace);
    const locks = found.flatMap(([, table]): Lock[] => (table ? [{ table, mode: 'ACCESS EXCLUSIVE' }] : []));
    const [first, rest] = partition(found, ([, , isFirst]) => isFirst === 't');
    await executor.script(joinSql(...first.map(([sql]) => sql!)));
    await locker.takeBriefly(executor, locks);
    await executor.script(joinSql(...rest.map(([sql]) => sql!)));
  }
  return locker.persist(() => lease.transaction(clear));
}

async function runInBatches({ lease, locker, progress }: Tidying, task: RecordedTask): Promise<void> {
  const { sql, settings, schema, description } = task;
  const run = async (executor: Executor, hashes: string[]) =>
    (await executor.run({ text: sql, values: [arrayLiteral(hashes)] }, { settings })).rows.map(([hash]) => hash!);
  const busy: string[] = [];
  let [done, size] = [0, 16];
  for (let after: string[] = []; ;) {
    progress.tell(schema, description, done);
    let took = 0;
    const next = `SELECT hash FROM (${task.hashes}) AS t ${after.length > 0 ? 'WHERE hash > $1' : ''} ORDER BY hash LIMIT ${size}`;
    const hashes = await locker.persist(() =>
      lease.transaction(async (executor) => {
        const batch = (await select(executor, next, ...after)).map(([hash]) => hash!);
        const began = performance.now();
        // If a crash loses this commit, it loses the one that strikes the task off too.
        await executor.script(`SET LOCAL synchronous_commit = off; ${idleLimitSql()}`);
        busy.push(...(await run(executor, batch)));
        took = performance.now() - began;
        return batch;
      }),
    );
    if (hashes.length < size) break;
    [done, size, after] = [
      done + size,
      Math.min(2000, nextBatchSize(size, took, BATCH_MILLISECONDS)),
      hashes.slice(-1),
    ];
  }
  for (const deadline = performance.now() + (locker.timeout || Infinity); busy.length > 0;) {
    const batch = busy.splice(0, size);
    const still = await locker.persist(() => lease.transaction((executor) => run(executor, batch)));
    busy.push(...still);
    if (still.length < batch.length) continue;
    if (performance.now() > deadline) throw new PgxError('boot', `a transaction holds the document ${still[0]}`);
    await sleep(BATCH_MILLISECONDS);
  }
  progress.tell(schema, description, Infinity);
}

/** It has its true name from the start, since it refuses writes before it is valid, and errors go by that name. */
async function buildIndex({ lease, locker, progress, options }: Tidying, task: RecordedTask): Promise<void> {
  const { schema, table, sql } = task;
  const { name, concurrently } = task.index!;
  // To build it CONCURRENTLY, boot would have to commit its caller's transaction.
  const mayBlock = options.online === false || lease.outer.inTransaction;
  async function isSettled(executor: Executor): Promise<boolean> {
    const text = 'SELECT indisvalid FROM pg_index WHERE indexrelid = to_regclass($1)';
    const [found] = await select(executor, text, `${quoteName(lease.namespace)}.${quoteName(name)}`);
    if (found?.[0] === 't') return true;
    if (found) await executor.script(setAsideSql(lease, name));
    if (!mayBlock) return false;
    await locker.takeBriefly(executor, [{ schema, table: table!, mode: 'SHARE ROW EXCLUSIVE' }]);
    await progress.around(task, () => executor.script(sql));
    return true;
  }
  if (await locker.persist(() => lease.transaction(isSettled))) return;
  // The comment shows other boots that this one is alive.
  const marked = `/* ${lease.newName('build')} */ ${concurrently}`;
  await progress
    .around(task, () => runConcurrently(lease.outer, marked, options.snapshotTimeout))
    .catch(async (error: unknown) => Promise.reject(await locker.explain(error)));
}

async function runTask(tidying: Tidying, task: RecordedTask, rest: readonly RecordedTask[]): Promise<void> {
  const { lease, locker, progress } = tidying;
  const { sql, hashes, settings, schema, table, lock: mode } = task;
  if (hashes ?? task.index) {
    await (hashes ? runInBatches : buildIndex)(tidying, task);
    return lease.transaction((executor) => lease.setTasks(executor, rest));
  }
  async function whole(executor: Executor): Promise<void> {
    const locks = mode && table ? [{ schema, table, mode }] : [];
    await locker.takeBriefly(executor, locks);
    await executor.script(sql, { settings });
    await lease.setTasks(executor, rest);
  }
  const run = () => locker.persist(() => lease.transaction(whole));
  await (mode ? run() : progress.around(task, run));
}

/** Ends the lease. If it throws, what remains is left to the next boot. */
export async function tidy(tidying: Tidying): Promise<void> {
  const { lease, locker, warn } = tidying;
  try {
    await clearAway(tidying, COPIES);
    const tasks = await lease.transaction((executor) => lease.tasks(executor));
    for (const [i, task] of tasks.entries()) {
      await runTask(tidying, task, tasks.slice(i + 1)).catch((error: unknown) => {
        if (!LASTING.test(serverError(error)?.code ?? '')) throw error;
        const subject = task.schema === undefined ? '' : `${task.schema}: `;
        warn(
          `${subject}boot could not ${task.description} (${(error as Error).message}); run this by hand: ${task.sql}`,
        );
      });
    }
    await clearAway(tidying, THE_REST);
    await stopRefusing(lease, locker);
    await lease.release();
  } catch (error) {
    await lease.abandon().catch(() => {});
    throw error;
  }
}
