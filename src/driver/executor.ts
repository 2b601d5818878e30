// What the rest of pgx asks of a database, whether on the pool or inside a transaction.
import type { PoolClient, QueryConfig, QueryResult } from 'pg';
import type { Statement } from '../sql/parameters';

export type Rows = (string | null)[][];

export interface Result {
  /** Every cell as the server's text. */
  rows: Rows;
  rowCount: number;
}

export interface Limits {
  /** Milliseconds; 0 is none. */
  timeout?: number;
  signal?: AbortSignal;
}

export interface RunOptions extends Limits {
  /** It changes nothing, so it may be retried, or sent to a replica. */
  readOnly?: boolean;
  primary?: boolean;
  /** It touches one document, so it is quick enough to have others queued behind it. */
  single?: boolean;
  /** It is not queued behind another statement, nor another behind it. */
  ownConnection?: boolean;
  /** Run-time settings that hold for this work alone. */
  settings?: Readonly<Record<string, string>>;
}

export interface TransactionOptions extends RunOptions {
  isolation?: 'read committed' | 'repeatable read' | 'serializable';
  /** How often to run the work again after a serialization failure or a deadlock. */
  retries?: number;
}

/** Every failure is a PgxError, except those of `query`, which are node-postgres's own. */
export interface Executor {
  readonly inTransaction: boolean;
  run(statement: Statement, options?: RunOptions): Promise<Result>;
  /** Several statements in one string, with no parameters. */
  script(text: string, options?: RunOptions): Promise<void>;
  /** A transaction, or inside one a savepoint. */
  transaction<T>(work: (executor: Executor) => Promise<T>, options?: TransactionOptions): Promise<T>;
  /** The statement's rows, at most `size` at a time, and fewer where they are large. Nothing is held until the first is asked for. */
  cursor(statement: Statement, size: number, options?: RunOptions): AsyncGenerator<Rows, void>;
  /** Sole use of a connection that is not pipelined, as COPY needs. */
  withClient<T>(work: (client: PoolClient) => Promise<T>, options?: RunOptions): Promise<T>;
  /** Plain node-postgres, with its own parsers and errors. */
  query(text: string | QueryConfig, values?: unknown[]): Promise<QueryResult>;
}

export interface QueryEvent {
  text: string;
  values: readonly unknown[];
  ms: number;
  rowCount: number | undefined;
  error: unknown;
}

export interface DriverOptions {
  onQuery?: (event: QueryEvent) => void;
  timeout?: number;
  prepare?: boolean;
  pipeline?: boolean;
  replicas?: readonly unknown[];
}
