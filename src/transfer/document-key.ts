// Which hash an imported document gets: the one that the file gives, or one that stands for MongoDB's `_id`.
import { createHash } from 'node:crypto';
import type { Schema } from '../schema/model';
import { type Document, getOwn } from '../values/kinds';
import { under, ValueError } from '../values/value-error';
import { comparableJson } from './json-text';
import type { Warn } from './records';

const fitsHash = (text: string) => text.length <= 62 && [...text].length <= 31;

/** Whether it looks like a hash that pgx made. */
export const isMadeHash = (value: unknown) => typeof value === 'string' && /^[\da-f]{2}[\da-v]{28}$/.test(value);

/** Whether this is the hash of a document that pgx exported, under whatever schema's name. */
export function isExportedHash(key: string, value: unknown): boolean {
  return key.endsWith('_hash') && isMadeHash(value);
}

/** An id is its own hash where it fits, so that references match. Any other gives the same hash every time. */
function hashFor(id: unknown): string {
  const text = typeof id === 'string' || typeof id === 'bigint' || Number.isSafeInteger(id) ? String(id) : undefined;
  if (text !== undefined && fitsHash(text)) return text;
  // The relaxed and canonical forms of one file differ in which whole numbers are BigInts.
  const spelled = comparableJson(id);
  // The zeros sort it before every document that is made later.
  return `00${createHash('sha256').update(spelled).digest('hex').slice(0, 28)}`;
}

/** The file has a field by the name of the hash. It may be an export, or mean something else by that name. */
function checkOwnHash(hash: unknown, objectId: unknown, { name, hash: key }: Schema, warn: Warn): void {
  const reserved = `is reserved for the key of schema ${name}`;
  const isChosen = key.name !== `${name}_hash`;
  const advice = `${isChosen ? 'change the option hashName' : 'import under another name'}, or rename the field in the file`;
  if (objectId !== undefined && hash !== objectId)
    throw under(key.name, new ValueError(`${reserved}, which this document's _id gives; ${advice}`));
  if (typeof hash === 'string' && !fitsHash(hash))
    throw under(key.name, new ValueError(`${reserved}, of at most 31 characters; ${advice}`));
  if (!isChosen && !isExportedHash(key.name, hash) && !(typeof hash === 'string' && /^[\da-f]{24}$/.test(hash)))
    warn(`The name ${key.name} ${reserved}, and its values became the keys; if they are other data, ${advice}`);
}

/** Only an ObjectId gives way to its hash. Any other `_id` also stays as a field, where a filter finds it as it was. */
export function withKey(document: Document, schema: Schema, isObjectId: boolean, warn: Warn): Document {
  const { name } = schema.hash;
  const id = document._id;
  if (Object.hasOwn(document, name)) {
    const hash = getOwn(document, name);
    if (hash !== null && (hash !== id || name === '_id')) checkOwnHash(hash, isObjectId ? id : undefined, schema, warn);
    if (hash !== null) return document;
  }
  if (id === undefined || id === null || id === '') return document;
  // In a file that pgx wrote, `_id` is a field like any other.
  if (!isObjectId && Object.keys(document).some((key) => isExportedHash(key, document[key]))) return document;
  const keyed = { ...document, [name]: hashFor(id) };
  if (isObjectId && !schema.columns.has('_id')) delete keyed._id;
  return keyed;
}
