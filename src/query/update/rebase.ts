// `save` changes a list as it was read, to which another writer may have added, or whose elements may have moved.
import { align, type Counterpart, targetsOf } from '../../documents/align';
import { documentSnapshot, fingerprint, inside, type Snapshot, snapshotOf } from '../../documents/snapshot';
import type { Changes } from '../../documents/unsaved';
import { PgxError } from '../../errors';
import type { Schema } from '../../schema/model';
import { isPosition, joinPath, type Path } from '../../schema/paths';
import { type Document, getOwn } from '../../values/kinds';
import type { Assignment } from './assignments';
import { mergedList } from './merge-lists';

const isSame = (a: Snapshot, b: Snapshot) => fingerprint(a) === fingerprint(b);

/** Two objects with several members, of which none is the same, are taken for two elements. */
function mayBeEdit(was: Snapshot, is: Snapshot): boolean {
  if (!(was instanceof Map && is instanceof Map) || was.size < 2) return true;
  return [...was].some(([key, value]) => value instanceof Map || Array.isArray(value) || isSame(value, is.get(key)));
}

/** Gives where an element of `read` now stands in `stored`, or undefined if that cannot be told. */
function locator(
  read: Snapshot[],
  stored: Snapshot[],
): (position: number) => Pick<Counterpart, 'at' | 'isEdited'> | undefined {
  const targets = targetsOf(align(read, stored), read);
  const haveMoved = targets.some((target, i) => target?.at !== i);
  return (position) => {
    if (position >= read.length) return { at: stored.length + position - read.length, isEdited: false };
    const target = targets[position];
    return target?.isGuess && (haveMoved || !mayBeEdit(read[position], stored[position])) ? undefined : target;
  };
}

export function leadsIntoList(read: Snapshot, path: Path): boolean {
  return path.length > 0 && (Array.isArray(read) || leadsIntoList(inside(read, path[0]!), path.slice(1)));
}

function conflict({ name }: Schema, path: Path): PgxError {
  const message = `Another writer has changed ${name}.${joinPath(path)} since it was read; read the document again`;
  return new PgxError('conflict', message, { schema: name, field: path[0] });
}

/** Gives, for a change to the document as it was read, the same change to `stored`. */
export function rebaser(schema: Schema, changes: Changes, stored: Document): (change: Assignment) => Assignment {
  const now = documentSnapshot(schema.columns, stored);
  const locators = new Map<Snapshot, ReturnType<typeof locator>>();
  // What a hook sets of its own accord is no change to what was read.
  const ownPaths = new Set(changes.differences.map(({ path }) => joinPath(path)));

  function follow({ path }: Assignment) {
    let [was, is, isEdited]: [Snapshot, Snapshot, boolean] = [changes.base, now, false];
    const keys = path.map((key, depth) => {
      let found = key;
      isEdited = false;
      if (Array.isArray(was) && isPosition(key)) {
        if (!locators.has(was) && Array.isArray(is)) locators.set(was, locator(was, is));
        const target = locators.get(was)?.(Number(key));
        if (!target) throw conflict(schema, path.slice(0, depth + 1));
        [found, isEdited] = [String(target.at), target.isEdited];
      }
      [was, is] = [inside(was, key), inside(is, found)];
      return found;
    });
    return { keys, was: was as Snapshot, is: is as Snapshot, isEdited: isEdited as boolean };
  }

  return (change) => {
    if (change.selectors) return change;
    const { path } = change;
    const { keys, was, is, isEdited } = follow(change);
    const moved = { ...change, path: keys };
    if (moved.op !== 'set' || !(isEdited || Array.isArray(moved.value)) || !ownPaths.has(joinPath(path))) return moved;
    const mine = snapshotOf(path.length === 1 ? schema.columns.get(path[0]!) : undefined, moved.value);
    const before = path.reduce(inside, changes.before);
    if (Array.isArray(mine) && Array.isArray(before) && Array.isArray(was) && Array.isArray(is ?? [])) {
      const values = keys.reduce((at: unknown, key) => at && getOwn(at as Document, key), stored) as
        unknown[] | undefined;
      const value = mergedList(
        { was: before, is: mine, values: moved.value as unknown[] },
        { was: was.length === before.length ? was : before, is: (is ?? []) as Snapshot[], values: values ?? [] },
      );
      if (value) return { ...moved, value };
    } else {
      const isUnseen = before === undefined && !changes.wasRead(path[0]!);
      if (isUnseen || isSame(is ?? [], was ?? []) || isSame(is, mine)) return moved;
    }
    throw conflict(schema, path);
  };
}
