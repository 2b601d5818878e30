// When and where an online boot can build an index, without refusing a write that the old layout allows.
import isEqual from 'lodash/isEqual';
import { indexedColumns, type IndexParts } from '../../query/indexes/ddl';
import { indexesOn, isUnique } from '../../query/indexes/find';
import { isInJson } from '../../schema/build-indexes';
import type { Index, Model, Schema } from '../../schema/model';
import type { TableDiff } from '../diff/tables';
import type { IndexBuild } from './online';

const SHORT_TYPE = /^(int[248]|float[48]|bool|uuid|date|time(stamp)?(tz)?|interval)$/;

const columnAt = ({ columns }: Schema, path: readonly string[]) =>
  path.length === 1 ? columns.get(path[0]!) : undefined;

function isAlwaysShort(schema: Schema, path: readonly string[]): boolean {
  const { base = '', modifiers = [], isArray } = columnAt(schema, path)?.type ?? {};
  return !isArray && (SHORT_TYPE.test(base) || (base === 'varchar' && Number(modifiers[0]) <= 64));
}

/** A filter on JSON is written for one index, so from the switch it could no longer use another that has served it. */
function divertsReaders(before: Schema, index: Index): boolean {
  const hasXattrsIndex = before.indexes.some(({ kind }) => kind === 'xattrs');
  const isServed = (path: readonly string[]) =>
    (hasXattrsIndex && !before.columns.has(path[0]!)) ||
    indexesOn(before, path).some((old) => isUnique(old) !== isUnique(index));
  return index.on.some((path) => isInJson(before, path) && isServed(path));
}

export function indexTiming(
  model: Model,
  { schema, before, columns }: TableDiff,
  index: Index,
  parts: IndexParts,
): Pick<IndexBuild, 'inPlace' | 'refuses' | 'replaces'> {
  const searched = index.kind === 'search' ? schema.search!.fields.map(([name]) => name) : [];
  const names = [...indexedColumns(model, schema, index).map(({ name }) => name), ...searched];
  const read = columns.filter(({ field }) => names.includes(field.name));
  const isThere = schema.name === before.name && read.every(({ field, old }) => old?.name === field.name);
  const isOfNewColumns = index.on.length > 0 && index.on.every((path) => columnAt(schema, path));
  const isNew = isOfNewColumns && read.every(({ old }) => !old);

  const mayRefuse = index.kind === 'paths' && (index.unique || !index.on.every((path) => isAlwaysShort(schema, path)));
  const refuses = mayRefuse ? { ...parts, width: index.on.length, isEmpty: !isThere } : undefined;
  const earlier = before.indexes.filter(
    ({ kind, on }) => kind === 'paths' && index.on.some((path) => isEqual(on[0], path)),
  );
  const isAsStrict = (old: Index) =>
    (old.unique || !index.unique) && isEqual([old.on, old.where], [index.on, index.where]);
  if (isThere && (!mayRefuse || earlier.some(isAsStrict))) return { refuses, inPlace: 'before' };

  // What it replaces serves readers until it is built. A unique one would go on refusing writes.
  const replaced = earlier.filter((old) => !schema.indexes.some(({ name }) => name === old.name));
  const isLate = isThere
    ? schema.table === before.table && !replaced.some(({ unique }) => unique) && !divertsReaders(before, index)
    : isNew && !(mayRefuse && read.some(({ field }) => field.defval));
  return isLate ? { refuses, inPlace: 'after', replaces: replaced.map(({ name }) => name) } : { refuses };
}
