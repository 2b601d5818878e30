// A read as a tree: the root schema, and what is joined to it. Both ways of asking for a join parse to this.
import type { Field, Schema } from '../schema/model';
import type { Filter } from './filter-tree';
import type { Options } from './options';

export interface ReadPlan {
  readonly schema: Schema;
  readonly filter: Filter;
  readonly options: Options;
  readonly joins: readonly Join[];
}

export interface Join extends ReadPlan {
  /** The key of the parent document that the result goes under. */
  readonly as: string;
  /** The parent's field, and the child's, that hold the same value. */
  readonly parentKey: string;
  readonly childKey: string;
  /** The parent holds the reference, and the result takes its place; otherwise it is a list of those that refer to the parent. */
  readonly forward: boolean;
  /** In a list of hashes, one with no match stays, rather than being left out. */
  readonly keepsHashes: boolean;
}

export function referencesTo(schema: Schema, target: string): Field[] {
  return [...schema.fields.values(), ...(schema.displaced?.values() ?? [])].filter((field) => field.jointype === target);
}
