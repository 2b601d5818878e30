// $setWindowFields: accumulators over the documents around each one.
import { shown } from '../../errors';
import { type Sort, sortSql } from '../../sql/select';
import { mayHoldList } from '../../values/codec';
import { type Document, isPlainObject } from '../../values/kinds';
import { type Aggregation, sortSpec } from '../expression/accumulators';
import { siteOf } from '../expression/evaluate';
import { asLeaf, fieldPath, fieldValue, withValue } from '../expression/fields';
import { sortsOf, unified } from '../expression/keys';
import { Columns, type Site } from '../expression/site';
import { jsonOrNull, NULL, shapeOf, sourceCodec, type Value } from '../expression/value';
import { accumulated, present } from './group';
import { sortsBy } from './order';
import { fullOrder, held, heldSorts, type StageCompiler, wrapped } from './rows';

const RANKS: Record<string, string> = { $rank: 'rank', $denseRank: 'dense_rank', $documentNumber: 'row_number' };
const UNITS: Record<string, string> = Object.fromEntries([
  ...['year', 'month', 'week', 'day', 'hour', 'minute', 'second', 'millisecond'].map((unit) => [unit, `1 ${unit}`]),
  ['quarter', '3 months'],
]);

/** `BETWEEN a AND b`. `distance` spells a number of documents, or a difference of values. */
function between(site: Site, bounds: unknown, distance: (size: number) => string): string {
  const [low, high] =
    Array.isArray(bounds) && bounds.length === 2
      ? bounds.map((bound, i) => (bound === 'unbounded' ? (i ? Infinity : -Infinity) : bound === 'current' ? 0 : bound))
      : [];
  if (typeof low !== 'number' || typeof high !== 'number' || !(low <= high) || low === Infinity || high === -Infinity)
    return site.needs("two bounds for a window, the lower first: numbers, 'current' or 'unbounded'");
  const edge = (bound: number) =>
    bound === 0
      ? 'CURRENT ROW'
      : `${Number.isFinite(bound) ? distance(Math.abs(bound)) : 'UNBOUNDED'} ${bound < 0 ? 'PRECEDING' : 'FOLLOWING'}`;
  return `BETWEEN ${edge(low)} AND ${edge(high)}`;
}

const orderBy = (sorts: readonly Sort[]) => (sorts.length === 0 ? '' : `ORDER BY ${sorts.map(sortSql).join(', ')} `);

function partitionOf(site: Site, expression: unknown): Value {
  const value = present(site.writer, site.evaluate(expression));
  const mayBeList = value.kind === 'typed' ? mayHoldList(value.codec) : value.kind === 'json';
  return mayBeList && value !== NULL ? jsonOrNull(site.call('partition', value), shapeOf(value)) : value;
}

