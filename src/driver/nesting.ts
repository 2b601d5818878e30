// Tells a call made inside a nested transaction's function from one made beside it. The first cannot wait for that
// transaction to end; the second must.
import { AsyncLocalStorage } from 'node:async_hooks';

const storage = new AsyncLocalStorage<readonly object[]>();
let running = 0;

/** Runs `work` as inside `transaction`. */
export async function runInside<T>(transaction: object, work: () => Promise<T>): Promise<T> {
  running++;
  try {
    return await storage.run([transaction, ...enclosing()], work);
  } finally {
    // While it is on, it slows every promise of the process.
    if (--running === 0) storage.disable();
  }
}

/** The nested transactions whose functions led to this call, innermost first. */
export function enclosing(): readonly object[] {
  return storage.getStore() ?? [];
}
