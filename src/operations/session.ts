import type { Driver } from '../driver/driver';
import type { Executor } from '../driver/executor';
import type { LiveModel } from '../live-model/own-model';
import type { Commit } from '../options/call-options';
import type { Hooks } from '../options/hooks';
import type { Caller } from '../query/core/command';
import type { Compiler, Dialect, Written } from '../query/core/scope';
import type { ReadPlan } from '../query/read/plan';
import type { Validator } from '../query/validator';
import type { CompileCache } from '../schema/compile-cache';
import type { Model, Schema } from '../schema/model';
import type { Roles } from '../schema/resolve';
import type { Document } from '../values/kinds';
import type { Lifecycle } from './lifecycle';

/** The dialect, and what else is done differently on a cluster. */
export interface Cluster extends Dialect {
  /** For a read whose joins cannot be one statement. */
  readByLevel(session: Session, plan: ReadPlan): Promise<Document[]>;
  batchesByLevel(session: Session, plan: ReadPlan, size: number): AsyncGenerator<Document[], void>;
  /** Readies boot's transaction, and tells whether the server is a cluster. */
  beginBoot(transaction: Executor): Promise<boolean>;
  /** How a function in SQL begins a CASE that compares `subject`, and each of its branches. */
  caseOf(subject: string, isCluster: boolean): { start: string; when: string };
  /** A table of boot's own, in a form that an UPDATE of `schema` can join. */
  joinable(schema: Schema, table: string): string;
  /** Whether a COPY that fails says as much as an INSERT would. */
  explainsCopy(schema: Schema): boolean;
}

export interface Instance extends LiveModel {
  readonly driver: Driver;
  readonly validator: Validator;
  readonly dialect: Cluster;
  readonly cache: CompileCache;
  readonly lifecycle: Lifecycle;
  /** The process warnings that it has given. */
  readonly warned: Set<string>;
  /** The object that callers hold, for a hook's `ctx.db`. */
  handleFor(session: Session): object;
  /** The map as the user gave it. */
  readonly map: Document;
}

/** What Node must do once it is known whether a transaction has committed. */
export interface Outcomes {
  committed: (() => unknown)[];
  undone: (() => void)[];
}

/** Who is calling, and where their statements go. */
export interface Session {
  readonly instance: Instance;
  readonly executor: Executor;
  readonly roles: Roles;
  /** The enclosing transaction's. */
  readonly commit?: Commit;
  /** In a transaction that has one snapshot throughout: the instance's model when it began. */
  readonly began?: Model;
  readonly outcomes?: Outcomes;
  /** Those of the write that is under way. */
  readonly hooks?: { functions: Hooks; context: object; written: Written | undefined };
  /** How many hooks have led to this call. */
  readonly hookDepth?: number;
  readonly searches?: Compiler['searches'];
}

export function callerOf({ instance, roles }: Session): Caller {
  return { model: instance.model, roles, sanitize: instance.options.sanitizeFilter ?? false };
}

export function compiler(
  { instance: { model, dialect, cache }, roles, hooks, searches }: Session,
  inline = false,
): Compiler {
  return { model, roles, dialect, cache, inline, searches, written: hooks?.written };
}
