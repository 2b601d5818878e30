// A trigger notes the hash of every document that is written while boot prepares. That is all it does, so it cannot fail.
import type { Executor } from '../../driver/executor';
import { select } from '../../driver/select';
import type { Schema } from '../../schema/model';
import { dollarQuoted } from '../../sql/quote';
import { Interruption } from '../apply/failure';
import { type Lease, Restart } from './lease';

/** The switch has more to catch up with than it has time for. */
export class Behind extends Interruption {}

/** So many notes of the same few documents take a few milliseconds to go through. */
const REPEATED_NOTES = 10_000;
/** So many bytes of dead notes take about a millisecond to read. */
const BLOATED = 1 << 20;
/** Autovacuum would lock writers out to do that. */
const NO_SHRINKING = 'WITH (vacuum_truncate = false)';

// What someone could alter meanwhile, so that what was prepared no longer fits, or writes went unnoted.
// TRUNCATE, and whatever else moves rows without a write, gives the table a new file.
const FINGERPRINT = `SELECT ROW(pg_relation_filenode($1::regclass),
  ARRAY(SELECT (attname, atttypid, atttypmod, attcollation, attnotnull, attidentity, attstorage, attcompression, pg_get_expr(adbin, adrelid))
    FROM pg_attribute LEFT JOIN pg_attrdef ON adrelid = attrelid AND adnum = attnum WHERE attrelid = $1::regclass AND attnum > 0 ORDER BY attnum),
  ARRAY(SELECT (xmin, tgenabled) FROM pg_trigger WHERE tgrelid = $1::regclass AND tgname = $2))`;

/** Takes back what ALTER DEFAULT PRIVILEGES has granted on a new table and its sequences. */
export async function keepPrivate(executor: Executor, table: string): Promise<void> {
  const text = `SELECT DISTINCT format('REVOKE ALL ON %s FROM %s', c.oid::regclass, CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END)
    FROM pg_class c, aclexplode(relacl) WHERE grantee <> relowner AND c.oid = ANY ($1::regclass::oid || ARRAY(
      SELECT objid FROM pg_depend WHERE refclassid = 'pg_class'::regclass AND classid = refclassid AND refobjid = $1::regclass))`;
  for (const [sql] of await select(executor, text, table)) await executor.script(sql!);
}

export class Watch {
  /**
   * It is unlogged, which is cheaper and keeps it out of publications.
   * A crash empties such a table, so it has one row that is no `write`, to show that.
   */
  readonly log: string;
  /** Every look at the log reads all of its file, which keeps the size that it had at its fullest. */
  isBloated = false;
  private readonly name: string;
  private readonly noter: string;
  private fingerprint = '';

  constructor(
    lease: Lease,
    /** The name of its schema in the new map. */
    readonly schema: string,
    readonly before: Schema,
  ) {
    this.name = lease.newName('log');
    this.log = before.prefix + this.name;
    this.noter = `${this.log}()`;
  }

  async create(executor: Executor): Promise<void> {
    const { column: hash } = this.before.hash;
    await executor.script(`
      CREATE UNLOGGED TABLE ${this.log} ${NO_SHRINKING} AS SELECT ${hash} AS hash, true AS write FROM ${this.before.table} WITH NO DATA;
      INSERT INTO ${this.log} VALUES (NULL, false);
      ${this.noterSql()};
      REVOKE ALL ON FUNCTION ${this.noter} FROM PUBLIC`);
    await keepPrivate(executor, this.log);
  }

  /** Under a lock that keeps writers out. ALWAYS includes the sessions that have switched triggers off. */
  async start(executor: Executor): Promise<void> {
    const { name, noter, before } = this;
    await executor.script(`
      CREATE TRIGGER ${name} AFTER INSERT OR UPDATE OR DELETE ON ${before.table} FOR EACH ROW EXECUTE FUNCTION ${noter};
      ALTER TABLE ${before.table} ENABLE ALWAYS TRIGGER ${name}`);
    this.fingerprint = (await select(executor, FINGERPRINT, before.table, name))[0]![0]!;
  }

