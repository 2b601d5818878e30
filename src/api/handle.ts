// The object that callers hold: the instance, a transaction's `tx`, or what `as` gives.
import { PgxError } from '../errors';
import { callFunction } from '../functions/call';
import { prune, purge, tag } from '../history/maintain';
import { erased, log, resolve } from '../history/read';
import { restore } from '../history/restore';
import { afterRollback } from '../live-model/follow';
import { mergeCommits } from '../operations/commit-settings';
import { load } from '../operations/load/load';
import { PrefetchedIterator } from '../operations/load/prefetched-iterator';
import { aggregate } from '../operations/read/aggregate';
import { exists, get } from '../operations/read/get';
import { inspect } from '../operations/tables';
import { page } from '../operations/read/page';
import { count, distinct, read, readOne } from '../operations/read/read';
import { callerOf, type Session } from '../operations/session';
import { writeOptions } from '../operations/statements';
import { transact } from '../operations/transact';
import { bulkWrite } from '../operations/write/bulk';
import { erase, eraseOne } from '../operations/write/erase';
import { insert, insertBatch } from '../operations/write/insert';
import { save } from '../operations/write/save';
import { replaceOne, update, updateMany, updateOne, upsert } from '../operations/write/update';
import { OPTIONS_OF, parseOptions } from '../options/call-options';
import { fromQuery } from '../query/page/from-query';
import { resolveSchema } from '../schema/resolve';
import { isStringList } from '../schema/shapes';
import { sql } from '../sql/fragment';
import { describeDocument } from '../validation/describe/json-schema';
import { trusted } from '../values/trusted';
import { adminCalls } from './admin-calls';
import { expose, type Operation, settle, takeCallbacks, tracked } from './expose';
import { stream } from './stream';

function transaction(session: Session, work: unknown, given: unknown): Promise<unknown> {
  if (typeof work !== 'function')
    throw new PgxError('bad_option', 'transaction takes a function: db.transaction(async (tx) => ...)');
  const options = parseOptions(given, OPTIONS_OF.transaction, 'transaction');
  const { isolation, retries } = options;
  if (isolation && session.executor.inTransaction)
    throw new PgxError('bad_option', 'A nested transaction has the isolation of the outermost; set it there');
  const commit = mergeCommits(session.commit, options.commit);
  const runOptions = { ...writeOptions(session, options), isolation, retries };
  const began = () => (isolation && isolation !== 'read committed' ? session.instance.model : session.began);
  return transact(session, runOptions, async (inner) => work(createHandle({ ...inner, commit, began: began() }))).catch(
    async (error: unknown) => {
      throw await afterRollback(session, error);
    },
  );
}

/** A handle can only narrow: `db.as('editor').as('admin')` has no role. */
function narrowed({ roles }: Session, given: unknown): string[] {
  const wanted = typeof given === 'string' ? [given] : given;
  if (!isStringList(wanted))
    throw new PgxError('bad_option', 'as takes a role, or a list of roles; for a caller with none, pass []');
  return wanted.filter((role) => roles?.includes(role) ?? true);
}

function loadDocuments(session: Session, args: unknown[]): unknown {
  const [callback] = takeCallbacks(args);
  const [name, documents, options] = args;
  // Out here, since the operation runs again when it finds that another instance has booted.
  const prefetched = PrefetchedIterator.of(documents);
  const loading = expose(session, load)(name, prefetched ?? documents, options) as Promise<unknown>;
  return settle(
    loading.finally(() => prefetched?.abandon()),
    callback,
  );
}

/** It asks the database nothing, so without a callback it answers at once. */
function parseQuery(session: Session, args: unknown[]): unknown {
  const [callback] = takeCallbacks(args);
  const parse = () => fromQuery(callerOf(session), args[0], args[1], args[2]);
  return callback ? expose(session, parse)(callback) : parse();
}

async function exportGit(session: Session, name: unknown, hash: unknown, dir: unknown, options?: unknown) {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- Few programs need it, and import() fails under Jest.
  const git = require('../history/git/export-git') as typeof import('../history/git/export-git');
  return git.exportGit(session, name, hash, dir, options);
}

/** This runs for every `tx` and `as`, so it must be cheap. */
export function createHandle(session: Session): Record<string, unknown> {
  const { instance, roles } = session;
  const call = (operation: Operation, optionsAt?: number) => expose(session, operation, optionsAt);
  const batch = call(insertBatch, 2);
  const handle: Record<string, unknown> = {
    read: call(read, 2),
    readOne: call(readOne, 2),
    get: call(get, 2),
    page: call(page, 2),
    exists: call(exists, 2),
    count: call(count, 2),
    distinct: call(distinct, 3),
    aggregate: call(aggregate, 2),
    stream: (name: unknown, filter: unknown, options: unknown) => stream(session, name, filter, options),
    insert: call(insert, 2),
    insertBatch: batch,
    batchInsert: batch,
    load: (...args: unknown[]) => loadDocuments(session, args),
    update: call(update, 2),
    upsert: call(upsert, 2),
    updateMany: call(updateMany, 2),
    updateOne: call(updateOne, 2),
    replaceOne: call(replaceOne, 2),
    save: call(save, 2),
    erase: call(erase, 2),
    eraseOne: call(eraseOne, 2),
    bulkWrite: call(bulkWrite, 2),
    call: call(callFunction),
    inspect: call(inspect, 1),
    fromQuery: (...args: unknown[]) => parseQuery(session, args),
    jsonSchema: (name: unknown) => describeDocument(resolveSchema(instance.model, name, 'read', roles), roles),
    history: {
      log: call(log),
      resolve: call(resolve),
      restore: call(restore),
      tag: call(tag),
      erased: call(erased),
      prune: call(prune),
      purge: call(purge),
      exportGit: call(exportGit),
    },
    transaction(work: unknown, ...rest: unknown[]) {
      const [callback] = takeCallbacks(rest);
      return settle(
        tracked(session, () => transaction(session, work, rest[0])),
        callback,
      );
    },
    as: (given: unknown) => createHandle({ ...session, roles: narrowed(session, given) }),
    schemas: instance.map,
    sql,
    trusted,
    PgxError,
    ...adminCalls(session),
  };
  if (roles === undefined) Object.defineProperty(handle, 'pool', { value: instance.driver.pool });
  return handle;
}
