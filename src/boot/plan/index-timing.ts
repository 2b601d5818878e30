// When and where an online boot can build an index, without refusing a write that the old layout allows.
import isEqual from 'lodash/isEqual';
import { indexedColumns, type IndexParts } from '../../query/indexes/ddl';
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
  const earlier = before.indexes.filter(({ kind, on }) => kind === 'paths' && isEqual(on[0], index.on[0]));
  const isAsStrict = (old: Index) =>
    (old.unique || !index.unique) && isEqual([old.on, old.where], [index.on, index.where]);
  if (isThere && (!mayRefuse || earlier.some(isAsStrict))) return { refuses, inPlace: 'before' };

  // What it replaces serves readers until it is built. A unique one would go on refusing writes, and in JSON has other keys.
  const replaced = earlier.filter((old) => !schema.indexes.some(({ name }) => name === old.name));
  const canServe = (old: Index) => !old.unique && (!index.unique || columnAt(schema, old.on[0]!));
  const isLate = isThere
    ? schema.table === before.table && replaced.every(canServe)
    : isNew && !(mayRefuse && read.some(({ field }) => field.defval));
  return isLate ? { refuses, inPlace: 'after', replaces: replaced.map(({ name }) => name) } : { refuses };
}
