// What sums up many values: those of a group, of a window, or of a list.
import { quoteLiteral } from '../../sql/quote';
import type { Sort } from '../../sql/select';
import { isPlainObject } from '../../values/kinds';
import { asLeaf, fieldPath, fieldValue } from './fields';
import { asExactNumber, sortsOf } from './keys';
import { numericShortcut } from './shortcuts';
import type { Site } from './site';
import { familyOf, itemShape, json, jsonOrNull, type Leaf, listShape, shapeOf, type Typed, type Value } from './value';

/** The first or last `count` documents of a group. */
export interface Edge {
  which: 'first' | 'last';
  count: number;
}

export interface Gathering {
  where?: string;
  /** The aggregate sees the values in the order of their documents. */
  inOrder?: boolean;
  /** Sorts the documents first. Only for an Aggregation that `canSort`. */
  by?: readonly Sort[];
  /** Only these documents matter, so the rest need not be held in memory. */
  edge?: Edge;
}

/** Where the values come from. */
export interface Aggregation {
  /** The value in a form that aggregates may take, and repeat. */
  input(value: Value): Leaf;
  /** A call of an SQL aggregate. */
  call(name: string, argument: string, options?: Gathering): string;
  canSort?: true;
  /** The first or last value, where that can be had without gathering all. */
  end?(which: 'first' | 'last', argument: string): string;
}

export type Accumulator = (site: Site, over: Aggregation, value: () => Value) => Value;

/** The paths of a sort's `{path: 1 or -1}`, and whether each goes down. */
export function sortSpec(site: Site, spec: unknown): { text: string; path: string[]; descending: boolean }[] {
  const entries = isPlainObject(spec) ? Object.entries(spec) : [];
  if (entries.length === 0 || entries.length > 32 || entries.some(([, order]) => order !== 1 && order !== -1))
    site.needs('1 to 32 paths to sort by, each with 1 or -1');
  return entries.map(([text, order]) => ({
    text,
    path: fieldPath(site.writer, text, site.name),
    descending: order === -1,
  }));
}

/** A number to add up, or NULL for a value that is none. `typed` is the value, if its type is known to be a number's. */
function addend(site: Site, over: Aggregation, given: Value): { sql: string; typed?: Typed } {
  const { writer } = site;
  const value = asExactNumber(writer, given);
  const family = familyOf(value);
  if (family === 'number' || family === 'decimal') {
    const typed = over.input(value) as Typed;
    return { sql: typed.codec.kind === 'integer' ? typed.sql : site.as(family, typed), typed };
  }
  const shortcut = numericShortcut(site.writer, value);
  if (!shortcut) return { sql: writer.call('addend', writer.json(over.input(value))) };
  const sql = `coalesce(${shortcut}, ${writer.call('addend', writer.json(value))})`;
  return { sql: over.input(writer.typed('decimal', sql)).sql };
}

const statistic =
  (name: string, then = ''): Accumulator =>
  (site, over, value) =>
    site.writer.typed('number', `${then}(${over.call(name, addend(site, over, value()).sql)}::float8)`);

const extreme =
  (name: 'min' | 'max'): Accumulator =>
  (site, over, given) => {
    const { writer } = site;
    const value = over.input(asExactNumber(writer, given()));
    const family = familyOf(value);
    if (value.kind === 'typed' && (family || ['date', 'enum'].includes(value.codec.kind)) && !value.codec.comparable) {
      const sql = over.call(family === 'bool' ? { min: 'bool_and', max: 'bool_or' }[name] : name, value.sql);
      return { ...value, sql, plain: false, neverNull: false };
    }
    const item = writer.json(value);
    // The value rides behind its key.
    const least = over.call(name, `array_append(${writer.call('key', item)}, ${item})`, { where: `${item} <> 'null'` });
    return jsonOrNull(writer.call('last', least), shapeOf(value));
  };

/** A list of the values in order. `missing` says what becomes of a missing one. */
function gathered(site: Site, over: Aggregation, given: Value, missing: 'null' | 'left out', more?: Gathering): Leaf {
  const value = over.input(given);
  const { writer } = site;
  const where =
    missing === 'left out' && value.kind === 'json' && !value.neverMissing ? `${value.sql} IS NOT NULL` : undefined;
  const list = over.call('jsonb_agg', writer.json(value), { where, inOrder: true, ...more });
  return { ...json(`coalesce(${list}, '[]')`, listShape(shapeOf(value))), neverMissing: true };
}