  /** How many documents are noted. It throws unless those are all that have changed, and at most `most`. */
  async backlog(executor: Executor, most = Infinity): Promise<number> {
    // A long transaction may have committed millions of notes just now, and the switch has no time to count them.
    const limit = Math.min(Math.ceil(2 * most) + REPEATED_NOTES, Number.MAX_SAFE_INTEGER);
    const text = `SELECT (${FINGERPRINT}), count(*), count(DISTINCT hash::text COLLATE "C"), bool_or(NOT write), pg_relation_size($3::regclass)
      FROM (SELECT * FROM ${this.log} LIMIT ${limit}) AS notes`;
    const [fingerprint, notes, count, isWhole, bytes] = (
      await select(executor, text, this.before.table, this.name, this.log)
    )[0]!;
    this.isBloated = Number(bytes) > BLOATED;
    if (fingerprint !== this.fingerprint) throw new Restart(`the table of ${this.schema} was altered meanwhile`);
    if (Number(count) > most || Number(notes) === limit) throw new Behind();
    if (isWhole !== 't') throw new Restart('the server restarted');
    return Number(count);
  }

  /** Empties the log, and gives a condition for the documents that were in it. That holds until the commit. */
  async drain(executor: Executor): Promise<(hashColumn: string) => string> {
    const drained = `pg_temp.${this.name}_drained`;
    await executor.script(`CREATE TEMPORARY TABLE ${drained} ON COMMIT DROP AS
      WITH noted AS (DELETE FROM ${this.log} WHERE write RETURNING hash) SELECT DISTINCT hash FROM noted ORDER BY hash`);
    // As an array they are looked up in the index, whatever the planner thinks of a table that it has never seen.
    // Each lookup sorts that array, which is quick when it is sorted already.
    return (hashColumn) => `${hashColumn} = ANY (ARRAY(SELECT hash FROM ${drained}))`;
  }

  /** Under a lock on the log. Writers go on in a new one, and the SQL that this gives moves the notes there afterwards. */
  async replaceLog(executor: Executor): Promise<string> {
    const { log, name } = this;
    await executor.script(
      `ALTER TABLE ${log} RENAME TO ${name}_full; CREATE UNLOGGED TABLE ${log} (LIKE ${log}_full) ${NO_SHRINKING}`,
    );
    await keepPrivate(executor, log);
    return `INSERT INTO ${log} SELECT * FROM ${log}_full; DROP TABLE ${log}_full`;
  }

  /** Makes each writing statement last at least `pause` milliseconds. That ends by itself, in case boot dies. */
  async slowWriters(executor: Executor, pause: number, lasting: number): Promise<void> {
    const [end] = (await select(executor, `SELECT extract(epoch FROM clock_timestamp()) + ${lasting / 1000}`))[0]!;
    const until = `least(statement_timestamp() + '${pause} ms', to_timestamp(${end}))`;
    await executor.script(
      this.noterSql(`IF clock_timestamp() < ${until} THEN PERFORM pg_sleep_until(${until}); END IF;`),
    );
  }

  stopSql(): string {
    return `DROP FUNCTION ${this.noter} CASCADE`;
  }

  private noterSql(more = ''): string {
    const { column: hash } = this.before.hash;
    const body = `BEGIN
  IF TG_OP <> 'INSERT' THEN INSERT INTO ${this.log} VALUES (OLD.${hash}, true); END IF;
  IF TG_OP = 'INSERT' OR NEW.${hash}::text <> OLD.${hash}::text THEN INSERT INTO ${this.log} VALUES (NEW.${hash}, true); END IF;
  ${more}
  RETURN NULL;
END`;
    return `CREATE OR REPLACE FUNCTION ${this.noter} RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS ${dollarQuoted(body)}`;
  }
}
