import type { Pool, PoolClient } from 'pg';
import { type Client, unusable } from './client';
import { Connection, type ConnectionOptions } from './connection';
import type { Deadline } from './deadline';
import type { Exchange } from './exchange';
import { hasRoom, shortestLane } from './lanes';
import { DEFAULT_WAIT_MS, hasUnmarkedCallbacks, isOverdue } from './pool';
import { connectFailure } from './translate-error';
import { Line, type Waiter, Waiters } from './waiters';

const POOL_TIMED_OUT = 'timeout exceeded when trying to connect';

/**
 * Gets connections from the pool. While the pool has room, each call gets its own. Beyond that, calls wait in a line
 * here, from which they can be pipelined, and one request, the scout, stands for them in the pool's queue.
 */
export class Checkout {
  readonly waiters: Waiters;
  /** Told of each client that pgx itself checks out. */
  onClient: ((client: PoolClient) => void) | undefined;
  private readonly line = new Line();
  private readonly connections = new WeakMap<PoolClient, Connection>();
  /** Connections that are running statements, and that nobody has alone. */
  private readonly lanes = new Set<Connection>();
  /** How many requests the pool has yet to answer. */
  private requests = 0;
  /** A pool that retires connections must see each come back. */
  private readonly handsOn: boolean;
  private scouting = false;
  private dispatchIsDue = false;

  constructor(
    private readonly pool: Pool,
    private readonly options: ConnectionOptions,
    private readonly pipeline: boolean,
  ) {
    this.waiters = new Waiters(pool.options.connectionTimeoutMillis ?? DEFAULT_WAIT_MS);
    this.handsOn = !pool.options.maxLifetimeSeconds && pool.options.maxUses === Infinity;
  }

  /** Sends the exchange on whichever connection can take it first. */
  send(exchange: Exchange): void {
    exchange.hasIdleTime = this.lanes.size === 0 && this.requests === 0;
    this.admit(this.waiters.add(exchange, undefined, exchange.reject));
  }

  /** A connection for the caller alone, who must `release` it. */
  acquire(deadline?: Deadline): Promise<Connection> {
    let unwatch: (() => void) | undefined;
    const acquired = new Promise<Connection>((resolve, reject) => {
      const waiter = this.waiters.add(undefined, resolve, reject);
      unwatch = deadline?.watch((error) => this.waiters.fail(waiter, error));
      if (!waiter.done) this.admit(waiter);
    });
    return unwatch ? acquired.finally(unwatch) : acquired;
  }

  release(connection: Connection): void {
    connection.onProgress = undefined;
    const next = this.line.first;
    if (next && this.handsOn && connection.isReusable && !this.othersWait()) return this.serve(next, connection);
    connection.close();
    if (next) this.dispatchSoon();
  }

  private admit(waiter: Waiter): void {
    // One scout would get too small a share among the pool's other users.
    const isShared = this.pool.waitingCount > this.requests;
    if (isShared || (!this.line.first && this.freePlaces > 0)) return this.request(waiter);
    this.line.push(waiter);
    this.dispatchSoon();
  }

  /** Negative when more have asked the pool than it can serve. */
  get freePlaces(): number {
    const { options, totalCount, idleCount, waitingCount } = this.pool;
    return options.max - totalCount + idleCount - waitingCount;
  }

  /** The pool's own queue is in use, so connections must go back through it, or those in it would starve. */
  private othersWait(): boolean {
    return this.freePlaces < (this.scouting ? -1 : 0);
  }

  /** Asks the pool for a connection: for `waiter`, or as the scout, for whoever is first in line by then. */
  private request(waiter: Waiter | undefined): void {
    if (waiter) waiter.hasPlace = this.freePlaces > 0;
    else this.scouting = true;
    this.requests++;
    const onFailure = (error: unknown) => {
      const failed = waiter ?? this.line.first;
      if ((error as Error | undefined)?.message !== POOL_TIMED_OUT) {
        if (failed) this.waiters.fail(failed, connectFailure(error, hasUnmarkedCallbacks(this.pool)));
      } else if (waiter) this.waiters.timeOut(waiter);
      if (this.line.first) this.dispatchSoon();
    };
    const onAnswer = (error: unknown, client?: PoolClient) => {
      this.requests--;
      if (!waiter) this.scouting = false;
      if (client) this.adopt(client as Client, waiter, onFailure);
      else onFailure(error);
    };
    try {
      this.pool.connect(onAnswer);
    } catch (error) {
      onAnswer(error);
    }
  }

