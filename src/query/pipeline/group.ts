// $group, and the stages that are short for one.
import { shown } from '../../errors';
import { type Source, sortSql } from '../../sql/select';
import { type Document, isPlainObject } from '../../values/kinds';
import { toMillisecond } from '../core/expression';
import { insteadOfOperator } from '../core/unknown-operator';
import { ACCUMULATORS, type Aggregation, type Edge } from '../expression/accumulators';
import { siteOf } from '../expression/evaluate';
import { asLeaf, fieldPath, nested } from '../expression/fields';
import { sortsOf } from '../expression/keys';
import { Columns, type Site } from '../expression/site';
import { json, type Leaf, MISSING, NULL, objectOf, shapeOf, type Value } from '../expression/value';
import type { Writer } from '../expression/writer';
import { fullOrder, heldSorts, type Rows, type StageCompiler } from './rows';

/** The value of `{$sum: ...}` or the like. */
export function accumulated(
  outer: Site,
  over: Aggregation,
  name: string,
  operand: unknown,
  others: readonly string[] = [],
): Value {
  if (!Object.hasOwn(ACCUMULATORS, name))
    outer.writer.refuse(
      `pgx has no accumulator ${shown(name)}${insteadOfOperator(name, [...Object.keys(ACCUMULATORS), ...others])}`,
    );
  outer.writer.spend('expressions');
  const site = siteOf(outer.context, name, operand);
  return ACCUMULATORS[name]!(site, over, () =>
    Array.isArray(operand) ? site.needs('one expression, not a list') : site.evaluate(operand),
  );
}

/** A value whose SQL type has the equality of its values, or else its jsonb. */
function groupable(writer: Writer, value: Leaf): Leaf {
  // A computed Date, such as a day's start, is spared the cost.
  if (value.kind === 'typed' && value.codec.kind === 'instant' && value.codec !== writer.codecs.date)
    return toMillisecond(writer.scope, value);
  const isOwnKey = value.kind === 'json' || !(value.codec.comparable || value.codec.element);
  return isOwnKey ? value : { ...json(writer.json(value), shapeOf(value)), neverMissing: true };
}

/** A missing value groups with null. */
export const present = (writer: Writer, value: Value): Value =>
  value.kind !== 'json' || value.neverMissing
    ? value
    : { ...value, sql: writer.present(value), plain: false, neverMissing: true };

function fieldName(site: Site, name: unknown): string {
  const [key, ...rest] = fieldPath(site.writer, name, site.name);
  return rest.length === 0 ? key! : site.needs(`a field's name with no dot, unlike ${shown(name)}`);
}

/** Each order of its own takes a pass over all the rows, and the planner is slow with many. */
const MAX_SORTED_EDGES = 10;

