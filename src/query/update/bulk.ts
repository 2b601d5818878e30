// The requests of `bulkWrite`, in MongoDB's spelling.
import { PgxError, shown } from '../../errors';
import { withKnownKeys } from '../../options/parse';
import { suggestion } from '../../suggest';
import { type Document, isPlainObject, kindOf } from '../../values/kinds';

const UPDATE_KEYS = ['filter', 'update', 'upsert', 'arrayFilters'];

const KEYS_OF = {
  insertOne: ['document'],
  updateOne: UPDATE_KEYS,
  updateMany: UPDATE_KEYS,
  replaceOne: ['filter', 'replacement', 'upsert'],
  deleteOne: ['filter'],
  deleteMany: ['filter'],
};

export type BulkEntry = { kind: keyof typeof KEYS_OF } & Document;

/** The error, saying which request it is about. */
export function atRequest(error: unknown, index: number): unknown {
  if (error instanceof PgxError) error.index = index;
  return error;
}

function checkedRequest(given: unknown): BulkEntry {
  const kinds = Object.keys(KEYS_OF);
  const [kind, ...others] = isPlainObject(given) ? Object.keys(given) : [];
  if (kind === undefined || others.length > 0)
    throw new PgxError('bad_option', `Each request of bulkWrite is an object with one of ${kinds.join(', ')}`);
  if (!kinds.includes(kind))
    throw new PgxError('bad_option', `bulkWrite has no request ${shown(kind)}${suggestion(kind, kinds)}`);
  const parts = withKnownKeys((given as Document)[kind], KEYS_OF[kind as BulkEntry['kind']], kind);
  return { ...parts, kind } as BulkEntry;
}

export function parseRequests(given: unknown): BulkEntry[] {
  if (!Array.isArray(given))
    throw new PgxError('bad_value', `bulkWrite takes a list of requests, not ${kindOf(given)}`);
  return Array.from(given, (request, i) => {
    try {
      return checkedRequest(request);
    } catch (error) {
      throw atRequest(error, i);
    }
  });
}
