// The server copies a field for each change inside it. With the row locked, many changes can be made in Node instead.
import cloneDeep from 'lodash/cloneDeep';
import { groupedBy } from '../../collections';
import { isPosition } from '../../schema/paths';
import { SqlFragment } from '../../sql/fragment';
import { type Document, getOwn, isPlainObject, setOwn } from '../../values/kinds';
import type { Assignment } from './assignments';

export const FEW_CHANGES = 8;

/** False where the server's rules are needed, as for a parent that is gone. */
function apply(document: Document, change: Assignment): boolean {
  const step = (at: unknown, key: string) =>
    isPlainObject(at) || (Array.isArray(at) && isPosition(key)) ? getOwn(at as Document, key) : undefined;
  const [parent, key] = [change.path.slice(0, -1).reduce(step, document), change.path.at(-1)!];
  const fits = Array.isArray(parent) ? isPosition(key) && Number(key) <= parent.length : isPlainObject(parent);
  if (!fits || change.selectors) return false;
  if (change.op === 'set' && !(change.value instanceof SqlFragment)) setOwn(parent as Document, key, change.value);
  else if (change.op === 'unset' && isPlainObject(parent)) delete parent[key];
  else {
    const list = step(parent, key);
    if (change.op !== 'push' || !Array.isArray(list) || !isPlainPush(change)) return false;
    for (const item of change.items) list.push(item);
  }
  return true;
}

function isPlainPush({ position, sort, slice, items }: Extract<Assignment, { items: unknown }>): boolean {
  return (position ?? sort ?? slice) === undefined && !items.some((item) => item instanceof SqlFragment);
}

/** The same update of `stored`, in which a field with many changes is set whole. */
export function withBusyFieldsWhole(assignments: readonly Assignment[], stored: Document): Assignment[] {
  const byField = groupedBy(assignments, ({ path }) => path[0]!);
  return [...byField].flatMap(([name, changes]): Assignment[] => {
    if (changes.length <= FEW_CHANGES) return changes;
    const copy = { [name]: cloneDeep(getOwn(stored, name)) };
    return changes.every((change) => apply(copy, change)) ? [{ op: 'set', path: [name], value: copy[name] }] : changes;
  });
}
