// A table in the new layout, which is filled beside the live one and then takes its place.
import isEqual from 'lodash/isEqual';
import type { Executor } from '../../driver/executor';
import { select } from '../../driver/select';
import { serverError } from '../../driver/translate-error';
import { PgxError } from '../../errors';
import type { Field } from '../../schema/model';
import { quoteName } from '../../sql/quote';
import { runStep } from '../apply/apply';
import { stepError } from '../apply/failure';
import type { Progress } from '../apply/progress';
import { rehearse } from '../apply/transaction';
import type { BootOptions } from '../options';
import type { BootContext, Step } from '../plan/step';
import { namingSteps } from '../steps/columns';
import { advanceSql } from '../steps/constraints';
import { joinSql, tableStep } from '../steps/shared';
import { renameBuiltInSteps } from '../steps/tables';
import { LIKENESS, onTable, reshaper } from './batch';
import { type Belongings, type CarriedIndex, readBelongings } from './belongings';
import { adoptSql, buildSql } from './indexes';
import { type Lease, Restart } from './lease';
import type { Findings, TableRoute } from './route';
import { Behind, keepPrivate } from './watch';

const STORED_COLUMNS = `SELECT string_agg(quote_ident(attname), ', ') FROM pg_attribute
WHERE attrelid = $1::regclass AND attnum > 0 AND NOT attisdropped AND attgenerated = ''`;

interface Build {
  index: CarriedIndex;
  /** Its name until the switch. */
  name: string;
  /** The step that asks for it, unless the table has it already. */
  step?: Step;
  isBuilt?: true;
}

export class Copy {
  readonly table: string;
  builds: Build[] = [];
  private columns = '';
  private belongings!: Belongings;
  private readonly highest = new Map<Field, bigint>();

  constructor(
    private readonly context: BootContext,
    readonly route: TableRoute,
    private readonly lease: Lease,
    private readonly findings: Findings,
  ) {
    this.table = route.diff.schema.prefix + lease.newName('copy');
  }

  async create(executor: Executor, options: BootOptions): Promise<void> {
    const { table, route } = this;
    // A publication of all tables forbids deleting from one that has no replica identity.
    await executor.script(`
      CREATE TABLE ${table} (LIKE ${route.diff.before.table} ${LIKENESS} INCLUDING STORAGE INCLUDING COMPRESSION)
        WITH (autovacuum_enabled = false, toast.autovacuum_enabled = false);
      ALTER TABLE ${table} REPLICA IDENTITY FULL`);
    await keepPrivate(executor, table);
    await reshaper(this.context, onTable(route.diff, table), { ...options, onProgress: undefined }, [])(executor);
    this.columns = (await select(executor, STORED_COLUMNS, table))[0]![0]!;
    // A connection takes several times as long to plan this the first time, and the next time callers are waiting.
    await readBelongings(executor, [route.diff.before.table], [table]);
  }

  /** Tries the drops and renames on the locked table, so that PostgreSQL says what is left, and under which names. */
  async learnBelongings(executor: Executor, detaching: readonly Step[]): Promise<void> {
    const { diff, slow } = this.route;
    const unrenamed = onTable(diff, diff.before.table);
    const steps = [...detaching, ...renameBuiltInSteps(unrenamed), ...namingSteps(this.context, unrenamed)];
    this.belongings = await rehearse(executor, async (savepoint) => {
      for (const step of steps) await runStep(savepoint, step);
      return (await readBelongings(savepoint, [diff.before.table], [this.table]))[0]!;
    });
    this.builds = [
      ...this.belongings.indexes.map((index) => ({ index })),
      ...slow.flatMap((step) => (step.online!.index ? { index: step.online!.index, step } : [])),
    ].map((build) => ({ ...build, name: this.lease.newName('index') }));
    for (const { name, definition } of this.belongings.checks)
      await runStep(executor, this.step(`ALTER TABLE ${this.table} ADD CONSTRAINT ${quoteName(name)} ${definition}`));
  }

  /** Finding a document at fault may read the whole copy, which the switch has no time for. */
  async store(executor: Executor, rows: string, isSwitching: boolean): Promise<void> {
    const { table, columns } = this;
    await this.assertKeysStay(executor, rows);
    for (const field of this.route.diff.schema.fields.values()) {
      const top = field.identity && (await select(executor, `SELECT max(${field.column}) FROM ${rows}`))[0]![0];
      if (top && BigInt(top) > (this.highest.get(field) ?? 0n)) this.highest.set(field, BigInt(top));
    }
    const sql = `INSERT INTO ${table} (${columns}) OVERRIDING SYSTEM VALUE SELECT ${columns} FROM ${rows}`;
    try {
      await executor.transaction((savepoint) => savepoint.script(sql));
    } catch (error) {
      throw isSwitching && serverError(error) ? new Behind() : this.named(await this.explain(executor, error, rows));
    }
  }

