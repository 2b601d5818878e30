// What happens when a statement finds that the layout it was written for is not in the database.
import type { Executor, Limits } from '../driver/executor';
import { select } from '../driver/select';
import { type ServerError, serverError } from '../driver/translate-error';
import { PgxError } from '../errors';
import type { Model, Schema } from '../schema/model';
import { arrayLiteral } from '../sql/quote';
import { followedModel } from './followed-model';
import { hasUniqueIndexes } from './late-indexes';
import { type Connected, useModel } from './own-model';
import { FORMAT, noRecords, readRecords, type Records } from './records';

const MESSAGES = {
  not_booted: 'has not been booted as this map has it; call boot() first',
  stale: 'was changed by a later boot in a way that this instance cannot follow; restart it with the new map',
  inTransaction: 'was changed by a boot, which a transaction cannot follow; run the transaction again',
};

const NO_TABLE = ['42P01', '3F000'];

const IS_WHOLE = `SELECT to_regprocedure($1) IS NOT NULL AND $3::name[] <@ ARRAY(SELECT attname FROM pg_attribute WHERE attrelid = to_regclass($2))`;

function layoutError(why: keyof typeof MESSAGES, schema: string | undefined, cause?: ServerError): PgxError {
  const message = `The schema ${schema ?? 'map'} ${MESSAGES[why]}`;
  return new PgxError(why === 'not_booted' ? why : 'stale', message, { schema, cause });
}

/** The server reads a statement's columns and operators before its guard, so any error of analysis may be the sign. */
function analysisError(error: unknown): ServerError | undefined {
  const server = error instanceof PgxError && error.code !== 'boot' ? serverError(error) : undefined;
  return server && /^(42(?!501)|3F|0A)/.test(server.code) ? server : undefined;
}

/** Whether the server misses something that pgx put into the statement, rather than the caller's own SQL. */
function concerns({ code, message }: ServerError, schema: Schema): boolean {
  const names = (name: string) => [`"${name}"`, `.${name}"`, `.${name} `].some((form) => message.includes(form));
  if (code === '42703') return [...schema.columns.keys(), schema.xattrsName].some(names);
  if (code === '42P01') return names(schema.tableName);
  return code === '3F000' ? message.includes(schema.prefix.slice(0, -1)) : message.includes(schema.guardName);
}

function isTypeClash(server: ServerError & { routine?: string }): boolean {
  return server.routine === 'op_error' || ['42804', '42846'].includes(server.code);
}

const lacksConflictIndex = ({ routine }: ServerError) => routine === 'infer_arbiter_indexes';

/** The schemas that the failure points at, the call's own first. */
function suspects(error: PgxError, server: ServerError, used: Model): Schema[] {
  const named = [...used.schemas.values()].filter((schema) => concerns(server, schema));
  const own = named.filter(({ name }) => name === error.schema);
  return [...new Set([...own, ...named])];
}

async function currentRecords(executor: Executor, prefix: string): Promise<Records | undefined> {
  try {
    return await readRecords(executor, prefix);
  } catch (error) {
    const code = serverError(error)?.code ?? '';
    if (NO_TABLE.includes(code)) return noRecords();
    if (code === '42501') return undefined;
    throw error;
  }
}

/** The best that can be said without reading the records. */
function guess(
  { instance }: Connected,
  error: PgxError,
  server: ServerError,
  used: Model,
  why: 'stale' | 'inTransaction',
) {
  const [schema] = suspects(error, server, used);
  if (!schema) return error;
  return layoutError(NO_TABLE.includes(server.code) && !instance.lastBoot ? 'not_booted' : why, schema.name, server);
}

