import { setImmediate } from 'node:timers/promises';

/** Has the next item fetched while the caller works on this one. */
export async function* readingAhead<T>(items: AsyncIterable<T>): AsyncGenerator<T, void> {
  const iterator = items[Symbol.asyncIterator]();
  try {
    for (let step = await iterator.next(); !step.done;) {
      const next = iterator.next();
      next.catch(() => {});
      // The request must be out before the caller takes the thread.
      await setImmediate();
      yield step.value;
      step = await next;
    }
  } finally {
    await iterator.return?.();
  }
}
