// An index refuses some writes (a duplicate, a value that is too long) before its build has ended. Nothing may bind
// writers before the switch, so such an index is built after it, and a small table with a like index stands in for it.
// Until the switch boot enters documents there, and fails if one is refused. From then on a trigger enters them.
import type { Executor } from '../../driver/executor';
import { select } from '../../driver/select';
import { serverError } from '../../driver/translate-error';
import type { Schema } from '../../schema/model';
import { dollarQuoted, quoteLiteral } from '../../sql/quote';
import { runStep } from '../apply/apply';
import type { IndexBuild } from '../plan/online';
import type { Step } from '../plan/step';
import { Behind, keepPrivate } from './watch';

/** Keys of up to so many bytes fit any index. */
const SURE_TO_FIT = 2000;

const SEARCH_PATH = `SELECT string_agg(quote_ident(name), ', ') FROM unnest(current_schemas(false) || 'pg_temp'::name) AS name`;

// The columns whose values are equal only where their bytes are. Sorting those by their bytes is several times quicker.
const PLAIN_TEXT = `SELECT quote_ident(attname) FROM pg_attribute JOIN pg_collation c ON c.oid = attcollation
WHERE attrelid = $1::regclass AND atttypid IN ('text'::regtype, 'varchar'::regtype) AND collisdeterministic`;

export class StandIn {
  private readonly index: IndexBuild;
  private readonly columns: string[];
  /** Also the name of its functions. */
  private readonly table: string;

  constructor(
    readonly step: Step,
    private readonly schema: Schema,
    private readonly name: string,
    prefix = schema.prefix,
  ) {
    this.index = step.online!.index!;
    this.columns = Array.from({ length: this.index.refuses!.width }, (_, i) => `"key ${i}"`);
    this.table = prefix + name;
  }

  /** Throws if the index would refuse one of `rows`, a FROM item called `t`. */
  async fill(executor: Executor, rows = `${this.schema.table} AS t`): Promise<void> {
    const { table, columns, index } = this;
    const run = (sql: string) => runStep(executor, { ...this.step, sql, culprits: index.culprits(rows) });
    // Being unlogged also keeps it out of publications.
    await run(
      `CREATE ${table.startsWith('pg_temp.') ? '' : 'UNLOGGED'} TABLE ${table} WITH (autovacuum_enabled = false) AS ${this.entries(rows)}`,
    );
    const plainText = (await select(executor, PLAIN_TEXT, table)).flat();
    const keys = columns.map((column) => (plainText.includes(column) ? `${column} COLLATE "C"` : column));
    await run(
      `CREATE ${index.unique ? 'UNIQUE' : ''} INDEX ON ${table} USING ${index.refuses!.method} (${keys.join(', ')})`,
    );
  }

  /** Makes the table, from the documents that meet `condition`, and the function that enters one more. */
  async create(executor: Executor, condition: string): Promise<void> {
    await this.fill(executor, this.documents(condition));
    // A crash or a failover empties an unlogged table. Writers enter no row of nulls, so the lack of one shows that.
    await executor.script(`INSERT INTO ${this.table} DEFAULT VALUES`);
    await keepPrivate(executor, this.table);
    await this.createFunction(executor, `(pgx_entry ${this.table})`, 'void', this.enteringSql());
  }

  /** Finding a document at fault reads the whole table, which the switch has no time for. */
  async enter(executor: Executor, condition: string, isSwitching: boolean): Promise<void> {
    const sql = this.enterSql('SELECT', this.entries(this.documents(condition)));
    if (isSwitching)
      return executor.script(sql).catch((e: unknown) => Promise.reject(serverError(e) ? new Behind() : e));
    await runStep(executor, { ...this.step, sql, culprits: this.index.culprits(this.documents('true')) });
  }

  /** In the switch. ALWAYS, since an index cannot be switched off either. */
  async bindWriters(executor: Executor): Promise<void> {
    const { name, table, schema } = this;
    if (this.index.refuses!.isEmpty) await this.create(executor, 'false');
    // Without OFFSET the planner would work out the key of a row that a partial index leaves out, and that may throw.
    const changed = ['NEW', 'OLD'].map((row) => this.entries(`(SELECT ${row}.* OFFSET 0) AS t`)).join(' EXCEPT ');
    await this.createFunction(
      executor,
      '()',
      'trigger SECURITY DEFINER',
      `${this.enterSql('PERFORM', changed)}; RETURN NULL;`,
    );
    await executor.script(`
      CREATE TRIGGER ${name} AFTER INSERT OR UPDATE ON ${schema.table} FOR EACH ROW EXECUTE FUNCTION ${table}();
      ALTER TABLE ${schema.table} ENABLE ALWAYS TRIGGER ${name}`);
  }

