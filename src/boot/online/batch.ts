// Some of a table's rows, in the new layout. They are put in a temporary table, and the plan's own steps are run on
// that. So each kind of change is written once, and no trigger, rule or history sees it being prepared.
import type { Executor } from '../../driver/executor';
import { quoteName } from '../../sql/quote';
import { type RowCounts, runStep } from '../apply/apply';
import { tableChange, type TableDiff } from '../diff/tables';
import type { BootOptions } from '../options';
import type { BootContext, Step } from '../plan/step';
import { documentSteps } from '../steps/columns';
import { renameBuiltInSteps } from '../steps/tables';
import type { TableRoute } from './route';

export const LIKENESS = 'INCLUDING DEFAULTS INCLUDING GENERATED INCLUDING IDENTITY';

/** The same change, to another table. */
export function onTable(diff: TableDiff, table: string): TableDiff {
  const { schema, before, live } = diff;
  return { ...diff, schema: { ...schema, table }, before: { ...before, table }, live: { ...live, intercepts: false } };
}

/** Gives a function that takes `diff`'s table from the old layout to the new, and counts rows for `planned`. */
export function reshaper(context: BootContext, diff: TableDiff, options: BootOptions, planned: readonly Step[]) {
  const steps = documentSteps(context, diff, options);
  const isEarly = ({ phase }: Step) => phase === 'setup';
  const inOrder = [...steps.filter(isEarly), ...renameBuiltInSteps(diff), ...steps.filter((step) => !isEarly(step))];
  return async (executor: Executor): Promise<RowCounts> => {
    const rows: RowCounts = new Map();
    for (const step of inOrder) {
      const count = await runStep(executor, step);
      if (count !== undefined) rows.set(planned[steps.indexOf(step)]!, count);
    }
    return rows;
  };
}

export class Batches {
  /** How many documents the maps have been given in earlier batches. */
  mapped = 0;
  /** Hears how many of this batch's documents are mapped. */
  onProgress: ((done: number) => void) | undefined;
  private checkName = '';
  private readonly table: string;
  private readonly reshape: ReturnType<typeof reshaper> | undefined;

  constructor(
    private readonly context: BootContext,
    private readonly route: TableRoute,
    options: BootOptions,
    name: string,
  ) {
    const { diff, steps, copies } = route;
    this.table = `pg_temp.${name}`;
    const rewrites = diff.rewrites.map(({ id, run }) => ({
      id,
      run: (...[document, index]: Parameters<typeof run>) => run(document, this.mapped + index),
    }));
    const own: BootOptions = { ...options, onProgress: ({ done }) => this.onProgress?.(done) };
    if (tableChange(diff).altered || (copies && steps.length > 0))
      this.reshape = reshaper(context, onTable({ ...diff, rewrites }, this.table), own, steps);
  }

  /** Node reads the documents in the order of their hashes. */
  get needsNode(): boolean {
    return this.route.steps.some(({ action }) => action === 'map' || action === 'fill');
  }

  /** References alone are checked faster all at once, since the server can then use an index, or several processes. */
  get isOneJoin(): boolean {
    return !this.reshape && this.checks.every(({ references }) => references);
  }

  /** The checks that the steps do not make by themselves. */
  get checks() {
    const { slow, steps } = this.route;
    return slow.flatMap((step) =>
      this.reshape && steps.includes(step) ? [] : step.online!.check ? { ...step.online!.check, step } : [],
    );
  }

  async setUpChecks(executor: Executor, name: string): Promise<void> {
    this.checkName = this.route.diff.schema.prefix + name;
    for (const { setup } of this.checks) if (setup) await executor.script(setup(this.checkName));
  }

  /** Converts and checks the documents that meet `condition`, and hands them to `use` as a FROM item called `t`. */
  async convert(executor: Executor, condition: string, use: (rows: string) => Promise<void>): Promise<RowCounts> {
    const { before, live } = this.route.diff;
    let rows = `(SELECT * FROM ${before.table} WHERE ${condition}) AS t`;
    let counts: RowCounts = new Map();
    if (this.reshape) {
      const columns = live.columns.flatMap(({ name, generated }) => (generated ? [] : quoteName(name))).join(', ');
      await executor.script(`CREATE TEMPORARY TABLE ${this.table} (LIKE ${before.table} ${LIKENESS});
        INSERT INTO ${this.table} (${columns}) OVERRIDING SYSTEM VALUE SELECT ${columns} FROM ${rows};
        ${this.needsNode ? `CREATE INDEX ON ${this.table} (${before.hash.column})` : ''}`);
      counts = await this.reshape(executor);
      rows = `${this.table} AS t`;
    }
    const known = { before: this.context.before, name: this.checkName };
    for (const { step, verify } of this.checks)
      await runStep(executor, { ...step, culprits: undefined }, (own) => verify(own, rows, known));
    await use(rows);
    if (this.reshape) await executor.script(`DROP TABLE ${this.table}`);
    return counts;
  }
}

/** Sizes batches so that each takes about `target` milliseconds. */
export function nextBatchSize(size: number, took: number, target: number): number {
  return Math.max(16, Math.min(100_000, size * 4, Math.floor((size * target) / Math.max(took, 1))));
}
