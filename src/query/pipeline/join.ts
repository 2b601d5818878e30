// The rows of a table that hold one of some values at a path. Each way of finding them uses an index.
import type { Schema } from '../../schema/model';
import { pathIn } from '../../schema/paths';
import { resolvePath, resolveSchema } from '../../schema/resolve';
import type { Select } from '../../sql/select';
import { mayHoldList } from '../../values/codec';
import { isPlainObject } from '../../values/kinds';
import { joinWith } from '../core/operands';
import { asJson, placeOf, reached } from '../core/places';
import { type Scope, subScope } from '../core/scope';
import { evaluate } from '../expression/evaluate';
import { asLeaf } from '../expression/fields';
import type { Site } from '../expression/site';
import { familyOf, type Leaf, objectOf, type Typed } from '../expression/value';
import type { Writer } from '../expression/writer';
import { rowCondition } from '../filter/compile';
import { conjuncts, type Filter } from '../filter/tree';
import { leadingIndexes } from '../indexes/find';
import { asksUnindexed, indexedLookup } from '../indexes/narrowing';
import type { JoinSource } from './rows';

/** What is looked for: SQL for a jsonb[] of values, and the one value if it has a column's type. */
export interface Wanted {
  values: string;
  typed?: Typed;
}

/** The schema that a stage's `from` names. */
export function joinedSchema(site: Site, name: unknown): Schema {
  const { model, roles, dialect } = site.writer.scope;
  const schema = resolveSchema(model, name, 'read', roles);
  if (site.name !== '$unionWith' && dialect.placement(schema) === 'sharded')
    site.writer.refuse(
      `${site.name} cannot read from ${schema.name}, which is distributed by hash; begin the pipeline there, or use populate`,
    );
  if (site.name === '$lookup' && dialect.placement(schema) === 'local')
    site.writer.needsOneServer(`$lookup from ${schema.name}, which lacks distribute: 'reference',`);
  return schema;
}

/** The column holds one of the values. Undefined for a type that has no such test. */
function columnHolds(writer: Writer, column: Typed, { values, typed }: Wanted): string | undefined {
  const { element = column.codec } = column.codec;
  const family = familyOf({ ...column, codec: element });
  if (
    typed &&
    !column.codec.element &&
    !element.comparable &&
    (typed.codec.cast === element.cast || (family === 'string' && familyOf(typed) === family))
  )
    return `${column.sql} = ${typed.sql}`;
  const as = element.kind === 'integer' ? 'int8' : element.cast;
  if (
    !(family === 'string' || ['int8', 'numeric', 'float8', 'uuid', 'timestamp', 'timestamptz'].includes(as)) ||
    (column.codec.element && as !== element.cast)
  )
    return undefined;
  const candidates = `${writer.call('candidates', values, `'${as}'`)}::${as}[]`;
  return column.codec.element ? `${column.sql} && ${candidates}` : `${column.sql} = ANY(${candidates})`;
}

/** Where no index serves, the statement makes its own, once: an object of the hashes for each value. */
function amongHashes(writer: Writer, scope: Scope, keysAt: (scope: Scope) => string, keys: string): string {
  const { parameters, schema } = scope;
  const all = subScope(scope, schema);
  const [each, lists] = [parameters.alias(), parameters.alias()];
  const select: Select = {
    columns: [`jsonb_hash(${each}.v)::text AS k`, `jsonb_agg(${all.from}${schema.hash.column}) AS v`],
    from: all.table,
    laterals: [{ source: { rows: `unnest(${keysAt(all)})`, as: each, columns: ['v'] } }],
    where: [`${each}.v IS NOT NULL`],
    groupBy: ['1'],
  };
  const index = parameters.subquery({
    columns: [`jsonb_object_agg(${lists}.k, ${lists}.v)`],
    from: { select, as: lists },
  });
  return `${scope.from}${schema.hash.column} = ANY(${writer.call('hashes', index, keys)})`;
}

