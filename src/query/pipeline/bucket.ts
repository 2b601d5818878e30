// $bucket and $bucketAuto: groups of neighbouring values.
import { sortSql } from '../../sql/select';
import { type Document, isDate, isPlainObject } from '../../values/kinds';
import { compare } from '../expression/comparisons';
import { choice } from '../expression/conditionals';
import { siteOf } from '../expression/evaluate';
import { asLeaf } from '../expression/fields';
import { sortsOf } from '../expression/keys';
import { Columns, type Site } from '../expression/site';
import { type Leaf, objectOf, type Typed } from '../expression/value';
import { accumulated, grouped, pathOrOperator, present } from './group';
import { held, type Rows, type StageCompiler, wrapped } from './rows';

function outputsOf(site: Site, output: unknown): Document {
  if (output === undefined) return { count: { $sum: 1 } };
  return isPlainObject(output) && !('_id' in output) ? output : site.needs('an object of accumulators for output');
}

const inOrder = (rows: Rows): Rows => ({ ...rows, order: rows.ties, ties: [] });

const kindOfBoundary = (value: unknown) =>
  isDate(value) ? 'date' : typeof value === 'bigint' ? 'number' : typeof value;

export const bucket: StageCompiler = (site, rows) => {
  const { writer } = site;
  const {
    groupBy,
    boundaries,
    default: otherwise,
    output,
  } = site.named(['groupBy', 'boundaries'], ['default', 'output']);
  const bounds = Array.isArray(boundaries) ? (Array.from(boundaries) as number[]) : [];
  const kind = kindOfBoundary(bounds[0]);
  const isAscending = bounds.every((bound, i) => kindOfBoundary(bound) === kind && (i === 0 || bounds[i - 1]! < bound));
  if (bounds.length < 2 || !['number', 'string', 'date'].includes(kind) || !isAscending)
    site.needs('two or more boundaries, going up: all numbers, strings or Dates');
  if (
    kindOfBoundary(otherwise) === kind &&
    (otherwise as number) >= bounds[0]! &&
    (otherwise as number) < bounds.at(-1)!
  )
    site.needs('a default outside its boundaries');
  writer.spend('expressions', bounds.length);
  const literals = bounds.map((bound) => writer.literal(bound));
  const id = site.bind([pathOrOperator(site, groupBy)], (value) => {
    const isAtLeast = literals.map((bound) => writer.truth(compare(site, '>=', value, bound)));
    const conditions = isAtLeast.slice(1).map((beyond, i) => `${isAtLeast[i]} AND NOT ${beyond}`);
    return choice(
      site,
      conditions,
      literals.slice(0, -1),
      otherwise === undefined ? undefined : writer.literal(otherwise),
    );
  });
  return inOrder(grouped(site, rows, id, outputsOf(site, output)));
};

/** The rows with a value beside the document, so that they can be wrapped together. */
const beside = (rows: Rows, others: Record<string, Leaf>): Rows => ({
  ...rows,
  document: objectOf([['document', rows.document], ...Object.entries(others)]),
});

export const bucketAuto: StageCompiler = (site, rows) => {
  const { writer } = site;
  const { groupBy, buckets, output } = site.named(['groupBy', 'buckets'], ['output']);
  const wanted = site.whole(buckets, 1, 'buckets');
  const valued = wrapped(
    writer,
    beside(rows, { value: asLeaf(writer, present(writer, pathOrOperator(site, groupBy))) }),
  );
  const order = sortsOf(writer, valued.document.fields.get('value')!, false, false);

  // For each document, how many have its value or a lower one.
  const columns = new Columns(writer);
  const counted = held(columns, { ...valued, order, ties: [...valued.order, ...valued.ties] });
  const upTo = columns.add(`count(*) OVER (ORDER BY ${order.map(sortSql).join(', ')})`);
  const table = { table: columns.alias, as: columns.alias };
  const starts = writer.scope.parameters.subquery({
    columns: [writer.call('bucket_starts', `array_agg(${upTo} ORDER BY ${upTo})`, `${wanted}::int8`)],
    from: table,
  });
  const select = { with: { name: columns.alias, select: { ...valued.select, columns: columns.list } }, from: table };
  const { document, value } = Object.fromEntries(counted.document.fields) as {
    document: Rows['document'];
    value: Leaf;
  };

  const inner = siteOf(
    { ...site.context, root: document, variables: new Map([...site.context.variables, ['bucketed', value]]) },
    site.name,
    site.operand,
  );
  const number = writer.typed('int', `width_bucket(${upTo}, ${starts})`, true);
  const groups = grouped(inner, { ...counted, document, select }, number, outputsOf(site, output), (over) => [
    ['.min', accumulated(inner, over, '$first', '$$bucketed')],
    ['.max', accumulated(inner, over, '$last', '$$bucketed')],
  ]);
  const { _id: id, '.min': min, '.max': max } = Object.fromEntries(groups.document.fields) as Record<string, Leaf>;
  const next = `lead(${min!.sql}, 1, ${max!.sql}) OVER (ORDER BY ${(id as Typed).sql})`;
  const fields = new Map([...groups.document.fields].filter(([key]) => !key.startsWith('.')));
  fields.set(
    '_id',
    objectOf([
      ['min', min!],
      ['max', { ...max!, sql: next }],
    ]),
  );
  return wrapped(writer, inOrder({ ...groups, document: objectOf(fields) }));
};
