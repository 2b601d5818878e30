import type { ClientBase, ClientConfig, Pool, PoolConfig } from 'pg';
import { PgxError } from '../errors';
import { type Client, ignore, socketOf } from './client';

type ClientClass = new (config?: ClientConfig) => ClientBase;

/** The part of the `pg` module that pgx uses. */
export interface PgModule {
  Pool: new (config?: PoolConfig) => Pool;
  Client?: ClientClass;
}

export const DEFAULT_WAIT_MS = 10_000;

function isPool(conn: unknown): conn is Pool {
  return typeof (conn as Pool | undefined)?.connect === 'function' && 'totalCount' in (conn as Pool);
}

function unwrapped(conn: unknown): Pool | PoolConfig {
  if (typeof conn === 'string') return { connectionString: conn };
  if (conn === undefined) return {};
  if (typeof conn !== 'object' || conn === null || Array.isArray(conn))
    throw new PgxError('bad_option', 'conn must be a pg config object, a connection string or a pg.Pool');
  return 'conop' in conn ? unwrapped(conn.conop) : conn;
}

/** When its own side of a login fails, as with no password, node-postgres leaves the socket open, and the process alive. */
function hangingUpOnError(Base: ClientClass): ClientClass {
  return class extends Base {
    constructor(config?: ClientConfig) {
      super(config);
      const socket = socketOf(this as ClientBase as Client);
      socket?.on('error', () => socket.stream.destroy());
    }
  };
}

// How many instances use each pool: they share one listener.
const users = new WeakMap<Pool, number>();

/** The pool that `conn` is or describes, and the function that ends pgx's use of it. */
export function openPool(
  pg: PgModule,
  conn: unknown,
  waitMs = DEFAULT_WAIT_MS,
): { pool: Pool; close: () => Promise<void> } {
  const given = unwrapped(conn);
  if (isPool(given)) return { pool: given, close: borrow(given) };
  const pool = new pg.Pool({
    Client: pg.Client && hangingUpOnError(pg.Client),
    allowExitOnIdle: true,
    keepAlive: true,
    keepAliveInitialDelayMillis: 30_000,
    ...given,
    connectionTimeoutMillis: given.connectionTimeoutMillis ?? waitMs,
    // node-postgres hides the password of a config that it has seen, so spreading leaves it out.
    ...('password' in given && { password: given.password }),
  });
  // The pool drops an idle client that fails; without a listener it would also end the process.
  pool.on('error', ignore);
  return { pool, close: async () => (pool.ending ? undefined : pool.end()) };
}

function borrow(pool: Pool): () => Promise<void> {
  const count = (change: number) => users.set(pool, (users.get(pool) ?? 0) + change).get(pool);
  if (count(1) === 1) pool.on('error', ignore);
  return async () => {
    if (count(-1) === 0) pool.off('error', ignore);
  };
}

/** node-postgres's `query_timeout`, where a connection string overrides the config object. */
export function queryTimeoutOf({ options }: Pool): number | undefined {
  const inString = /[?&]query_timeout=(\d+)/.exec(options.connectionString ?? '')?.[1];
  return Number(inString ?? options.query_timeout) || undefined;
}
