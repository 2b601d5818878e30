// What lets a populated document be written back as it was stored.
import { PgxError } from '../errors';
import type { Options } from '../options/call-options';
import type { Field, Schema } from '../schema/model';
import { getOwn, isPlainObject } from '../values/kinds';
import { Adopting } from './origin';

/** What attaching needs to know of a join. */
export interface Link {
  readonly parent: Schema;
  readonly schema: Schema;
  readonly options: Options;
  /** The key of the parent document that the result goes under. */
  readonly as: string;
  /** In a list of hashes, one with no match stays, rather than being left out. */
  readonly keepsHashes: boolean;
}

/** Where a join put a value, and what is stored there: nothing, for a list of the documents that refer to a parent. */
interface Joined {
  join: Link;
  stored?: unknown;
  /** For a list of references, its items as they were read. */
  items?: readonly unknown[];
}

/** A private field, since every joined list needs one, and an entry in a WeakMap costs far more. */
class JoinedValue extends Adopting {
  readonly #joined: Joined;

  constructor(value: object, joined: Joined) {
    super(value);
    this.#joined = joined;
  }

  static recall(value: unknown): Joined | undefined {
    return typeof value === 'object' && value !== null && #joined in value ? value.#joined : undefined;
  }
}

const hiddenHashes = new WeakMap<object, string>();
/** By parent document, since null and a count have no identity of their own. */
const byParent = new WeakMap<object, Joined[]>();

/** For a joined document whose `returning` left its hash out. */
export function rememberHash(document: object, hash: string): void {
  hiddenHashes.set(document, hash);
}

/** For a joined document or list from which `withHashes` could not tell what is stored. */
export function rememberJoined(value: object, joined: Joined): void {
  new JoinedValue(value, joined);
}

/** For a reference that reads as null, since it matched nothing, and for a count. */
export function rememberOnParent(parent: object, joined: Joined): void {
  byParent.set(parent, [...(byParent.get(parent) ?? []), joined]);
}

export function hasCount(document: object): boolean {
  return byParent.get(document)?.some(({ stored }) => stored === undefined) ?? false;
}

export function isJoined(value: unknown): boolean {
  return JoinedValue.recall(value) !== undefined;
}

/** What was stored, if `value` is what a join put under this key. Anywhere else, a joined value is plain data. */
export function asStored(schema: Schema, document: object, key: string, value: unknown): unknown {
  if (typeof value !== 'object' && typeof value !== 'number') return value;
  const isHere = ({ join }: Joined) => join.as === key && join.parent.name === schema.name;
  if (value === null) return byParent.get(document)?.find(isHere)?.stored ?? null;
  if (typeof value === 'number')
    return byParent.get(document)?.some((each) => isHere(each) && each.stored === undefined) ? undefined : value;
  const joined = JoinedValue.recall(value);
  if (joined && isHere(joined) && (!joined.items || hasItems(value as unknown[], joined.items))) return joined.stored;
  if (!Array.isArray(value) || !value.some(isJoined)) return value;
  return value.map((item) => (isPlainObject(item) ? asStored(schema, document, key, item) : item));
}

/** For a list of references of which a join left some out. */
export function isPartOfList(value: unknown): boolean {
  const { items, stored } = JoinedValue.recall(value) ?? {};
  return items !== undefined && items.length < (stored as unknown[]).length;
}

function hasItems(list: readonly unknown[], items: readonly unknown[]): boolean {
  return list.length === items.length && items.every((item, i) => item === list[i]);
}

/** The value of a field, with documents in a `jointype` field replaced by their hashes. */
export function withHashes(schema: Schema, field: Field, value: unknown): unknown {
  if (field.jointype === undefined) return value;
  if (Array.isArray(value))
    return field.type.isArray
      ? value.map((item) => (Array.isArray(item) ? item : withHashes(schema, field, item)))
      : value;
  if (!isPlainObject(value)) return value;
  const stored = `${field.jointype}_hash`;
  const name = schema.hash.name === schema.storedHashName ? stored : schema.hash.name;
  const hash = getOwn(value, name) ?? getOwn(value, stored) ?? hiddenHashes.get(value);
  if (hash !== undefined) return hash;
  throw new PgxError('bad_value', `${schema.name}.${field.name} needs a hash, or a document that has ${name}`, {
    schema: schema.name,
    field: field.name,
  });
}
