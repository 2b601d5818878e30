// A statement for each chunk, rather than one long COPY: the connection is free while the iterable
// is awaited, so the iterable may itself read from the transaction.
import { Deadline } from '../../driver/deadline';
import type { Executor } from '../../driver/executor';
import { serverError } from '../../driver/translate-error';
import { OPTIONS_OF, parseOptions } from '../../options/call-options';
import { scopeOn } from '../../query/core/scope';
import { watching } from '../../query/core/written';
import { splitGroup } from '../../query/insert/groups';
import { type GivenIds, givenIds, passIds, passIdsInReach } from '../../query/insert/identity';
import { insertRows } from '../../query/insert/rows';
import type { Schema } from '../../schema/model';
import { resolveSchema } from '../../schema/resolve';
import { quoteLiteral } from '../../sql/quote';
import { explainError } from '../explain-error';
import { afterHooks, hooksOf, withHooks } from '../hooks';
import { Unrepeatable } from '../runner';
import { compiler, type Session } from '../session';
import { run } from '../statements';
import { asOneWrite } from '../transact';
import { asCopy, type Copy, copyChunk } from './copy';
import { withOwnReferencesDeferred } from './own-references';
import { PrefetchedIterator } from './prefetched-iterator';
import { type Chunk, DocumentSource } from './source';

/** COPY cannot name the layout's guard, so it is checked under a lock that keeps boot out until the end. */
async function holdLayout(executor: Executor, schema: Schema): Promise<{ allowsCopy: boolean }> {
  await executor.script(`LOCK TABLE ${schema.table} IN ROW EXCLUSIVE MODE`).catch((error: unknown) => {
    throw explainError(error, schema);
  });
  const text = `SELECT row_security_active(${quoteLiteral(schema.table)}) WHERE ${schema.guard}`;
  const { rows } = await run(executor, schema, { text, values: [] });
  return { allowsCopy: rows[0]![0] === 'f' };
}

async function insertChunk(session: Session, schema: Schema, { rows, start }: Chunk) {
  const written = session.hooks?.written;
  let rowCount = 0;
  for (const group of splitGroup(schema, { rows, positions: rows.map((_, i) => start + i) })) {
    const scope = scopeOn(compiler(session), schema);
    const insert = insertRows(scope, group.rows, group.positions);
    const { columns, note } = watching(scope, [], written);
    // With nothing to return, Citus turns the INSERT into a COPY.
    const returns = written || !session.instance.dialect.explainsCopy(schema);
    const statement = scope.parameters.statement(returns ? scope.dialect.returning(schema, insert, columns) : insert);
    const result = await run(session.executor, schema, statement);
    note('Insert', result.rows);
    rowCount += result.rowCount;
  }
  await afterHooks(session);
  return rowCount;
}

/** Where COPY's error says too little, a chunk that fails is taken back and inserted, to fail with a better one. */
async function copyOrInsert(session: Session, schema: Schema, chunk: Copy, onSent: () => void): Promise<number> {
  const copy = (executor: Executor) => copyChunk(session, executor, schema, chunk, onSent);
  if (session.instance.dialect.explainsCopy(schema)) return copy(session.executor);
  try {
    return await session.executor.transaction(copy);
  } catch (error) {
    if (serverError(error)?.code !== 'XX000') throw error;
    return insertChunk(session, schema, chunk);
  }
}

/** Encodes the next chunk while the server stores this one, and never runs further ahead. */
async function storeAll(session: Session, schema: Schema, source: DocumentSource, allowsCopy: boolean) {
  const { executor } = session;
  let ids: GivenIds | undefined;
  let rowCount = 0;
  const take = async (): Promise<Chunk | Copy> => {
    const chunk = await source.next(session);
    return (allowsCopy && asCopy(schema, chunk)) || chunk;
  };
  let chunk = await take();
  while (chunk.rows.length > 0) {
    ids = givenIds(schema, chunk.rows, ids);
    for (const statement of ids ? passIdsInReach(schema, ids, chunk.rows) : []) await run(executor, schema, statement);
    let onSent!: () => void;
    const sent = new Promise<void>((resolve) => (onSent = resolve));
    const stored = 'data' in chunk ? copyOrInsert(session, schema, chunk, onSent) : insertChunk(session, schema, chunk);
    if (!('data' in chunk)) setImmediate(onSent);
    const next = Promise.race([sent, stored]).then(take);
    // Its failure is reported after that of the earlier documents.
    next.catch(() => {});
    rowCount += await stored;
    chunk = await next;
  }
  if (ids) await run(executor, schema, passIds(schema, ids));
  return rowCount;
}

export async function load(
  session: Session,
  name: unknown,
  documents: unknown,
  given?: unknown,
): Promise<{ rowCount: number }> {
  const schema = resolveSchema(session.instance.model, name, 'write', session.roles);
  const options = parseOptions(given, OPTIONS_OF.load, 'load');
  const hooks = hooksOf(session, name, ['Insert']);
  const source = new DocumentSource(schema, documents);
  // Its first step began outside the savepoint, so any call that it makes on `tx` would wait for the whole load.
  if (documents instanceof PrefetchedIterator && session.executor.inTransaction)
    await Deadline.within(options, undefined, (deadline) => deadline?.race(documents.ready) ?? documents.ready);
  try {
    // Inside a transaction this is a savepoint, which takes back the chunks before a bad document.
    const store = async (inner: Session) => {
      const { allowsCopy } = await holdLayout(inner.executor, schema);
      const hooked = hooks ? withHooks(inner, hooks) : inner;
      // COPY gives back no documents for a hook.
      return withOwnReferencesDeferred(inner.executor, schema, () =>
        storeAll(hooked, schema, source, allowsCopy && !hooks?.afterInsert),
      );
    };
    const rowCount = await asOneWrite(session, options, store, 0);
    return { rowCount };
  } catch (error) {
    await source.close();
    throw source.started ? new Unrepeatable(error) : error;
  }
}
