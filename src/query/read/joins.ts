// A join is a subquery in its parent's SELECT list. Each child travels as JSON, [cells, xattrs, hash, ...its own joins],
// and its cells are the text that a direct read gets, so that both are decoded alike.
import { attachCount, attachList, attachReferences } from '../../documents/attach';
import { type Origin, remember } from '../../documents/origin';
import { type RawRow, selectionFor } from '../../documents/selection';
import type { Options } from '../../options/call-options';
import { resolvePath } from '../../schema/resolve';
import type { Select } from '../../sql/select';
import { comparesDirectly, scalarOf } from '../../values/codec';
import { revive } from '../../values/extended-json';
import type { Document } from '../../values/kinds';
import { asJson, placeOf, reached } from '../core/places';
import { type Dialect, type Scope, subScope } from '../core/scope';
import { guardedCondition } from '../filter/compile';
import { eachReached } from '../filter/json-tests';
import { indexedLookup } from '../indexes/narrowing';
import { inIndexOrder } from './branches';
import { sortKeys } from './ordering';
import { type Join, type ReadPlan, returningWithJoins } from './plan';

/** A ROW as JSON, which the server writes faster than `json_build_array`: cells, xattrs, hash, and the rows of each join below. */
export interface ChildRow {
  f1: RawRow;
  f2: Document | null;
  f3?: string;
  f4?: ChildRow[][];
}

export interface CompiledJoin {
  sql: string;
  /**
   * `tagged` is false where the JSON is known to hold no Extended JSON. A join that counts gets a number for `rows`.
   * The documents take `rows` over, so `save` needs `untouched`, which gives them as they arrived.
   */
  attach(parent: Document, rows: ChildRow[], tagged: boolean, untouched: () => ChildRow[]): void;
}

function linkCondition(parentScope: Scope, childScope: Scope, join: Join): string {
  const { prefix } = join.schema;
  const childLocation = resolvePath(join.schema, [join.childKey], 'read', childScope.roles);
  const parent = placeOf(parentScope, resolvePath(parentScope.schema, [join.parentKey], 'read', parentScope.roles));
  const child = placeOf(childScope, childLocation);
  if (child.kind === 'column' && parent.kind === 'column') {
    const [own, theirs] = [scalarOf(child.codec), scalarOf(parent.codec)];
    if (comparesDirectly(own, theirs)) {
      if (child.codec.element)
        return `${child.sql} && ${parent.codec.element ? parent.sql : `ARRAY[${parent.sql}]`}::${child.codec.cast}`;
      return `${child.sql} = ${parent.codec.element ? `ANY(${parent.sql})` : parent.sql}`;
    }
  }
  if (child.kind === 'column' && child.codec.kind === 'text') {
    const alias = childScope.parameters.alias();
    const strings = childScope.parameters.subquery({
      columns: [`${alias}.v #>> '{}'`],
      from: eachReached(parentScope, asJson(parent), true, alias),
      where: [`jsonb_typeof(${alias}.v) = 'string'`],
    });
    return `${child.sql} = ANY(ARRAY${strings})`;
  }
  const found = childScope.parameters.subquery({
    columns: [`${prefix}pgx_keys2(array_remove(${reached(parentScope, asJson(parent), true)}, '[]'))`],
  });
  // Without the cast, ANY would take it for a subquery of single values.
  const keys = `${found}::jsonb[]`;
  const exact = `${prefix}pgx_keys2(${reached(childScope, asJson(child), true)}) && ${keys}`;
  const lookup = child.kind === 'json' ? indexedLookup(childScope, childLocation, child, keys) : undefined;
  return lookup === undefined ? exact : `${lookup} AND ${exact}`;
}

