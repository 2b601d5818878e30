import type { Explanation } from '../../operations/explain';
import { wholeNumber } from '../../options/parse';
import type { Schema } from '../../schema/model';
import { stringifyJson } from '../../transfer/json-text';
import type { Stage } from '../../types/pipelines';
import { type Document, getOwn, isDate } from '../../values/kinds';
import { commaList, filterArgument, parseStages } from '../arguments';
import type { CliCommand } from '../command';
import type { CliContext } from '../context';
import { type Query, reading, SHAPING_FLAGS, shapingOptions } from '../reading';
import { renderTable } from '../table';
import { counted } from '../terminal';

const DEFAULT_ROWS = 100;
const ROWS_IN_A_TABLE = 1000;

function order(given: string): { col: string; order: string } {
  const [, col, direction] = /^(.+?)[:\s]\s*((?:asc|desc)(?:\s+nulls\s+\w+)?)$/i.exec(given) ?? [];
  if (col !== undefined) return { col, order: direction! };
  return given.startsWith('-') ? { col: given.slice(1), order: 'desc' } : { col: given, order: 'asc' };
}

function optionsOfFlags(context: CliContext): Document {
  const [orderby, returning] = [commaList(context, 'orderby'), commaList(context, 'returning')];
  return {
    ...shapingOptions(context),
    offset: context.text('offset'),
    orderby: orderby.length > 0 ? orderby.map(order) : undefined,
    returning: returning.length > 0 ? returning : undefined,
  };
}

function cellText(value: unknown): string {
  if (value === undefined || typeof value === 'string' || typeof value === 'number' || typeof value === 'bigint')
    return String(value ?? '');
  return isDate(value) ? value.toISOString() : stringifyJson(value);
}

function printTable(context: CliContext, schema: Schema | undefined, documents: Document[]): void {
  const { out } = context;
  const present = new Set(documents.flatMap((document) => Object.keys(document)));
  const asked = commaList(context, 'returning').map((path) => path.split('.')[0]!);
  // The hash says least to a reader, so it is the first to go where the terminal is narrow.
  const usual = [...(schema?.fields.keys() ?? []), ...present].filter((name) => name !== schema?.hash.name);
  const names = [...new Set([...asked, ...usual, ...present])].filter((name) => present.has(name));
  const cells = documents.map((document) => names.map((name) => cellText(getOwn(document, name))));
  const { lines, hidden } = renderTable(names, cells, out.colors, process.stdout.columns || Infinity);
  if (names.length > 0) out.print(lines.join('\n'));
  if (hidden.length > 0)
    out.note(
      `No room for ${hidden.join(', ')}; choose fields with ${schema ? '--returning' : '$project'}, or pass --json`,
    );
}

/** With `isCapped`, the query asks for one document more than is shown. */
async function showTables(context: CliContext, query: Query, isCapped: boolean): Promise<void> {
  await reading(context, query, async ({ schema, read }) => {
    // A pipeline says itself in which order its fields come.
    const print = (documents: Document[]) =>
      printTable(context, Array.isArray(query[1]) ? undefined : schema, documents);
    const waiting: Document[] = [];
    let total = 0;
    for await (const documents of read()) {
      total += documents.length;
      if (waiting.push(...documents) >= ROWS_IN_A_TABLE) print(waiting.splice(0));
    }
    print(isCapped ? waiting.slice(0, DEFAULT_ROWS) : waiting);
    context.out.note(
      isCapped && total > DEFAULT_ROWS
        ? `The first ${DEFAULT_ROWS} documents; --limit shows more`
        : counted(total, 'document'),
    );
  });
}

function explanationLines({ sql, plan, indexes, advice }: Explanation): string[] {
  return [
    sql,
    '',
    plan,
    '',
    `Indexes used: ${indexes.join(', ') || 'none'}`,
    ...advice.map(
      ({ schema, ...entry }) => `To spare the scan of ${schema}, add to its indexes: ${JSON.stringify(entry)}`,
    ),
  ];
}

/** `limited` gives the query with a limit on its documents, or with none. */
async function show(context: CliContext, limited: (limit: number | string | undefined) => Query): Promise<void> {
  const { out } = context;
  const limit = context.text('limit');
  const describe = async <T>(offline: boolean, how: Document) => {
    const db = await context.open({ offline });
    const [name, filter, given] = limited(limit);
    const options = { ...given, ...how } as object;
    const result = Array.isArray(filter)
      ? db.aggregate(name, filter as Stage[], options)
      : db.read(name, filter, options);
    return (await result) as T;
  };
  if (context.flags.explain) return out.result(await describe<Explanation>(false, { explain: true }), explanationLines);
  if (context.flags.sql)
    return out.result({ sql: await describe<string>(true, { stringOnly: true }) }, ({ sql }) => sql);
  if (out.isTerminal && !out.json) return showTables(context, limited(limit ?? DEFAULT_ROWS + 1), limit === undefined);
  await reading(context, limited(limit), async ({ read }) => {
    for await (const documents of read()) await out.write(`${documents.map(stringifyJson).join('\n')}\n`);
  });
}

const LIMIT_FLAG = { '--limit <n>': `at most this many (on a terminal, ${DEFAULT_ROWS} by default)` };
const SQL_FLAGS = {
  '--sql': 'print the SQL, and run nothing',
  '--explain': 'print the SQL, its plan, the indexes used and any that are lacking',
};

export const readCommand: CliCommand = {
  usage: 'read <name> [filter]',
  summary: 'show the documents that match: a table on a terminal, NDJSON in a pipe',
  flags: {
    ...LIMIT_FLAG,
    '--offset <n>': 'skip this many first',
    '--orderby <fields>...': 'sort by these, as title or pages:desc,title',
    '--returning <fields>...': 'only these, as title,pages',
    ...SHAPING_FLAGS,
    ...SQL_FLAGS,
  },
  examples: [`pgx read book '{"pages": {"$gt": 100}}' --orderby pages:desc --limit 5`],
  async run(context, name: string, filterText?: string) {
    const [filter, options] = [filterArgument(context, filterText), optionsOfFlags(context)];
    await show(context, (limit) => [name, filter, { ...options, limit }]);
  },
};

export const aggregateCommand: CliCommand = {
  usage: 'aggregate <name> <pipeline>',
  summary: 'show what a pipeline gives: a table on a terminal, NDJSON in a pipe',
  flags: { ...LIMIT_FLAG, ...SHAPING_FLAGS, ...SQL_FLAGS },
  examples: [`pgx aggregate book '[{"$group": {"_id": "$author", "pages": {"$sum": "$pages"}}}]'`],
  async run(context, name: string, text: string) {
    const stages = parseStages(context, text);
    await show(context, (limit) => [
      name,
      limit === undefined ? stages : [...stages, { $limit: wholeNumber(limit, '--limit') }],
      shapingOptions(context),
    ]);
  },
};