export const setWindowFields: StageCompiler = (site, rows) => {
  const { writer } = site;
  const { partitionBy, sortBy, output } = site.named(['output'], ['partitionBy', 'sortBy']);
  if (!isPlainObject(output)) return site.needs('an object for output');
  const columns = new Columns(writer);
  const input = (value: Value) => columns.hold(asLeaf(writer, value));
  const partition = partitionBy === undefined ? NULL : partitionOf(site, partitionBy);
  const partitions = partition === NULL ? [] : heldSorts(columns, sortsOf(writer, partition, false, false));
  const sorts = sortBy === undefined ? [] : heldSorts(columns, sortsBy(site, sortBy));
  const before = held(columns, rows);
  const total = [...sorts, ...fullOrder({ ...before, select: {} })];
  const over = (rest: string) =>
    `OVER (${partitions.length === 0 ? '' : `PARTITION BY ${partitions.map(({ sql }) => sql).join(', ')} `}${rest})`;
  const onlyKey = (user: Site) => {
    const spec = sortBy === undefined ? [] : sortSpec(site, sortBy);
    return spec.length === 1 ? spec[0]! : user.needs('sortBy with exactly one path');
  };

  function frame(user: Site, given: unknown): string {
    const { documents, range, unit } = user.named([], ['documents', 'range', 'unit'], given);
    if (range === undefined) {
      if (unit !== undefined) user.needs('range with unit');
      const bounds = between(user, documents ?? ['unbounded', 'unbounded'], (size) =>
        String(user.whole(size, 0, 'documents')),
      );
      if (sortBy === undefined && !/UNBOUNDED.*UNBOUNDED/.test(bounds)) user.needs('sortBy for a window of documents');
      return `${orderBy(total)}ROWS ${bounds}`;
    }
    const { path, descending } = onlyKey(user);
    if (documents !== undefined || descending) user.needs('a sortBy that goes up, and no documents, with range');
    const value = fieldValue(writer, site.context.root, path);
    const time = sourceCodec(value)?.kind === 'date' ? writer.typed('date', user.as('date', value)) : value;
    const key =
      unit === undefined ? user.call('expect', value, "'number'", true) : user.call('expect', time, "'date'", true);
    if (unit === undefined)
      return `ORDER BY ${columns.add(writer.call('as_number', key, "''"))} RANGE ${between(user, range, String)}`;
    if (!Object.hasOwn(UNITS, unit as string)) user.needs(`a unit of time, not ${shown(unit)}`);
    const span = (size: number) => `${user.whole(size, 0, 'a range of time')} * interval '${UNITS[unit as string]}'`;
    return `ORDER BY ${columns.add(`${writer.call('as_date', key, "''")} AT TIME ZONE 'UTC'`)} RANGE ${between(user, range, span)}`;
  }

  function valueOf(field: string, spec: unknown): Value {
    const { window, ...operators } = isPlainObject(spec) ? spec : ({} as Document);
    const [name, ...others] = Object.keys(operators);
    if (name === undefined || others.length > 0) return site.needs(`one operator for ${shown(field)}, as {$sum: 1}`);
    const user = siteOf(site.context, name, operators[name]);
    const isRank = Object.hasOwn(RANKS, name);
    if ((isRank || name === '$shift') && (window !== undefined || sortBy === undefined))
      user.needs('sortBy, and no window');
    if (isRank) {
      user.named([]);
      return writer.typed(
        'int',
        `(${RANKS[name]}() ${over(orderBy(name === '$documentNumber' ? total : sorts))})::int4`,
        true,
      );
    }
    if (name === '$shift') {
      const named = user.named(['output', 'by'], ['default']);
      const values = [user.evaluate(named.output), present(writer, user.evaluate(named.default ?? null))].map(input);
      const { each, result } = unified(writer, values);
      const shifted = `lead(${each[0]}, ${user.whole(named.by, -Infinity, 'by')}::int4, ${each[1]}) ${over(orderBy(total))}`;
      // The default also stands in for a missing value.
      return result(values[0]!.kind === 'json' ? `coalesce(${shifted}, ${each[1]})` : shifted);
    }
    const within = over(frame(user, window ?? {}));
    const aggregation: Aggregation = {
      input,
      call: (aggregate, argument, { where } = {}) =>
        `(${aggregate}(${argument})${where ? ` FILTER (WHERE ${where})` : ''} ${within})`,
      end: (which, argument) => `${which}_value(${argument}) ${within}`,
    };
    return accumulated(user, aggregation, name, user.operand, [...Object.keys(RANKS), '$shift']);
  }

  const document = Object.entries(output).reduce(
    (changed, [field, spec]) =>
      withValue(writer, changed, fieldPath(writer, field, 'output'), valueOf(field, spec), true),
    before.document,
  );
  const order = partitions.length + sorts.length === 0 ? before.order : [...partitions, ...sorts, ...before.order];
  return wrapped(writer, { select: { from: columns.source(rows.select) }, document, order, ties: before.ties });
};