/** A document for each value of `id`, with the accumulators of `outputs`, and any fields that `more` makes. */
export function grouped(
  site: Site,
  rows: Rows,
  id: Value | undefined,
  outputs: Document,
  more?: (over: Aggregation) => [string, Value][],
): Rows {
  const { writer } = site;
  const inputs = new Columns(writer);
  let isFenced = false;
  const groupBy: string[] = [];
  const edges: string[] = [];
  /** A column that is true in the rows at that edge of their group. */
  const isAt = ({ which, count }: Edge, order: string): string => {
    const window = `${groupBy.length > 0 ? `PARTITION BY ${groupBy.join(', ')}` : ''}${order}`;
    const test =
      which === 'first'
        ? `row_number() OVER (${window}) <= ${count}`
        : `lead(FALSE, ${Math.min(count, 2 ** 31 - 1)}, TRUE) OVER (${window})`;
    return `${inputs.alias}.e${edges.indexOf(test) + 1 || edges.push(test)}`;
  };
  const over: Aggregation = {
    input(value) {
      const leaf = asLeaf(writer, value);
      isFenced ||= leaf.kind === 'json' || !leaf.plain;
      return inputs.hold(leaf);
    },
    call(name, argument, { where: wanted, inOrder, by, edge } = {}) {
      const sorts = inOrder || edge ? heldSorts(inputs, [...(by ?? []), ...fullOrder(rows)]) : [];
      const order = sorts.length > 0 ? ` ORDER BY ${sorts.map(sortSql).join(', ')}` : '';
      const isNarrowed = edge && !(by && edges.length >= MAX_SORTED_EDGES);
      const where = [wanted, isNarrowed && isAt(edge, order)].filter(Boolean).join(' AND ');
      return `${name}(${argument}${inOrder ? order : ''})${where ? ` FILTER (WHERE ${where})` : ''}`;
    },
    canSort: true,
  };

  const keyOf = (value: Value): Value => {
    if (value === NULL || value === MISSING) return value;
    if (value.kind === 'object' && !value.rest)
      return objectOf([...value.fields].map(([key, field]) => [key, keyOf(field)]));
    const key = over.input(groupable(writer, asLeaf(writer, value)));
    if (key.kind === 'typed') return (groupBy.push(key.sql), key);
    // No value of fewer bytes holds a Date or a BigInt, and its size is far quicker to ask than its type.
    const mayHoldTags = `pg_column_size(${key.sql}) > 24`;
    const identity = `CASE WHEN ${mayHoldTags} THEN ${writer.call('identity', key.sql)} ELSE ${key.sql} END`;
    groupBy.push(identity);
    // The identity of a BigInt is a number, so one of the values stands for the group.
    const one = over.call('min', `${key.sql}::text`, {
      where: `${mayHoldTags} AND jsonb_typeof(${key.sql}) IN ('object', 'array')`,
    });
    return { ...key, sql: `coalesce(${one}::jsonb, ${identity})` };
  };
  const key = id && keyOf(nested(writer, present(writer, id)));

  const fields = Object.entries(outputs).map(([name, spec]): [string, Value] => {
    const [accumulator, ...others] = isPlainObject(spec) ? Object.keys(spec) : [];
    if (accumulator === undefined || others.length > 0) site.needs(`one accumulator for ${shown(name)}, as {$sum: 1}`);
    return [fieldName(site, name), accumulated(site, over, accumulator, (spec as Document)[accumulator])];
  });
  const results = new Columns(writer);
  const document = results.hold(
    objectOf([...(key ? [['_id', key] as const] : []), ...fields, ...(more?.(over) ?? [])]),
  );
  // Columns have statistics, which the planner should see. With jsonb it would expect a group for each row.
  let from: Source = inputs.source(rows.select, isFenced ? 'volatile' : 'none');
  if (edges.length > 0) {
    const columns = [`${inputs.alias}.*`, ...edges.map((test, i) => `${test} AS e${i + 1}`)];
    from = { select: { columns, from }, as: inputs.alias };
  }
  const select = { from: results.source({ from, groupBy, having: groupBy.length === 0 ? 'count(*) > 0' : undefined }) };
  return {
    select,
    document,
    order: [],
    ties: groupBy.length === 0 ? [] : sortsOf(writer, document.fields.get('_id')!, false, false),
  };
}

export const group: StageCompiler = (site, rows) => {
  if (!isPlainObject(site.operand) || site.operand._id === undefined)
    return site.needs('an object with _id; for one group of all, {_id: null}');
  const { _id: id, ...outputs } = site.operand;
  return grouped(site, rows, site.evaluate(id), outputs);
};

export const countStage: StageCompiler = (site, rows) =>
  grouped(site, rows, undefined, { [fieldName(site, site.operand)]: { $sum: 1 } });

/** What $sortByCount and $bucket group by. */
export function pathOrOperator(site: Site, given: unknown): Value {
  const text = isPlainObject(given) ? Object.keys(given)[0] : given;
  return typeof text === 'string' && text.startsWith('$')
    ? site.evaluate(given)
    : site.needs("a path, as '$field', or an operator to group by");
}

export const sortByCount: StageCompiler = (site, rows) => {
  const counted = grouped(site, rows, pathOrOperator(site, site.operand), { count: { $sum: 1 } });
  return { ...counted, order: sortsOf(site.writer, counted.document.fields.get('count')!, true, false) };
};
