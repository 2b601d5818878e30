import { setImmediate } from 'node:timers/promises';
import { ignore } from './client';
import type { Deadline } from './deadline';

/** Runs tasks one at a time, in the order given. */
export class Turns {
  private last: Promise<unknown> = Promise.resolve();
  private pending = 0;
  private readonly leave = () => void this.pending--;

  /** If `patience` runs out before the turn comes, the task is dropped. */
  take<T>(task: () => Promise<T>, patience?: Deadline): Promise<T> {
    const previous = this.last;
    const turn = this.pending++ > 0 && patience ? patience.race(previous) : previous;
    const result = turn.then(task);
    this.last = result.then(ignore, () => previous).then(this.leave);
    return result;
  }

  /** Resolves when those given so far have ended. */
  ended(): Promise<unknown> {
    return this.last;
  }

  /** Resolves when no more follow: a call of several statements gives the next only after the last has ended. */
  async exhausted(): Promise<void> {
    do {
      await this.last;
      await setImmediate();
    } while (this.pending > 0);
  }
}
