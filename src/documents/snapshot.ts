// A value as it is at one moment, and how a later one differs from it.
import cloneDeepWith from 'lodash/cloneDeepWith';
import { MAX_DEPTH } from '../limits';
import type { Field } from '../schema/model';
import { attempt } from '../values/attempt';
import { scalarOf } from '../values/codec';
import { encodeJson } from '../values/extended-json';
import { type Document, isDate, isPlainObject, isUint8Array } from '../values/kinds';

/** A value that is written whole. `mark` is equal for equal values. */
class Whole {
  constructor(readonly mark: unknown) {}
}

/** An object is a Map here, and an absent value is undefined. */
export type Snapshot =
  Map<string, Snapshot> | Snapshot[] | Whole | string | number | boolean | bigint | null | undefined;

export type Difference = { path: readonly string[] } & (
  { op: 'set'; value: unknown } | { op: 'unset' } | { op: 'push'; items: unknown[] }
);

/** What cannot be encoded equals only itself; writing it says what is wrong. */
function whole(value: unknown, field?: Pick<Field, 'codec'>): Snapshot {
  if (value === null || !['object', 'function', 'symbol'].includes(typeof value)) return value as Snapshot;
  const isData = isPlainObject(value) || Array.isArray(value) || isDate(value) || isUint8Array(value);
  return new Whole(attempt(() => (field && !isData ? field.codec.encode(value) : encodeJson(value))) ?? value);
}

function ofJson(value: unknown, parents: unknown[]): Snapshot {
  const isList = Array.isArray(value);
  if (!isList && !(isPlainObject(value) && typeof value.toJSON !== 'function')) return whole(value);
  if (parents.length > MAX_DEPTH || parents.includes(value)) return new Whole(value);
  parents.push(value);
  const snapshot = isList
    ? Array.from(value, (item) => ofJson(item ?? null, parents))
    : new Map(
        Object.entries(value)
          .filter(([, item]) => item !== undefined)
          .map(([key, item]) => [key, ofJson(item, parents)]),
      );
  parents.pop();
  return snapshot;
}

/** Of a top-level field. Paths lead into a column only where the caller sees it as it is stored. */
export function snapshotOf(field: Field | undefined, value: unknown): Snapshot {
  if (!field) return ofJson(value, []);
  if (value === null || value === undefined) return undefined;
  const { codec, definition } = field;
  if (scalarOf(codec).kind === 'json') {
    const isConverted = attempt(() => codec.encode(value)) !== attempt(() => field.plainCodec.encode(value));
    return isConverted ? whole(value, field) : ofJson(value, []);
  }
  const { element } = codec;
  if (!element || definition.encode || !Array.isArray(value) || value.some(Array.isArray)) return whole(value, field);
  return Array.from(value, (item) => whole(item ?? null, { codec: element }));
}

/** A copy, since the caller may go on changing the value while it waits to be written. Instances stay themselves. */
function detached<T>(value: T): T {
  return cloneDeepWith(value, (part: unknown) => {
    if (isUint8Array(part)) return Uint8Array.prototype.slice.call(part);
    return isPlainObject(part) || Array.isArray(part) || isDate(part) ? undefined : part;
  }) as T;
}

/** Text that is the same for equal snapshots. */
export function fingerprint(snapshot: Snapshot): string {
  if (Array.isArray(snapshot)) return `[${snapshot.map(fingerprint).join()}]`;
  if (snapshot instanceof Whole) return typeof snapshot.mark === 'string' ? `<${snapshot.mark}>` : '<>';
  if (!(snapshot instanceof Map)) return typeof snapshot === 'string' ? JSON.stringify(snapshot) : String(snapshot);
  const members = [...snapshot].map(([key, item]) => `${JSON.stringify(key)}:${fingerprint(item)}`);
  return `{${members.sort().join()}}`;
}

/** What tells an element of a list from the others, however it is edited. */
export function idOf(element: Snapshot): string | undefined {
  const id = element instanceof Map ? (element.get('_id') ?? element.get('id')) : undefined;
  return id === undefined || id === null ? undefined : fingerprint(id);
}

export function haveOtherIds(a: Snapshot, b: Snapshot): boolean {
  const [one, other] = [idOf(a), idOf(b)];
  return one !== undefined && other !== undefined && one !== other;
}

/** Undefined where elements were removed or moved, so that a position no longer names the same one. */
function inList(path: readonly string[], before: Snapshot[], after: Snapshot[], list: unknown[]) {
  if (after.length < before.length || before.some((was, i) => haveOtherIds(was, after[i]))) return undefined;
  const at = (i: number) => differences([...path, String(i)], before[i], after[i], list[i] ?? null);
  const edits = before.map((_, i) => at(i));
  if (edits.every((found) => found.length === 0))
    return after.length === before.length
      ? []
      : [{ op: 'push' as const, path, items: detached(list.slice(before.length)) }];
  const edited = edits.flatMap((found, i) => (found.length > 0 ? [i] : []));
  const left = new Set(edited.map((i) => fingerprint(before[i])));
  const added = after.map((_, i) => i).slice(before.length);
  if ([...edited, ...added].some((i) => left.has(fingerprint(after[i])))) return undefined;
  return [...edits.flat(), ...added.flatMap(at)];
}

/** The changes that turn `before` into `after`, which is the snapshot of `value`. */
export function differences(path: readonly string[], before: Snapshot, after: Snapshot, value: unknown): Difference[] {
  if (before instanceof Whole && after instanceof Whole ? before.mark === after.mark : Object.is(before, after))
    return [];
  if (value === undefined) return [{ op: 'unset', path }];
  let inner: Difference[] | undefined;
  if (Array.isArray(before) && Array.isArray(after)) inner = inList(path, before, after, value as unknown[]);
  else if (before instanceof Map && after instanceof Map) {
    inner = [...new Set([...before.keys(), ...after.keys()])].flatMap((key) =>
      differences(
        [...path, key],
        before.get(key),
        after.get(key),
        after.has(key) ? (value as Document)[key] : undefined,
      ),
    );
  }
  return inner ?? [{ op: 'set', path, value: detached(value) }];
}

export function inside(snapshot: Snapshot, key: string): Snapshot {
  return snapshot instanceof Map ? snapshot.get(key) : Array.isArray(snapshot) ? snapshot[Number(key)] : undefined;
}

/** Of a document whose references are hashes. */
export function documentSnapshot(columns: ReadonlyMap<string, Field>, document: Document): Map<string, Snapshot> {
  const given = Object.entries(document).filter(([, value]) => value !== undefined);
  // A column that holds null counts as there, so that clearing one that was not read is a change.
  return new Map(given.map(([key, value]) => [key, snapshotOf(columns.get(key), value) ?? null]));
}
