// Boot keeps no record of the map yet, so every command needs one to be given.
import { PgxError } from '../errors';
import type { Session } from '../operations/session';
import type { Document } from '../values/kinds';

export const recordedMap: (session: Session) => Promise<Document | undefined> = async () => undefined;

export const addSchema: (session: Session, name: string, definition: Document) => Promise<unknown> = async () => {
  throw new PgxError('bad_schema', 'Add the schema to a map, and boot');
};
