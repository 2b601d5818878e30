// Conditions that ask another schema: $select, and paths through a reference.
import type { Field } from '../../schema/model';
import { isPosition, pathIn } from '../../schema/paths';
import { type Location, resolvePath, resolveSchema } from '../../schema/resolve';
import type { Source } from '../../sql/select';
import { comparesDirectly, scalarOf } from '../../values/codec';
import { someRow } from '../core/expression';
import { asJson, type Place, placeOf } from '../core/places';
import { type Scope, subScope } from '../core/scope';
import { someElement } from './column-tests';
import { allReached, eachReached } from './json-tests';
import { EVERYTHING, type Filter, type Test } from './tree';

export type Leaf = Extract<Filter, { kind: 'test' | 'contains' }>;

const MOST_JOINS = 6;

/** Compiles the other schema's filter, with its guard. */
type Guarded = (scope: Scope, filter: Filter) => string;

/** Whether the place holds one of the values at `path` in the documents of `other` that meet `condition`. */
function amongThoseOf(
  scope: Scope,
  place: Place,
  other: Scope & { table: Source },
  path: readonly string[],
  condition: string,
): string {
  const { prefix } = scope.schema;
  const source = placeOf(other, resolvePath(other.schema, path, 'read', scope.roles));
  const matches = { from: other.table, where: [condition] };
  // Comparing whole arrays is slower, but needs no subquery inside another.
  const asArrays = !scope.dialect.correlates(scope.schema, other.schema);
  if (place.kind === 'column' && source.kind === 'column') {
    const [own, theirs] = [scalarOf(place.codec), scalarOf(source.codec)];
    if (comparesDirectly(own, theirs)) {
      const value = `${source.codec.element ? `unnest(${source.sql})` : source.sql}::${own.cast}`;
      const subquery = () => scope.parameters.subquery({ columns: [value], ...matches });
      if (asArrays && place.codec.element) return `${place.sql} && ARRAY${subquery()}`;
      // IS TRUE has the values hashed once; as a join they would be found again for each row.
      if (place.codec.element) return someElement(scope, place, ({ sql }) => `(${sql} IN ${subquery()}) IS TRUE`);
      const values = subquery();
      // The time and memory that planning takes grow far faster than the number of joins.
      const mayJoin = asArrays || scope.parameters.subqueries <= MOST_JOINS;
      return mayJoin ? `${place.sql} IN ${values}` : `(${place.sql} IN ${values}) IS TRUE`;
    }
  }
  const [theirs, own] = [scope.parameters.alias(), scope.parameters.alias()];
  const found = { columns: [`unnest(${allReached(other, asJson(source), true)}) AS v`], ...matches };
  const values = scope.parameters.subquery({
    columns: [`${prefix}pgx_key2(${theirs}.v)`],
    from: { select: found, as: theirs },
    where: [`${theirs}.v <> '[]'`],
  });
  if (asArrays) return `${prefix}pgx_keys2(${allReached(scope, asJson(place), true)}) && ARRAY${values}`;
  // The subquery is named once: twice at each level of nesting would double the statement each time.
  const isAmong = `(${prefix}pgx_key2(${own}.v) IN ${values}) IS TRUE`;
  return someRow(scope, eachReached(scope, asJson(place), true, own), isAmong);
}

export function selected(scope: Scope, place: Place, test: Extract<Test, { op: 'select' }>, guarded: Guarded): string {
  const other = subScope(scope, resolveSchema(scope.model, test.schema, 'read', scope.roles));
  const path = pathIn(other.schema, test.field ?? other.schema.hash.name);
  return amongThoseOf(scope, place, other, path, guarded(other, test.where));
}

function refersToMatch(scope: Scope, reference: Location, where: Filter, guarded: Guarded): string {
  const other = subScope(scope, resolveSchema(scope.model, reference.field!.jointype, 'read', scope.roles));
  return amongThoseOf(scope, placeOf(scope, reference), other, [other.schema.hash.name], guarded(other, where));
}

/** Whether the filter holds where there is no document to ask. */
function holdsOfNothing(filter: Filter): boolean {
  if ('children' in filter) return filter.children[filter.kind === 'and' ? 'every' : 'some'](holdsOfNothing);
  if (filter.kind === 'not') return !holdsOfNothing(filter.child);
  if (filter.kind !== 'test') return false;
  return filter.test.op === 'empty' || (filter.test.op === 'in' && filter.test.values.includes(null));
}

/** `where` asks the document that the reference names, as if that were embedded in place of its hash. */
export function askReference(scope: Scope, reference: Location, where: Filter, guarded: Guarded): string {
  const matches = refersToMatch(scope, reference, where, guarded);
  if (!holdsOfNothing(where)) return matches;
  const place = placeOf(scope, reference);
  const missing =
    place.kind === 'column' && place.codec.element
      ? `${place.sql} IS NULL`
      : `(${refersToMatch(scope, reference, EVERYTHING, guarded)}) IS NOT TRUE`;
  return `(${matches} OR ${missing})`;
}

/** Undefined unless the leaf's path leads through a reference, as `shelf.label` does. */
export function throughReference(scope: Scope, location: Location, leaf: Leaf, guarded: Guarded): string | undefined {
  const { field, keys, path } = location;
  if (field?.jointype === undefined) return undefined;
  const own = field.type.isArray && keys.length > 0 && isPosition(keys[0]!) ? keys.slice(0, 1) : [];
  const reference = { field, keys: own, path };
  if (keys.length > own.length)
    return askReference(scope, reference, { ...leaf, path: keys.slice(own.length) }, guarded);
  const { test } = leaf as Partial<Extract<Leaf, { kind: 'test' }>>;
  const asksElement = field.type.isArray && keys.length === 0 && test?.op === 'elemMatch' && test.ofObjects;
  return asksElement ? refersToMatch(scope, reference, test.filter, guarded) : undefined;
}

/** Where every path of the filter leads through one reference to one document: that field, and the filter from there. */
export function behindReference(scope: Scope, filter: Filter): { field: Field; where: Filter } | undefined {
  if ('path' in filter) {
    if (scope.schema.fields.get(filter.path[0]!)?.jointype === undefined) return undefined;
    const { field, keys } = resolvePath(scope.schema, filter.path, 'read', scope.roles);
    return field && !field.type.isArray && keys.length > 0 ? { field, where: { ...filter, path: keys } } : undefined;
  }
  if (filter.kind === 'not') {
    const behind = behindReference(scope, filter.child);
    return behind && { field: behind.field, where: { kind: 'not', child: behind.where } };
  }
  if (!('children' in filter)) return undefined;
  const children: Filter[] = [];
  let field: Field | undefined;
  for (const child of filter.children) {
    const behind = behindReference(scope, child);
    if (!behind || behind.field !== (field ??= behind.field)) return undefined;
    children.push(behind.where);
  }
  return field && { field, where: { kind: filter.kind, children } };
}
