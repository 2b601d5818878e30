// Small pieces of SQL that several kinds of step share.
import type { Executor } from '../../driver/executor';
import { select } from '../../driver/select';
import { PgxError } from '../../errors';
import type { Schema } from '../../schema/model';
import { dollarQuoted, quoteLiteral } from '../../sql/quote';
import { runScript, type Script, scriptText, type Step } from '../plan/step';
import type { LiveTable } from '../state/catalog';

export async function countRows(executor: Executor, table: string, condition = 'true'): Promise<number> {
  return Number((await select(executor, `SELECT count(*) FROM ${table} WHERE ${condition}`))[0]![0]);
}

/** False also for an owner on whom row-level security is forced. */
export async function mayReadAll(executor: Executor, table: string): Promise<boolean> {
  const text = `SELECT has_table_privilege($1::text, 'SELECT') AND NOT row_security_active($1::text)`;
  return (await select(executor, text, table))[0]![0] === 't';
}

/** A statement that fails the boot if a document meets `condition`. `message` goes on from "document <hash>". */
export function refuseWhere(schema: Schema, field: string, condition: string, message: string): string {
  const found = `SELECT ${schema.hash.column} AS hash FROM ${schema.table} WHERE ${condition} LIMIT 1`;
  return `SELECT ${schema.prefix}pgx_refuse_document(hash, ${quoteLiteral(field)}, ${quoteLiteral(message)}) FROM (${found}) AS found`;
}

type Optional = string | false | undefined;

export const inTurn = (...statements: Optional[]): string[] =>
  statements.filter((text): text is string => Boolean(text));

export const joinSql = (...statements: Optional[]): string => scriptText(inTurn(...statements));

/** A step's `sql` and `run`, where `change` is the one statement whose rows the report counts. */
export function countingRows(
  change: string,
  first: readonly string[] = [],
  last: readonly string[] = [],
): Pick<Step, 'sql' | 'run'> {
  return {
    sql: [...first, change, ...last],
    async run(executor) {
      await runScript(executor, first);
      const { rowCount } = await executor.run({ text: change, values: [] });
      await runScript(executor, last);
      return rowCount;
    },
  };
}

/** `step`, which must update each row that `rows` (a FROM list) and `condition` give, or values would be lost. */
export function assertAllRowsUpdated(step: Step, { intercepts }: LiveTable, rows: string, condition: string): Step {
  if (!intercepts) return step;
  const { schema, field, description } = step;
  async function run(executor: Executor): Promise<number> {
    const expected = await countRows(executor, rows, condition);
    if ((await step.run!(executor)) === expected) return expected;
    const message = `${schema}: boot could not ${description}, since a trigger or rule on its table skipped some rows. Disable that for this boot. Nothing was changed`;
    throw new PgxError('boot', message, { schema, field });
  }
  return { ...step, run };
}

/** Stands for a step that calls JavaScript, so that a plan pasted into psql stops there instead of losing values. */
export function needsNode(what: string): string {
  const message = quoteLiteral(`${what} runs in Node, so this plan can be applied only by boot`);
  return `DO ${dollarQuoted(`BEGIN RAISE EXCEPTION USING MESSAGE = ${message}; END`)}`;
}

export function tableStep(schema: Schema, action: string, description: string, sql: Script, field?: string): Step {
  return { phase: 'structure', lock: 'ACCESS EXCLUSIVE', schema: schema.name, field, action, description, sql };
}

/** The steps of renames that may form chains or swaps: a name that another is to take is first moved aside. */
export function safeRenames<T>(
  items: readonly T[],
  namesOf: (item: T) => readonly [from: string, to: string],
  rename: (item: T, from: string, to: string) => Step,
): Step[] {
  const renames = items.map((item, i) => {
    const [from, to] = namesOf(item);
    return { item, from, to, aside: items.some((other) => namesOf(other)[1] === from) ? `pgx_renamed_${i}` : from };
  });
  return [
    ...renames.flatMap(({ item, from, aside }) => (from === aside ? [] : rename(item, from, aside))),
    ...renames.map(({ item, aside, to }) => rename(item, aside, to)),
  ];
}
