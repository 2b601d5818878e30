// Where a pipeline begins: the table's rows, through any leading $match, $sort and $limit as a read would find them.
import type { Order } from '../../options/call-options';
import { isPosition } from '../../schema/paths';
import { mayHoldList } from '../../values/codec';
import { ROOT, rootTable, subScope } from '../core/scope';
import { sortSpec } from '../expression/accumulators';
import type { Site } from '../expression/site';
import { storedDocument } from '../expression/stored';
import { guardedCondition } from '../filter/compile';
import { allOf, type Filter } from '../filter/tree';
import { matchingRows } from '../read/matching';
import { geoNear } from './geo-near';
import { equalityJoin } from './join';
import { parseMatch } from './match';
import { atStep, type GivenStage, isCount } from './parse';
import { type JoinSource, type Pipeline, type Rows, wrapped } from './rows';

/** Undefined where a read's order would mean something else: through a reference, or by a position in a list. */
function readOrder(site: Site, { schema }: Pipeline): Order[] | undefined {
  const spec = sortSpec(site, site.operand);
  const isSame = ([key, ...rest]: string[]) =>
    key !== schema.xattrsName && !rest.some(isPosition) && !(rest.length > 0 && schema.fields.get(key!)?.jointype);
  if (!spec.every(({ text, path }) => isSame(path) && !text.includes('\\'))) return undefined;
  return spec.map(({ text, descending }) => {
    const field = schema.columns.get(text);
    const neverNull = field === schema.hash || (field?.required === true && !mayHoldList(field.codec));
    return { col: text, descending, nullsFirst: neverNull ? descending : !descending };
  });
}

/** The first rows, and the steps that are still to be done to them. */
export function tableRows(
  pipeline: Pipeline,
  steps: readonly GivenStage[],
  siteFor: (step: GivenStage) => Site,
  given?: JoinSource,
): [Rows, GivenStage[]] {
  const { schema } = pipeline;
  const { writer } = siteFor({ name: '', operand: undefined, position: 0 });
  writer.reads(schema);
  const scope = subScope(writer.scope, schema, writer.scope.shaping);
  const near =
    steps[0]?.name === '$geoNear' ? atStep(steps[0], () => geoNear(siteFor(steps[0]!), pipeline, scope)) : undefined;
  const rest = steps.slice(near ? 1 : 0);
  const matches = near ? [] : rest.splice(0, (rest.findIndex(({ name }) => name !== '$match') + 1 || Infinity) - 1);
  const filters = matches.map((step) => atStep(step, () => parseMatch(siteFor(step), pipeline, step.operand)));
  const filter: Filter = near?.filter ?? allOf(filters);
  const join = given ?? equalityJoin(writer, schema, filter);

  const [sort, limit] = rest;
  const isTop = !near && !join && sort?.name === '$sort' && limit?.name === '$limit' && isCount(limit.operand);
  const orderby = isTop ? atStep(sort, () => readOrder(siteFor(sort), pipeline)) : undefined;
  const select = atStep(matches[0] ?? steps[0] ?? { position: 0 }, (): Rows['select'] => {
    if (!orderby) return { from: join ? join(scope) : scope.table, where: [guardedCondition(scope, filter)] };
    const plan = { schema, filter, options: { orderby, limit: limit!.operand as number }, joins: [] };
    const inner = { ...scope, from: `${ROOT}.`, table: rootTable(schema) };
    return { from: { select: matchingRows(inner, plan, [`${ROOT}.*`]), as: scope.table.as } };
  });
  let rows: Rows = {
    select,
    document: storedDocument(scope),
    order: [],
    ties: [{ sql: scope.from + schema.hash.column }],
  };
  if (near) rows = near.finish(rows);
  // Workers can do little more than filter, so the coordinator does the rest.
  return [scope.dialect.correlates(schema) ? rows : wrapped(writer, rows), rest];
}
