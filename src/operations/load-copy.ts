// One chunk of rows as one COPY.
import type { PoolClient } from 'pg';
import { from as copyFrom } from 'pg-copy-streams';
import type { Executor } from '../driver/executor';
import { report } from '../driver/report';
import { serverError } from '../driver/translate-error';
import { PgxError } from '../errors';
import { type GivenColumn, givenColumns } from '../query/compile-insert';
import { holdsSql, type Row } from '../query/encode-row';
import type { Schema } from '../schema/model';
import { explainError } from './explain-error';
import type { Chunk } from './load-source';
import type { Session } from './session';

const SPECIAL = /[\\\n\r\t]/;
const ESCAPES: Record<string, string> = { '\\': '\\\\', '\n': '\\n', '\r': '\\r', '\t': '\\t' };

function cellText(cell: string | null | undefined): string {
  if (cell === null || cell === undefined) return '\\N';
  return SPECIAL.test(cell) ? cell.replace(/[\\\n\r\t]/g, (character) => ESCAPES[character]!) : cell;
}

function copyData(columns: readonly GivenColumn[], rows: readonly Row[]): Buffer {
  let text = '';
  for (const { cells, xattrs } of rows) {
    for (const { at } of columns) text += `${cellText(cells[at] as string | null | undefined)}\t`;
    text += `${cellText(xattrs)}\n`;
  }
  return Buffer.from(text);
}

/** COPY evaluates no SQL, and gives a column its default either in every row or in none. */
export function canCopy(schema: Schema, rows: readonly Row[]): boolean {
  return (
    !rows.some(holdsSql) &&
    givenColumns(schema, rows).every(
      ({ field, at }) => !(field.identity || field.defval) || rows.every((row) => row.cells[at] !== undefined),
    )
  );
}

function send(client: PoolClient, text: string, data: Buffer, onSent: () => void): Promise<number> {
  return new Promise((resolve, reject) => {
    const copy = copyFrom(text);
    copy.on('error', reject);
    copy.on('finish', () => resolve(copy.rowCount));
    client.query(copy).write(data, onSent);
    copy.end();
  });
}

/** The server's context reads `COPY table, line 7`, in its own language. */
function lineOf(error: unknown, { tableName }: Schema): number | undefined {
  const context = serverError(error)?.where ?? '';
  const at = context.indexOf(`COPY ${tableName}, `);
  const line = at < 0 ? undefined : /^\D*(\d+)/.exec(context.slice(at + `COPY ${tableName}, `.length))?.[1];
  return line === undefined ? undefined : Number(line);
}

function explained(error: unknown, schema: Schema, text: string, columns: GivenColumn[], chunk: Chunk): unknown {
  const line = lineOf(error, schema);
  const rows = line === undefined ? chunk.rows : chunk.rows.slice(line - 1, line);
  const positions = rows.map((_, i) => chunk.start + (line ?? 1) - 1 + i);
  const origins = columns.map(({ field, at }) => ({
    field: field.name,
    cells: rows.map((row) => (row.cells[at] ?? null) as string | null),
    positions,
  }));
  const result = explainError(error, schema, { text, values: [], origins });
  if (result instanceof PgxError && line !== undefined) result.index ??= positions[0];
  return result;
}

/** Gives the number of rows stored. `onSent` is called once the server has them, and is busy. */
export async function copyChunk(
  { instance }: Session,
  executor: Executor,
  schema: Schema,
  chunk: Chunk,
  onSent: () => void,
): Promise<number> {
  const columns = givenColumns(schema, chunk.rows);
  const text = `COPY ${schema.table} (${columns.map(({ field }) => field.column).join(', ')}, ${schema.xattrsColumn}) FROM STDIN`;
  const data = copyData(columns, chunk.rows);
  const started = performance.now();
  const tell = (rowCount: number | undefined, error: unknown) =>
    report(instance.options.onQuery, { text, values: [], ms: performance.now() - started, rowCount, error });
  try {
    const rowCount = await executor.withClient((client) => send(client, text, data, onSent));
    tell(rowCount, undefined);
    return rowCount;
  } catch (error) {
    tell(undefined, serverError(error) ?? error);
    throw explained(error, schema, text, columns, chunk);
  }
}