export function joinOn(writer: Writer, text: string, wanted: Wanted): JoinSource {
  return (scope) => {
    const { schema, parameters, table } = scope;
    const location = resolvePath(schema, pathIn(schema, text), 'read', scope.roles);
    const place = placeOf(scope, location);
    const { field } = location;
    const [index] = leadingIndexes(schema, location.path);
    const isIndexedColumn = place.kind === 'column' && location.keys.length === 0 && (index || field === schema.hash);
    if (place.kind === 'column' || !index)
      scope.searches?.push({ schema, filter: { kind: 'test', path: location.path, test: { op: 'in', values: [] } } });
    let holds = isIndexedColumn ? columnHolds(writer, { ...place, kind: 'typed' }, wanted) : undefined;
    if (holds === undefined) {
      const keys = `${schema.prefix}pgx_keys2(${wanted.values})`;
      const keysAt = (at: Scope) => `${schema.prefix}pgx_keys2(${reached(at, asJson(placeOf(at, location)), true)})`;
      const indexed = place.kind === 'json' && index ? indexedLookup(scope, location, place, keys) : undefined;
      holds = `${indexed ?? amongHashes(writer, scope, keysAt, keys)} AND ${keysAt(scope)} && ${keys}`;
    }
    const found: Select = { columns: [`${table.as}.*`], from: table, where: [holds] };
    if (field === schema.hash || wanted.typed?.neverNull) return { select: found, as: table.as };

    // No index holds the documents that lack the field, or have only [] behind a list. They are found once, if asked for.
    const missesEmpty = !wanted.typed && index && place.kind === 'json' && asksUnindexed(place, [[]]);
    const unindexed = (missesEmpty ? [null, []] : [null]).map((value) => {
      const all = subScope(scope, schema);
      const has: Filter = { kind: 'test', path: location.path, test: { op: 'in', values: [value] } };
      const hashes = parameters.subquery({
        columns: [all.from + schema.hash.column],
        from: all.table,
        where: [parameters.asConstants(() => rowCondition(all, has, { placeAt: () => placeOf(all, location) }))],
      });
      const isAsked = wanted.typed
        ? `${wanted.typed.sql} IS NULL`
        : `'${JSON.stringify(value)}' = ANY(${wanted.values})`;
      return { isAsked, hashes: `CASE WHEN ${isAsked} THEN ARRAY${hashes} END` };
    });
    const where = [
      joinWith(
        'OR',
        unindexed.map(({ isAsked }) => isAsked),
      ),
      `${scope.from}${schema.hash.column} = ANY(${unindexed.map(({ hashes }) => hashes).join(' || ')})`,
      ...(wanted.typed ? [] : [`(${holds}) IS NOT TRUE`]),
    ];
    return { select: { ...found, unionAll: { ...found, where } }, as: table.as };
  };
}

export function wantedOf(writer: Writer, value: Leaf, values: string): Wanted {
  const isSingle = value.kind === 'typed' && !mayHoldList(value.codec);
  return isSingle ? { values: `ARRAY[${writer.json(value)}]`, typed: value } : { values };
}

function operandsOf(expression: unknown, operator: string): unknown[] {
  const operand = isPlainObject(expression) ? expression[operator] : undefined;
  return Array.isArray(operand) ? operand : [];
}

const isTextLike = (value: unknown, start: RegExp): value is string => typeof value === 'string' && start.test(value);

/** For a filter that compares a field with a variable of a $lookup: the rows that may match, by an index. */
export function equalityJoin(writer: Writer, schema: Schema, filter: Filter): JoinSource | undefined {
  for (const node of conjuncts(filter)) {
    if (node.kind !== 'expr' || !node.within?.variables.size) continue;
    for (const part of [node.expression, ...operandsOf(node.expression, '$and')]) {
      const [equal, among] = [operandsOf(part, '$eq'), operandsOf(part, '$in')];
      const [path, variable] =
        equal.length === 2 ? (isTextLike(equal[0], /^\$\$/) ? equal.toReversed() : equal) : among;
      if (!isTextLike(path, /^\$[^$.\\]+$/) || !isTextLike(variable, /^\$\$[a-z]/) || path === `$${schema.xattrsName}`)
        continue;
      const value = asLeaf(
        writer,
        evaluate({ writer, root: objectOf([]), variables: node.within.variables, depth: 0 }, variable),
      );
      const values =
        equal.length === 2
          ? `ARRAY[${writer.present(value)}]`
          : writer.call('items', writer.call('expect', "'$in'", writer.json(value), "'array'", true));
      // An array column equals a list as a whole, which its index cannot find.
      if (!schema.fields.get(path.slice(1))?.codec.element)
        return joinOn(writer, path.slice(1), equal.length === 2 ? wantedOf(writer, value, values) : { values });
    }
  }
  return undefined;
}
