// The entry of `indexes` that would serve a search.
import uniqWith from 'lodash/uniqWith';
import type { Schema } from '../../schema/model';
import { canonicalPath, isPosition, joinPath, leadsThroughReference, type Path } from '../../schema/paths';
import type { Search } from '../core/scope';
import { formsOf } from '../filter/patterns';
import { conjuncts, type Filter, type Test } from '../filter/tree';
import { indexesOn, samePath } from './find';
import { isScalar } from './keys';
import { absenceAsNull } from './narrowing';

/** It can go into the `indexes` of `schema` as it is. */
export interface Advice {
  schema: string;
  on: (string | { col: string; order: 'desc' })[];
  text?: true;
}

interface Need {
  path: Path;
  kind: 'one' | 'several' | 'range' | 'text' | 'absent';
}

/** Each further path narrows less, and makes every write dearer. */
const MAX_EQUALITIES = 3;

function needOf(test: Test): Need['kind'] | undefined {
  if (test.op === 'in' && test.values.length === 1 && test.values[0] === null) return 'absent';
  if (test.op === 'in') return test.values.length === 1 && isScalar(test.values[0]) ? 'one' : 'several';
  if (test.op === 'compare') return isScalar(test.value) ? 'range' : undefined;
  if (test.op === 'regex' || test.op === 'like') return formsOf(test).inEnglish ? 'range' : 'text';
  return undefined;
}

function needsOf(schema: Schema, filter: Filter, within: Path = []): Need[] {
  return conjuncts(filter).flatMap((given): Need[] => {
    const each = absenceAsNull(given) ?? given;
    if (each.kind !== 'test' && each.kind !== 'contains') return [];
    const path = canonicalPath(schema, [...within, ...each.path]);
    if (leadsThroughReference(schema, path) || (within.length > 0 && each.path.some(isPosition))) return [];
    const isList = schema.columns.get(path[0]!)?.type.isArray;
    const test = each.kind === 'test' ? each.test : (!isList && each.inString) || each.inList;
    if (test.op === 'elemMatch') return needsOf(schema, test.filter, path).filter(({ kind }) => kind === 'one');
    const kind = needOf(test);
    return kind && path[0] !== schema.hash.name ? [{ path, kind }] : [];
  });
}

/** Equalities first, and then the sort, or else one range: in that order a btree has the matches side by side. */
function adviceForAll({ schema, filter, order = [] }: Search, open: Need['kind'][]): Advice[] | undefined {
  const needs = needsOf(schema, filter);
  const pathsOf = (...kinds: Need['kind'][]) =>
    kinds.flatMap((wanted) => needs.flatMap(({ kind, path }) => (kind === wanted ? [path] : [])));
  const equal = pathsOf('one').slice(0, MAX_EQUALITIES);
  const [ranged] = pathsOf(...open);
  const [text] = pathsOf('text');
  if (text && !ranged && equal.length === 0)
    return indexesOn(schema, text, 'text').length > 0
      ? []
      : [{ schema: schema.name, on: [joinPath(text)], text: true }];

  const last = order.length > 0 ? order.map(({ path }) => path) : ranged ? [ranged] : [];
  const all = uniqWith([...equal, ...last], samePath);
  // A list column's own index finds its elements, which a btree of several columns cannot.
  const list = all.find((path) => path.length === 1 && schema.columns.get(path[0]!)?.type.isArray);
  const paths = list ? [list] : all;
  if (paths.length === 0) return undefined;
  const exists = indexesOn(schema, paths[0]!).some(
    ({ on, where }) => !where && paths.every((path, i) => samePath(path, on[i] ?? [])),
  );
  const isMixed = order.some(({ descending }) => descending !== order[0]!.descending);
  const entry = (path: Path) =>
    isMixed && order.some((key) => key.descending && samePath(key.path, path))
      ? ({ col: joinPath(path), order: 'desc' } as const)
      : joinPath(path);
  return exists ? [] : [{ schema: schema.name, on: paths.map(entry) }];
}

/** None where the map has that index already, and undefined where no index could help. */
export function adviceFor(search: Search): Advice[] | undefined {
  const direct = adviceForAll(search, ['several', 'range']);
  if (direct) return direct;
  for (const each of conjuncts(search.filter)) {
    const sides = each.kind === 'or' ? each.children.map((filter) => adviceFor({ ...search, filter })) : [undefined];
    // One side that no index serves means a scan anyway.
    if (sides.every((side) => side !== undefined)) return sides.flat();
  }
  // Last, since a field that marks the few, as `deletedAt` does, is absent from most.
  return adviceForAll(search, ['absent']);
}
