// What holds for any calls that share a statement.
import type { Limits } from '../../driver/executor';
import { PgxError } from '../../errors';
import type { Session } from '../session';

/** A cancel would stop the statement for all its calls, so one that may be cancelled goes alone. */
export function mayCoalesce({ executor, instance }: Session, { signal, timeout }: Limits): boolean {
  const hasLimit = signal !== undefined || (timeout ?? instance.driver.timeout ?? 0) > 0;
  return !hasLimit && !executor.inTransaction && instance.options.coalesce !== false;
}

/** Any other error may be one call's alone, and has undone the statement, so each call can be run again by itself. */
export function throwUnlessRepeatable(error: unknown): void {
  if (!(error instanceof PgxError) || error.code === 'connection' || error.code === 'timeout') throw error;
}

export function throwOwnCopy(error: unknown): never {
  throw error instanceof PgxError ? new PgxError(error.code, error.message, error) : error;
}
