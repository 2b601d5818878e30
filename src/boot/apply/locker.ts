// How one boot gets its locks. Whoever waits for a lock makes all who come after it wait too, so boot asks
// for a moment only, and tries again after a pause.
import { retry } from 'async';
import type { Executor } from '../../driver/executor';
import { PgxError } from '../../errors';
import { isPromise } from '../../maybe-async';
import type { BootOptions, Rewrite } from '../options';
import { isLockFailure } from './failure';
import { idleLimitSql, type Lock, lockError, lockSql, lockTimeoutSql, strongest } from './locks';

/** In milliseconds. */
const ONE_ATTEMPT = 80;
const pause = () => ONE_ATTEMPT * (1 + 2 * Math.random());

class MapStalled extends Error {}
const isStall = (error: unknown) => error instanceof PgxError && error.cause instanceof MapStalled;

export class Locker {
  /** Where to look for the holder, if it was not one of boot's own `LOCK TABLE`s that failed. */
  tables: readonly string[] = [];
  /**
   * Readers go on while maps run, since a map may be one of them, and are locked out afterwards. That cannot work
   * beside a transaction that has read and now waits to write. The next attempt then locks them out from the start.
   */
  admitsReaders = true;
  private hasShutOutReaders = false;
  private awaited: Lock | undefined;
  private lastBusy: string | undefined;
  private waitingSince: number | undefined;
  private slowestMap = 0;
  private mapLimit: number | undefined;

  constructor(
    private readonly outer: Executor,
    readonly timeout: number,
  ) {}

  /** Runs a transaction again whenever it fails for a lock, until the timeout has passed. */
  async persist<T>(transaction: () => Promise<T>): Promise<T> {
    let deadline: number | undefined;
    const errorFilter = (error: unknown) => {
      if (!isLockFailure(error) && !isStall(error)) return false;
      if (isStall(error)) this.admitsReaders = true;
      else if (!this.admitsReaders && !this.hasShutOutReaders) return (this.hasShutOutReaders = true);
      deadline ??= (this.waitingSince ?? performance.now()) + (this.timeout || Infinity);
      return performance.now() < deadline;
    };
    try {
      return await retry({ times: Infinity, interval: pause, errorFilter }, async () => {
        this.awaited = this.waitingSince = undefined;
        return transaction();
      });
    } catch (error) {
      throw await this.explain(error);
    }
  }

  /** Names the holder, if `error` is about a lock. */
  async explain(error: unknown): Promise<unknown> {
    return isLockFailure(error) ? lockError(this.outer, this.awaited, this.tables, error) : error;
  }

  /** Takes a lock that stops no reader or writer, and so can be waited for. That also makes autovacuum give way. */
  async reserve(executor: Executor, locks: readonly Lock[]): Promise<void> {
    const weakest = locks.map((lock): Lock => ({ ...lock, mode: 'SHARE UPDATE EXCLUSIVE' }));
    await this.within(executor, weakest, this.timeout);
  }

  take(executor: Executor, locks: readonly Lock[]): Promise<void> {
    return this.within(executor, locks, ONE_ATTEMPT);
  }

  /** For a short transaction of an online boot. */
  async takeBriefly(executor: Executor, locks: readonly Lock[]): Promise<void> {
    await this.reserve(executor, locks);
    if (locks.length > 0) await executor.script(idleLimitSql());
    await this.take(executor, locks);
  }

  /** Locks readers out after the maps have run. Writers are waiting, so it has few attempts. */
  async strengthen(executor: Executor, locks: readonly Lock[], times: number): Promise<void> {
    const attempt = async () => executor.transaction((savepoint) => this.take(savepoint, locks));
    try {
      await retry({ times, interval: pause, errorFilter: isLockFailure }, attempt);
    } catch (error) {
      this.admitsReaders = false;
      throw error;
    }
  }

  /** The same options, with maps that `limitMaps` can interrupt. */
  watchMaps(options: BootOptions): BootOptions {
    const watched = (rewrite: Rewrite): Rewrite => ({
      ...rewrite,
      run: (document, index) => {
        const result = rewrite.run(document, index);
        return isPromise(result) ? this.awaitMap(result) : result;
      },
    });
    return { ...options, maps: new Map([...options.maps].map(([name, list]) => [name, list.map(watched)])) };
  }

  /** A map that takes far longer under a lock than it did before is taken to be waiting for that lock. */
  async limitMaps<T>(atLeast: number, work: () => Promise<T>): Promise<T> {
    this.mapLimit = Math.max(atLeast, 3 * this.slowestMap);
    try {
      return await work();
    } finally {
      this.mapLimit = undefined;
    }
  }

  private awaitMap(result: PromiseLike<unknown>): Promise<unknown> {
    const began = performance.now();
    let timer: NodeJS.Timeout | undefined;
    return new Promise((resolve, reject) => {
      const stalled = () => reject(new MapStalled('it seems to wait for a table that this boot has locked'));
      if (this.mapLimit !== undefined) timer = setTimeout(stalled, this.mapLimit);
      result.then(resolve, reject);
    })
      .then((document) => {
        this.slowestMap = Math.max(this.slowestMap, performance.now() - began);
        return document;
      })
      .finally(() => clearTimeout(timer));
  }

  /** The waits share one `timeout`, since the tables that are already locked stall their traffic meanwhile. */
  private async within(executor: Executor, locks: readonly Lock[], timeout: number): Promise<void> {
    if (locks.length === 0) return;
    const began = (this.waitingSince = performance.now());
    // Whoever had the table that was busy may take the others after it.
    const isLate = ({ table }: Lock) => Number(table !== this.lastBusy);
    for (const lock of strongest(locks).sort((a, b) => isLate(a) - isLate(b))) {
      this.awaited = lock;
      const left = timeout === 0 ? 0 : Math.max(1, began + timeout - performance.now());
      await executor.script(`${lockTimeoutSql(left)}; ${lockSql(lock)}`).catch((error: unknown) => {
        this.lastBusy = lock.table;
        throw error;
      });
    }
    this.awaited = this.waitingSince = undefined;
    // It also bounds the locks that statements take by themselves.
    await executor.script(lockTimeoutSql(timeout));
  }
}
