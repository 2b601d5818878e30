// The option `explain`: how the server would run a call. It plans the statements, and runs none of them.
import isEqual from 'lodash/isEqual';
import uniqWith from 'lodash/uniqWith';
import type { Command, Compiled } from '../query/core/command';
import type { Search } from '../query/core/scope';
import { type Advice, compileAdvice } from '../query/indexes/advice';
import { withoutShardNumber } from '../sql/quote';
import type { Session } from './session';
import { readOptions, run } from './statements';

export interface Explanation {
  /** As `stringOnly` gives it. */
  sql: string;
  /** PostgreSQL's EXPLAIN, with its long lines cut short. */
  plan: string;
  /** The names of the indexes that the plan reads. */
  indexes: string[];
  /** For each large table that the plan reads whole, the entries of `indexes` that would spare that. */
  advice: Advice[];
}

type PlanNode = Partial<Record<'Node Type' | 'Relation Name' | 'Index Name' | 'Index Cond' | 'Filter', string>>;

/** The planner writes pgx's functions out in full, which takes a thousand characters for one key. */
const MAX_LINE = 160;

/** Citus keeps its workers' plans under keys of its own, so this looks everywhere. */
function nodesOf(part: unknown): PlanNode[] {
  if (typeof part !== 'object' || part === null) return [];
  return [...('Node Type' in part ? [part as PlanNode] : []), ...Object.values(part).flatMap(nodesOf)];
}

/** An index that only gives an order, to rows that a filter then turns away, may be read to its end too. */
function readsWhole(node: PlanNode): boolean {
  return node['Node Type'] === 'Seq Scan' || (!!node['Index Name'] && !node['Index Cond'] && !!node.Filter);
}

const isNamed = (found = '', name: string) => found === name || withoutShardNumber(found) === name;

export async function explain(
  { instance, executor, searches = [] }: Session,
  { schema, options }: Command,
  { statements, readOnly, settings }: Compiled<unknown>,
  sql: string,
): Promise<Explanation> {
  const runOptions = { ...readOptions({ ...options, primary: options.primary || !readOnly }), settings };
  const rowsOf = async (text: string) => (await run(executor, schema, { text, values: [] }, runOptions)).rows;
  const ask = async (text: string) => (await rowsOf(text)).map(([cell]) => cell!);

  const lines: string[] = [];
  const nodes: PlanNode[] = [];
  for (const { text } of statements) {
    lines.push(...(await ask(`EXPLAIN ${text}`)));
    nodes.push(...nodesOf(JSON.parse((await ask(`EXPLAIN (FORMAT JSON) ${text}`)).join(''))));
  }
  // A sorted read is noted once with its order, and again as its filter is compiled.
  const isRepeat = ({ filter, order }: Search) =>
    !order && searches.some((each) => each.order && each.filter === filter);
  const advice: Advice[] = [];
  for (const each of new Set(searches.map((search) => search.schema))) {
    if (!nodes.some((node) => readsWhole(node) && isNamed(node['Relation Name'], each.tableName))) continue;
    const own = searches.filter((search) => search.schema === each && !isRepeat(search));
    const { text, decode } = compileAdvice(instance.model, each, own);
    advice.push(...decode(await rowsOf(text)));
  }
  return {
    sql,
    plan: lines.map((line) => (line.length > MAX_LINE ? `${line.slice(0, MAX_LINE)}…` : line)).join('\n'),
    indexes: [...new Set(nodes.flatMap((node) => node['Index Name'] ?? []).map(withoutShardNumber))],
    advice: uniqWith(advice, isEqual),
  };
}
