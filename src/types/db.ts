import type { Pool, PoolClient, QueryConfig, QueryResult } from 'pg';
import type { Report } from '../boot/plan/step';
import type { PgxError } from '../errors';
import type { Inspection } from '../query/read/inspect';
import type { Problem } from '../schema/model';
import type { sql, SqlFragment } from '../sql/fragment';
import type { trusted } from '../values/trusted';
import type { Callback, DistinctCall, GetCall, ReadCall, Returns, StreamCall, Untyped, WriteCall } from './calls';
import type { History } from './history';
import type { BootOptions, CallOptions, CommitOptions, DistinctOptions, Limits, TransactionOptions } from './options';
import type { FromQueryCall, PageCall } from './pages';
import type { AggregateCall, PipelineStreamCall } from './pipelines';
import type { Input, SchemaName } from './schemas';
import type { Loose } from './values';

type Documents<S, N extends SchemaName<S>> = Iterable<Input<S, N>> | AsyncIterable<Input<S, N>>;

type AsSql = Pick<CallOptions, 'stringOnly' | 'stringSync'>;

/** What `as` gives: the calls that permissions govern. */
export interface Handle<S = Loose> {
  read: ReadCall<S, 'many'>;
  readOne: ReadCall<S, 'one'>;
  /** The document with this hash, or null. */
  get: GetCall<S>;
  exists: ReadCall<S, 'exists', CallOptions>;
  /** One page of a read, and the cursor of the next. */
  page: PageCall<S>;
  /** A request's query string, as a filter and options for `read` or `page`. */
  fromQuery: FromQueryCall<S>;
  count: ReadCall<S, 'count', CallOptions>;
  distinct: DistinctCall<S>;
  /** The documents that come out of a pipeline of MongoDB's stages, from one statement. */
  aggregate: AggregateCall<S>;
  stream: StreamCall<S> & PipelineStreamCall<S>;
  insert: WriteCall<S, 'insert'>;
  insertBatch: WriteCall<S, 'insertBatch'>;
  batchInsert: WriteCall<S, 'insertBatch'>;
  /** Changes one match and gives it, or null. */
  updateOne: WriteCall<S, 'updateOne'>;
  /** Makes one match `data`, under its old hash, and gives it, or null. */
  replaceOne: WriteCall<S, 'replaceOne'>;
  /** Erases one match and gives it, or null. */
  eraseOne: WriteCall<S, 'eraseOne'>;
  /** Writes what has changed in a document since pgx gave it. */
  save: WriteCall<S, 'save'>;
  /** MongoDB's six requests, in order, all or nothing. */
  bulkWrite: WriteCall<S, 'bulkWrite'>;
  /** Changes every match and gives the first; with no match, inserts, unless `noinsert` is set. */
  update: WriteCall<S, 'update'>;
  upsert: WriteCall<S, 'update'>;
  updateMany: WriteCall<S, 'updateMany'>;
  erase: WriteCall<S, 'erase'>;
  load<N extends SchemaName<S>>(
    name: N,
    documents: NoInfer<Documents<S, N>>,
    options: Untyped,
  ): Promise<{ rowCount: number }>;
  load<N extends SchemaName<S>>(
    name: N,
    documents: NoInfer<Documents<S, N>>,
    ...rest: [Callback<{ rowCount: number }>] | [CommitOptions, Callback<{ rowCount: number }>]
  ): void;
  load<N extends SchemaName<S>>(
    name: N,
    documents: NoInfer<Documents<S, N>>,
    options?: CommitOptions,
  ): Promise<{ rowCount: number }>;
  transaction<T>(work: (tx: this) => T | Promise<T>, options: Untyped): Promise<T>;
  transaction<T>(work: (tx: this) => T | Promise<T>, ...rest: [Callback<T>] | [TransactionOptions, Callback<T>]): void;
  transaction<T>(work: (tx: this) => T | Promise<T>, options?: TransactionOptions): Promise<T>;
  /** The schema as JSON Schema, for OpenAPI. */
  jsonSchema(name: SchemaName<S>): Record<string, unknown>;
  inspect(name: SchemaName<S>, options: Untyped): Promise<Inspection>;
  inspect(name: SchemaName<S>, callback: Callback<Inspection>): void;
  inspect<const O extends Omit<DistinctOptions, 'sanitizeFilter'> = object>(
    name: SchemaName<S>,
    options?: O,
  ): Returns<O, Inspection>;
  readonly history: History<S>;
  as(roles: string | readonly string[]): Handle<S>;
  readonly schemas: S;
  readonly sql: typeof sql;
  readonly trusted: typeof trusted;
  readonly PgxError: typeof PgxError;
}

type Done = (error?: Error | boolean) => void;

export interface Db<S = Loose> extends Handle<S> {
  boot(options: Untyped): Promise<Report>;
  boot(
    options: BootOptions<SchemaName<S>>,
    callback: (report: Report) => void,
    onError: (error: PgxError) => void,
  ): void;
  boot(options: BootOptions<SchemaName<S>>, callback: (outcome: Report | PgxError) => void): void;
  boot(callback: (outcome: Report | PgxError) => void): void;
  boot(options: BootOptions<SchemaName<S>> & { stringOnly: true }): Promise<string>;
  boot(options?: BootOptions<SchemaName<S>>): Promise<Report>;
  schemaVerify(callback: (problems: string | undefined) => void): void;
  schemaVerify(): Promise<Problem[]>;
  query<Row extends object = Loose>(text: string | QueryConfig, values: Untyped): Promise<QueryResult<Row>>;
  query(text: string | QueryConfig | SqlFragment, callback: (error: Error | null, result: QueryResult) => void): void;
  query(
    text: string | QueryConfig,
    values: unknown[],
    callback: (error: Error | null, result: QueryResult) => void,
  ): void;
  query<Row extends object = Loose>(
    text: string | QueryConfig | SqlFragment,
    values?: unknown[],
  ): Promise<QueryResult<Row>>;
  connect(callback: (error: PgxError | null, client: PoolClient, done: Done) => void): void;
  connect(conop: object, callback: (error: PgxError | null, client: PoolClient, done: Done) => void): void;
  connect(): Promise<PoolClient>;
  readonly pool: Pool;
  /** Calls a function that was deployed to the database. A last argument that is a function is the callback. */
  call<T = Loose>(name: string, ...args: [...unknown[], Untyped]): Promise<T>;
  call(name: string, ...rest: [...args: unknown[], callback: Callback<Loose>]): void;
  call<T = Loose>(name: string, ...args: unknown[]): Promise<T>;
  empty(callback: Callback<void>, onError?: (error: PgxError) => void): void;
  empty<const O extends CommitOptions & AsSql = object>(options?: O): Returns<O, void>;
  dbstats(callback: Callback<Record<string, number>[]>): void;
  dbstats<const O extends Limits & AsSql = object>(options?: O): Returns<O, Record<string, number>[]>;
  close(callback: Callback<void>): void;
  close(): Promise<void>;
}
