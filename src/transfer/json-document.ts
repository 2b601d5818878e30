import type { Schema } from '../schema/model';
import { type Document, isPlainObject, kindOf } from '../values/kinds';
import { ValueError } from '../values/value-error';
import { LONG_NUMBER, parseJson } from './parse-json';
import type { FileRecord, Warn } from './records';
import { reviveMembers } from './revive-tags';

const MAX_HASH_LENGTH = 31;

/** Whether this is the hash of a document that pgx exported, under whatever schema's name. */
export function isExportedHash(key: string, value: unknown): boolean {
  return key.endsWith('_hash') && typeof value === 'string' && /^[\da-f]{14}[\da-v]{16}$/.test(value);
}

/** MongoDB's `_id` becomes the hash where it fits. In a file that pgx wrote, it is a field like any other. */
function withIdAsHash(document: Document, schema: Schema, isObjectId: boolean): Document {
  const { _id: id, ...rest } = document;
  const isText = typeof id === 'string';
  const hash = isText || typeof id === 'bigint' || Number.isSafeInteger(id) ? String(id) : '';
  if (hash === '' || [...hash].length > MAX_HASH_LENGTH || Object.hasOwn(document, schema.hash.name)) return document;
  if (!isObjectId && Object.keys(rest).some((key) => isExportedHash(key, rest[key]))) return document;
  // A hash is text, so a number stays beside it.
  return { ...(isText && !schema.fields.has('_id') ? rest : document), [schema.hash.name]: hash };
}

function toDocument(text: string, schema: Schema, warn: Warn): Document {
  const { value, mayHoldTags } = parseJson(text);
  if (!isPlainObject(value) || LONG_NUMBER in value)
    throw new ValueError(`must be an object, not ${kindOf(isPlainObject(value) ? 0 : value)}`);
  const document = mayHoldTags ? reviveMembers(value, (key) => ({ field: schema.columns.get(key), warn })) : value;
  return value._id === undefined
    ? document
    : withIdAsHash(document, schema, isPlainObject(value._id) && '$oid' in value._id);
}

export function jsonRecord(text: string, line: number, schema: Schema, warn: Warn): FileRecord {
  return { line, text, read: () => toDocument(text, schema, warn) };
}
