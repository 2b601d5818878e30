// The entry of `indexes` that would serve a search.
import uniqBy from 'lodash/uniqBy';
import uniqWith from 'lodash/uniqWith';
import type { RawRow } from '../../documents/selection';
import type { Model, Schema } from '../../schema/model';
import { canonicalPath, isPosition, joinPath, leadsThroughReference, type Path } from '../../schema/paths';
import { resolvePath } from '../../schema/resolve';
import { selectSql } from '../../sql/select';
import { mayHoldList } from '../../values/codec';
import { asJson, placeOf } from '../core/places';
import { ddlScope, rootTable, type Search } from '../core/scope';
import { formsOf } from '../filter/patterns';
import { conjuncts, type Filter, type Test, testedPaths } from '../filter/tree';
import { indexesOn, samePath } from './find';
import { isList, isScalar } from './keys';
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

/** A btree has no order for lists, but trigrams find a prefix in them. */
function needOf(test: Test, holdsLists: boolean): Need['kind'] | undefined {
  if (test.op === 'in' && test.values.length === 1 && test.values[0] === null) return 'absent';
  if (test.op === 'in') return test.values.length === 1 && isScalar(test.values[0]) ? 'one' : 'several';
  if (test.op === 'compare') return isScalar(test.value) && !holdsLists ? 'range' : undefined;
  if (test.op === 'regex' || test.op === 'like') return formsOf(test).inEnglish && !holdsLists ? 'range' : 'text';
  return undefined;
}

type HoldsLists = (path: Path) => boolean;

function needsOf(schema: Schema, filter: Filter, holdsLists: HoldsLists, within: Path = []): Need[] {
  return conjuncts(filter).flatMap((given): Need[] => {
    const each = absenceAsNull(given) ?? given;
    if (each.kind !== 'test' && each.kind !== 'contains') return [];
    const path = canonicalPath(schema, [...within, ...each.path]);
    if (leadsThroughReference(schema, path) || (within.length > 0 && each.path.some(isPosition))) return [];
    const isArray = schema.columns.get(path[0]!)?.type.isArray;
    const test = each.kind === 'test' ? each.test : (!isArray && each.inString) || each.inList;
    if (test.op === 'elemMatch')
      return needsOf(schema, test.filter, holdsLists, path).filter(({ kind }) => kind === 'one');
    const kind = needOf(test, holdsLists(path));
    return kind && path[0] !== schema.hash.name ? [{ path, kind }] : [];
  });
}

/** Equalities first, and then the sort, or else one range: in that order a btree has the matches side by side. */
function adviceForAll(search: Search, holdsLists: HoldsLists, open: Need['kind'][]): Advice[] | undefined {
  const { schema, filter } = search;
  const order = search.order?.every(({ path }) => !holdsLists(path)) ? search.order : [];
  const needs = needsOf(schema, filter, holdsLists);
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
function adviceFor(search: Search, holdsLists: HoldsLists): Advice[] | undefined {
  const direct = adviceForAll(search, holdsLists, ['several', 'range']);
  if (direct) return direct;
  for (const each of conjuncts(search.filter)) {
    const sides =
      each.kind === 'or' ? each.children.map((filter) => adviceFor({ ...search, filter }, holdsLists)) : [undefined];
    // One side that no index serves means a scan anyway.
    if (sides.every((side) => side !== undefined)) return sides.flat();
  }
  // Last, since a field that marks the few, as `deletedAt` does, is absent from most.
  return adviceForAll(search, holdsLists, ['absent']);
}

const LARGE_TABLE = 1000;
const MAX_SAMPLED_PATHS = 100;

/** A look at the first documents of a table that `searches` scan: whether it is large, and which paths mostly hold lists. */
export function compileAdvice(model: Model, schema: Schema, searches: readonly Search[]) {
  const scope = ddlScope(model, schema);
  const named = searches
    .flatMap(({ filter, order = [] }) => [...order.map(({ path }) => path), ...testedPaths(filter)])
    .map((path) => canonicalPath(schema, path))
    .filter((path) => {
      const field = schema.columns.get(path[0]!);
      return !leadsThroughReference(schema, path) && (!field || mayHoldList(field.codec));
    });
  const paths = uniqBy(named, joinPath).slice(0, MAX_SAMPLED_PATHS);
  const tests = paths.map((path) =>
    isList(scope, asJson(placeOf(scope, resolvePath(schema, path, 'read', undefined)))),
  );
  return {
    text: selectSql({ columns: [...tests, 'TRUE'], from: rootTable(schema), limit: LARGE_TABLE }),
    decode(rows: RawRow[]): Advice[] {
      if (rows.length < LARGE_TABLE) return [];
      const lists = paths.filter((_, i) => rows.filter((row) => row[i] === 't').length > rows.length / 2);
      return searches.flatMap(
        (search) => adviceFor(search, (path) => lists.some((each) => samePath(each, path))) ?? [],
      );
    },
  };
}
