// Conditions that only repeat what an exact test implies, in a form that an index can answer.
import type { Index } from '../../schema/model';
import { isPosition, joinPath } from '../../schema/paths';
import type { Location } from '../../schema/resolve';
import { SqlFragment } from '../../sql/fragment';
import { FEW_VALUES, joinWith } from '../core/operands';
import { type JsonPlace, listOnTheWay, type Place } from '../core/places';
import type { Scope } from '../core/scope';
import { keyInRange, type Range, rangeArguments } from '../filter/ranges';
import { conjuncts, type Filter, type Test } from '../filter/tree';
import { byContainment } from './containment';
import { indexesOn, isInPartialIndex, isUnique, samePath } from './find';
import {
  elementHashes,
  hasPosition,
  indexKey,
  isList,
  isScalar,
  keyOperand,
  keyOperands,
  LISTS,
  valueAt,
} from './keys';
import { byPrefix, byTrigrams } from './strings';

/** What the statement around a filter knows. */
export interface Hints {
  /** By `joinPath`: true where all its rows have a list at the path, false where none has. */
  lists?: ReadonlyMap<string, boolean>;
  /** Every match is wanted, so the plan matters more than the planner's count of them. */
  wantsAll?: boolean;
  /** Only the first few are wanted, in the order of an index. */
  inOrder?: boolean;
}

/** What a conjunction asks of one path: a test, or two bounds. */
export interface PathCondition {
  path: readonly string[];
  place: Place;
  test: Test;
  /** A test that some string at the path passes in every match. */
  ofText?: Test;
  range?: Range;
  /** The condition with no thought of indexes. */
  exact(): string;
}

interface KeyCondition {
  /** On the key, for a row with no list. */
  single: string;
  /** True where that needs no exact test. */
  isExact: boolean;
  /** For the rows with lists, if their GIN index can narrow them. */
  elements?: string;
}

/** A GIN index goes through all the keys for each row that it finds. */
const MAX_ELEMENTS = 2000;
/** More would only give the planner work. */
const MAX_NARROWINGS = 30;
const SEEM_RARE = ['in', 'exists', 'size', 'containment', 'elemMatch', 'like'];

/** A path that leads through a list to an empty one reaches no element, so neither index has a trace of it. */
export const asksUnindexed = ({ keys, rootIsObject }: JsonPlace, values: readonly unknown[]) =>
  keys.length > +rootIsObject && values.some((value) => Array.isArray(value) && value.length === 0);

const findsElements = (place: JsonPlace, test: Test) =>
  test.op === 'in' &&
  test.values.length <= MAX_ELEMENTS &&
  // The hashes tell of a null element, but not of an object in a list that lacks the key.
  (!test.values.includes(null) || listOnTheWay(place, false) === undefined) &&
  !asksUnindexed(place, test.values);

function among(
  scope: Scope,
  place: JsonPlace,
  key: string,
  test: Extract<Test, { op: 'in' }>,
  mayBeList: boolean,
): KeyCondition | undefined {
  const { values } = test;
  if (values.length === 0 || values.some((value) => value instanceof SqlFragment)) return undefined;
  const present = values.filter((value) => value !== null);
  const mayHaveNoKey = present.length < values.length || asksUnindexed(place, values);
  const options = mayHaveNoKey ? [`${key} IS NULL`] : [];
  // Where every row has a list, the planner sees one key, and without this takes any parameter to be that one.
  const noList = mayBeList ? ` AND ${key} > ${LISTS}` : '';
  const hashes = present.length < values.length ? [`@> '{0}'`] : [];
  if (present.length === 1 && isScalar(present[0])) {
    const operand = keyOperand(scope, present[0], place.label);
    options.push(`${key} = ${operand}${noList}`);
    // For && a generic plan would seem twice as dear as a custom one, and so each call would be planned anew.
    hashes.push(`@> ARRAY[jsonb_hash(${operand})]`);
  } else if (present.length > 0) {
    const operands = keyOperands(scope, present, place.label);
    options.push(`${key} = ANY(${operands})${noList}`);
    const all = `${scope.schema.prefix}pgx_key_hashes(${operands})`;
    // In a subquery they are worked out once, also where the plan tests each row.
    const once = present.length > FEW_VALUES && findsElements(place, test) && scope.dialect.correlates(scope.schema);
    hashes.push(`&& ${once ? scope.parameters.subquery({ columns: [all] }) : all}`);
  }
  const inLists = hashes.map((test) => `${isList(scope, place)} AND ${elementHashes(scope, place)} ${test}`);
  return {
    single: joinWith('OR', options),
    isExact: values.every(isScalar),
    elements: findsElements(place, test) ? joinWith('OR', inLists) : undefined,
  };
}

