import { holdsSql, type Row } from '../../documents/encode-row';
import { type RawRow, type Selection, selectionFor, selectionKey, withHash } from '../../documents/selection';
import type { CompileCache } from '../../schema/compile-cache';
import type { Statement } from '../../sql/parameters';
import type { Document } from '../../values/kinds';
import type { Command, Compiled, StatementResult } from '../core/command';
import { type Compiler, scopeOn } from '../core/scope';
import { sharedWrite } from '../core/shared-write';
import { watching } from '../core/written';
import { conflictClause, type Merging } from './conflict';
import { type Group, groupRows, splitGroup } from './groups';
import { givenIds, withIdsPassed } from './identity';
import { insertRows, sharedInsertSql } from './rows';

export interface InsertCommand extends Command, Merging {
  /** As the caller gave them. */
  readonly given: readonly unknown[];
  /** Validated. */
  readonly documents: readonly Document[];
  readonly rows: Row[];
  /** Errors then say where a document stands. */
  readonly isBatch: boolean;
}

/** The stored documents, in the order given; null for one that was skipped. */
type Stored = (Document | null)[];

function compileGroup(compiler: Compiler, command: InsertCommand, group: Group) {
  const { schema, options, isBatch } = command;
  const scope = scopeOn(compiler, schema, options);
  const { onConflict, returning } = options;
  let text = insertRows(scope, group.rows, isBatch ? group.positions : undefined);
  if (onConflict) text += ` ${conflictClause(scope, onConflict, group, command)}`;
  const selection = selectionFor(scope, returning);
  const { columns: asked, hashAt } = withHash(scope, selection);
  const { columns, note } = watching(scope, asked, compiler.written?.Insert && compiler.written);
  if (!options.valreqOnly) text = scope.dialect.returning(schema, text, columns);
  const statement: Statement = {
    ...scope.parameters.statement(text),
    merges: onConflict?.do === 'merge',
    onRow: selection.decodeEarly,
  };
  return { group, statement, columns, decode: selection.decode, hashAt, note };
}

function decodeGroup({ group, decode, hashAt }: ReturnType<typeof compileGroup>, rows: RawRow[], stored: Stored): void {
  const hashOf = (i: number) => group.rows[i]!.cells.at(-1);
  if (rows.length === group.rows.length && rows.every((row, i) => row[hashAt] === hashOf(i))) {
    rows.forEach((row, i) => (stored[group.positions[i]!] = decode(row)));
    return;
  }
  // Some were skipped or reordered, or were merged into a document with another hash; those come in the order sent.
  const byHash = new Map<unknown, RawRow>(rows.map((row) => [row[hashAt], row]));
  const sent = new Set<unknown>(group.rows.map((_, i) => hashOf(i)));
  const others = rows.filter((row) => !sent.has(row[hashAt])).values();
  group.positions.forEach((position, i) => {
    const row = byHash.get(hashOf(i)) ?? others.next().value;
    byHash.delete(hashOf(i));
    stored[position] = row ? decode(row) : null;
  });
}

const firstRowOrNull =
  (decodeRow: Selection['decode']) =>
  ([result]: StatementResult[]): Stored => [result!.rows[0] ? decodeRow(result!.rows[0]) : null];

/** One row that holds no SQL. The statement's text depends only on which columns the row gives. */
function compilePlain(compiler: Compiler, cache: CompileCache, command: InsertCommand, row: Row): Compiled<Stored> {
  const { schema, options } = command;
  const values: Statement['values'] = [];
  let key = `insert${selectionKey(compiler.roles, options.returning, options)}`;
  for (const cell of row.cells) {
    key += cell === undefined ? '-' : '+';
    if (cell !== undefined) values.push(cell as string | null);
  }
  values.push(row.xattrs);
  const { text, origins, columns, decode } = cache.get(schema, key, () => {
    const { statement, columns, decode: decodeRow } = compileGroup(compiler, command, { rows: [row], positions: [0] });
    return { text: statement.text, origins: statement.origins, columns, decode: firstRowOrNull(decodeRow) };
  });
  const compiled: Compiled<Stored> = { statements: [{ text, values, origins }], single: true, decode };
  // A hash that the caller gave may be one that another transaction is inserting, which would have to be waited for.
  if (command.documents[0]![schema.hash.name] != null) return compiled;
  compiled.shared = () =>
    sharedWrite(scopeOn(compiler, schema, options), (scope) => sharedInsertSql(scope, row, columns));
  return compiled;
}

function compileRows(compiler: Compiler, command: InsertCommand): Compiled<Stored> {
  const { schema, documents, rows, options, isBatch } = command;
  const { cache, inline } = compiler;
  if (cache && !isBatch && !inline && !options.onConflict && !compiler.written && !holdsSql(rows[0]!))
    return compilePlain(compiler, cache, command, rows[0]!);
  const parts = groupRows(schema, documents, rows, options)
    .flatMap((group) => (inline ? group : splitGroup(schema, group)))
    .map((group) => compileGroup(compiler, command, group));
  return {
    statements: parts.map(({ statement }) => statement),
    single: !isBatch,
    decode(results) {
      const stored: Stored = new Array(rows.length);
      parts.forEach((part, i) => {
        decodeGroup(part, results[i]!.rows, stored);
        part.note('Insert', results[i]!.rows);
      });
      return stored;
    },
  };
}

export function compileInsert(compiler: Compiler, command: InsertCommand): Compiled<Stored> {
  const { schema, rows, options } = command;
  const compiled = compileRows(compiler, command);
  return options.valreqOnly ? compiled : withIdsPassed(schema, givenIds(schema, rows), compiler.inline, compiled, rows);
}
