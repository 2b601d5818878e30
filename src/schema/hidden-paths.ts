// The entries of `hidden` that lead inside a field, as `local.password`. Through a list, one hides a key of every element.
import type { Schema } from './model';
import { isPosition, joinPath, type Path, pathIn, startsWith } from './paths';

/** The other entries: whole fields, and virtuals. */
export function hiddenFields({ hidden = new Set(), hiddenPaths = [] }: Schema): string[] {
  const inner = hiddenPaths.map(joinPath);
  return [...hidden].filter((name) => !inner.includes(name));
}

/** The paths that a call leaves hidden: it neither reveals them, nor names them in `returning`. */
export function concealedPaths(
  schema: Schema,
  { reveal, returning }: { reveal?: readonly string[]; returning?: readonly string[] } = {},
): Path[] {
  return (schema.hiddenPaths ?? []).filter(
    (path) => !reveal?.includes(joinPath(path)) && !returning?.some((text) => startsWith(pathIn(schema, text), path)),
  );
}

const withoutPositions = (path: Path) => path.filter((key, i) => i === 0 || !isPosition(key));

/** Whether `path` leads to the hidden value, or into it. */
export const leadsTo = (path: Path, hidden: Path) => startsWith(withoutPositions(path), hidden);

/** Whether the value at `path` has the hidden one somewhere inside. */
export const surrounds = (path: Path, hidden: Path) =>
  !leadsTo(path, hidden) && startsWith(hidden, withoutPositions(path));

/** The entries of `hidden` that a filter or an order on this path would tell something of. */
export function hiddenAt(schema: Schema, path: Path): string[] {
  const inner = (schema.hiddenPaths ?? []).filter((hidden) => leadsTo(path, hidden) || surrounds(path, hidden));
  return [...(schema.hidden?.has(path[0]!) ? [path[0]!] : []), ...inner.map(joinPath)];
}
