import type { Executor } from './executor';

/** Stands for a transaction that `begin` opens when it is first needed. `begin` is called for each use. */
export function deferredTransaction(begin: () => Promise<Executor>): Executor {
  return {
    inTransaction: true,
    run: async (statement, options) => (await begin()).run(statement, options),
    script: async (text, options) => (await begin()).script(text, options),
    transaction: async (work, options) => (await begin()).transaction(work, options),
    withClient: async (work, options) => (await begin()).withClient(work, options),
    query: async (text, values) => (await begin()).query(text, values),
    async *cursor(statement, size, options) {
      yield* (await begin()).cursor(statement, size, options);
    },
  };
}
