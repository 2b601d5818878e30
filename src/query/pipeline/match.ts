// $match, by the same parser and compiler as any filter.
import partition from 'lodash/partition';
import { storedKeys } from '../../documents/view';
import { shown } from '../../errors';
import { joinPath, leadsThroughReference } from '../../schema/paths';
import { scalarOf } from '../../values/codec';
import { jsonPlace, type Place } from '../core/places';
import { fieldValue, followKnownKeys } from '../expression/fields';
import type { Site } from '../expression/site';
import { familyOf, type Fields, isExact, isRepeatable, revealing, sourceCodec } from '../expression/value';
import type { Writer } from '../expression/writer';
import { rowCondition } from '../filter/compile';
import { parseFilter } from '../filter/parse';
import { allOf, conjuncts, type Filter, holdsExpression, testedPaths } from '../filter/tree';
import { filtered, type Pipeline, type Rows, settled, type StageCompiler, wrapped } from './rows';

function mapLeaves(filter: Filter, change: (leaf: Filter) => Filter): Filter {
  if ('children' in filter) return { ...filter, children: filter.children.map((child) => mapLeaves(child, change)) };
  return filter.kind === 'not' ? { kind: 'not', child: mapLeaves(filter.child, change) } : change(filter);
}

/** A filter whose $expr sees the pipeline's variables, and `root` if that is not the table's row. */
export function parseMatch(
  site: Site,
  { caller, schema }: Pick<Pipeline, 'caller' | 'schema'>,
  given: unknown,
  root?: Fields,
): Filter {
  const { writer, variables } = site.context;
  return mapLeaves(parseFilter(caller, schema, given), (leaf) => {
    writer.spend('conditions');
    if (leaf.kind === 'test' && 'sorts' in leaf.test && leaf.test.sorts)
      writer.refuse('A pipeline sorts by distance with $geoNear, not with $near');
    if (root && (leaf.kind === 'search' || leaf.kind === 'sql'))
      writer.refuse(`${leaf.kind === 'sql' ? 'SQL' : '$search'} works only in a $match at the start of a pipeline`);
    return leaf.kind === 'expr' ? { ...leaf, within: { writer, variables, root } } : leaf;
  });
}

function placeIn(writer: Writer, document: Fields, path: readonly string[]): Place {
  const label = path.length === 1 ? path[0]! : joinPath(path);
  const [value, keys] = followKnownKeys(writer, document, path);
  const isColumn = value.kind === 'typed' && (value.declared === true || familyOf(value) === 'decimal');
  if (isColumn && keys.length === 0 && scalarOf(value.codec).kind !== 'json')
    return { kind: 'column', sql: value.sql, codec: value.codec, label };
  // A joined document holds a day or a decimal in jsonb, where the column's operands would not find it.
  const origin = value.kind === 'json' ? sourceCodec(fieldValue(writer, value, keys)) : undefined;
  if (origin && (origin.kind === 'date' || isExact(origin)))
    return { kind: 'column', sql: origin.fromJson(writer.json(fieldValue(writer, value, keys))), codec: origin, label };
  const root = isColumn ? value.codec.toJson(value.sql) : writer.json(value);
  return jsonPlace(root, storedKeys(writer.scope, keys, label), label, { isColumn: isColumn && keys.length === 0 });
}

/** A path through a reference is a subquery on the table's row, which later stages no longer have. */
function refuseReferences({ writer }: Site, { schema }: Pipeline, { fields }: Fields, filter: Filter): void {
  for (const path of testedPaths(filter)) {
    const value = fields.get(path[0]!);
    if (leadsThroughReference(schema, path) && value?.kind === 'typed' && value.declared)
      writer.refuse(`${shown(joinPath(path))} leads through a reference; put that $match first, or after a $lookup`);
  }
}

function where(writer: Writer, rows: Rows, filters: readonly Filter[]): Rows {
  if (filters.length === 0) return rows;
  const root = revealing(rows.document);
  const filter = mapLeaves(allOf(filters), (leaf) =>
    leaf.kind === 'expr' ? { ...leaf, within: { ...leaf.within!, root } } : leaf,
  );
  return filtered(rows, rowCondition(writer.scope, filter, { placeAt: (path) => placeIn(writer, root, path) }));
}

export const match: StageCompiler = (site, given, pipeline) => {
  const { writer } = site;
  const parsed = parseMatch(site, pipeline, site.operand, given.document);
  refuseReferences(site, pipeline, given.document, parsed);
  const [expressions, tests] = partition(conjuncts(parsed), holdsExpression);
  // A filter on what no stage has changed goes to the table, and its indexes.
  const asksComputed = testedPaths(allOf(tests)).some(
    ([key]) => !isRepeatable(followKnownKeys(writer, given.document, [key!])[0]),
  );
  const rows = where(writer, asksComputed ? settled(writer, given) : given, tests);
  // An expression may raise an error, so it must not see a document that another condition leaves out.
  return expressions.length === 0 ? rows : where(writer, wrapped(writer, rows), expressions);
};
