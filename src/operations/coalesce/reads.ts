// Reads by hash that arrive in one turn of the event loop, sent as one statement.
import { type RawRow, selectionKey } from '../../documents/selection';
import { compileHashRead, hashOnly, type HashRead } from '../../query/read/by-hash';
import type { ReadPlan } from '../../query/read/plan';
import type { Document } from '../../values/kinds';
import { compiler, type Session } from '../session';
import { readOptions, run } from '../statements';
import { TurnQueue } from './queue';
import { mayCoalesce, throwUnlessRepeatable, throwOwnCopy } from './sharing';

const MAX_HASHES = 500;

/** The rows by hash; undefined where the statement failed in a way that one hash could have caused. */
type Found = Map<string | null, RawRow> | undefined;

/** What the reads of one schema, set of roles and list of fields share. The queues are by where they must be read. */
type Shared = HashRead & Record<'primary' | 'anywhere', TurnQueue<string, Found>>;

function sharedBy(session: Session, plan: ReadPlan): Shared {
  return session.instance.cache.get(
    plan.schema,
    `hash${selectionKey(session.roles, plan.options.returning, plan.options)}`,
    () => ({
      ...compileHashRead(compiler(session), plan),
      primary: new TurnQueue(MAX_HASHES),
      anywhere: new TurnQueue(MAX_HASHES),
    }),
  );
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
    if (hashes.length === 1) throw error;
    throwUnlessRepeatable(error);
    return undefined;
  }
}

/** Undefined for a read that asks for more than the document of one hash. */
export function readByHash(session: Session, plan: ReadPlan): Promise<Document[]> | undefined {
  const hash = hashOnly(plan);
  if (hash === undefined) return undefined;
  const read = sharedBy(session, plan);
  const alone = () =>
    run(session.executor, plan.schema, read.statement([hash]), readOptions(plan.options, true)).then(({ rows }) =>
      rows.map(read.decode),
    );
  if (!mayCoalesce(session, plan.options)) return alone();
  // Each caller decodes for itself, so it shares neither an object nor a failing `parse`.
  const queue = read[plan.options.primary ? 'primary' : 'anywhere'];
  return queue
    .add(hash, (hashes) => fetch(session, plan, read, hashes))
    .then((found) => {
      if (!found) return alone();
      const row = found.get(hash);
      return row ? [read.decode(row)] : [];
    }, throwOwnCopy);
}
