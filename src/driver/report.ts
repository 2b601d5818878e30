import { ignore } from './client';
import type { Exchange, Reply } from './exchange';
import type { DriverOptions, QueryEvent } from './executor';

type OnQuery = DriverOptions['onQuery'];

/** A logger's fault must not make a stored write look failed, or end the process. */
export function tellLogger(onQuery: OnQuery, event: QueryEvent): void {
  try {
    const outcome: unknown = onQuery?.(event);
    if (outcome instanceof Promise) outcome.catch(ignore);
  } catch {
    // See above.
  }
}

/** The exchange's reply, once `onQuery` has seen it. */
export function reported(onQuery: OnQuery, exchange: Exchange): Promise<Reply> {
  if (!onQuery) return exchange.reply;
  const tell = (rowCount: number | undefined, error: unknown) => {
    const { text, values } = exchange.statement;
    if (exchange.wire) tellLogger(onQuery, { text, values, ms: performance.now() - exchange.sentAt, rowCount, error });
  };
  return exchange.reply.then(
    (reply) => {
      tell(reply.rowCount, undefined);
      return reply;
    },
    (error: unknown) => {
      tell(undefined, exchange.error ?? error);
      throw error;
    },
  );
}
