import type { Page } from '../operations/read/page';
import type { QueryOptions } from '../query/page/from-query';
import type { Callback, None, Only, Result, Returns, Untyped } from './calls';
import type { Filter, Where } from './filters';
import type { ReadOptions } from './options';
import type { Found, Checked } from './results';
import type { SchemaName } from './schemas';

export interface PagingOptions extends Omit<ReadOptions, 'after'> {
  /** Also count every match. */
  total?: boolean;
}

type Paged<S, N extends SchemaName<S>, O> = Page<Found<S, N, O>> &
  (O extends { total: true } ? { total: number } : unknown);

export interface PageCall<S> {
  <N extends SchemaName<S>>(
    name: N,
    ...rest: [Untyped] | [Where<S, N> | undefined, Untyped]
  ): Promise<Paged<S, N, None>>;
  <N extends SchemaName<S>>(
    name: N,
    ...rest: [Callback<Paged<S, N, None>>] | [Where<S, N>, Callback<Paged<S, N, None>>]
  ): void;
  <N extends SchemaName<S>, const O extends PagingOptions>(
    name: N,
    filter: Where<S, N>,
    options: Only<O, PagingOptions> & NoInfer<Checked<S, N, O>>,
    callback: Callback<Result<O, Paged<S, N, O>>>,
  ): void;
  <N extends SchemaName<S>, const O extends PagingOptions = None>(
    name: N,
    filter?: Where<S, N>,
    options?: Only<O, PagingOptions> & NoInfer<Checked<S, N, O>>,
  ): Returns<O, Paged<S, N, O>>;
}

export interface FromQueryOptions {
  /** The hidden fields, and the paths through a reference, that the request may use. */
  allow?: readonly string[];
  /** The most documents that it may ask for; 100 by default. */
  maxLimit?: number;
}

interface Parsed<S, N extends SchemaName<S>> {
  filter: Filter<S, N>;
  options: QueryOptions;
}

export interface FromQueryCall<S> {
  <N extends SchemaName<S>>(name: N, query: object, options?: FromQueryOptions): Parsed<S, N>;
  <N extends SchemaName<S>>(
    name: N,
    query: object,
    ...rest: [Callback<Parsed<S, N>>] | [FromQueryOptions, Callback<Parsed<S, N>>]
  ): void;
}
