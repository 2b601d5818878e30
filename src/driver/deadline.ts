import { PgxError } from '../errors';
import type { Limits } from './executor';

/** The longest delay that a timer takes. */
export const MAX_DELAY = 2 ** 31 - 1;

// One listener for each signal, however many calls share it: Node warns of a leak past ten.
const bySignal = new WeakMap<AbortSignal, Set<Deadline>>();

function onAbort(this: AbortSignal): void {
  for (const deadline of bySignal.get(this) ?? []) deadline.expire(aborted(this));
}

export function aborted(signal: AbortSignal): PgxError {
  return new PgxError('aborted', 'The call was aborted by its signal', { cause: signal.reason });
}

/** The moment at which work must stop: its timeout, its signal, or the deadline of the work around it. */
export class Deadline {
  /** Set once it has passed. */
  error: PgxError | undefined;
  private readonly watchers = new Set<(error: PgxError) => void>();
  private readonly timer: NodeJS.Timeout | undefined;
  private readonly signal: AbortSignal | undefined;
  private readonly leaveOuter: (() => void) | undefined;

  constructor({ timeout, signal }: Limits, outer?: Deadline) {
    this.signal = signal;
    if (timeout) {
      const message = `The call took longer than its timeout of ${timeout} ms, and was stopped`;
      this.timer = setTimeout(() => this.expire(new PgxError('timeout', message)), Math.min(timeout, MAX_DELAY));
    }
    if (signal?.aborted) this.expire(aborted(signal));
    else if (signal) {
      const sharing = bySignal.get(signal) ?? new Set();
      if (sharing.size === 0) signal.addEventListener('abort', onAbort);
      bySignal.set(signal, sharing.add(this));
    }
    this.leaveOuter = outer?.watch((error) => this.expire(error));
  }

  /** Undefined if nothing limits the work. Whoever makes one must `end` it. */
  static of(limits: Limits, outer?: Deadline): Deadline | undefined {
    return limits.timeout || limits.signal || outer ? new Deadline(limits, outer) : undefined;
  }

  static async within<T>(
    limits: Limits,
    outer: Deadline | undefined,
    work: (deadline: Deadline | undefined) => Promise<T>,
  ): Promise<T> {
    const deadline = Deadline.of(limits, outer);
    try {
      return await work(deadline);
    } finally {
      deadline?.end();
    }
  }

  check(): void {
    if (this.error) throw this.error;
  }

  /** Calls `watcher` when it passes, or now if it has. Gives the function that stops watching. */
  watch(watcher: (error: PgxError) => void): () => void {
    if (this.error) watcher(this.error);
    else this.watchers.add(watcher);
    return () => this.watchers.delete(watcher);
  }

  /** Stops waiting when it passes; the work itself goes on. */
  race<T>(work: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const unwatch = this.watch(reject);
      work.then(resolve, reject).finally(unwatch);
    });
  }

  expire(error: PgxError): void {
    if (this.error) return;
    this.error = error;
    for (const watcher of this.watchers) watcher(error);
  }

  end(): void {
    clearTimeout(this.timer);
    this.leaveOuter?.();
    const sharing = this.signal && bySignal.get(this.signal);
    if (sharing?.delete(this) && sharing.size === 0) this.signal?.removeEventListener('abort', onAbort);
  }
}
