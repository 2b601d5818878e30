import type { Pool, PoolClient, PoolConfig, QueryConfig, QueryResult } from 'pg';
import { PgxError } from '../errors';
import type { Statement } from '../sql/parameters';
import { Connection } from './connection';
import type { DriverOptions, Executor, Result, Rows, RunOptions, TransactionOptions } from './executor';
import { Transaction } from './transaction';
import { serverError, translateError } from './translate-error';

/** The part of the `pg` module that pgx uses. */
export interface PgModule {
  Pool: new (config?: PoolConfig) => Pool;
}

const DEFAULT_RETRIES = 10;

function isPool(conn: unknown): conn is Pool {
  return typeof (conn as Pool | undefined)?.connect === 'function' && 'totalCount' in (conn as Pool);
}

function poolConfig(conn: unknown): PoolConfig {
  if (typeof conn === 'string') return { connectionString: conn };
  if (conn === undefined) return {};
  if (typeof conn !== 'object' || conn === null)
    throw new PgxError('bad_option', 'conn must be a pg config object, a connection string or a pg.Pool');
  return 'conop' in conn ? poolConfig(conn.conop) : conn;
}

/** The pool, as an executor. */
export class Driver implements Executor {
  readonly inTransaction = false;
  readonly pool: Pool;
  private readonly ownsPool: boolean;

  constructor(
    private readonly pg: PgModule,
    conn: unknown,
    private readonly options: DriverOptions,
  ) {
    this.ownsPool = !isPool(conn);
    this.pool = isPool(conn) ? conn : this.makePool(conn);
  }

  run(statement: Statement, options: RunOptions = {}): Promise<Result> {
    if (options.settings) return this.transaction((transaction) => transaction.run(statement), options);
    return this.withConnection((connection) => connection.run(statement));
  }

  async script(text: string, options: RunOptions = {}): Promise<void> {
    await this.transaction((transaction) => transaction.script(text), { ...options, retries: 0 });
  }

  withClient<T>(work: (client: PoolClient) => Promise<T>, options: RunOptions = {}): Promise<T> {
    return this.transaction((transaction) => transaction.withClient(work), { ...options, retries: 0 });
  }

  query(text: string | QueryConfig, values?: unknown[]): Promise<QueryResult> {
    return this.withConnection((connection) =>
      connection.query(typeof text === 'string' ? { text, values } : { ...text, values: values ?? text.values }),
    );
  }

  async transaction<T>(work: (executor: Executor) => Promise<T>, options: TransactionOptions = {}): Promise<T> {
    for (let attempt = 0; ; attempt++) {
      try {
        return await this.withConnection((connection) => Transaction.run(connection, work, options));
      } catch (error) {
        if (
          attempt >= (options.retries ?? DEFAULT_RETRIES) ||
          !['40001', '40P01'].includes(serverError(error)?.code ?? '')
        )
          throw error;
        await new Promise((resolve) => setTimeout(resolve, Math.random() * Math.min(500, 5 * 2 ** attempt)));
      }
    }
  }

  async *cursor(statement: Statement, size: number, options: RunOptions = {}): AsyncGenerator<Rows, void> {
    const connection = await this.acquire();
    try {
      yield* (await Transaction.begin(connection, {})).cursor(statement, size, options);
    } finally {
      await connection.rollBack();
      connection.release();
    }
  }

  /** A plain node-postgres client, from the pool or, given `conop`, on a connection of its own. */
  async connect(conop?: unknown): Promise<{ client: PoolClient; done: (error?: Error | boolean) => void }> {
    const pool = conop === undefined ? this.pool : this.makePool(conop);
    const client = await pool.connect().catch((error: unknown) => Promise.reject(translateError(error)));
    return { client, done: (error) => client.release(pool === this.pool ? error : true) };
  }

  /** Called once the calls in flight have ended. */
  async close(): Promise<void> {
    if (this.ownsPool) await this.pool.end();
  }

  private makePool(conn: unknown): Pool {
    const pool = new this.pg.Pool({ allowExitOnIdle: true, connectionTimeoutMillis: 10_000, ...poolConfig(conn) });
    // The pool drops an idle client that fails; without a listener it would also end the process.
    return pool.on('error', () => {});
  }

  private async acquire(): Promise<Connection> {
    try {
      return new Connection(await this.pool.connect(), this.options);
    } catch (error) {
      throw translateError(error);
    }
  }

  private async withConnection<T>(work: (connection: Connection) => Promise<T>): Promise<T> {
    const connection = await this.acquire();
    try {
      return await work(connection);
    } finally {
      connection.release();
    }
  }
}
