// The documents between two stages, as a SELECT that the next stage adds to, or reads from.
import type { Schema } from '../../schema/model';
import type { Select, Sort } from '../../sql/select';
import type { Caller } from '../core/command';
import { Columns, type Fence, type Site, type Variables } from '../expression/site';
import { type Fields, isRepeatable, type Json, json, listShape, shapeOf } from '../expression/value';
import type { Writer } from '../expression/writer';
import type { Scope } from '../core/scope';

export interface Rows {
  select: Pick<Select, 'with' | 'from' | 'laterals' | 'where'>;
  document: Fields;
  /** What the last $sort asked for. The server sorts only where the order matters: at a limit, in an accumulator, at the end. */
  order: readonly Sort[];
  /** Decides where `order` does not: the order of hashes, of a list's elements, or of groups. */
  ties: readonly Sort[];
}

/** The pipeline that a stage stands in. */
export interface Pipeline {
  caller: Caller;
  schema: Schema;
  /** Runs more stages on these rows. */
  continued(rows: Rows, stages: unknown): Rows;
  /** Runs stages on a schema's documents, or on those that `join` picks. */
  opened(schema: Schema, stages: unknown, variables: Variables, join?: JoinSource): Rows;
}

/** Gives the rows of the table that a joined document leads to, under the alias of the scope. */
export type JoinSource = (scope: Scope & { table: NonNullable<Select['from']> }) => NonNullable<Select['from']>;

export type StageCompiler = (site: Site, rows: Rows, pipeline: Pipeline) => Rows;

export const fullOrder = ({ order, ties }: Rows): Sort[] => [...order, ...ties];

export function heldSorts(columns: Columns, sorts: readonly Sort[]): Sort[] {
  return sorts.map((sort) => ({ ...sort, sql: columns.add(sort.sql) }));
}

/** The rows' values as columns of a subquery, which the caller then makes of `columns`. */
export function held(columns: Columns, { document, order, ties }: Rows): Omit<Rows, 'select'> {
  return { document: columns.hold(document), order: heldSorts(columns, order), ties: heldSorts(columns, ties) };
}

/** The same rows from a subquery, which has these further clauses. */
export function wrapped(writer: Writer, rows: Rows, clauses: Partial<Select> = {}, fence?: Fence): Rows {
  const columns = new Columns(writer);
  const values = held(columns, rows);
  return { ...values, select: { from: columns.source({ ...rows.select, ...clauses }, fence) } };
}

/** The rows with every value worked out, so that a stage may name each as often as it likes. */
export function settled(writer: Writer, rows: Rows, fence?: Fence): Rows {
  return isRepeatable(rows.document) ? rows : wrapped(writer, rows, {}, fence);
}

/** All the documents, in order, as one list. */
export function asList(writer: Writer, rows: Rows): Json {
  const select = { ...rows.select, columns: [writer.json(rows.document)], orderBy: fullOrder(rows) };
  const sql = writer.call('list', `ARRAY${writer.scope.parameters.subquery(select)}`);
  return { ...json(sql, listShape(shapeOf(rows.document))), neverMissing: true };
}

export function filtered(rows: Rows, condition: string): Rows {
  return { ...rows, select: { ...rows.select, where: [...(rows.select.where ?? []), condition] } };
}
