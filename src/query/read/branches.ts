// A page in the order of an index. A btree has some rows out of that order: those with lists, and perhaps the NULLs.
// So each kind of row is read by a SELECT of its own, with its own ORDER BY and LIMIT, and the few results are merged.
import type { Index } from '../../schema/model';
import { joinPath, type Path } from '../../schema/paths';
import { resolvePath } from '../../schema/resolve';
import type { Select, Source } from '../../sql/select';
import { type JsonPlace, placeOf } from '../core/places';
import { rootTable, type Scope } from '../core/scope';
import { guardedCondition } from '../filter/compile';
import { scopeFilterOf } from '../filter/schema-scope';
import { allOf, conjuncts, equalities, type Filter, testedPaths } from '../filter/tree';
import { isUnique, samePath } from '../indexes/find';
import { ABOVE_ALL, indexKey, isScalar, LISTS, valueAt } from '../indexes/keys';
import { afterCondition, type SortKey } from './ordering';
import type { ReadPlan } from './plan';

/** Each branch repeats the filter. */
const MAX_TESTS = 100;
const MAX_LIST_BRANCHES = 4;

interface Served {
  index: Index;
  /** Its paths that the filter pins to one value, and then those that the read is sorted by. */
  paths: Path[];
}

/** What ties the rows of a join to their parent. */
interface Link {
  condition: string;
  /** It must hold the parent's one value. */
  path: Path;
  /** SQL for that value's key. */
  key: string;
}

interface Reading {
  offset?: string;
  /** Gives nothing where the index is of columns, and has the order as it stands. */
  unlessPlain?: boolean;
  link?: Link;
}

function servingIndex({ schema }: Scope, filter: Filter, keys: readonly SortKey[], link?: Link): Served | undefined {
  const pinned = [...equalities(filter).filter(({ value }) => isScalar(value)), ...(link ? [link] : [])];
  const tested = testedPaths(filter);
  const candidates = schema.indexes.flatMap((index) => {
    const { kind, on, where, unique } = index;
    const start = on.findIndex((path) => keys[0]?.path && samePath(path, keys[0].path));
    if (kind !== 'paths' || start < 0 || tested.length > MAX_TESTS) return [];
    if (!on.slice(0, start).every((path) => pinned.some((each) => samePath(each.path, path)))) return [];
    // Any other index would be read from its start for every parent.
    if (link && !on.slice(0, start).some((path) => samePath(path, link.path))) return [];
    const isAsked = (key: string) => key.startsWith('$') || tested.some(([first]) => key.startsWith(first!));
    if (where && (!Object.keys(where).every(isAsked) || (unique && on.some(([key]) => !schema.columns.has(key!)))))
      return [];
    const end = on.findIndex((path, i) => i > start && !samePath(path, keys[i - start]?.path ?? []));
    return [{ index, paths: on.slice(0, end < 0 ? undefined : end) }];
  });
  return candidates.sort((a, b) => b.paths.length - a.paths.length)[0];
}

/** The rows of the main branch, parted by whether the first key is NULL where that lets the index be read in order. */
function aroundNulls(keys: SortKey[], { after }: ReadPlan['options']): { keys: SortKey[]; where: string[] }[] {
  const [first, ...rest] = keys as [SortKey, ...SortKey[]];
  const { sql, descending, nullsFirst, neverNull, isColumn } = first;
  const inIndexOrder = [{ ...first, nullsFirst: descending }, ...rest];
  if (neverNull) return [{ keys: inIndexOrder, where: [] }];
  if (nullsFirst === descending && (!after || (isColumn && nullsFirst))) return [{ keys, where: [] }];
  const values = { keys: inIndexOrder, where: [`${sql} IS NOT NULL`] };
  const nulls = { keys: rest, where: [`${sql} IS NULL`] };
  if (!after) return [values, nulls];
  const bound = first.of(after);
  if (bound === null) return nullsFirst ? [values, nulls] : [nulls];
  // The key of a path in JSON may turn out to be NULL.
  const start = nullsFirst && !isColumn ? `coalesce(${bound}, ${descending ? ABOVE_ALL : LISTS})` : bound;
  values.where.push(`${sql} ${descending ? '<=' : '>='} ${start}`);
  if (nullsFirst) nulls.where.push(`${bound} IS NULL`);
  return [values, nulls];
}

