// An online boot spans many transactions, and behind PgBouncer no lock can. So it holds a lease: a row of boot's
// records, which each of its transactions checks and renews. The row also lists what is still to be done.
import { randomBytes } from 'node:crypto';
import type { Executor, TransactionOptions } from '../../driver/executor';
import { select } from '../../driver/select';
import { serverError } from '../../driver/translate-error';
import { RECORDS_TABLE } from '../../live-model/records';
import { quoteName } from '../../sql/quote';
import { Interruption } from '../apply/failure';
import { advisoryKey, advisoryLockSql, lockTimeoutSql } from '../apply/locks';
import { bootTransaction } from '../apply/transaction';
import { SCAFFOLD, type Task } from '../plan/online';

/** A holder is in a transaction nearly all the time. After this many milliseconds without one, it is taken for dead. */
const SILENCE = 2000;
/** A statement may outlive its process by this long, before the server notices. */
const AFTERLIFE = 1500;

export interface RecordedTask extends Task {
  schema?: string;
  /** Quoted. */
  table?: string;
  description: string;
}

interface Stored {
  /** Null once its holder has given up. */
  holder: string | null;
  renewals: number;
  tasks: RecordedTask[];
}

/** The boot must be planned afresh. */
export class Restart extends Interruption {}

const recordsOf = (namespace: string) => `${quoteName(namespace)}.${RECORDS_TABLE}`;
const lockOf = (namespace: string) => `lease ${quoteName(namespace)}`;
const THE_ROW = `kind = 'lease' AND key = ''`;

export class Lease {
  private readonly holder = randomBytes(4).toString('hex');
  private names = 0;

  constructor(
    readonly outer: Executor,
    /** Unquoted. */
    readonly namespace: string,
    private readonly lockTimeout: number,
  ) {}

  /** A new name for something of this boot's own. It needs no quotes. */
  newName(kind: string): string {
    return `${SCAFFOLD}${this.holder}_${kind}${++this.names}`;
  }

  /** Under boot's lock on the namespace. The tasks of an earlier holder are kept. */
  async take(executor: Executor): Promise<void> {
    const fresh: Stored = { holder: this.holder, renewals: 0, tasks: [] };
    const text = `INSERT INTO ${recordsOf(this.namespace)} AS r VALUES ('lease', '', $1)
      ON CONFLICT (kind, key) DO UPDATE SET value = (r.value::jsonb || (excluded.value::jsonb - 'tasks'))::json`;
    await select(executor, text, JSON.stringify(fresh));
  }

  transaction<T>(work: (executor: Executor) => Promise<T>, isolation?: TransactionOptions['isolation']): Promise<T> {
    const renewed = async (executor: Executor) => {
      await executor.script(`${advisoryLockSql(lockOf(this.namespace))}; ${lockTimeoutSql(this.lockTimeout)}`);
      await this.change(executor, `jsonb_build_object('renewals', (value ->> 'renewals')::bigint + 1)`);
      return work(executor);
    };
    return bootTransaction(this.outer, renewed, isolation);
  }

  async tasks(executor: Executor): Promise<RecordedTask[]> {
    return (await readStored(executor, this.namespace))!.tasks;
  }

  setTasks(executor: Executor, tasks: readonly RecordedTask[]): Promise<void> {
    return this.change(executor, '$2::jsonb', JSON.stringify({ tasks }));
  }

  /** Leaves what remains to the next boot. */
  abandon(): Promise<void> {
    return this.transaction((executor) => this.change(executor, `'{"holder": null}'`));
  }

  release(): Promise<void> {
    return this.transaction((executor) => executor.script(`DELETE FROM ${recordsOf(this.namespace)} WHERE ${THE_ROW}`));
  }

  private async change(executor: Executor, json: string, ...values: string[]): Promise<void> {
    const text = `UPDATE ${recordsOf(this.namespace)} SET value = (value::jsonb || ${json})::json
      WHERE ${THE_ROW} AND value ->> 'holder' = $1 RETURNING 1`;
    const rows = await select(executor, text, this.holder, ...values).catch((error: unknown) => {
      if (serverError(error)?.code !== '40001') throw error;
    });
    if (!rows?.length) throw new Restart('another boot took over');
  }
}

async function readStored(executor: Executor, namespace: string): Promise<Stored | undefined> {
  const [row] = await select(executor, `SELECT value FROM ${recordsOf(namespace)} WHERE ${THE_ROW}`);
  return row && (JSON.parse(row[0]!) as Stored);
}

const IS_READABLE = `SELECT FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
WHERE nspname = $1 AND relname = '${RECORDS_TABLE}' AND has_schema_privilege(n.oid, 'USAGE') AND has_table_privilege(c.oid, 'SELECT')`;

// Only the build of an index on a live table checks no lease, so a boot that wakes up without its own can still leave one.
const STRAY_INDEX = `SELECT FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
WHERE nspname = $1 AND relkind = 'i' AND relname ~ '^${SCAFFOLD}[0-9a-f]{8}_index[0-9]+$'`;

// An index is built outside any transaction, by a statement that has its holder's name in it.
const isAtWork = (namespace: string) => `SELECT NOT pg_try_advisory_xact_lock(${advisoryKey(lockOf(namespace))})
  OR EXISTS (SELECT FROM pg_stat_activity WHERE state = 'active' AND query LIKE '%CREATE %' AND strpos(query, $1) > 0)`;

/** Watches another boot's lease. It goes by its own clock alone, so the clocks of two machines need not agree. */
export class LeaseWatcher {
  private seen = '';
  private seenAt = 0;
  private firstSeenAt: number | undefined;

  async look(executor: Executor, namespace: string): Promise<'free' | 'held' | 'silent' | 'abandoned'> {
    if ((await select(executor, IS_READABLE, namespace)).length === 0) return 'free';
    const stored = await readStored(executor, namespace);
    if (!stored) return (await select(executor, STRAY_INDEX, namespace)).length > 0 ? 'abandoned' : 'free';
    if (stored.holder === null) return 'abandoned';
    const works = (await select(executor, isAtWork(namespace), SCAFFOLD + stored.holder))[0]![0] === 't';
    const [last, state] = [this.seen, `${stored.holder} ${stored.renewals}`];
    if (works || state !== last) [this.seen, this.seenAt] = [state, performance.now()];
    this.firstSeenAt ??= this.seenAt;
    if (works && this.seenAt - this.firstSeenAt > AFTERLIFE) return 'held';
    if (state !== last && last !== '') return 'held';
    return performance.now() - this.seenAt < SILENCE ? 'silent' : 'abandoned';
  }
}
