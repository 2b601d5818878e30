// One chunk of rows as one COPY.
import { holdsSql, type Row } from '../../documents/encode-row';
import { copyIn } from '../../driver/copy';
import type { Executor } from '../../driver/executor';
import { tellLogger } from '../../driver/report';
import { serverError } from '../../driver/translate-error';
import { PgxError } from '../../errors';
import { type GivenColumn, givenColumns } from '../../query/insert/rows';
import type { Schema } from '../../schema/model';
import { explainError } from '../explain-error';
import type { Session } from '../session';
import type { Chunk } from './source';

const SPECIAL = /[\\\n\r\t]/;
const ESCAPES: Record<string, string> = { '\\': '\\\\', '\n': '\\n', '\r': '\\r', '\t': '\\t' };

function escaped(cell: string): string {
  return SPECIAL.test(cell) ? cell.replace(/[\\\n\r\t]/g, (character) => ESCAPES[character]!) : cell;
}

const NEVER_SPECIAL = ['integer', 'decimal', 'float', 'boolean', 'instant', 'date'];

function copyData(columns: readonly GivenColumn[], rows: readonly Row[]): Buffer {
  const isPlain = columns.map(({ field }) => NEVER_SPECIAL.includes(field.codec.kind));
  let text = '';
  for (const { cells, xattrs } of rows) {
    for (let i = 0; i < columns.length; i++) {
      const cell = cells[columns[i]!.at];
      text += typeof cell !== 'string' ? '\\N\t' : `${isPlain[i] ? cell : escaped(cell)}\t`;
    }
    // In JSON, the other special characters are already escaped.
    text += `${xattrs.includes('\\') ? escaped(xattrs) : xattrs}\n`;
  }
  return Buffer.from(text);
}

export interface Copy extends Chunk {
  columns: GivenColumn[];
  data: Buffer;
}

/** Undefined where COPY will not do: it evaluates no SQL, and gives a column its default in every row or in none. */
export function asCopy(schema: Schema, { rows, start }: Chunk): Copy | undefined {
  const columns = givenColumns(schema, rows);
  const isMixed = ({ field, at }: GivenColumn) =>
    (field.identity || field.defval || field.codec.typeDefault) && rows.some((row) => row.cells[at] === undefined);
  if (rows.some(holdsSql) || columns.some(isMixed)) return undefined;
  return { rows, start, columns, data: copyData(columns, rows) };
}

/** The server's context reads `COPY table, line 7`, in its own language. */
function lineOf(error: unknown, { tableName }: Schema): number | undefined {
  const context = serverError(error)?.where ?? '';
  const at = context.indexOf(`COPY ${tableName}, `);
  const line = at < 0 ? undefined : /^\D*(\d+)/.exec(context.slice(at + `COPY ${tableName}, `.length))?.[1];
  return line === undefined ? undefined : Number(line);
}

function explained(error: unknown, schema: Schema, text: string, chunk: Copy): unknown {
  const line = lineOf(error, schema);
  const rows = line === undefined ? chunk.rows : chunk.rows.slice(line - 1, line);
  const positions = rows.map((_, i) => chunk.start + (line ?? 1) - 1 + i);
  const origins = chunk.columns.map(({ field, at }) => ({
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
  chunk: Copy,
  onSent: () => void,
): Promise<number> {
  const { columns, data } = chunk;
  const text = `COPY ${schema.table} (${columns.map(({ field }) => field.column).join(', ')}, ${schema.xattrsColumn}) FROM STDIN`;
  const started = performance.now();
  const tell = (rowCount: number | undefined, error: unknown) =>
    tellLogger(instance.options.onQuery, { text, values: [], ms: performance.now() - started, rowCount, error });
  try {
    const rowCount = await executor.withClient((client) => copyIn(client, text, data, onSent));
    tell(rowCount, undefined);
    return rowCount;
  } catch (error) {
    tell(undefined, serverError(error) ?? error);
    throw explained(error, schema, text, chunk);
  }
}
