import type { Limits } from '../driver/executor';
import type * as history from '../history/types';
import type { Call, Callback, Untyped } from './calls';
import type { Found, Revealable } from './results';
import type { Doc, SchemaName } from './schemas';

interface StateCall<S, Options> {
  <N extends SchemaName<S>>(name: N, hash: string, ref: history.Ref, options: Untyped): Promise<Doc<S, N>>;
  <N extends SchemaName<S>>(
    name: N,
    hash: string,
    ref: history.Ref,
    ...rest: [Callback<Doc<S, N>>] | [Options, Callback<Doc<S, N>>]
  ): void;
  <N extends SchemaName<S>, const Reveal extends string = never>(
    name: N,
    hash: string,
    ref?: history.Ref,
    options?: Options & { reveal?: Reveal | readonly Reveal[] } & NoInfer<Revealable<S, { reveal: Reveal }>>,
  ): Promise<[Reveal] extends [never] ? Doc<S, N> : Found<S, N, { reveal: Reveal }>>;
}

export interface History<S, Name = SchemaName<S>> {
  /** The commits of a document, newest first. */
  log: Call<[name: Name, hash: string], history.LogOptions, history.LogEntry[]>;
  /** The document as it was. */
  resolve: StateCall<S, history.ResolveOptions>;
  /** Puts that state back, as a new commit. */
  restore: StateCall<S, history.RestoreOptions>;
  tag: Call<[name: Name, hash: string, tag: string, ref: history.Ref | undefined], Limits, history.Tagged> &
    Call<[name: Name, hash: string, tag: string], never, history.Tagged>;
  erased: Call<[name: Name], history.ErasedOptions, history.ErasedEntry[]>;
  prune: Call<[name: Name, options: history.PruneOptions], never, history.Dropped>;
  purge: Call<[name: Name, hash: string], Limits, history.Dropped>;
  exportGit: Call<[name: Name, hash: string, dir: string], history.ResolveOptions, history.Exported>;
}