/** The children of one parent, in order. Where it has one string for them to hold, an index may have that order. */
function childRows(parentScope: Scope, scope: ReturnType<typeof subScope>, join: Join): Omit<Select, 'columns'> {
  const { orderby = [] } = join.options;
  const orderBy = sortKeys(scope, orderby, join.filter, !join.forward || orderby.length > 0);
  const page = join.forward ? {} : paging(scope, join.options);
  const condition = linkCondition(parentScope, scope, join);
  const parent = placeOf(parentScope, resolvePath(parentScope.schema, [join.parentKey], 'read', parentScope.roles));
  if (!join.forward && parent.kind === 'column' && ['text', 'varchar'].includes(parent.codec.cast)) {
    const { path } = resolvePath(join.schema, [join.childKey], 'read', scope.roles);
    const link = { condition, path, key: `nullif(jsonb_build_array(${parent.sql}), '[null]')` };
    const merged = inIndexOrder(scope, join, orderBy, { ...page, link });
    if (merged) return { ...merged, ...page };
  }
  return { from: scope.table, orderBy, where: [condition, guardedCondition(scope, join.filter)], ...page };
}

export function paging({ parameters }: Scope, { limit, offset }: Options): Pick<Select, 'limit' | 'offset'> {
  const encode = ([skipped]: readonly unknown[]) => ({ text: String(skipped), cast: 'int8' });
  return { limit, offset: offset === undefined ? undefined : parameters.derive([offset], encode) };
}

/** False where the joins have to be read one level at a time. */
export function joinsInOneStatement(dialect: Dialect, { schema, joins }: ReadPlan): boolean {
  return joins.every((join) => dialect.correlates(schema, join.schema) && joinsInOneStatement(dialect, join));
}

function compileCountJoin(parentScope: Scope, join: Join): CompiledJoin {
  const scope = subScope(parentScope, join.schema, join.options);
  const where = [linkCondition(parentScope, scope, join), guardedCondition(scope, join.filter)];
  return {
    sql: `to_json(${scope.parameters.subquery({ columns: ['count(*)'], from: scope.table, where })})`,
    attach: (parent, count) => attachCount(parent, join, Number(count)),
  };
}

// Written inside the builder, this closure would cost every child an allocation, also where there is no join below.
const rowsBelow = (rows: () => ChildRow[], at: number, join: number) => () => rows()[at]!.f4![join]!;

export function compileJoin(parentScope: Scope, join: Join): CompiledJoin {
  if (join.counts) return compileCountJoin(parentScope, join);
  const scope = subScope(parentScope, join.schema, join.options);
  const selection = selectionFor(scope, returningWithJoins(join));
  const below = join.joins.map((each) => compileJoin(scope, each));
  const cells = `ARRAY[${selection.cells.map((cell) => `(${cell})::text`).join(', ')}]::text[]`;
  const row = [cells, selection.xattrs ?? 'NULL::jsonb'];
  if (join.forward || below.length > 0) row.push(scope.from + join.schema.hash.column);
  if (below.length > 0) row.push(`ARRAY[${below.map(({ sql }) => sql).join(', ')}]`);
  const children = scope.parameters.subquery({
    columns: [`ROW(${row.join(', ')})`],
    ...childRows(parentScope, scope, join),
  });

  const original = ({ f1, f2 }: ChildRow) => selection.assemble(f1, revive(structuredClone(f2 ?? {})) as Document);

  /** Makes the documents of one parent's rows. Each remembers only its position among them. */
  const builder = (tagged: boolean, untouched: () => ChildRow[]) => {
    const origin: Origin<number> = { traits: selection.origin.traits, decode: (at) => original(untouched()[at]!) };
    return (child: ChildRow, at: number) => {
      const undeclared = child.f2 ?? {};
      const document = selection.assemble(child.f1, tagged ? (revive(undeclared) as Document) : undeclared);
      for (let i = 0; i < below.length; i++)
        below[i]!.attach(document, child.f4![i]!, tagged, rowsBelow(untouched, at, i));
      return remember(document, origin, at);
    };
  };

  return {
    sql: `array_to_json(ARRAY${children})`,
    attach(parent, rows, tagged, untouched) {
      const build = builder(tagged, untouched);
      if (!join.forward) return attachList(parent, join, rows.map(build));
      const stored = parent[join.as];
      const repeats = Array.isArray(stored) && new Set(stored).size < stored.length;
      attachReferences(
        parent,
        join,
        rows.map((child, i) => ({
          hash: child.f3!,
          build: () => build(repeats ? (JSON.parse(JSON.stringify(child)) as ChildRow) : child, i),
        })),
      );
    },
  };
}
