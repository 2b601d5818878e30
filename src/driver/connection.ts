import { setImmediate } from 'node:timers/promises';
import type { PoolClient, QueryConfig, QueryResult } from 'pg';
import { PgxError } from '../errors';
import { GRACE_MS, interrupt } from './cancel';
import { type Client, ignore, isAtRest, lacking } from './client';
import { Deadline } from './deadline';
import { Exchange, type Reply } from './exchange';
import type { DriverOptions } from './executor';
import { reported, tellLogger } from './report';
import { setLocally } from './settings';
import { serverError, translateError } from './translate-error';
import { Wire, type WireOptions } from './wire';

export interface ConnectionOptions extends WireOptions, Pick<DriverOptions, 'onQuery'> {
  /** The pool's way of making a socket, if it has one. */
  stream: unknown;
}

const PROBE = "SELECT pg_backend_pid(), current_setting('extra_float_digits')";
const EXACT_FLOATS = setLocally({ extra_float_digits: '3' });
/** After a longer rest, the process may have been too busy to hear that the server hung up. */
const FRESH_MS = 5;
const KEEPS_STATEMENTS = /^(SELECT|INSERT|UPDATE|DELETE|MERGE|SHOW|SET|BEGIN|COMMIT|LOCK|NOTIFY)$/;

export function script(text: string): Exchange {
  return new Exchange({ text, values: [] }, 'script');
}

/** The commands that a plain query ran: one string may hold several. */
export function commandsOf(result: QueryResult | QueryResult[]): string[] {
  return [result].flat().map(({ command }) => command);
}

/** A client of the pool, as pgx uses it while it is checked out. */
export class Connection extends Wire {
  /** On a replica: how far it is known to have replayed. */
  replayed = 0n;
  /** It has been used before. */
  probed = false;
  private restingSince = 0;
  private wasPipelined = false;

  constructor(
    client: Client,
    private readonly options: ConnectionOptions,
  ) {
    super(client, options);
  }

  get isReusable(): boolean {
    return !this.lost && isAtRest(this.client);
  }

  /** Takes the client over. Gives a promise only if it cannot be used at once. */
  open(): Promise<void> | undefined {
    const { client } = this;
    // A checked-out client has no error listener, and an error with none would end the process.
    client.on('error', this.lose);
    this.wasPipelined = client.pipeline;
    const isFresh = performance.now() - this.restingSince < FRESH_MS;
    if (this.probed && isFresh && isAtRest(client)) return void (client.pipeline = false);
    return this.makeReady();
  }

  /** Gives the client up as it was found, still checked out. */
  handOver(): Client {
    const { client } = this;
    this.restingSince = performance.now();
    if (!this.lost) {
      client.off('error', this.lose);
      client.pipeline = this.wasPipelined;
    }
    return client;
  }

  /** Gives the client back to the pool. */
  close(): void {
    if (!isAtRest(this.client)) this.lose();
    this.handOver().release(this.lost !== undefined);
  }

  /** `quiet` keeps it from `onQuery`. */
  run(exchange: Exchange, deadline?: Deadline, quiet = false): Promise<Reply> {
    if (deadline) return this.limited(deadline, () => this.run(exchange, undefined, quiet));
    this.send(exchange);
    return quiet ? exchange.reply : reported(this.options.onQuery, exchange);
  }

  async begin(isolation: string | undefined, deadline: Deadline | undefined): Promise<void> {
    await this.run(script(isolation ? `BEGIN ISOLATION LEVEL ${isolation}` : 'BEGIN'), deadline);
    // SET, unlike a SELECT, leaves the transaction free to choose its isolation and snapshot.
    if (this.preamble) await this.run(script('SET LOCAL extra_float_digits = 3'), deadline, true);
  }

  async commit(deadline: Deadline | undefined, quiet = false): Promise<void> {
    deadline?.check();
    // If the connection goes now the outcome is unknown, which a `timeout` would deny.
    const { tag } = await this.run(script('COMMIT'), deadline, quiet).catch((error: unknown) =>
      Promise.reject(this.lost ?? error),
    );
    if (tag !== 'COMMIT') throw new PgxError('database', 'The server rolled the transaction back; nothing was stored');
  }

  /** Never fails, and never hangs: a connection that cannot roll back is given up. */
  async rollBack(text = 'ROLLBACK', quiet = false): Promise<void> {
    if (this.lost || isAtRest(this.client)) return;
    await Deadline.within({ timeout: 2 * GRACE_MS }, undefined, (deadline) =>
      this.run(script(text), deadline, quiet),
    ).catch(this.lose);
  }