/** All of the SELECT but its columns and paging. Undefined where no index has the order, and one SELECT does as well. */
export function inIndexOrder(
  scope: Scope & { table?: Source },
  { schema, filter, options }: ReadPlan,
  keys: SortKey[],
  { offset, unlessPlain, link }: Reading,
): Pick<Select, 'from' | 'where' | 'orderBy'> | undefined {
  const { limit, after } = options;
  if (limit === undefined || schema.indexes.length === 0) return undefined;
  const scoped = scopeFilterOf(scope.model, schema, scope.shaping);
  const served = servingIndex(scope, scoped ? allOf([filter, scoped]) : filter, keys, link);
  if (!served) return undefined;
  const { table = rootTable(schema) } = scope;
  const unique = isUnique(served.index);
  const inJson = served.paths.flatMap((path) => {
    const place = placeOf(scope, resolvePath(schema, path, 'read', undefined));
    return place.kind === 'json' ? [{ path, place }] : [];
  });
  if (inJson.length > MAX_LIST_BRANCHES) return undefined;
  if (unlessPlain && inJson.length === 0 && keys[0]!.nullsFirst === keys[0]!.descending) return undefined;

  /** Of the rows with no list on the first `singles` paths, and with one on the next if there is a next. */
  const branch = (singles: number) => {
    const known = inJson.slice(0, singles + 1);
    const lists = new Map(known.map(({ path }, i) => [joinPath(path), i === singles]));
    const kindOfRow = ({ place }: { place: JsonPlace }, i: number) =>
      i === singles
        ? `${indexKey(scope, place, false)} = ${LISTS}`
        : `jsonb_typeof(${valueAt(scope, place)}) IS DISTINCT FROM 'array'`;
    const own = keys.map((key) => {
      const single = inJson.slice(0, singles).find(({ path }) => samePath(path, key.path ?? []));
      return single ? { ...key, sql: indexKey(scope, single.place, unique) } : key;
    });
    const where = [
      guardedCondition(scope, filter, { lists, inOrder: singles === inJson.length }),
      ...(unique ? [] : known.map(kindOfRow)),
    ];
    if (link) {
      const single = inJson.slice(0, singles).find(({ path }) => samePath(path, link.path));
      where.push(single ? `${indexKey(scope, single.place, unique)} = ${link.key}` : link.condition);
    }
    return { keys: own, where: after ? [...where, afterCondition(scope, own, after)] : where };
  };

  const main = branch(inJson.length);
  const parts = [
    ...aroundNulls(main.keys, options).map((part) => ({
      ...main,
      order: part.keys,
      where: [...main.where, ...part.where],
    })),
    ...(unique ? [] : inJson.map((_, i) => branch(i))).map((each) => ({ ...each, order: each.keys })),
  ];
  // The planner takes a range whose ends it cannot see to be narrow, and would sort all of it. Not seeing the limit
  // either, it keeps to the index's order.
  const isOfFirstKey = (path: Path) => samePath(path, keys[0]!.path!);
  const isBounded =
    conjuncts(filter).some((each) => each.kind === 'test' && each.test.op === 'compare' && isOfFirstKey(each.path)) ||
    (after && !isOfFirstKey(served.paths[0]!));
  const hides = isBounded && scope.dialect.correlates(schema);
  if (parts.length === 1 && !(hides && after)) return { from: table, where: parts[0]!.where, orderBy: parts[0]!.order };
  // No field's name starts with $.
  const name = (i: number) => `"$key${i + 1}"`;
  const most = offset === undefined ? String(limit) : `least(${limit}::numeric + ${offset}, 9e18)`;
  const selects = parts.map(({ keys: own, where, order }): Select => ({
    columns: [`${table.as}.*`, ...own.map(({ sql }, i) => `${sql} AS ${name(i)}`)],
    from: table,
    where,
    orderBy: order.map((key, i) => ({ ...key, sql: name(own.length - order.length + i) })),
    limit: hides ? scope.parameters.subquery({ columns: [most] }) : most,
  }));
  return {
    from: { select: selects.reduceRight((unionAll, select) => ({ ...select, unionAll })), as: table.as },
    orderBy: keys.map((key, i) => ({ ...key, sql: `${table.as}.${name(i)}` })),
  };
}
