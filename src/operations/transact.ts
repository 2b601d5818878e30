// A transaction, together with what must happen in Node once its outcome is known.
import { deferredTransaction } from '../driver/deferred';
import type { Executor, TransactionOptions } from '../driver/executor';
import { serverError } from '../driver/translate-error';
import { isPromise, type MaybeAsync } from '../maybe-async';
import type { Options } from '../options/call-options';
import type { Schema } from '../schema/model';
import { mergeCommits } from './commit-settings';
import type { Outcomes, Session } from './session';
import { writeOptions } from './statements';

/** The write is stored by now, so a failure here must not look like its failure. */
async function runCommitted({ committed }: Outcomes): Promise<void> {
  for (const task of committed) {
    try {
      await task();
    } catch (cause) {
      const warning = new Error(`A function given to afterCommit failed: ${(cause as Error)?.message}`, { cause });
      process.emitWarning(Object.assign(warning, { name: 'PgxWarning' }));
    }
  }
}

/** A transaction may write to any schema that has a foreign key, and to the one that it points at. */
function clusterSettings({ instance: { cache, dialect, model } }: Session) {
  const hasKey = ({ fields }: Schema) => [...fields.values()].some(({ onDelete }) => onDelete);
  return cache.get(model, 'transaction settings', () => ({
    settings: dialect.settingsToWrite([...model.schemas.values()].filter(hasKey)),
  })).settings;
}

/** A transaction, or inside one a savepoint. */
export async function transact<T>(
  session: Session,
  options: TransactionOptions,
  work: (session: Session) => Promise<T>,
): Promise<T> {
  const outcomes: Outcomes = { committed: [], undone: [] };
  const undo = () => {
    outcomes.committed.length = 0;
    for (const task of outcomes.undone.splice(0).reverse()) task();
  };
  const added = clusterSettings(session);
  let result: T;
  try {
    // It runs again after a deadlock or a serialization failure.
    result = await session.executor.transaction(
      (executor) => (undo(), work({ ...session, executor, outcomes })),
      added ? { ...options, settings: { ...options.settings, ...added } } : options,
    );
  } catch (error) {
    undo();
    throw error;
  }
  if (!session.outcomes) await runCommitted(outcomes);
  else
    for (const when of ['committed', 'undone'] as const)
      for (const task of outcomes[when]) session.outcomes[when].push(task);
  return result;
}

/** Several calls as one write, which is all or nothing, and follows another instance's boot as a single call does. */
export function asOneWrite<T>(
  session: Session,
  options: Options,
  work: (session: Session) => Promise<T>,
  retries?: number,
): Promise<T> {
  const commit = mergeCommits(session.commit, options.commit);
  return transact({ ...session, commit }, { ...writeOptions(session, options), retries }, work).catch(
    (error: unknown) => {
      const server = serverError(error);
      throw (server && session.instance.undiagnosed.get(server)?.error) ?? error;
    },
  );
}

const ROLL_BACK = new Error('Only SQL was asked for');

async function rolledBack<T>(session: Session, options: Options, work: (executor: Executor) => Promise<T>): Promise<T> {
  let result: T;
  const hold = async ({ executor }: Session) => {
    // One that ends well first waits for the calls that a hook did not await, which a failure would refuse.
    result = await executor.transaction(work);
    throw ROLL_BACK;
  };
  return asOneWrite(session, options, hold, 0).catch((error) => (error === ROLL_BACK ? result : Promise.reject(error)));
}

/**
 * For a write that only gives its SQL, and so must change nothing. A `before` hook may write through `ctx.db`, so the
 * first statement begins a transaction, which is rolled back. With no statement, no connection is needed.
 */
export function undone<T>(
  session: Session,
  options: Options,
  work: (session: Session) => MaybeAsync<T>,
): MaybeAsync<T> {
  const workOn = (executor: Executor) => work({ ...session, executor, outcomes: undefined });
  // A hook's call on the caller's `tx` would wait for the savepoint to end, unless the hook began inside it.
  if (session.executor.inTransaction && !options.stringSync)
    return rolledBack(session, options, async (executor) => workOn(executor));
  let begun: Promise<Executor> | undefined;
  let ended: Promise<unknown> | undefined;
  const begin = () =>
    (begun ??= new Promise((resolve, reject) => {
      ended = rolledBack(session, options, async (executor) => (resolve(executor), result));
      ended.catch(reject);
    }));
  const result = workOn(deferredTransaction(begin));
  return isPromise(result) ? result.finally(() => ended) : result;
}
