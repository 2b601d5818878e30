// The signatures of the calls on documents. Each has a promise form, and forms that end in a callback.
import type { PgxError } from '../errors';
import type { Explanation } from '../operations/explain';
import type { Counts } from '../operations/write/bulk-request';
import type { MergingUpdate, Update, UpdatePipeline, Where } from './filters';
import type {
  BulkOptions,
  DistinctOptions,
  EraseOneOptions,
  EraseOptions,
  GetOptions,
  InsertOptions,
  PageOptions,
  ReadOptions,
  ReplaceOneOptions,
  UpdateManyOptions,
  UpdateOneOptions,
  UpdateOptions,
  WriteOptions,
} from './options';
import type { Checked, Found, FoundJoined, Revealable } from './results';
import type { AnyOthers, Declared, FieldName, HashOf, Input, IsLoose, Replacement, SchemaName } from './schemas';
import type { Loose } from './values';

export type Callback<T> = (error: PgxError | null, data: T) => void;

declare const untyped: unique symbol;

/**
 * Only `any` fits this. An `any` such as `req.body` would pass for the callback, and the call would seem to return
 * nothing; so a form that takes this in the callback's place comes first.
 */
export interface Untyped {
  [untyped]: never;
}

/** A call whose result does not depend on its options. */
export interface Call<Args extends unknown[], Options, T> {
  (...args: [...Args, options: Untyped]): Promise<T>;
  (...args: [...Args, callback: Callback<T>]): void;
  (...args: [...Args, options: Options, callback: Callback<T>]): void;
  (...args: [...Args, options?: Options]): Promise<T>;
}

export type Result<O, T> = O extends { stringOnly: true } | { stringSync: true } | { valreqOnly: true }
  ? string
  : O extends { explain: true }
    ? Explanation
    : T;

export type Returns<O, T> = O extends { stringSync: true } ? string : Promise<Result<O, T>>;

/** An inferred type escapes the check for unknown keys, so this makes it. */
export type Only<O, Known> = O & Record<Exclude<keyof O, keyof Known>, never>;

export type None = Record<never, never>;

interface Shapes<D> {
  many: D[];
  one: D | null;
  count: number;
  exists: boolean;
  changed: { rowCount: number; rows: D[] };
  stored: D;
}

type Names<S> = readonly [SchemaName<S>, ...SchemaName<S>[]];

type JoinFilter<S, L extends Names<S>> = { [N in L[number]]?: Where<S, N> } & (IsLoose<S> extends true
  ? AnyOthers
  : { $on?: readonly { [N in L[number]]?: string }[] });

type JoinOptions<S, L extends Names<S>, Known> =
  IsLoose<S> extends true ? object : Known & { [N in L[number]]?: N extends L[0] ? Known : PageOptions };

type Root<S, L extends Names<S>, O> = FoundJoined<S, L[0], Exclude<L[number], L[0]>, O>;