const end =
  (which: 'first' | 'last'): Accumulator =>
  (site, over, given) => {
    const value = over.input(given());
    const keepsType = value.kind === 'typed' && !value.codec.element;
    const item = keepsType ? value.sql : site.writer.json(value);
    const sql = over.end?.(which, item) ?? `(${over.call('array_agg', item, { edge: { which, count: 1 } })})[1]`;
    return keepsType ? { ...value, sql, plain: false, neverNull: false } : jsonOrNull(sql, shapeOf(value));
  };

/** `n` is the same for a whole group. */
function howMany(site: Site, over: Aggregation, n: unknown): string {
  if (typeof n === 'number') return `'${site.whole(n, 1, 'n')}'`;
  return `${over.call('min', `${site.writer.present(over.input(site.evaluate(n)))}::text`)}::jsonb`;
}

/** Undefined unless the pipeline spells `n` out. */
function edgeOf(site: Site, n: unknown): Edge | undefined {
  if (typeof n !== 'number' || /^\$m(in|ax)/.test(site.name)) return undefined;
  return { which: /^\$(first|top)/.test(site.name) ? 'first' : 'last', count: site.whole(n, 1, 'n') };
}

const several: Accumulator = (site, over) => {
  const { input, n } = site.named(['input', 'n']);
  const list = gathered(site, over, site.evaluate(input), 'null', { edge: edgeOf(site, n) });
  return jsonOrNull(site.call('take', list, howMany(site, over, n)), shapeOf(list));
};

const ranked: Accumulator = (site, over) => {
  const { writer } = site;
  const isOne = !site.name.endsWith('N');
  const { output, sortBy, n = 1 } = site.named(['output', 'sortBy', ...(isOne ? [] : ['n'])]);
  const spec = sortSpec(site, sortBy);
  const value = asLeaf(writer, site.evaluate(output));
  const keys = spec.map(({ path }) => fieldValue(writer, site.context.root, path));
  let sorted: string;
  if (over.canSort) {
    const by = keys.flatMap((key, i) => sortsOf(writer, key, spec[i]!.descending, true));
    sorted = gathered(site, over, value, 'null', { by, edge: edgeOf(site, n) }).sql;
  } else {
    const rows = gathered(site, over, json(writer.call('list', writer.array([value, ...keys]))), 'null');
    const directions = `${quoteLiteral(`{${spec.map(({ descending }) => descending).join()}}`)}::bool[]`;
    sorted = writer.call('ranked', rows.sql, directions);
  }
  if (isOne) return jsonOrNull(`${sorted} -> ${site.name === '$top' ? 0 : -1}`, shapeOf(value));
  return jsonOrNull(site.call('take', sorted, howMany(site, over, n)), listShape(shapeOf(value)));
};

export const ACCUMULATORS: Record<string, Accumulator> = {
  $sum(site, over, given) {
    const { writer, operand } = site;
    if (operand === 1) return writer.typed('number', `${over.call('count', '*')}::float8`, true);
    const { sql, typed } = addend(site, over, given());
    const family = typed && familyOf(typed);
    const total = over.call('sum', sql);
    if (family === 'number') return writer.typed(family, `coalesce(${total}, 0)::float8`, true);
    if (family !== 'decimal') return { ...json(writer.call('total', total)), neverMissing: true };
    const sum = { ...writer.typed(family, `coalesce(${total}, 0)`, true), declared: true };
    const { codec } = typed!;
    return codec.cast === 'numeric' ? { ...sum, codec } : sum;
  },
  $count(site, over) {
    site.named([]);
    return site.writer.typed('number', `${over.call('count', '*')}::float8`, true);
  },
  $avg: statistic('avg'),
  $stdDevPop: statistic('var_pop', 'sqrt'),
  $stdDevSamp: statistic('var_samp', 'sqrt'),
  $min: extreme('min'),
  $max: extreme('max'),
  $first: end('first'),
  $last: end('last'),
  $push: (site, over, value) => gathered(site, over, value(), 'left out'),
  $addToSet(site, over, value) {
    const list = gathered(
      site,
      { ...over, call: (name, sql, options) => over.call(name, sql, { ...options, inOrder: false }) },
      value(),
      'left out',
    );
    return jsonOrNull(site.writer.call('distinct', list.sql), shapeOf(list));
  },
  $mergeObjects(site, over, value) {
    const list = gathered(site, over, value(), 'left out');
    return jsonOrNull(site.call('merged', list), itemShape(list));
  },
  ...Object.fromEntries(['$firstN', '$lastN', '$minN', '$maxN'].map((name) => [name, several])),
  ...Object.fromEntries(['$top', '$bottom', '$topN', '$bottomN'].map((name) => [name, ranked])),
};
