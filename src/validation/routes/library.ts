// The parts that the schemas for routes are made of. Zod and Valibot each supply them, as their own kind of schema `T`.
import type { Issue } from '../../errors';
import type { MaybeAsync } from '../../maybe-async';
import type { Verdict } from '../run';

/** Gives what is wrong with a value, or else the value to go on with. */
export type Refinement<Given = unknown> = (value: Given) => MaybeAsync<Verdict>;

export type Primitive = 'unknown' | 'null' | 'boolean' | 'string' | 'number' | 'nan' | 'bigint' | 'date' | 'bytes';

export interface Library<T> {
  primitive(name: Primitive): T;
  oneOf(values: readonly string[] | readonly number[]): T;
  integer(minimum: number, maximum: number): T;
  string(length: { min?: number; max: number }): T;
  union(options: T[]): T;
  list(item: T): T;
  nullable(schema: T): T;
  optional(schema: T): T;
  /** Converts a value before `schema` sees it. */
  prepared(convert: (value: unknown) => unknown, schema: T): T;
  /** Asks more of a value that `schema` has accepted. */
  checked(schema: T, issuesOf: (value: unknown) => readonly Issue[]): T;
  /** A field that `step` alone judges, even when it is absent. */
  judged(step: Refinement): T;
  /** `others` is for the keys that `shape` does not name. `last` judges what the rest has accepted. */
  object(
    shape: Record<string, T>,
    others: 'keep' | 'drop' | 'refuse' | T,
    last?: Refinement<Record<string, unknown>>,
  ): T;
}
