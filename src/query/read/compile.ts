import { withAside } from '../../documents/aside';
import { type RawRow, type Selection, selectionFor } from '../../documents/selection';
import { PgxError } from '../../errors';
import { selectSql } from '../../sql/select';
import { mayHoldTags } from '../../values/extended-json';
import type { Document } from '../../values/kinds';
import type { Compiled } from '../core/command';
import { type Compiler, rootTable, type Scope } from '../core/scope';
import { guardedCondition } from '../filter/compile';
import { isByHash } from '../filter/tree';
import { cachedRead } from './cache';
import { type ChildRow, type CompiledJoin, compileJoin, joinsInOneStatement } from './joins';
import { matchingRows } from './matching';
import { positionColumns } from './ordering';
import { type ReadPlan, returningWithJoins } from './plan';
import { countInRange } from './shortcuts';

export interface CompiledRead extends Compiled<Document[]> {
  decodeRow(row: RawRow): Document;
}

function reparser(text: string) {
  let rows: ChildRow[] | undefined;
  return () => (rows ??= JSON.parse(text) as ChildRow[]);
}

function withJoins(selection: Selection, joins: readonly CompiledJoin[]): Selection['decode'] {
  const width = selection.columns.length;
  return (row) => {
    const document = selection.decode(row);
    joins.forEach((join, i) => {
      const text = row[width + i]!;
      join.attach(document, JSON.parse(text), mayHoldTags(text), reparser(text));
    });
    return document;
  };
}

function compileAfresh(scope: Scope, plan: ReadPlan): CompiledRead {
  if (!joinsInOneStatement(scope.dialect, plan)) {
    const message = 'A join with a distributed schema is several statements, so stringOnly and explain cannot give it';
    throw new PgxError('bad_option', message, { schema: plan.schema.name });
  }
  const selection = selectionFor(scope, returningWithJoins(plan));
  const joins = plan.joins.map((join) => compileJoin(scope, join));
  const decodeJoined = joins.length === 0 ? selection.decode : withJoins(selection, joins);
  const position = plan.positions ? positionColumns(scope, plan.options.orderby ?? []) : [];
  const aside = plan.aside || plan.positions ? withAside(scope, plan.aside ?? [], position, decodeJoined) : undefined;
  const select = matchingRows(scope, plan, [
    ...selection.columns,
    ...joins.map(({ sql }) => sql),
    ...(aside?.columns ?? []),
  ]);
  const decodeRow = aside?.decode ?? decodeJoined;
  return {
    statements: [{ ...scope.parameters.statement(selectSql(select)), onRow: selection.decodeEarly }],
    readOnly: true,
    single: joins.length === 0 && isByHash(plan.schema, plan.filter),
    decode: ([result]) => result!.rows.map(decodeRow),
    decodeRow,
  };
}

export function compileRead(compiler: Compiler, plan: ReadPlan): CompiledRead {
  return cachedRead(compiler, 'read', plan, compileAfresh);
}

export function compileCount(compiler: Compiler, plan: ReadPlan): Compiled<number> {
  return cachedRead(compiler, 'count', plan, (scope) => {
    const select = countInRange(scope, plan) ?? {
      columns: ['count(*)'],
      from: rootTable(plan.schema),
      where: [guardedCondition(scope, plan.filter, { wantsAll: true })],
    };
    return {
      statements: [scope.parameters.statement(selectSql(select))],
      readOnly: true,
      decode: ([result]) => Number(result!.rows[0]![0]),
    };
  });
}