/** Resolves if the call may run again. With `limits` it may wait for that. */
async function diagnose(
  session: Connected,
  error: PgxError,
  server: ServerError,
  used: Model,
  limits?: Limits,
): Promise<void> {
  const { instance, executor } = session;
  const records = await currentRecords(executor, used.prefix);
  if (!records) throw guess(session, error, server, used, 'stale');
  if ((records.setting.get('format') ?? FORMAT) > FORMAT) throw layoutError('stale', error.schema, server);

  const { model, standings } = followedModel(instance, records);
  const differsFrom = (other: Model) =>
    [...model.schemas.values()].some(({ name, guard }) => other.schemas.get(name)?.guard !== guard);
  if (differsFrom(instance.model)) useModel(instance, model);
  if (differsFrom(used)) return;

  const named = suspects(error, server, used);
  // A clash of types names no schema, and may be of any that the call joins.
  const joined = isTypeClash(server) ? [...standings.keys()].filter((name) => standings.get(name) === 'stale') : [];
  const candidates = [
    ...named.map(({ name }) => name),
    ...(error.schema === undefined ? [] : [error.schema]),
    ...joined,
  ];
  for (const name of candidates) {
    const standing = standings.get(name);
    if (standing === 'stale' || standing === 'not_booted') throw layoutError(standing, name, server);
  }
  for (const { name, guard, table, columns, xattrsName } of named) {
    const [row] = await select(executor, IS_WHOLE, guard, table, arrayLiteral([...columns.keys(), xattrsName]));
    if (row![0] !== 't') throw layoutError('not_booted', name, server);
  }
  // All that it missed is there: the layout went away and has come back.
  if (named.length > 0) return;
  const target = lacksConflictIndex(server) && used.schemas.get(error.schema!);
  if (target && (await hasUniqueIndexes(executor, target, limits))) return;
  // One of pgx's own functions or tables, or the unique index behind onConflict.
  const isUnmade =
    server.code === '42P10' || (['42883', '42P01'].includes(server.code) && /[ ."]pgx_/.test(server.message));
  throw isUnmade ? layoutError('not_booted', error.schema, server) : error;
}

/** After a boot that left the database ahead of the map. A first call could follow too, but not in a transaction. */
export async function followNow({ instance, executor }: Connected): Promise<void> {
  useModel(instance, followedModel(instance, await readRecords(executor, instance.model.prefix)).model);
}

/**
 * Called when a call compiled against `used` has failed. Resolves if the instance now has the layout that
 * is in the database, and the call may run again; otherwise rejects with what the caller should see.
 */
export async function followLayout(session: Connected, error: unknown, used: Model, options: unknown): Promise<void> {
  const server = analysisError(error);
  if (!server || !(error instanceof PgxError)) throw error;
  const { timeout = session.instance.options.timeout, signal } = (options ?? {}) as Limits;
  if (!session.executor.inTransaction) return diagnose(session, error, server, used, { timeout, signal });
  // The transaction is aborted, and a second connection may never come, so the records have to wait.
  const shown = guess(session, error, server, used, 'inTransaction');
  session.instance.undiagnosed.set(server, { error, used });
  throw shown;
}

/**
 * Called when a transaction has failed and rolled back. Follows the layout, so that the next transaction works,
 * and gives the error that the caller should see.
 */
export async function afterRollback(session: Connected, failure: unknown): Promise<unknown> {
  const server = serverError(failure);
  const noted = server && session.instance.undiagnosed.get(server);
  if (!noted || session.executor.inTransaction) return failure;
  const { error, used } = noted;
  try {
    await diagnose(session, error, server, used);
    const moved = used.schemas.get(error.schema!)?.guard !== session.instance.model.schemas.get(error.schema!)?.guard;
    return moved || lacksConflictIndex(server) || suspects(error, server, used).length > 0
      ? layoutError('inTransaction', error.schema, server)
      : error;
  } catch (diagnosis) {
    return diagnosis instanceof PgxError && diagnosis.code === 'connection' ? failure : diagnosis;
  }
}

/**
 * A transaction with one snapshot sees its rows as they were before any later boot. So it must not use
 * a layout that other calls have followed since it began with the model `began`.
 */
export function checkSnapshot(began: Model, now: Model): void {
  if (began === now) return;
  const moved = [...now.schemas.values()].find(({ name, layout }) => began.schemas.get(name)?.layout !== layout);
  if (moved) throw layoutError('inTransaction', moved.name);
}
