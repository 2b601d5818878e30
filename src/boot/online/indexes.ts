// Indexes that are built beside the live table under a name of boot's own, and renamed when they are wanted.
import type { PoolClient } from 'pg';
import type { Executor } from '../../driver/executor';
import { translateError } from '../../driver/translate-error';
import { quoteName } from '../../sql/quote';
import type { CarriedIndex } from './belongings';
import type { Lease } from './lease';

export function buildSql(index: CarriedIndex, name: string, table: string, concurrently = false): string {
  const { constraint, unique, definition } = index;
  if (constraint === 'EXCLUDE') return `ALTER TABLE ${table} ADD CONSTRAINT ${name} ${definition}`;
  return `CREATE ${unique ? 'UNIQUE ' : ''}INDEX ${concurrently ? 'CONCURRENTLY ' : ''}${name} ON ${table} ${definition}`;
}

/** Gives the index that was built as `built` its true name, and its constraint. */
export function adoptSql(index: CarriedIndex, built: string, { prefix, table }: { prefix: string; table: string }) {
  const { constraint, timing } = index;
  const name = quoteName(index.name);
  return constraint && constraint !== 'EXCLUDE'
    ? `ALTER TABLE ${table} ADD CONSTRAINT ${name} ${constraint} USING INDEX ${built}${timing}`
    : `ALTER INDEX ${prefix}${built} RENAME TO ${name}`;
}

/** Frees an index's name, and leaves the index to be dropped with all else that boot has made for itself. */
export function setAsideSql(lease: Lease, name: string): string {
  return `ALTER INDEX IF EXISTS ${quoteName(lease.namespace)}.${quoteName(name)} RENAME TO ${lease.newName('index')}`;
}

const NO_LIMIT = 2 ** 31 - 1;
const SET = `SELECT name, current_setting(name) AS was, set_config(name, value, false)
  FROM json_each_text($1) AS given(name, value) WHERE current_setting(name, true) IS NOT NULL`;

/** CONCURRENTLY cannot be in a transaction, and only a transaction has a connection to itself. So it steps out of one. */
export async function runConcurrently(outer: Executor, sql: string, lockTimeout: number): Promise<void> {
  async function outside(client: PoolClient): Promise<unknown> {
    const send = (text: string, ...values: string[]) => {
      const config = { text, values, query_timeout: NO_LIMIT };
      return client.query<Record<string, string>>(config);
    };
    const { pid, version } = (await send('SELECT pg_backend_pid()::text AS pid, version()')).rows[0]!;
    await send('COMMIT');
    // Behind a pooler, a setting would stay with a connection that others get.
    const isDirect = pid === String((client as { processID?: number }).processID);
    const wanted = {
      statement_timeout: 0,
      transaction_timeout: 0,
      lock_timeout: Math.ceil(lockTimeout),
      ...(/linux/i.test(version!) && { client_connection_check_interval: 1000 }),
    };
    const { rows } = await send(SET, JSON.stringify(isDirect ? wanted : {}));
    const failure = await send(sql).then(() => undefined, translateError);
    await send(SET, JSON.stringify(Object.fromEntries(rows.map(({ name, was }) => [name, was]))));
    await send('BEGIN');
    return failure;
  }
  const failure = await outer.withClient(outside, { timeout: 0 });
  if (failure) throw failure;
}