  private documents(condition: string): string {
    return `(SELECT * FROM ${this.schema.table} WHERE ${condition}) AS t`;
  }

  /** The hash and keys of those of `rows` that the index might refuse. */
  private entries(rows: string): string {
    const { keys, condition = 'true' } = this.index.refuses!;
    const matters = this.index.unique ? 'true' : `pg_column_size(ROW${keys}) > ${SURE_TO_FIT}`;
    return `SELECT t.${this.schema.hash.column} AS hash, k.* FROM ${rows}, LATERAL (VALUES ${keys}) AS k(${this.columns.join(', ')})
      WHERE CASE WHEN ${condition} THEN ${matters} END`;
  }

  private enterSql(verb: string, entries: string): string {
    return `${verb} ${this.table}(ROW(e.*)::${this.table}) FROM (${entries}) AS e`;
  }

  /**
   * A unique key's row names the last document that took it. That one may since have been changed or erased,
   * so the live table has the last word. ON CONFLICT makes those who want one key take turns.
   * Once the table has been emptied, any document may hold a key that is new to it.
   */
  private enteringSql(): string {
    const { table, columns, index, schema } = this;
    const insert = `INSERT INTO ${table} AS taken SELECT pgx_entry.*`;
    if (!index.unique) return this.fittingSql(insert);
    const hash = schema.hash.column;
    const wanted = columns.map((column) => `pgx_entry.${column}`).join(', ');
    const take = `${insert} ON CONFLICT (${columns.join(', ')}) DO UPDATE SET hash =`;
    const refuse = this.raiseSql(
      'unique_violation',
      quoteLiteral(`duplicate key value violates unique constraint "${index.name}"`),
      `format('Key %s=(%s) already exists.', ${quoteLiteral(index.refuses!.keys)}, concat_ws(', ', ${wanted}))`,
    );
    // INTERSECT compares as an index does, whatever = means on the search path.
    const refuseIfHeld = (by: string) =>
      `IF EXISTS (SELECT ${wanted} INTERSECT SELECT ${columns.join(', ')} FROM (${this.entries(this.documents(by))}) AS held)
        THEN ${refuse} END IF;`;
    return `IF num_nonnulls(${wanted}) = 0 THEN RETURN; END IF;
      ${this.fittingSql(`${take} taken.hash RETURNING taken.hash INTO pgx_holder`)}
      IF num_nulls(${wanted}) > 0 THEN RETURN; END IF;
      IF pgx_holder <> pgx_entry.hash THEN
        ${refuseIfHeld(`${hash} = pgx_holder`)}
        ${take} excluded.hash;
      ELSIF NOT EXISTS (SELECT FROM ${table} WHERE ${columns.map((column) => `${column} IS NULL`).join(' AND ')}) THEN
        ${refuseIfHeld(`${hash} <> pgx_entry.hash`)}
      END IF;`;
  }

  /** Catching an error costs a subtransaction, so only long keys pay for it. */
  private fittingSql(insert: string): string {
    return `IF pg_column_size(pgx_entry) <= ${SURE_TO_FIT} THEN ${insert};
      ELSE BEGIN ${insert};
        EXCEPTION WHEN program_limit_exceeded THEN ${this.raiseSql('program_limit_exceeded', 'SQLERRM')} END;
      END IF;`;
  }

  /** In the name of the index, by which callers tell the field. */
  private raiseSql(condition: string, message: string, detail?: string): string {
    return `RAISE ${condition} USING CONSTRAINT = ${quoteLiteral(this.index.name)}, TABLE = ${quoteLiteral(this.schema.tableName)},
      MESSAGE = ${message}${detail ? `, DETAIL = ${detail}` : ''};`;
  }

  private async createFunction(executor: Executor, parameters: string, returns: string, statements: string) {
    const body = `#variable_conflict use_column\nDECLARE pgx_holder text; BEGIN ${statements} END`;
    const path = (await select(executor, SEARCH_PATH))[0]![0];
    await executor.script(`CREATE FUNCTION ${this.table}${parameters} RETURNS ${returns} LANGUAGE plpgsql
        SET search_path = ${path} SET row_security = off SET enable_seqscan = off SET jit = off AS ${dollarQuoted(body)};
      REVOKE ALL ON FUNCTION ${this.table}${parameters} FROM PUBLIC`);
  }
}
