// What lets a populated document be written back as it was stored.
import { PgxError } from '../errors';
import type { Field, Schema } from '../schema/model';
import { getOwn, isPlainObject } from '../values/kinds';

const hiddenHashes = new WeakMap<object, string>();
const backwardLists = new WeakSet<object>();

/** For a joined document whose `returning` left its hash out. */
export function rememberHash(document: object, hash: string): void {
  hiddenHashes.set(document, hash);
}

/** For the documents that refer to a parent, which are no field of it. */
export function rememberPopulatedList(list: object): void {
  backwardLists.add(list);
}

export function isPopulatedList(value: unknown): boolean {
  return Array.isArray(value) && backwardLists.has(value);
}

/** The value of a field, with documents in a `jointype` field replaced by their hashes. */
export function withHashes(schema: Schema, field: Field, value: unknown): unknown {
  if (field.jointype === undefined) return value;
  if (Array.isArray(value))
    return field.type.isArray
      ? value.map((item) => (Array.isArray(item) ? item : withHashes(schema, field, item)))
      : value;
  if (!isPlainObject(value)) return value;
  const hash = getOwn(value, `${field.jointype}_hash`) ?? hiddenHashes.get(value);
  if (hash !== undefined) return hash;
  throw new PgxError(
    'bad_value',
    `${schema.name}.${field.name} needs a hash, or a document that has ${field.jointype}_hash`,
    { schema: schema.name, field: field.name },
  );
}