function onKey(
  scope: Scope,
  { place, test, range }: PathCondition,
  key: string,
  hints: Hints,
  mayBeList: boolean,
): KeyCondition | undefined {
  if (range) return { single: keyInRange(scope, key, range, place.label), isExact: true };
  if (test.op === 'in') return among(scope, place as JsonPlace, key, test, mayBeList);
  const single = byPrefix(scope, key, test, 'jsonb', hints.wantsAll);
  return single === undefined ? undefined : { single, isExact: false };
}

/** The planner writes a function into the query, where an index can serve it, only if its arguments are cheap. */
const MAX_CHEAP_KEYS = 3;

/** What `byBtree` says of the usual condition on one undeclared path, as one call. */
function inShort(scope: Scope, { path, place, test, range }: PathCondition, hints: Hints): string | undefined {
  const isCheap =
    place.kind === 'json' && place.rootIsObject && place.keys.length <= MAX_CHEAP_KEYS && !hasPosition(place);
  if (!isCheap || hints.lists?.has(joinPath(path)) || isInPartialIndex(scope.schema, path)) return undefined;
  const call = (name: string, ...given: string[]) =>
    `${scope.schema.prefix}pgx_indexed_${name}(${[valueAt(scope, place), ...given].join(', ')})`;
  if (range) return call('between', ...rangeArguments(scope, range, place.label));
  if (test.op !== 'in' || test.values.length > FEW_VALUES || !findsElements(place, test)) return undefined;
  if (test.values.length === 1 && test.values[0] === null) return call('null');
  if (!test.values.every(isScalar)) return undefined;
  return test.values.length === 1
    ? call('equals', keyOperand(scope, test.values[0], place.label))
    : call('among', keyOperands(scope, test.values, place.label));
}

/**
 * For conditions on the paths of one btree, in its order. Each path's test stands inside the "no list" branch of the
 * path before, since the planner makes one index scan only of conditions that no OR separates.
 */
function byBtree(scope: Scope, index: Index, conditions: PathCondition[], hints: Hints): string[] {
  const short = conditions.length === 1 && !isUnique(index) && inShort(scope, conditions[0]!, hints);
  if (short) return [short];
  const before: string[] = [];
  const branches: { key: string; single: string; lists: string }[] = [];
  const always: string[] = [];
  const forLists: string[] = [];
  const types: string[] = [];
  for (const condition of conditions) {
    const place = condition.place as JsonPlace;
    const key = indexKey(scope, place, isUnique(index));
    const holdsList = isUnique(index) ? false : hints.lists?.get(joinPath(condition.path));
    const found =
      !holdsList || findsElements(place, condition.test)
        ? onKey(scope, condition, key, hints, holdsList === undefined)
        : undefined;
    const last = branches.at(-1);
    if (found && last?.key === key) last.single += ` AND ${found.single}`;
    else if (found && holdsList === undefined) {
      branches.push({ key, single: found.single, lists: found.elements ?? `${key} = ${LISTS}` });
      types.push(`jsonb_typeof(${valueAt(scope, place)})`);
    } else if (found) before.push(holdsList ? found.elements! : found.single);
    if (!found?.isExact || holdsList || isInPartialIndex(scope.schema, condition.path)) always.push(condition.exact());
    else if (holdsList === undefined) forLists.push(condition.exact());
  }
  const nested = branches.reduceRight(
    (rest, { single, lists }) => `(${single}${rest && ` AND ${rest}`} OR ${lists})`,
    '',
  );
  // Apart from the index's own condition, so that the key is not worked out again for each row that it finds.
  const noList = types.map((type) => `${type} IS DISTINCT FROM 'array'`).join(' AND ');
  const rest = forLists.length > 0 ? [`(${noList} OR ${forLists.join(' AND ')})`] : [];
  return [...before, ...(nested ? [nested] : []), ...rest, ...always];
}

function suitsBtree({ place, test, range }: PathCondition): boolean {
  return place.kind === 'json' && (range !== undefined || ['in', 'regex', 'like'].includes(test.op));
}

/** Of the conditions on one path. A generic plan cannot tell which of several ranges is narrow, so one scan gets them all. */
function narrowest(conditions: PathCondition[]): PathCondition[] {
  const equality = conditions.find(({ test }) => test.op === 'in');
  return equality ? [equality] : conditions.slice(0, MAX_NARROWINGS);
}

/** The conditions that the index can answer together. A path counts only once those before it are settled. */
function servedBy(scope: Scope, index: Index, waiting: PathCondition[], hints: Hints): PathCondition[] {
  const served: PathCondition[] = [];
  for (const path of index.on) {
    const here = waiting.filter((each) => suitsBtree(each) && samePath(each.path, path));
    if (here.length > 0) served.push(...narrowest(here));
    // A column, or a scope, may be settled by a condition that is not in this filter.
    else if (!scope.schema.columns.has(path[0]!) && !scope.schema.scopeFilter && !hints.lists?.has(joinPath(path)))
      break;
  }
  return served;
}