  /** Plain node-postgres. The server's refusals stay its own errors. */
  async query(query: string | QueryConfig, given: unknown[] | undefined, deadline?: Deadline): Promise<QueryResult> {
    if (typeof (query as { submit?: unknown } | null)?.submit === 'function')
      throw new PgxError('bad_option', 'A cursor or stream of node-postgres needs a client of its own; use connect');
    if (deadline) return this.limited(deadline, () => this.query(query, given));
    if (this.lost) throw this.lost;
    // node-postgres writes to the config that it is given.
    const config: QueryConfig =
      typeof query === 'string' ? { text: query } : { ...query, text: query?.text, values: query?.values };
    const values = given ?? config.values;
    const started = performance.now();
    const tell = (rowCount: number | undefined, error: unknown) => {
      const ms = performance.now() - started;
      tellLogger(this.options.onQuery, { text: config.text, values: values ?? [], ms, rowCount, error });
    };
    try {
      const result = await this.client.query({ ...config, values });
      tell(result.rowCount ?? undefined, undefined);
      if (!commandsOf(result).every((command) => KEEPS_STATEMENTS.test(command))) this.prepared.distrust();
      return result;
    } catch (error) {
      tell(undefined, error);
      await this.readyAgain(error);
      throw this.lost ?? error;
    }
  }

  /** Lets `work` use the client itself. */
  async lend<T>(work: (client: PoolClient) => Promise<T>, deadline: Deadline | undefined): Promise<T> {
    if (deadline) {
      deadline.check();
      // A backend that is waiting for COPY's data does not look for a request to cancel.
      const unwatch = deadline.watch(() => this.socket.sendCopyFail('stopped'));
      return this.limited(deadline, () => this.lend(work, undefined)).finally(unwatch);
    }
    if (this.lost) throw this.lost;
    try {
      const result = await this.unlessLost(work(this.client));
      await this.readyAgain(undefined);
      return result;
    } catch (error) {
      await this.readyAgain(error);
      throw this.explained(error);
    }
  }

  /** Errors of the caller's own, such as those of the source of a COPY, stay as they are. */
  private explained(error: unknown): unknown {
    if (serverError(error)) return this.lost ?? translateError(error);
    return this.lost && error === this.lost.cause ? this.lost : error;
  }

  private async makeReady(): Promise<void> {
    // Sockets are read between these two, so nothing is sent on a connection that is already dead.
    await setImmediate();
    await setImmediate();
    if (this.socket.stream.readableEnded) this.lose();
    if (this.lost) throw this.lost;
    // It is first set just after the pool hands a new client out.
    if (this.client.readyForQuery === undefined) throw lacking(['client.readyForQuery']);
    // The pool's `connect` listener, or whoever had it last, may have a query on the way.
    if (!this.client.readyForQuery) await this.drained();
    // Whoever had it last left a transaction open, which would take pgx's writes with it.
    if (!isAtRest(this.client)) await this.client.query('ROLLBACK');
    this.client.pipeline = false;
    if (this.probed) return;
    const [pid, floatDigits] = (await this.run(script(PROBE), undefined, true)).rows[0]!;
    // A pooler makes up the process id that it gives at login.
    this.pooled = Number(pid) !== this.client.processID;
    // Below 1, the server rounds floats. A plain SET would change the caller's pool, and miss a pooler's other backends.
    if (Number(floatDigits) < 1) this.preamble = EXACT_FLOATS;
    this.probed = true;
  }

  /** Stops `work` on the server when the deadline passes. Work that succeeds all the same has succeeded. */
  private async limited<T>(deadline: Deadline, work: () => Promise<T>): Promise<T> {
    deadline.check();
    let stopped: (() => Promise<void>) | undefined;
    const unwatch = deadline.watch(() => (stopped = interrupt(this, this.options.stream)));
    try {
      return await work();
    } catch (error) {
      throw deadline.error ?? error;
    } finally {
      unwatch();
      await stopped?.();
    }
  }

  /** node-postgres reports an error before the server has said whether it goes on, and in what state. */
  private async readyAgain(cause: unknown): Promise<void> {
    if (this.lost || this.client.readyForQuery) return;
    const timer = setTimeout(() => void interrupt(this, this.options.stream)().then(() => this.lose(cause)), GRACE_MS);
    await this.drained().catch(ignore);
    clearTimeout(timer);
  }

  private drained(): Promise<void> {
    return this.unlessLost(new Promise((resolve) => this.client.once('drain', resolve)));
  }

  private unlessLost<T>(work: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const onError = () => reject(this.lost);
      this.client.once('error', onError);
      work.then(resolve, reject).finally(() => this.client.off('error', onError));
    });
  }
}
