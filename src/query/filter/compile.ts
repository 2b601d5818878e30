// Turns a filter's tree into a condition, for reads, counts, updates, erases, joins and indexes alike.
import partition from 'lodash/partition';
import { storedKeys } from '../../documents/view';
import { resolvePath } from '../../schema/resolve';
import { jsonElements, someRow, valuesOf } from '../core/expression';
import { fragmentSql, joinWith, textValue } from '../core/operands';
import { asJson, directValue, jsonPlace, type JsonPlace, listOnTheWay, type Place, placeOf } from '../core/places';
import type { Scope } from '../core/scope';
import { expressionCondition } from '../expression/condition';
import { geoTest } from '../geo/compile';
import { type Hints, impliedByAbsence, impliedByElement, type PathCondition, withIndexes } from '../indexes/narrowing';
import { bitsTest } from './bits';
import { columnTest, someElement } from './column-tests';
import { elementPaths } from './element-paths';
import { gatherBounds, gatherReferences } from './gather';
import { eachReached, jsonTest, withPlainOperands } from './json-tests';
import { holdsObject, objectRange } from './object-ranges';
import { rangeOf } from './ranges';
import { askReference, type Leaf, selected, throughReference } from './references';
import { scopeFilterOf } from './schema-scope';
import { searchCondition } from './search';
import { allOf, conjuncts, type Filter, holdsExpression, type Test } from './tree';

type TestOf<Op> = Extract<Test, { op: Op }>;

/** A row that is no table's, as a pipeline's stage gives it. */
export interface Row {
  placeAt(path: readonly string[]): Place;
}

interface Context {
  /** The filter's paths lead from this element of a list, or this row, instead of from the document. */
  item?: Place | Row;
  /** Absent where no index can help, as under a negation. */
  hints?: Hints;
}

function compile(scope: Scope, filter: Filter, context: Context): string {
  switch (filter.kind) {
    case 'or': {
      const [asked, others] = gathered(scope, 'or', filter.children, context);
      return joinWith('OR', [...others.map((child) => compile(scope, child, context)), ...asked]);
    }
    case 'not': {
      const implied = context.hints && !context.item ? impliedByAbsence(scope, filter) : [];
      // A test on a missing value is NULL, which must count as no match.
      const negation = `(${compile(scope, filter.child, { item: context.item })}) IS NOT TRUE`;
      return joinWith('AND', [...implied.map((each) => compile(scope, each, context)), negation]);
    }
    case 'search':
      return searchCondition(scope, filter.words);
    case 'expr':
      return expressionCondition(scope, filter);
    case 'sql':
      return fragmentSql(scope, filter.fragment, 'filter');
    default:
      return conjunction(scope, conjuncts(filter), context);
  }
}

/** One subquery for each reference that several of the filters ask, and the filters that are left. */
function gathered(
  scope: Scope,
  kind: 'and' | 'or',
  filters: readonly Filter[],
  { item }: Context,
): [string[], readonly Filter[]] {
  if (item) return [[], filters];
  const { references, others } = gatherReferences(scope, kind, filters);
  return [references.map(({ location, where }) => askReference(scope, location, where, guardedCondition)), others];
}

/** Tests of paths are looked at together, since two bounds make one range, and one index may answer for several paths. */
function conjunction(scope: Scope, filters: Filter[], context: Context): string {
  const { item, hints } = context;
  const [sql, others] = gathered(scope, 'and', filters, context);
  const conditions: PathCondition[] = [];
  const all = [...others];
  if (hints && !item) for (const filter of others) all.push(...impliedByElement(scope, filter));
  for (const filter of all) {
    if (filter.kind !== 'test' && filter.kind !== 'contains') {
      sql.push(compile(scope, filter, context));
      continue;
    }
    const location = item ? undefined : resolvePath(scope.schema, filter.path, 'read', scope.roles);
    const reference = location && throughReference(scope, location, filter, guardedCondition);
    if (reference !== undefined) sql.push(reference);
    else {
      const place = location ? placeOf(scope, location) : within(scope, item!, filter.path);
      conditions.push(pathCondition(scope, filter, place, location?.path ?? filter.path));
    }
  }
  const joined = gatherBounds(scope, conditions);
  return joinWith('AND', [
    ...(hints && !item ? withIndexes(scope, joined, hints) : joined.map(({ exact }) => exact())),
    ...sql,
  ]);
}

function pathCondition(scope: Scope, filter: Leaf, place: Place, path: readonly string[]): PathCondition {
  const exact = () => leaf(scope, filter, place);
  if (filter.kind === 'contains') return { path, place, test: filter.inList, ofText: filter.inString, exact };
  const given = place.kind === 'json' ? withPlainOperands(scope, place, filter.test) : filter.test;
  return { path, place, test: given, ofText: given, range: place.kind === 'json' ? rangeOf(given) : undefined, exact };
}

function within(scope: Scope, item: Place | Row, path: readonly string[]): Place {
  if ('placeAt' in item) return item.placeAt(path);
  if (path.length === 0) return item;
  const { root, rootIsObject } = asJson(item);
  return jsonPlace(root, storedKeys(scope, path, item.label), item.label, { rootIsObject });
}

function leaf(scope: Scope, filter: Leaf, place: Place): string {
  if (filter.kind === 'test') return test(scope, place, filter.test);
  const { inList, inString } = filter;
  const tests = place.kind === 'json' ? [inList, inString] : [place.codec.element ? inList : inString];
  return joinWith(
    'OR',
    tests.flatMap((each) => (each ? test(scope, place, each) : [])),
  );
}