/** A column's own index serves every test but a pattern as it stands. */
const needsHelp = ({ place, ofText }: PathCondition) =>
  place.kind === 'json' || ofText?.op === 'regex' || ofText?.op === 'like';

/** SQL for each of the conditions, which must all hold. */
export function withIndexes(scope: Scope, conditions: PathCondition[], hints: Hints): string[] {
  const { indexes } = scope.schema;
  if (indexes.length === 0 || !conditions.some(needsHelp)) return conditions.map((each) => each.exact());
  const sql = conditions.flatMap(({ path, place, ofText }) => (ofText && byTrigrams(scope, path, place, ofText)) ?? []);
  let waiting = conditions;
  while (waiting.some(suitsBtree)) {
    const candidates = indexes
      .filter(({ kind }) => kind === 'paths')
      .map((index) => ({ index, served: servedBy(scope, index, waiting, hints) }))
      .sort((a, b) => +!!a.index.where - +!!b.index.where || b.served.length - a.served.length);
    const best = candidates.find(({ served }) => served.length > 0);
    if (!best || sql.length > MAX_NARROWINGS) break;
    sql.push(...byBtree(scope, best.index, best.served, hints));
    waiting = waiting.filter((each) => !best.served.includes(each));
  }
  for (const { path, place, test, exact } of waiting) {
    let narrowing: string | undefined;
    if (place.kind === 'json') narrowing = byContainment(scope, path, place, test);
    else if (['text', 'varchar'].includes(place.codec.cast) && indexesOn(scope.schema, path).length > 0)
      narrowing = byPrefix(scope, `${place.sql} COLLATE "default"`, test, 'text', hints.wantsAll);
    // With no statistics, the planner takes each of these to leave one row in a hundred. It would then sort the whole
    // table rather than follow the index for so long. Inside coalesce, it takes them to leave half.
    const seemsRare = place.kind === 'json' && SEEM_RARE.includes(test.op) && !isInPartialIndex(scope.schema, path);
    if (narrowing !== undefined) sql.push(narrowing, exact());
    else sql.push(hints.inOrder && seemsRare ? `coalesce(${exact()}, false)` : exact());
  }
  return sql;
}

/** `{a: {$exists: false}}` needs `{a: null}`. Only for a field: a path behind an empty list is absent, and yet not null. */
export function absenceAsNull(filter: Filter): Extract<Filter, { kind: 'test' }> | undefined {
  const denied = filter.kind === 'not' ? filter.child : undefined;
  const isOfField = denied?.kind === 'test' && denied.test.op === 'exists' && denied.path.length === 1;
  return isOfField ? { ...denied, test: { op: 'in', values: [null] } } : undefined;
}

export function impliedByAbsence({ schema }: Scope, filter: Filter): Filter[] {
  const implied = absenceAsNull(filter);
  return implied && indexesOn(schema, implied.path).length > 0 ? [implied] : [];
}

/** What a condition on one element implies for an indexed path: `{lines: {$elemMatch: {sku}}}` needs `{'lines.sku': sku}`. */
export function impliedByElement({ schema }: Scope, filter: Filter): Filter[] {
  if (schema.indexes.length === 0 || !('path' in filter)) return [];
  const isOnlyOfLists =
    filter.kind === 'contains' && (!filter.inString || schema.columns.get(filter.path[0]!)?.type.isArray);
  const test =
    filter.kind === 'test' ? filter.test : isOnlyOfLists && filter.path.length === 1 ? filter.inList : undefined;
  if (test?.op !== 'elemMatch') return [];
  return conjuncts(test.filter).flatMap((inner) => {
    if (inner.kind !== 'test' || [...filter.path.slice(1), ...inner.path].some(isPosition)) return [];
    const { test: asked } = inner;
    const values = asked.op === 'in' ? asked.values : asked.op === 'compare' ? [asked.value] : [null];
    const path = [...filter.path, ...inner.path];
    const narrows = values.length <= MAX_ELEMENTS && values.every(isScalar) && indexesOn(schema, path).length > 0;
    return narrows ? [{ ...inner, path }] : [];
  });
}

/** For a join: `keys` is SQL for the jsonb[] of keys that are looked for. */
export function indexedLookup(scope: Scope, location: Location, place: JsonPlace, keys: string): string | undefined {
  const asked: Filter = { kind: 'test', path: location.path, test: { op: 'in', values: [] } };
  scope.searches?.push({ schema: scope.schema, filter: asked });
  const [index] = indexesOn(scope.schema, location.path);
  if (!index) return undefined;
  const key = indexKey(scope, place, isUnique(index));
  if (isUnique(index)) return `${key} = ANY(${keys})`;
  const inLists = `${isList(scope, place)} AND ${elementHashes(scope, place)} && ${scope.schema.prefix}pgx_key_hashes(${keys})`;
  return `(${key} = ANY(${keys}) AND ${key} > ${LISTS} OR ${inLists})`;
}
