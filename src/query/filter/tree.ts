// What a filter is parsed to. Negation is always a `not` node, so every test asks "does some value here match?".
import type { Schema } from '../../schema/model';
import type { SqlFragment } from '../../sql/fragment';
import type { Fields, Value } from '../expression/value';
import type { GeoTest } from '../geo/operators';
import type { DistanceFrom } from '../geo/shapes';
import type { Pattern } from './regex';

export type Comparison = '<' | '<=' | '>' | '>=';

export interface BitsTest {
  op: 'bits';
  /** Counted from the lowest bit. */
  positions: readonly number[];
  /** Whether all of them, or any, must be as `set` says. */
  all: boolean;
  set: boolean;
}

export type Test =
  | { op: 'in'; values: readonly unknown[] }
  | { op: 'compare'; comparison: Comparison; value: unknown }
  | { op: 'exists' }
  | { op: 'empty' }
  | { op: 'type'; types: readonly string[] }
  | { op: 'mod'; divisor: string; remainder: string }
  | { op: 'regex'; pattern: Pattern; inLists: boolean }
  | { op: 'like'; pattern: string; ignoreCase: boolean }
  | { op: 'size'; size: number }
  | BitsTest
  | GeoTest
  /** `ofObjects`: the paths of `filter` lead from each element, which must be an object; otherwise they are empty. */
  | { op: 'elemMatch'; filter: Filter; ofObjects: boolean }
  | { op: 'containment'; operator: '@>' | '<@'; value: unknown }
  /** The paths of `filter` are empty, and stand for each item that `jsonPath` gives. */
  | { op: 'jsonPath'; jsonPath: string; filter: Filter }
  | { op: 'select'; schema: unknown; field: string | undefined; where: Filter };

export interface ExpressionFilter {
  kind: 'expr';
  expression: unknown;
  /**
   * In a pipeline: its variables, and its document where that is no longer the table's row.
   * `writer` is its `Writer`, which cannot be named here, since that depends on filters.
   */
  within?: { writer: object; variables: ReadonlyMap<string, Value>; root?: Fields };
}

export type Filter =
  | { kind: 'and' | 'or'; children: readonly Filter[] }
  | { kind: 'not'; child: Filter }
  | { kind: 'test'; path: readonly string[]; test: Test }
  /** `$contains`, which means one thing for a list and another for a string. */
  | { kind: 'contains'; path: readonly string[]; inList: Test; inString: Test | undefined }
  | { kind: 'search'; words: string }
  | ExpressionFilter
  | { kind: 'sql'; fragment: SqlFragment };

export const EVERYTHING: Filter = { kind: 'and', children: [] };

export function allOf(children: readonly Filter[]): Filter {
  return children.length === 1 ? children[0]! : { kind: 'and', children };
}

export function anyOf(children: readonly Filter[]): Filter {
  return children.length === 1 ? children[0]! : { kind: 'or', children };
}

export function not(child: Filter): Filter {
  return { kind: 'not', child };
}

/** True for `{}`, and for filters that only wrap it. */
export function isEmptyFilter(filter: Filter): boolean {
  if (filter.kind === 'and') return filter.children.every(isEmptyFilter);
  return filter.kind === 'or' && filter.children.some(isEmptyFilter);
}

/** The conditions that every match meets. */
export function conjuncts(filter: Filter): Filter[] {
  return filter.kind === 'and' ? filter.children.flatMap(conjuncts) : [filter];
}

function isEquality(filter: Filter): filter is Extract<Filter, { kind: 'test' }> & { test: { op: 'in' } } {
  return filter.kind === 'test' && filter.test.op === 'in' && filter.test.values.length === 1;
}

/** The paths that a filter pins to one value. */
export function equalities(filter: Filter): { path: readonly string[]; value: unknown }[] {
  return conjuncts(filter)
    .filter(isEquality)
    .map(({ path, test }) => ({ path, value: test.values[0] }));
}

/** The `$near` or `$nearSphere` that every match meets, by which a read is ordered. */
export function nearestTo(filter: Filter): { path: readonly string[]; origin: DistanceFrom } | undefined {
  for (const node of conjuncts(filter))
    if (node.kind === 'test' && 'sorts' in node.test && node.test.sorts)
      return { path: node.path, origin: node.test.origin };
  return undefined;
}

/** True where the filter names one hash, and so matches one document at most. */
export function isByHash(schema: Schema, filter: Filter): boolean {
  if (filter.kind === 'and') return filter.children.some((child) => isByHash(schema, child));
  return isEquality(filter) && filter.path.length === 1 && filter.path[0] === schema.hash.name;
}

export function holdsExpression(filter: Filter): boolean {
  if ('children' in filter) return filter.children.some(holdsExpression);
  return filter.kind === 'not' ? holdsExpression(filter.child) : filter.kind === 'expr';
}

/** The paths from the document that a filter tests. */
export function testedPaths(filter: Filter): (readonly string[])[] {
  if ('children' in filter) return filter.children.flatMap(testedPaths);
  if (filter.kind === 'not') return testedPaths(filter.child);
  return 'path' in filter ? [filter.path] : [];
}
