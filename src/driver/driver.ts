import type { Pool, PoolClient, QueryConfig, QueryResult } from 'pg';
import { PgxError } from '../errors';
import type { Statement } from '../sql/parameters';
import { guardRelease, ignore } from './client';
import { commandsOf } from './connection';
import { Crowd } from './crowd';
import { Deadline } from './deadline';
import type { DriverOptions, Executor, Result, Rows, RunOptions, TransactionOptions } from './executor';
import { openPool, type PgModule, queryTimeoutOf } from './pool';
import { Replicas } from './replicas';
import { type ConnectionCheck, Server } from './server';
import { wasLost } from './translate-error';

export type { PgModule };

const LEFT_OPEN =
  'query left a transaction open, which was rolled back: each query may get another connection. Use transaction or connect';

/** The pool and its replicas, as an executor. */
export class Driver implements Executor {
  readonly inTransaction = false;
  readonly pool: Pool;
  /** For each call that has none of its own. */
  readonly timeout: number | undefined;
  readonly crowd: Crowd;
  private readonly closePool: () => Promise<void>;
  private readonly primary: Server;
  private readonly replicas: Replicas | undefined;

  constructor(
    private readonly pg: PgModule,
    conn: unknown,
    options: DriverOptions,
  ) {
    ({ pool: this.pool, close: this.closePool } = openPool(pg, conn));
    this.timeout = options.timeout ?? queryTimeoutOf(this.pool);
    this.primary = new Server(this.pool, options);
    // With one connection, callers may count on their writes running in the order of the calls.
    const mayShare = () => options.pipeline !== false && this.pool.options.max > 1 && !this.primary.isTraced;
    this.crowd = new Crowd(() => (mayShare() ? this.primary.checkout.freePlaces : Infinity));
    if (options.replicas?.length) this.replicas = new Replicas(pg, this.pool, this.primary, options);
  }

  run(statement: Statement, options: RunOptions = {}): Promise<Result> {
    const timeout = options.timeout ?? this.timeout;
    if (!timeout && !options.signal && !this.replicas) return this.primary.run(statement, options);
    return Deadline.within({ timeout, signal: options.signal }, undefined, (deadline) =>
      this.route(options, deadline, (server, check) => server.run(statement, options, deadline, check)),
    );
  }

  async script(text: string, options: RunOptions = {}): Promise<void> {
    await this.transaction((transaction) => transaction.script(text), { ...options, retries: 0 });
  }

  withClient<T>(work: (client: PoolClient) => Promise<T>, options: RunOptions = {}): Promise<T> {
    return this.transaction((transaction) => transaction.withClient(work), { ...options, retries: 0 });
  }

  query(text: string | QueryConfig, values?: unknown[]): Promise<QueryResult> {
    const run = (deadline: Deadline | undefined) =>
      this.primary.withConnection(deadline, async (connection) => {
        const result = await connection.query(text, values, deadline).catch((error: unknown) => {
          // It commits by itself, so with the connection gone its outcome is unknown, which a `timeout` would deny.
          throw connection.lost ?? error;
        });
        if (connection.lost || connection.isReusable) return result;
        // A lone BEGIN has done nothing that could be lost.
        if (commandsOf(result).length > 1) throw new PgxError('bad_option', LEFT_OPEN);
        process.emitWarning(LEFT_OPEN, 'PgxWarning');
        return result;
      });
    return this.writing(Deadline.within({ timeout: this.timeout }, undefined, run));
  }

  /** Its own timeout bounds the whole of it. Without one, the instance's bounds each of its calls. */
  transaction<T>(work: (executor: Executor) => Promise<T>, options: TransactionOptions = {}): Promise<T> {
    const each = options.timeout === undefined ? this.timeout : 0;
    return this.writing(
      Deadline.within(options, undefined, (deadline) => this.primary.transaction(work, options, deadline, each)),
    );
  }

  async *cursor(statement: Statement, size: number, given: RunOptions = {}): AsyncGenerator<Rows, void> {
    const options = { ...given, timeout: given.timeout ?? this.timeout };
    // Until it has given rows, it can begin again, here or on another server.
    const begin = async (server: Server, check?: ConnectionCheck, isRetry = false): Promise<FirstBatch> => {
      const batches = server.cursor(statement, size, options, check);
      try {
        return { batches, first: await batches.next() };
      } catch (error) {
        if (isRetry || !options.readOnly || !wasLost(error)) throw error;
        return begin(server, check, true);
      }
    };
    const { batches, first } = await Deadline.within(options, undefined, (deadline) =>
      this.route(options, deadline, begin),
    );
    try {
      if (first.done) return;
      yield first.value;
      yield* batches;
    } finally {
      await batches.return();
    }
  }

  /** A plain node-postgres client, from the pool or, given `conop`, on a connection of its own. */
  async connect(conop?: unknown): Promise<{ client: PoolClient; done: (error?: Error | boolean) => void }> {
    const own = conop === undefined ? undefined : openPool(this.pg, conop);
    const { checkout } = own ? new Server(own.pool, {}) : this.primary;
    const connection = await checkout.acquire().catch(async (error: unknown) => {
      await own?.close();
      throw error;
    });
    const client = connection.handOver();
    this.replicas?.onLent(client);
    guardRelease(client, () => {
      this.replicas?.onReturned(undefined, client);
      own?.close().catch(ignore);
    });
    return { client, done: client.release };
  }

  /** Called once the calls in flight have ended. */
  async close(): Promise<void> {
    this.primary.checkout.waiters.close();
    await Promise.all([this.replicas?.close(), this.closePool()]);
  }

  private route<T>(
    { readOnly, primary }: RunOptions,
    deadline: Deadline | undefined,
    work: (server: Server, check?: ConnectionCheck) => Promise<T>,
  ): Promise<T> {
    if (!readOnly) return this.writing(work(this.primary));
    return this.replicas && !primary ? this.replicas.read(deadline, work) : work(this.primary);
  }

  private writing<T>(work: Promise<T>): Promise<T> {
    return this.replicas?.noting(work) ?? work;
  }
}

interface FirstBatch {
  batches: AsyncGenerator<Rows, void>;
  first: IteratorResult<Rows, void>;
}
