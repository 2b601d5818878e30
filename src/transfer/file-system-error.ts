import { getSystemErrorMap } from 'node:util';
import { PgxError } from '../errors';

/** `what` says which file, and what could not be done with it. */
export function fileSystemError(cause: unknown, what: string): unknown {
  const reason = getSystemErrorMap().get((cause as NodeJS.ErrnoException).errno ?? 0)?.[1];
  return reason === undefined ? cause : new PgxError('bad_option', `${what}: ${reason}`, { cause });
}
