// Which rows an update or an erase reaches, and what it gives back of them.
import { type Selection, selectionFor } from '../../documents/selection';
import { PgxError } from '../../errors';
import type { Options } from '../../options/call-options';
import type { Schema } from '../../schema/model';
import { type Select, selectSql } from '../../sql/select';
import type { Document } from '../../values/kinds';
import type { Command, Compiled } from '../core/command';
import { type Compiler, type Dialect, rootTable, type Scope, scopeOn, type Written } from '../core/scope';
import { watching } from '../core/written';
import { guardedCondition } from '../filter/compile';
import { allOf, type Filter, isByHash } from '../filter/tree';
import { matchingRows } from '../read/matching';
import { sortKeys } from '../read/ordering';

export interface TargetCommand extends Command {
  readonly filter: Filter;
  /** Only the first match is written, rather than all of them. */
  readonly one: boolean;
  /** Whether the call gives a count of what it wrote, or the first document. */
  readonly gives: 'count' | 'first';
}

export interface Changed {
  rowCount: number;
  rows: Document[];
  /** For an upsert that gives a count. */
  inserted?: boolean;
}

export function hasHash({ hash }: Schema, values: readonly unknown[]): Filter {
  return { kind: 'test', path: [hash.name], test: { op: 'in', values } };
}

/** The command, for those of its matches that have one of these hashes. */
export function narrowedTo<C extends TargetCommand>(command: C, ...hashes: unknown[]): C {
  return { ...command, filter: allOf([command.filter, hasHash(command.schema, hashes)]) };
}

type Wanted = { limit?: number } & Pick<Select, 'lock' | 'skipsLocked'>;

/** In the order that `readOne` would take them. */
function matches(scope: Scope, command: TargetCommand, columns: readonly string[], wanted: Wanted): Select {
  const { schema, filter, options } = command;
  const { limit, ...locking } = wanted;
  const { orderby = [] } = options;
  if (limit === undefined) {
    const orderBy = sortKeys(scope, orderby, filter, true);
    return { columns, from: rootTable(schema), where: [guardedCondition(scope, filter)], orderBy, ...locking };
  }
  return matchingRows(scope, { schema, filter, joins: [], options: { orderby, limit } }, columns, locking);
}

/** Whether the one row has to be found and locked by a SELECT of its own. */
function picksRow({ schema, filter, options, one }: TargetCommand): boolean {
  return one && (options.before === true || options.skipLocked === true || !isByHash(schema, filter));
}

/** Whether the SELECT that finds the one match cannot be part of the write's statement. */
export function mustReadMatchFirst(dialect: Dialect, { schema, filter, one }: TargetCommand): boolean {
  // Citus takes FOR UPDATE only on one shard.
  return one && dialect.placement(schema) === 'sharded' && !isByHash(schema, filter);
}

/** The server applies LIMIT after the lock, so a row that stopped matching while it was waited for gives way to the next. */
export function firstMatch(scope: Scope, command: TargetCommand, column: string, lock: Select['lock']): string {
  if (mustReadMatchFirst(scope.dialect, command)) {
    const message =
      'On a distributed schema, writing one match is several statements, so stringOnly and explain need its hash';
    throw new PgxError('bad_option', message, { schema: scope.schema.name });
  }
  return selectSql(matches(scope, command, [column], { limit: 1, lock, skipsLocked: command.options.skipLocked }));
}

/** Whether anything matches, locked or not. */
export function anyMatch(scope: Scope, { schema, filter }: TargetCommand): string {
  return `EXISTS (${selectSql({ columns: ['1'], from: rootTable(schema), where: [guardedCondition(scope, filter)] })})`;
}

/** The write's WHERE. `picked` gives the hash of the one row, where `picksRow`. */
export function targetCondition(scope: Scope, command: TargetCommand, picked: (hash: string) => string): string {
  const { schema, filter } = command;
  if (!picksRow(command)) return guardedCondition(scope, filter);
  const hash = scope.from + schema.hash.column;
  // A hash in plain sight tells Citus the shard.
  return `${hash} = (${picked(hash)}) AND ${isByHash(schema, filter) ? guardedCondition(scope, filter) : schema.guard}`;
}

/** Undefined where only a count is wanted. */
export function returnedBy(scope: Scope, { options, gives }: TargetCommand): Selection | undefined {
  return gives === 'first' || options.wantsRows ? selectionFor(scope, options.returning) : undefined;
}

/** A write that is one UPDATE or DELETE, given without RETURNING. */
export function plainWrite(
  scope: Scope,
  command: TargetCommand,
  kind: 'Update' | 'Erase',
  write: string,
  written: Written | undefined,
): Compiled<Changed> {
  const { schema, dialect, parameters } = scope;
  const selection = returnedBy(scope, command);
  const { columns, note } = watching(scope, selection?.columns ?? [], written);
  return {
    statements: [parameters.statement(selection || written ? dialect.returning(schema, write, columns) : write)],
    single: isByHash(schema, command.filter),
    decode(results) {
      const { rows, rowCount } = results.at(-1)!;
      note(kind, rows);
      return { rowCount, rows: selection ? rows.map(selection.decode) : [] };
    },
  };
}

export interface Peek {
  limit?: number;
  /** By default all of the document, hidden fields included. */
  returning?: Options['returning'];
  lock?: boolean;
}

/** The first matches as they are stored, whatever the caller may read. They are for pgx's own use. */
export function compilePeek(compiler: Compiler, command: TargetCommand, peek: Peek): Compiled<Document[]> {
  const { schema, options } = command;
  const scope = scopeOn(compiler, schema, options);
  const shaping = { reveal: [...(schema.hidden ?? [])], omit: [...(schema.virtuals?.keys() ?? [])] };
  const { columns, decode } = selectionFor({ ...scope, roles: undefined, shaping }, peek.returning);
  const select = selectSql(
    matches(scope, command, columns, { limit: peek.limit, lock: peek.lock ? 'no key update' : undefined }),
  );
  return {
    statements: [scope.parameters.statement(select)],
    readOnly: !peek.lock,
    decode: ([result]) => result!.rows.map(decode),
  };
}
