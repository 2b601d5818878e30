// Reads by hash that arrive in one turn of the event loop, sent as one statement.
import { setImmediate } from 'node:timers';
import { PgxError } from '../errors';
import { compileHashRead, hashOnly, type HashRead } from '../query/compile-hash-read';
import type { ReadPlan } from '../query/read-plan';
import type { RawRow } from '../query/selection';
import type { Document } from '../values/kinds';
import { type Instance, readOptions, run, type Session } from './session';

const MAX_READS = 500;

/** The rows by hash; undefined where the statement failed in a way that one hash could have caused. */
type Found = Map<string | null, RawRow> | undefined;

interface Batch {
  hashes: string[];
  found: Promise<Found>;
}

/** The batches that are still open, by where they must be read. */
type Open = Record<'primary' | 'anywhere', Batch | undefined>;

// A `HashRead` stands for one schema, set of roles and list of fields. Entries stay, and their slots are cleared:
// a map that is added to and deleted from at each turn keeps old results from the young generation's collector.
const openByInstance = new WeakMap<Instance, WeakMap<HashRead, Open>>();

function openBatches(instance: Instance, read: HashRead): Open {
  let byRead = openByInstance.get(instance);
  if (!byRead) openByInstance.set(instance, (byRead = new WeakMap()));
  let open = byRead.get(read);
  if (!open) byRead.set(read, (open = { primary: undefined, anywhere: undefined }));
  return open;
}

async function fetch(
  session: Session,
  { schema, options }: ReadPlan,
  read: HashRead,
  hashes: string[],
): Promise<Found> {
  try {
    const { rows } = await run(session.executor, schema, read.statement(hashes), readOptions(options, true));
    const found = new Map<string | null, RawRow>();
    for (const row of rows) found.set(row[read.hashAt]!, row);
    return found;
  } catch (error) {
    const { code } = error as PgxError;
    if (hashes.length === 1 || code === 'connection' || code === 'timeout') throw error;
    return undefined;
  }
}

function join(session: Session, plan: ReadPlan, read: HashRead, hash: string): Promise<Found> {
  const open = openBatches(session.instance, read);
  const where = plan.options.primary ? 'primary' : 'anywhere';
  let batch = open[where];
  if (!batch || batch.hashes.length === MAX_READS) {
    const hashes: string[] = [];
    const found = new Promise<Found>((resolve) =>
      setImmediate(() => {
        // Closed before it is sent, so that no read gets an answer from before it began.
        open[where] = undefined;
        resolve(fetch(session, plan, read, hashes));
      }),
    );
    batch = open[where] = { hashes, found };
  }
  batch.hashes.push(hash);
  return batch.found;
}

function mayMerge({ executor, instance }: Session, { options }: ReadPlan): boolean {
  const hasLimit = options.signal !== undefined || (options.timeout ?? instance.driver.timeout ?? 0) > 0;
  return !hasLimit && !executor.inTransaction && instance.options.coalesce !== false;
}

function throwOwnCopy(error: unknown): never {
  throw error instanceof PgxError ? new PgxError(error.code, error.message, error) : error;
}

/** Undefined for a read that asks for more than the document of one hash. */
export function readByHash(session: Session, plan: ReadPlan): Promise<Document[]> | undefined {
  const hash = hashOnly(plan);
  if (hash === undefined) return undefined;
  const read = compileHashRead(session.instance.model, plan, session.roles);
  const alone = () =>
    run(session.executor, plan.schema, read.statement([hash]), readOptions(plan.options, true)).then(({ rows }) =>
      rows.map(read.decode),
    );
  if (!mayMerge(session, plan)) return alone();
  // Each caller decodes for itself, so it shares neither an object nor a failing `parse`.
  return join(session, plan, read, hash).then((found) => {
    if (!found) return alone();
    const row = found.get(hash);
    return row ? [read.decode(row)] : [];
  }, throwOwnCopy);
}
