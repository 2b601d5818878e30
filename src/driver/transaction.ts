import type { PoolClient, QueryConfig, QueryResult } from 'pg';
import { PgxError } from '../errors';
import type { Statement } from '../sql/parameters';
import { arrayLiteral } from '../sql/quote';
import type { Connection } from './connection';
import type { Executor, Result, Rows, RunOptions, TransactionOptions } from './executor';
import { translateError } from './translate-error';

/** Runs tasks one at a time, in the order given. */
class Turns {
  private last: Promise<unknown> = Promise.resolve();

  take<T>(task: () => Promise<T>): Promise<T> {
    const result = this.last.then(task);
    this.last = result.catch(() => {});
    return result;
  }
}

interface Shared {
  connection: Connection;
  statements: Turns;
  names: number;
  /** The error that aborted the transaction, until a savepoint undoes it. */
  failure?: unknown;
}

const SWAP_SETTINGS =
  "SELECT coalesce(current_setting(name, true), ''), set_config(name, value, true) FROM unnest($1::text[], $2::text[]) AS settings(name, value)";

export class Transaction implements Executor {
  readonly inTransaction = true;
  private open = true;
  private readonly savepoints = new Turns();

  private constructor(private readonly shared: Shared) {}

  static async run<T>(
    connection: Connection,
    work: (executor: Executor) => Promise<T>,
    options: TransactionOptions,
  ): Promise<T> {
    const transaction = await Transaction.begin(connection, options);
    try {
      const result = await transaction.perform(work, options);
      await connection.translated({ text: 'COMMIT' });
      return result;
    } catch (error) {
      await connection.rollBack();
      throw error;
    }
  }

  static async begin(connection: Connection, { isolation }: TransactionOptions): Promise<Transaction> {
    await connection.translated({ text: isolation ? `BEGIN ISOLATION LEVEL ${isolation}` : 'BEGIN' });
    return new Transaction({ connection, statements: new Turns(), names: 0 });
  }

  run(statement: Statement, options: RunOptions = {}): Promise<Result> {
    return this.inTurn(() => this.shared.connection.run(statement), options);
  }

  async script(text: string, options: RunOptions = {}): Promise<void> {
    await this.inTurn(() => this.shared.connection.translated({ text }), options);
  }

  query(text: string | QueryConfig, values?: unknown[]): Promise<QueryResult> {
    return this.inTurn(
      () =>
        this.shared.connection.query(
          typeof text === 'string' ? { text, values } : { ...text, values: values ?? text.values },
        ),
      {},
    );
  }

  withClient<T>(work: (client: PoolClient) => Promise<T>, options: RunOptions = {}): Promise<T> {
    return this.inTurn(() => work(this.shared.connection.client), options);
  }

  async *cursor({ text, values }: Statement, size: number, options: RunOptions = {}): AsyncGenerator<Rows, void> {
    const name = `pgx_cursor_${++this.shared.names}`;
    await this.run({ text: `DECLARE ${name} NO SCROLL CURSOR FOR ${text}`, values }, options);
    try {
      for (let full = true; full;) {
        const { rows } = await this.run({ text: `FETCH ${size} FROM ${name}`, values: [] }, options);
        full = rows.length === size;
        if (rows.length > 0) yield rows;
      }
    } finally {
      if (this.open && this.shared.failure === undefined) await this.script(`CLOSE ${name}`);
    }
  }

  transaction<T>(work: (executor: Executor) => Promise<T>, options: TransactionOptions = {}): Promise<T> {
    return this.savepoints.take(async () => {
      const { shared } = this;
      const name = `pgx_savepoint_${++shared.names}`;
      await this.script(`SAVEPOINT ${name}`);
      try {
        const result = await new Transaction(shared).perform(work, options);
        await shared.statements.take(() => shared.connection.translated({ text: `RELEASE ${name}` }));
        return result;
      } catch (error) {
        const undo = () => shared.connection.translated({ text: `ROLLBACK TO ${name}; RELEASE ${name}` });
        shared.failure = await shared.statements.take(undo).then(
          () => undefined,
          () => error,
        );
        throw error;
      }
    });
  }

  /** Runs the work to its end, with whatever it left in flight, and fails if the server has given up on it. */
  private async perform<T>(work: (executor: Executor) => Promise<T>, { settings }: RunOptions): Promise<T> {
    const { shared } = this;
    let result: T;
    let before: Record<string, string> | undefined;
    try {
      before = settings && (await shared.statements.take(() => this.swap(settings)));
      result = await work(this);
    } finally {
      await this.savepoints.take(async () => (this.open = false));
      await shared.statements.take(async () => {});
    }
    if (shared.failure !== undefined) throw translateError(shared.failure);
    if (before) await shared.statements.take(() => this.swap(before));
    return result;
  }

  private async swap(settings: Readonly<Record<string, string>>): Promise<Record<string, string>> {
    const names = Object.keys(settings);
    const { rows } = await this.shared.connection.run({
      text: SWAP_SETTINGS,
      values: [arrayLiteral(names), arrayLiteral(Object.values(settings))],
    });
    return Object.fromEntries(names.map((name, i) => [name, rows[i]![0]!]));
  }

  private inTurn<T>(task: () => Promise<T>, { settings }: RunOptions): Promise<T> {
    if (!this.open)
      return Promise.reject(
        new PgxError('bad_option', 'This transaction has ended; await every call on tx before its function returns'),
      );
    return this.shared.statements.take(async () => {
      try {
        const before = settings && (await this.swap(settings));
        const result = await task();
        if (before) await this.swap(before);
        return result;
      } catch (error) {
        this.shared.failure ??= error;
        throw error;
      }
    });
  }
}
