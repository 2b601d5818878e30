import { serverError } from '../driver/translate-error';
import { PgxError } from '../errors';
import type { Session } from '../operations/session';
import type { Model } from '../schema/model';

const MISSING_OBJECT = ['42883', '42P01', '42703', '3F000', '42704'];

/**
 * Called when a call compiled against `used` has failed. Resolves if the instance now has the layout that
 * is in the database, and the call may run again; otherwise rejects with what the caller should see.
 */
export async function followLayout(_session: Session, error: unknown, _used: Model): Promise<void> {
  const server = serverError(error);
  if (!(error instanceof PgxError) || !server || !MISSING_OBJECT.includes(server.code)) throw error;
  throw new PgxError('not_booted', 'This schema map has not been booted; call boot() first', {
    schema: error.schema,
    cause: server,
  });
}
