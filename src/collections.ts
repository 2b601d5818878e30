/** `make`, which runs once for each object. */
export function oncePer<Key extends object, T>(make: (key: Key) => T): (key: Key) => T {
  const made = new WeakMap<Key, T>();
  return (key) => made.get(key) ?? (made.has(key) ? made : made.set(key, make(key))).get(key)!;
}

/** Unlike lodash's `groupBy`, it keeps the groups in order where their keys are digits. */
export function groupedBy<T>(items: readonly T[], keyOf: (item: T) => string): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return groups;
}
