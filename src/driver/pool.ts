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
const users = new WeakMap<Pool, number>();
const madeHere = new WeakSet<Pool>();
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
    ...Object.fromEntries(callbacksIn(given).map(([name, call]) => [name, marking(call)])),
  });
  madeHere.add(pool);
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

function callbacksIn(config: PoolConfig): [name: string, call: Callback][] {
  return ['password', 'onConnect', 'verify', 'stream']
    .map((name): [string, Callback] => [name, Reflect.get(config, name)])
    .filter(([, call]) => typeof call === 'function');
}

/** pgx leaves the options of a user's pool alone, so it cannot tell their functions' errors from node-postgres's. */
export const hasUnmarkedCallbacks = (pool: Pool) => !madeHere.has(pool) && callbacksIn(pool.options).length > 0;

/** The pool drops an idle client that fails; without a listener it would also end the process. */
function listenTo(pool: Pool): () => Promise<void> {
  const count = (change: number) => users.set(pool, (users.get(pool) ?? 0) + change).get(pool);
  if (count(1) === 1) pool.on('error', ignore).on('release', noteIdle);
  return async () => {
    if (count(-1) === 0) pool.off('error', ignore).off('release', noteIdle);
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