export interface ReadCall<S, Shape extends keyof Shapes<unknown>, Known = ReadOptions> {
  <N extends SchemaName<S>>(
    name: N,
    ...rest: [Untyped] | [Where<S, N> | undefined, Untyped]
  ): Promise<Shapes<Found<S, N, None>>[Shape]>;
  <const L extends Names<S>>(
    names: L,
    filters: JoinFilter<S, L>,
    options: Untyped,
  ): Promise<Shapes<Root<S, L, None>>[Shape]>;
  <N extends SchemaName<S>>(name: N, callback: Callback<Shapes<Found<S, N, None>>[Shape]>): void;
  <N extends SchemaName<S>>(name: N, filter: Where<S, N>, callback: Callback<Shapes<Found<S, N, None>>[Shape]>): void;
  <N extends SchemaName<S>, const O extends Known>(
    name: N,
    filter: Where<S, N>,
    options: Only<O, Known> & NoInfer<Checked<S, N, O>>,
    callback: Callback<Result<O, Shapes<Found<S, N, O>>[Shape]>>,
  ): void;
  <const L extends Names<S>>(
    names: L,
    filters: JoinFilter<S, L>,
    callback: Callback<Shapes<Root<S, L, None>>[Shape]>,
  ): void;
  <const L extends Names<S>, const O extends JoinOptions<S, L, Known>>(
    names: L,
    filters: JoinFilter<S, L>,
    options: O,
    callback: Callback<Result<O, Shapes<Root<S, L, O>>[Shape]>>,
  ): void;
  <const L extends Names<S>, const O extends JoinOptions<S, L, Known> | None = None>(
    names: L,
    filters?: JoinFilter<S, L>,
    options?: O,
  ): Returns<O, Shapes<Root<S, L, O>>[Shape]>;
  <N extends SchemaName<S>, const O extends Known = Known & None>(
    name: N,
    filter?: Where<S, N>,
    options?: Only<O, Known> & NoInfer<Checked<S, N, O>>,
  ): Returns<O, Shapes<Found<S, N, O>>[Shape]>;
}

export interface GetCall<S> {
  <N extends SchemaName<S>>(name: N, hash: string, options: Untyped): Promise<Found<S, N, None> | null>;
  <N extends SchemaName<S>>(name: N, hash: string, callback: Callback<Found<S, N, None> | null>): void;
  <N extends SchemaName<S>, const O extends GetOptions>(
    name: N,
    hash: string,
    options: Only<O, GetOptions> & NoInfer<Checked<S, N, O>>,
    callback: Callback<Result<O, Found<S, N, O> | null>>,
  ): void;
  <N extends SchemaName<S>, const O extends GetOptions = None>(
    name: N,
    hash: string,
    options?: Only<O, GetOptions> & NoInfer<Checked<S, N, O>>,
  ): Returns<O, Found<S, N, O> | null>;
}

export interface StreamCall<S> {
  <const L extends Names<S>, const O extends JoinOptions<S, L, ReadOptions> | None = None>(
    names: L,
    filters?: JoinFilter<S, L>,
    options?: O,
  ): AsyncIterableIterator<Root<S, L, O>>;
  <N extends SchemaName<S>, const O extends ReadOptions = None>(
    name: N,
    filter?: Where<S, N>,
    options?: Only<O, ReadOptions> & NoInfer<Checked<S, N, O>>,
  ): Result<O, 'rows'> extends 'rows' ? AsyncIterableIterator<Found<S, N, O>> : Returns<O, string>;
}

type Values<S, N, Path> =
  IsLoose<S> extends true
    ? Loose[]
    : Path extends keyof Declared<S, N>
      ? NonNullable<Declared<S, N>[Path]> extends infer Value
        ? (Value extends (infer Item)[] ? Item : Value)[]
        : never
      : unknown[];

/** A path that is only known to be a string is checked when the call runs. */
type KnownPath<S, N, Path> = Path & NoInfer<string extends Path ? unknown : FieldName<S, N>>;

export interface DistinctCall<S> {
  <N extends SchemaName<S>, Path extends string>(
    name: N,
    path: KnownPath<S, N, Path>,
    ...rest: [Untyped] | [Where<S, N> | undefined, Untyped]
  ): Promise<Values<S, N, Path>>;
  <N extends SchemaName<S>, Path extends string>(
    name: N,
    path: KnownPath<S, N, Path>,
    ...rest: [Callback<Values<S, N, Path>>] | [Where<S, N>, Callback<Values<S, N, Path>>]
  ): void;
  <N extends SchemaName<S>, Path extends string, const O extends DistinctOptions>(
    name: N,
    path: KnownPath<S, N, Path>,
    filter: Where<S, N>,
    options: O,
    callback: Callback<Result<O, Values<S, N, Path>>>,
  ): void;
  <N extends SchemaName<S>, Path extends string, const O extends DistinctOptions = None>(
    name: N,
    path: KnownPath<S, N, Path>,
    filter?: Where<S, N>,
    options?: Only<O, DistinctOptions> & NoInfer<Revealable<S, O>>,
  ): Returns<O, Values<S, N, Path>>;
}

