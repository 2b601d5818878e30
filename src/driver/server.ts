import { AsyncLocalStorage } from 'node:async_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ClientBase, Pool } from 'pg';
import type { Statement } from '../sql/parameters';
import { Checkout } from './checkout';
import { ignore } from './client';
import type { Connection, ConnectionOptions } from './connection';
import { Deadline } from './deadline';
import { Exchange, type Protocol } from './exchange';
import type { DriverOptions, Executor, Result, Rows, RunOptions, TransactionOptions } from './executor';
import { isStaleStatement } from './prepared';
import { reported } from './report';
import { setLocally } from './settings';
import { Transaction } from './transaction';
import { TransactionState } from './transaction-state';
import { isClash } from './translate-error';
import { isWrapper } from './wrappers';

const DEFAULT_RETRIES = 10;
const BEGIN: Statement = { text: 'BEGIN', values: [] };

/** Looks a connection over before it is used, and throws to turn it down. */
export type ConnectionCheck = (connection: Connection, deadline: Deadline | undefined) => Promise<void>;

/** How often a statement has been run again, and why. */
interface Retried {
  stale?: boolean;
  lost?: boolean;
  times: number;
}

function backOff(attempt: number, deadline: Deadline | undefined): Promise<void> {
  const pause = sleep(Math.random() * Math.min(500, 5 * 2 ** attempt));
  return deadline?.race(pause) ?? pause;
}

/** One server, the primary or a replica: runs work on its pool, and again where that is safe. */
export class Server {
  readonly checkout: Checkout;
  private readonly shared: ConnectionOptions;

  constructor(pool: Pool, { onQuery, prepare, pipeline = true }: DriverOptions) {
    const { prototype } = (pool as { Client?: { prototype: ClientBase } }).Client ?? {};
    this.shared = { onQuery, prepare, stream: pool.options.stream, isTraced: isWrapper(prototype?.query) };
    this.checkout = new Checkout(pool, this.shared, pipeline);
  }

  get isTraced(): boolean {
    return this.shared.isTraced;
  }

  run(
    statement: Statement,
    options: RunOptions,
    deadline?: Deadline,
    check?: ConnectionCheck,
    retried?: Retried,
  ): Promise<Result> {
    const protocol: Protocol = retried?.stale ? 'unnamed' : 'named';
    // A write that can be stopped commits in a step of its own, so it cannot do so after its caller was told it failed.
    const commitsApart = deadline !== undefined && !options.readOnly;
    let before = options.settings && [setLocally(options.settings)];
    if (commitsApart) before = [BEGIN, ...(before ?? [])];
    const exchange = new Exchange(statement, protocol, before, options.single);
    const recover = async (error: unknown) => {
      const next = { ...retried, times: (retried?.times ?? 0) + 1 };
      if (deadline?.error || next.times > DEFAULT_RETRIES) throw error;
      if (isStaleStatement(error) && !next.stale) next.stale = true;
      else if (exchange.fate === 'unknown' && options.readOnly && !next.lost) next.lost = true;
      else if (isClash(error) && !check) await backOff(next.times, deadline);
      else if (exchange.fate !== 'not run') throw error;
      return this.run(statement, options, deadline, check, next);
    };
    if (deadline || check || options.ownConnection)
      return this.runAlone(exchange, commitsApart, deadline, check).catch(recover);
    if (this.shared.isTraced) exchange.context = AsyncLocalStorage.snapshot();
    this.checkout.send(exchange);
    return reported(this.shared.onQuery, exchange).catch(recover);
  }

  /** `timeout` is for each of its calls. */
  async transaction<T>(
    work: (executor: Executor) => Promise<T>,
    options: TransactionOptions,
    deadline: Deadline | undefined,
    timeout: number | undefined,
  ): Promise<T> {
    const step = <R>(task: (deadline: Deadline | undefined) => Promise<R>) =>
      Deadline.within({ timeout }, deadline, task);
    for (let attempt = 0, wasStale = false; ; attempt++) {
      const connection = await step((deadline) => this.begin(options, deadline));
      const state = new TransactionState(connection, this.checkout.waiters.limit);
      try {
        const result = await new Transaction(state, { deadline, timeout, settings: options.settings }).perform(work);
        await step((deadline) => connection.commit(deadline));
        return result;
      } catch (error) {
        await connection.rollBack();
        // The function may have caught what aborted the transaction, and then failed in some other way.
        const causes = [error, state.failure];
        const isCurable: boolean = !wasStale && causes.some(isStaleStatement);
        if (attempt >= (options.retries ?? DEFAULT_RETRIES) || !(isCurable || causes.some(isClash))) throw error;
        wasStale ||= isCurable;
      } finally {
        this.checkout.release(connection);
      }
      await backOff(attempt, deadline);
    }
  }

  /** The timeout is for each wait on the server, so a slow reader does not run into it. */
  async *cursor(
    statement: Statement,
    size: number,
    options: RunOptions,
    check?: ConnectionCheck,
  ): AsyncGenerator<Rows, void> {
    const connection = await Deadline.within(options, undefined, (deadline) => this.begin({}, deadline, check));
    const deadline = Deadline.of({ signal: options.signal });
    const state = new TransactionState(connection, 0);
    const transaction = new Transaction(state, { deadline, timeout: options.timeout, settings: undefined });
    let ending: Promise<void> | undefined;
    const end = () =>
      (ending ??= transaction.close().then(async () => {
        deadline?.end();
        await connection.rollBack();
        this.checkout.release(connection);
      }));
    // Its reader may never ask for more, so the connection goes back without waiting for that.
    deadline?.watch(() => void end());
    connection.onProgress = () => void (connection.lost && end());
    const batches = transaction.cursor(statement, size, options);
    try {
      for (let next; !(next = await batches.next()).done;) yield next.value;
    } finally {
      await end();
      await batches.return().catch(ignore);
    }
  }

  async withConnection<T>(deadline: Deadline | undefined, work: (connection: Connection) => Promise<T>): Promise<T> {
    const connection = await this.checkout.acquire(deadline);
    try {
      return await work(connection);
    } finally {
      if (!connection.isReusable) await connection.rollBack('ROLLBACK', true);
      this.checkout.release(connection);
    }
  }

  private runAlone(exchange: Exchange, commit: boolean, deadline?: Deadline, check?: ConnectionCheck): Promise<Result> {
    return this.withConnection(deadline, async (connection) => {
      if (check) await check(connection, deadline);
      const result = await connection.run(exchange, deadline);
      if (commit) await connection.commit(deadline, true);
      else deadline?.check();
      return result;
    });
  }

  /** A connection in a new transaction. One that died while idle shows here, when nothing has been done yet. */
  private async begin(
    { isolation }: TransactionOptions,
    deadline?: Deadline,
    check?: ConnectionCheck,
  ): Promise<Connection> {
    for (let isRetry = false; ; isRetry = true) {
      const connection = await this.checkout.acquire(deadline);
      try {
        if (check) await check(connection, deadline);
        await connection.begin(isolation, deadline);
        return connection;
      } catch (error) {
        const { lost } = connection;
        this.checkout.release(connection);
        if (isRetry || !lost) throw error;
      }
    }
  }
}
