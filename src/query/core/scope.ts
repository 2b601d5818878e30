import type { View } from '../../documents/view';
import type { Shaping } from '../../options/call-options';
import type { CompileCache } from '../../schema/compile-cache';
import type { Model, Schema, Supplied } from '../../schema/model';
import { suppliedValue } from '../../schema/read-supplied';
import type { Roles } from '../../schema/resolve';
import { Parameters } from '../../sql/parameters';
import type { Source } from '../../sql/select';
import type { Codec } from '../../values/codec';
import type { Filter } from '../filter/tree';
import type { Document } from '../../values/kinds';

export type WriteKind = 'Insert' | 'Update' | 'Erase';

/** For `after` hooks: a list for each kind of write that has one, which decoding fills. */
export type Written = Partial<Record<WriteKind, Document[]>>;

export interface Search {
  schema: Schema;
  filter: Filter;
  /** Where only the first few matches are wanted. */
  order?: readonly { path: readonly string[]; descending: boolean }[];
}

/** What compiling needs to know, besides the command. */
export interface Compiler {
  readonly model: Model;
  readonly roles: Roles;
  readonly dialect: Dialect;
  readonly cache?: CompileCache;
  /** Values are written into the text, rather than sent beside it. */
  readonly inline: boolean;
  /** The SQL is for a person to read, so a short form is better than one that is quick to plan or run. */
  readonly brief?: boolean;
  /** For `explain`: compiling adds to it what the statement asks of each table. */
  readonly searches?: Search[];
  readonly written?: Written;
}

/** The statement that is being compiled, and which of its tables is meant here. */
export interface Scope extends View {
  readonly model: Model;
  readonly dialect: Dialect;
  readonly parameters: Parameters;
  readonly brief?: boolean;
  readonly searches?: Search[];
}

/** What must be written differently where a table may be spread over several servers. */
export interface Dialect {
  /** Whether a subquery on one of these schemas may refer to the rows of another. */
  correlates(...schemas: Schema[]): boolean;
  /** Where its rows are: on the server that was asked, copied to every node, or spread over the nodes by their hash. */
  placement(schema: Schema): 'local' | 'everywhere' | 'sharded';
  /** The expression of type `cast` that `compile` makes of `subject`, in a form that may hold nested subqueries. */
  nested(scope: Scope, subject: string, cast: string, compile: (scope: Scope, subject: string) => string): string;
  /** The expression of type `cast` that `compile` makes of the scope's row, in a form that may hold any function or subquery. */
  onRow(scope: Scope, cast: string, compile: (scope: Scope) => string): string;
  /** The time of an update, in a form that may stand inside a CASE. */
  now(scope: Scope): string;
  /** A column's new value, from its JSON form. */
  fromJson(scope: Scope, codec: Codec, json: string): string;
  /** A write that gives back `columns`. */
  returning(schema: Schema, write: string, columns: readonly string[]): string;
  /** What stands for a field's `onUpdate` in ON CONFLICT DO UPDATE. */
  onConflictValue(schema: Schema, onUpdate: Supplied): unknown;
  /** The settings for one statement that writes to all of these. */
  settingsToWrite(schemas: readonly Schema[]): Record<string, string> | undefined;
}

export const ONE_SERVER: Dialect = {
  correlates: () => true,
  placement: () => 'local',
  nested: (scope, subject, _cast, compile) => compile(scope, subject),
  onRow: (scope, _cast, compile) => compile(scope),
  now: () => 'now()',
  fromJson: (_scope, codec, json) => codec.fromJson(json),
  returning: (_schema, write, columns) => `${write} RETURNING ${columns.join(', ') || 'NULL'}`,
  onConflictValue: (_schema, onUpdate) => suppliedValue(onUpdate),
  settingsToWrite: () => undefined,
};

/** The alias of a statement's main table. */
export const ROOT = 't';

/** The scope of a new statement on `schema`. `shaping` is the call's options. */
export function scopeOn(
  { model, roles, dialect, cache, inline, brief, searches }: Compiler,
  schema: Schema,
  shaping?: Shaping,
): Scope {
  return {
    model,
    schema,
    from: `${ROOT}.`,
    parameters: new Parameters(inline),
    roles,
    dialect,
    cache,
    brief,
    searches,
    shaping,
  };
}

/** The scope of an expression in DDL, which has neither parameters nor an alias. */
export function ddlScope(model: Model, schema: Schema): Scope {
  return { model, schema, from: '', parameters: new Parameters(true), roles: undefined, dialect: ONE_SERVER };
}

/** The same statement, looking at another table. Of the call's options, only `unscoped` reaches it by itself. */
export function subScope(
  scope: Scope,
  schema: Schema,
  shaping: Shaping = { unscoped: scope.shaping?.unscoped },
): Scope & { table: Source } {
  const as = scope.parameters.alias();
  return { ...scope, schema, shaping, from: `${as}.`, table: { table: schema.table, as } };
}

export function rootTable({ table }: Schema): Source {
  return { table, as: ROOT };
}