  private adopt(client: Client, waiter: Waiter | undefined, onFailure: (error: unknown) => void): void {
    this.onClient?.(client);
    let known = this.connections.get(client);
    const refusal = known ? undefined : unusable(client);
    if (refusal) {
      client.release();
      return onFailure(refusal);
    }
    if (isOverdue(this.pool, client)) {
      client.release(true);
      return waiter && !waiter.done ? this.request(waiter) : this.dispatchSoon();
    }
    if (waiter ? waiter.done : !this.line.first) {
      client.release();
      return this.dispatchSoon();
    }
    if (!known) this.connections.set(client, (known = new Connection(client, this.options)));
    const connection = known;
    const use = () => (waiter && !waiter.done ? this.serve(waiter, connection) : this.serveLine(connection));
    const opening = connection.open();
    if (!opening) return use();
    // A server that lets a client in and then says nothing must not hold the place for good.
    const timer = setTimeout(connection.lose, this.waiters.limit || DEFAULT_WAIT_MS);
    opening
      .finally(() => clearTimeout(timer))
      .then(use, (error: unknown) => {
        connection.lose(error);
        connection.close();
        if (!connection.probed) onFailure((error as Error).cause ?? error);
        // It died in the pool, and nothing was sent on it.
        else if (waiter && !waiter.done) this.request(waiter);
        else this.dispatchSoon();
      });
  }

  private serveLine(connection: Connection): void {
    const next = this.line.first;
    if (next) this.serve(next, connection);
    else connection.close();
  }

  private serve(waiter: Waiter, connection: Connection): void {
    this.waiters.remove(waiter);
    if (waiter.exchange) {
      this.lanes.add(connection);
      connection.onProgress = () => this.progressed(connection);
      if (connection.lost) this.progressed(connection);
      this.fill(connection, waiter.exchange);
    } else waiter.grant?.(connection);
    if (this.line.first) this.dispatchSoon();
  }

  private progressed(lane: Connection): void {
    if (lane.inFlight.length > 0) return;
    this.lanes.delete(lane);
    this.release(lane);
  }

  /** Sends `exchange`, and in the same write as many of the line as may go behind it. */
  private fill(lane: Connection, exchange: Exchange): void {
    const { stream } = lane.socket;
    stream.cork();
    lane.send(exchange);
    for (let next; (next = this.pipelinable()) && hasRoom(lane, exchange.sentAt); lane.send(next.exchange!))
      this.waiters.remove(next);
    stream.uncork();
  }

  /** The first in line, if it may be pipelined. Nobody overtakes it, so one that needs a connection alone gets one. */
  private pipelinable(): Waiter | undefined {
    const next = this.line.first;
    return this.pipeline && next?.exchange && this.freePlaces <= 0 && !this.othersWait() ? next : undefined;
  }

  /** At the end of the turn, so that the calls of one turn share a write. */
  private dispatchSoon(): void {
    if (this.dispatchIsDue) return;
    this.dispatchIsDue = true;
    process.nextTick(this.dispatch);
  }

  private readonly dispatch = (): void => {
    this.dispatchIsDue = false;
    for (let next; (next = this.line.first) && this.freePlaces > 0; this.request(next)) this.line.shift();
    const now = performance.now();
    for (let next, lane; (next = this.pipelinable()) && (lane = shortestLane(this.lanes, now));) {
      this.waiters.remove(next);
      this.fill(lane, next.exchange!);
    }
    if (this.line.first && !this.scouting) this.request(undefined);
  };
}