type Change<
  S,
  N extends SchemaName<S>,
  O,
  Data = O extends { xorjson: true } ? MergingUpdate<S, N> : Update<S, N> | UpdatePipeline,
> = {
  where?: Where<S, N>;
} & ({ data: Data; query?: never } | { query: Data; data?: never });

type Inserted<S, N extends SchemaName<S>, O> = O extends { onConflict: { do: 'ignore' } }
  ? Found<S, N, O> | null
  : Found<S, N, O>;

/** An upsert always has a document to give, unless it is asked for the one before, or may skip its match. */
type One<S, N extends SchemaName<S>, O> =
  Found<S, N, O> | (O extends { upsert: true; before?: false; skipLocked?: false } ? never : null);

interface BulkUpdate<S, N extends SchemaName<S>> {
  filter: Where<S, N>;
  update: Update<S, N> | UpdatePipeline;
  upsert?: boolean;
  arrayFilters?: readonly object[];
}

export type BulkRequest<S = Loose, N extends SchemaName<S> = SchemaName<S>> =
  | { insertOne: { document: Input<S, N> } }
  | { updateOne: BulkUpdate<S, N> }
  | { updateMany: BulkUpdate<S, N> }
  | { replaceOne: { filter: Where<S, N>; replacement: Replacement<S, N>; upsert?: boolean } }
  | { deleteOne: { filter: Where<S, N> } }
  | { deleteMany: { filter: Where<S, N> } };

interface Writes<S, N extends SchemaName<S>, O> {
  insert: [Input<S, N>, Inserted<S, N, O>, InsertOptions];
  insertBatch: [readonly Input<S, N>[], Inserted<S, N, O>[], InsertOptions];
  update: [Change<S, N, O>, Found<S, N, O>, UpdateOptions];
  updateMany: [Change<S, N, O>, Shapes<Found<S, N, O>>['changed'], UpdateManyOptions];
  erase: [Where<S, N>, Shapes<Found<S, N, O>>['changed'], EraseOptions];
  updateOne: [Change<S, N, O>, One<S, N, O>, UpdateOneOptions];
  replaceOne: [Change<S, N, O, Replacement<S, N>>, One<S, N, O>, ReplaceOneOptions];
  eraseOne: [Where<S, N>, Found<S, N, O> | null, EraseOneOptions];
  save: [IsLoose<S> extends true ? object : HashOf<S, N>, Found<S, N, O>, WriteOptions];
  bulkWrite: [readonly BulkRequest<S, N>[], Counts, BulkOptions];
}

export interface WriteCall<S, Call extends keyof Writes<S, never, None>, Known = Writes<S, never, None>[Call][2]> {
  <N extends SchemaName<S>>(
    name: N,
    given: NoInfer<Writes<S, N, None>[Call][0]>,
    options: Untyped,
  ): Promise<Writes<S, N, None>[Call][1]>;
  <N extends SchemaName<S>>(
    name: N,
    given: NoInfer<Writes<S, N, None>[Call][0]>,
    callback: Callback<Writes<S, N, None>[Call][1]>,
  ): void;
  <N extends SchemaName<S>, const O extends Known>(
    name: N,
    given: NoInfer<Writes<S, N, O>[Call][0]>,
    options: Only<O, Known> & NoInfer<Checked<S, N, O>>,
    callback: Callback<Result<O, Writes<S, N, O>[Call][1]>>,
  ): void;
  <N extends SchemaName<S>, const O extends Known = Known & None>(
    name: N,
    given: NoInfer<Writes<S, N, O>[Call][0]>,
    options?: Only<O, Known> & NoInfer<Checked<S, N, O>>,
  ): Returns<O, Writes<S, N, O>[Call][1]>;
}