  /** The index of the hashes comes first, since catching up with writers needs it. */
  async buildIndexes(progress: Progress, which: 'hash' | 'others'): Promise<void> {
    const { schema } = this.route.diff;
    for (const build of this.builds) {
      const { index, name, step } = build;
      if (build.isBuilt || (which === 'hash' && index.column !== schema.hash.name)) continue;
      const culprits = step?.online!.index!.culprits(`${this.table} AS t`);
      const sql = buildSql(index, name, this.table);
      const building = { ...(step ?? this.step(sql, `build the index ${index.name}`)), sql, culprits };
      await progress.around(building, () =>
        this.lease
          .transaction((executor) => runStep(executor, building))
          .catch((error: unknown) => Promise.reject(this.named(error))),
      );
      build.isBuilt = true;
    }
    if (which === 'others') await this.lease.transaction((executor) => executor.script(`ANALYZE ${this.table}`));
  }

  /** `now` is from the switch, once the table has its new names. */
  assertPreparedFor(now: Belongings): void {
    const { schema } = this.route.diff;
    const prepared = ({ indexes, checks, keys }: Belongings) => [
      indexes,
      checks,
      keys.filter(([column]) => column !== schema.hash.name),
    ];
    if (!isEqual(prepared(now), prepared(this.belongings)))
      throw new Restart(`the table of ${schema.name} was altered meanwhile`);
  }

  replaceSql(): string {
    const { schema } = this.route.diff;
    return joinSql(
      `DROP TABLE ${schema.table}`,
      `ALTER TABLE ${this.table} RENAME TO ${quoteName(schema.tableName)}`,
      ...this.builds.map(({ index, name, step }) => !step && adoptSql(index, name, schema)),
    );
  }

  /** Once the sequences belong to it. */
  advanceIdentitiesSql(): string[] {
    return [...this.highest].map(([field, top]) =>
      advanceSql(this.route.diff.schema, field, `(SELECT ${top} AS ${field.column}) AS highest`),
    );
  }

  private step(sql: string, description = 'copy its table'): Step {
    return tableStep(this.route.diff.schema, 'copy', description, sql);
  }

  /** A foreign key that is carried over is checked only after the switch, so its values must be the ones that passed. */
  private async assertKeysStay(executor: Executor, rows: string): Promise<void> {
    const { schema, before, columns, rewrites } = this.route.diff;
    for (const [name, constraint] of this.belongings.keys) {
      const column = columns.find(({ field }) => field.name === name);
      if (!column || (rewrites.length === 0 && !column.retyped && column.keys.length === 0)) continue;
      const stored = `SELECT o.${column.old!.column}::text FROM ${before.table} AS o WHERE o.${before.hash.column} = t.${schema.hash.column}`;
      const text = `SELECT FROM ${rows} WHERE t.${column.field.column}::text IS DISTINCT FROM (${stored}) LIMIT 1`;
      if ((await select(executor, text)).length === 0) continue;
      throw this.ruleOut(`values of ${name} change, and the foreign key ${constraint} uses them`);
    }
  }

  private ruleOut(reason: string): Restart {
    this.findings.obstacles.set(this.route.diff.schema.name, reason);
    return new Restart(reason);
  }

  private async explain(executor: Executor, error: unknown, rows: string): Promise<unknown> {
    const server = serverError(error);
    // It binds only the rows that boot changes, and in a copy all rows are new.
    const lax = this.belongings.checks.find(({ name, isValid }) => name === server?.constraint && !isValid);
    if (lax) return this.ruleOut(`a document breaks the constraint ${lax.name}, which was never validated`);
    const both = `(SELECT * FROM ${this.table} UNION ALL SELECT * FROM ${rows}) AS t`;
    for (const { name, step } of this.builds) {
      if (!step || (server?.constraint ?? name) !== name) continue;
      const culprit = step.online!.index!.culprits(both).find(({ code }) => code === server?.code);
      if (culprit && (await select(executor, culprit.sql)).length > 0)
        return stepError(executor, { ...step, culprits: [culprit] }, error);
    }
    return stepError(executor, this.step(''), error);
  }

  /** With each index under the name that its user knows. */
  private named(error: unknown): unknown {
    const build = this.builds.find(({ name }) => name === serverError(error)?.constraint);
    if (build && error instanceof PgxError) error.message = error.message.replace(build.name, () => build.index.name);
    return error;
  }
}