function test(scope: Scope, place: Place, given: Test): string {
  if (given.op === 'select') return selected(scope, place, given, guardedCondition);
  const isThere = place.kind === 'column' ? place.isThere : undefined;
  if (isThere !== undefined && given.op === 'exists') return isThere;
  const condition = scope.dialect.nested(
    scope,
    place.kind === 'json' ? place.root : place.sql,
    'bool',
    (inner, subject) =>
      testValue(inner, place.kind === 'json' ? { ...place, root: subject } : { ...place, sql: subject }, given),
  );
  return isThere !== undefined && given.op === 'type' ? `(${isThere} AND ${condition})` : condition;
}

function testValue(scope: Scope, place: Place, given: Exclude<Test, { op: 'select' }>): string {
  if (given.op === 'elemMatch') return elemMatch(scope, place, given);
  if (given.op === 'jsonPath') return jsonPath(scope, asJson(place), given);
  if (given.op === 'bits') return bitsTest(scope, place, given);
  if (given.op === 'geo') return geoTest(scope, place, given);
  if (given.op === 'compare' && place.kind === 'json' && holdsObject(given.value))
    return objectRange(scope, place, given.comparison, given.value);
  return (
    (place.kind === 'column' ? columnTest(scope, place, given) : undefined) ?? jsonTest(scope, asJson(place), given)
  );
}

/** A condition on one element of a list. `types` are those of the elements whose fields may be asked for. */
export function elementCondition(
  scope: Scope,
  element: Place,
  { filter, ofObjects }: TestOf<'elemMatch'>,
  types = "'object', 'array'",
): string {
  if (!ofObjects) return compile(scope, filter, { item: element });
  const { prefix } = scope.schema;
  const { root } = asJson(element);
  const item = jsonPlace(`${prefix}pgx_fields(${root})`, [], element.label, { rootIsObject: true });
  return `(${prefix}pgx_type(${root}) IN (${types}) AND ${compile(scope, filter, { item })})`;
}

function elemMatch(scope: Scope, place: Place, given: TestOf<'elemMatch'>): string {
  if (place.kind === 'column' && place.codec.element)
    return someElement(scope, place, (element) => elementCondition(scope, element, given));
  const { conditions, areExact } = elementPaths(scope, asJson(place), given);
  if (areExact) return joinWith('AND', conditions);
  const alias = scope.parameters.alias();
  const condition = elementCondition(scope, jsonPlace(`${alias}.v`, [], place.label, { spreads: false }), given);
  return joinWith('AND', [...conditions, someItem(scope, asJson(place), jsonElements, alias, condition)]);
}

function jsonPath(scope: Scope, place: JsonPlace, given: TestOf<'jsonPath'>): string {
  const alias = scope.parameters.alias();
  const path = textValue(scope, given.jsonPath, place.label, 'jsonpath');
  const condition = compile(scope, given.filter, { item: jsonPlace(`${alias}.v`, [], place.label) });
  return someItem(
    scope,
    place,
    (root) => `jsonb_path_query(nullif(${root}, 'null'), ${path}, '{}', true)`,
    alias,
    condition,
  );
}

/** Whether some item of some reached value meets `condition`. Nested, since Citus garbles a FROM of two functions. */
function someItem(
  scope: Scope,
  place: JsonPlace,
  itemsOf: (value: string) => string,
  alias: string,
  condition: string,
): string {
  const among = (value: string) => someRow(scope, valuesOf(itemsOf(value), alias), condition);
  if (listOnTheWay(place, false) === undefined) return among(directValue(place));
  const outer = scope.parameters.alias();
  return someRow(scope, eachReached(scope, place, false, outer), among(`${outer}.v`));
}

/** Without `hints` it is the plain condition, as a partial index has it. */
export function compileFilter(scope: Scope, filter: Filter, hints?: Hints): string {
  return compile(scope, filter, { hints });
}

export function rowCondition(scope: Scope, filter: Filter, row: Row): string {
  return compile(scope, filter, { item: row });
}

/** The schema's entry of `scopes`. It is the program's own condition, so it needs no permission, and no other scope applies inside it. */
export function scopeCondition(scope: Scope, hints: Hints = {}): string | undefined {
  const filter = scopeFilterOf(scope.model, scope.schema, scope.shaping);
  const unrestricted = filter && { ...scope, roles: undefined, shaping: { unscoped: true } };
  return unrestricted && scope.parameters.asConstants(() => compileFilter(unrestricted, filter, hints));
}

/** The condition together with the schema's scope and the table's layout guard, as every statement needs it. */
export function guardedCondition(scope: Scope, filter: Filter, hints: Hints = {}): string {
  scope.searches?.push({ schema: scope.schema, filter });
  const [last, first] = holdsExpression(filter) ? partition(conjuncts(filter), holdsExpression) : [];
  let condition = compileFilter(scope, first ? allOf(first) : filter, hints);
  const scoped = scopeCondition(scope, hints);
  if (scoped !== undefined) condition = condition === 'TRUE' ? scoped : `${condition} AND ${scoped}`;
  // The planner orders conditions as it likes, and $expr must not raise an error for a document that the others leave out.
  if (last) {
    const expressions = compileFilter(scope, allOf(last));
    condition += ` AND CASE WHEN ${condition} THEN ${last.length > 1 ? `(${expressions}) IS TRUE` : expressions} END`;
  }
  return condition === 'TRUE' ? scope.schema.guard : `${condition} AND ${scope.schema.guard}`;
}
