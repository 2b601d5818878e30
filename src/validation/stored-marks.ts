// A stored value is a transform's output, which the transform's own validator may refuse, or would change again.
// So before a document is judged, such values in it are marked, and `runMarked` lets them through as they are.
import { isDeepStrictEqual } from 'node:util';
import { fingerprint, snapshotOf } from '../documents/snapshot';
import type { StandardSchema } from '../schema/standard-schema';
import { namedMember, outline } from '../schema/validator-outline';
import { type Document, isPlainObject } from '../values/kinds';
import type { Key } from './members';
import { pathKey, valueAt } from './patch';
import { transforms } from './transforms';

export class Stored {
  constructor(readonly value: unknown) {}
}

/** The objects and lists that have a mark somewhere inside. */
const holders = new WeakSet<object>();

export const hasMarks = (value: unknown) => value instanceof Stored || holders.has(value as object);

/** A copy of an object or a list, if `change` changes any of its members. Anything else stays itself. */
export function mapMembers(value: unknown, change: (item: unknown, key: string) => unknown): unknown {
  if (!Array.isArray(value) && !isPlainObject(value)) return value;
  const entries = Object.entries(value).map(([key, item]) => [key, change(item, key), item] as const);
  const holds = entries.some(([, item]) => hasMarks(item));
  if (!holds && entries.every(([, item, was]) => Object.is(item, was))) return value;
  const members = Object.fromEntries(entries) as Document;
  const copy = Array.isArray(value) ? Object.assign([...value], members) : members;
  if (holds) holders.add(copy);
  return copy;
}

export function unmarked(value: unknown): unknown {
  return value instanceof Stored ? value.value : hasMarks(value) ? mapMembers(value, unmarked) : value;
}

/** What one step of a pipe made of `given`, with the marks put back on the values that it left alone. */
export function markedAgain(output: unknown, given: unknown): unknown {
  if (given instanceof Stored) return isDeepStrictEqual(output, given.value) ? given : output;
  return hasMarks(given) ? mapMembers(output, (item, key) => markedAgain(item, valueAt(given, [key]))) : output;
}

/** The validators of a member that transform. Any option of a union, and any step of a pipe, may have one. */
function transformersOf(validators: readonly StandardSchema[], key: string): StandardSchema[] {
  return validators.flatMap((validator) => {
    const parts = outline(validator);
    const member = namedMember(parts, key) ?? parts.rest;
    const others = transformersOf([...(parts.options ?? []), ...(parts.next ?? [])], key);
    return member && transforms(member) ? [member, ...others] : others;
  });
}

export function markMembers(validator: StandardSchema, document: Document, keys: readonly string[]): Document {
  const isStored = (key: string) => keys.includes(key) && transformersOf([validator], key).length > 0;
  return keys.length === 0
    ? document
    : (mapMembers(document, (item, key) => (isStored(key) ? new Stored(item) : item)) as Document);
}

const textOf = (value: unknown) => fingerprint(snapshotOf(undefined, value));

/** The stored values that a given one may be. */
class Candidates {
  private readonly members = new Map<string, Candidates>();
  private texts: Set<string> | undefined;
  private items: Candidates | undefined;

  /** `sources` are those of `values` from which an edited value may come. */
  constructor(
    private readonly values: readonly unknown[],
    readonly sources = values,
  ) {}

  has(value: unknown): boolean {
    if (this.values.length < 2) return isDeepStrictEqual(this.values[0], value);
    return (this.texts ??= new Set(this.values.map(textOf))).has(textOf(value));
  }

  at(key: string): Candidates {
    if (!this.members.has(key)) this.members.set(key, new Candidates(this.sources.map((each) => valueAt(each, [key]))));
    return this.members.get(key)!;
  }

  anywhere(): Candidates {
    return (this.items ??= new Candidates(this.sources.flat()));
  }

  /** For the elements of `list`, which may have moved. One that is given again as it is was not edited into another. */
  movedInto(list: readonly unknown[]): Candidates {
    if (this.sources.length > 1) return this.anywhere();
    const [given, stored] = [new Set(list.map(textOf)), this.sources.flat()];
    return new Candidates(
      stored,
      stored.filter((item) => !given.has(textOf(item))),
    );
  }
}

/**
 * `value`, which is `stored` with new values at `paths`, with marks on what is still stored. In a path, a number is a
 * position that only the server will know.
 */
export function markStored(
  validator: StandardSchema,
  value: unknown,
  stored: unknown,
  paths: readonly (readonly Key[])[],
): unknown {
  const written = new Set(paths.map(pathKey));
  const standIns = new Set(
    paths.flatMap((path) => path.flatMap((key, i) => (typeof key === 'number' ? pathKey(path.slice(0, i + 1)) : []))),
  );

  function inside(validators: StandardSchema[], parent: unknown, was: Candidates, path: string[], isWritten: boolean) {
    const moved = isWritten && Array.isArray(parent) ? was.movedInto(parent) : undefined;
    return mapMembers(parent, (item, key): unknown => {
      const members = transformersOf(validators, key);
      if (members.length === 0 || item === null || item === undefined) return item;
      const text = pathKey([...path, key]);
      // An item that is pushed has a number too, beyond the stored list.
      const isAnywhere = standIns.has(text) && !was.at(key).has(undefined);
      const candidates = moved ?? (isAnywhere ? was.anywhere() : was.at(key));
      if (candidates.has(item)) return new Stored(item);
      if (candidates.sources.every((each) => typeof each !== 'object')) return item;
      return inside(members, item, candidates, [...path, key], isWritten || written.has(text));
    });
  }
  return transforms(validator) ? inside([validator], value, new Candidates([stored]), [], written.has('[]')) : value;
}
