import type { ClientBase, ClientConfig, Pool, PoolConfig } from 'pg';
import { PgxError } from '../errors';
import { isPromise } from '../maybe-async';
import { type Client, ignore, socketOf } from './client';
import { ofCallback } from './translate-error';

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
  if (!isPool(conn) && ['connect', 'query'].some((name) => typeof Reflect.get(conn, name) === 'function'))
    throw new PgxError(
      'bad_option',
      'conn is a client, but pgx needs a pool; pass its config object, a connection string or a pg.Pool',
    );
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

// How many instances use each pool: they share its listeners.
const users = new WeakMap<Pool, { count: number; unmark(): void }>();
/** By the wall clock, which goes on while a process is frozen. */
const idleSince = new WeakMap<ClientBase, number>();
const noteIdle = (_error: unknown, client: ClientBase) => void idleSince.set(client, Date.now());

/** The pool that `conn` is or describes, and the function that ends pgx's use of it. */
export function openPool(
  pg: PgModule,
  conn: unknown,
  waitMs = DEFAULT_WAIT_MS,
): { pool: Pool; close: () => Promise<void> } {
  const given = unwrapped(conn);
  if (isPool(given)) return { pool: given, close: listenTo(given) };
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
  listenTo(pool);
  return { pool, close: async () => (pool.ending ? undefined : pool.end()) };
}

type Callback = (...args: unknown[]) => unknown;

/** `call`, which notes its failures as a callback's. `verify` reports one to its last argument. */
const marking = (call: Callback) =>
  function (this: unknown, ...given: unknown[]) {
    const args = given.map((arg) => (typeof arg === 'function' ? (error: unknown) => arg(ofCallback(error)) : arg));
    try {
      const result = call.apply(this, args);
      return isPromise(result) ? result.then(undefined, (error) => Promise.reject(ofCallback(error))) : result;
    } catch (error) {
      throw ofCallback(error);
    }
  };

/** Wraps the user's functions among the pool's options, and gives the function that puts them back. */
function markCallbacks(pool: Pool): () => void {
  const options = pool.options as unknown as Record<string, Callback>;
  const names = ['password', 'onConnect', 'verify', 'stream'].filter((name) => typeof options[name] === 'function');
  const originals = Object.fromEntries(names.map((name) => [name, options[name]!]));
  for (const name of names) options[name] = marking(originals[name]!);
  return () => void Object.assign(options, originals);
}

/** The pool drops an idle client that fails; without a listener it would also end the process. */
function listenTo(pool: Pool): () => Promise<void> {
  if (!users.has(pool))
    users.set(pool.on('error', ignore).on('release', noteIdle), { count: 0, unmark: markCallbacks(pool) });
  const use = users.get(pool)!;
  use.count++;
  return async () => {
    if (--use.count > 0) return;
    users.delete(pool.off('error', ignore).off('release', noteIdle));
    use.unmark();
  };
}

/** The pool would have closed it by now, had its timer run. After a freeze, as on Lambda, it may be dead without a sign. */
export function isOverdue({ options: { idleTimeoutMillis, min = 0 }, totalCount }: Pool, client: ClientBase): boolean {
  return (
    !!idleTimeoutMillis && totalCount > min && Date.now() - (idleSince.get(client) ?? Infinity) > idleTimeoutMillis
  );
}

/** node-postgres's `query_timeout`, where a connection string overrides the config object. */
export function queryTimeoutOf({ options }: Pool): number | undefined {
  const inString = /[?&]query_timeout=(\d+)/.exec(options.connectionString ?? '')?.[1];
  return Number(inString ?? options.query_timeout) || undefined;
}
