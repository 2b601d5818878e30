// Cuts a table into batches. What is written after the cutting begins may be in none, or in two.
import type { Executor } from '../../driver/executor';
import { select } from '../../driver/select';
import type { Schema } from '../../schema/model';
import { quoteLiteral } from '../../sql/quote';
import { countRows } from '../steps/shared';

export interface Range {
  condition: string;
  /** Undefined after the last. */
  rest: Ranges | undefined;
}

export interface Ranges {
  /** About `size` documents. Asking again gives the same ones. */
  next(executor: Executor, size: number): Promise<Range>;
}

export const WHOLE_TABLE: Ranges = { next: async () => ({ condition: 'true', rest: undefined }) };

/** In the order of the hashes. Undefined for an empty table. `log` has the hashes of what is written meanwhile. */
export async function rangesOfHashes(
  executor: Executor,
  { table, hash }: Schema,
  log: string,
): Promise<Ranges | undefined> {
  const hashAt = async (own: Executor, rest: string) =>
    (await select(own, `SELECT ${hash.column} FROM ${table} ${rest} LIMIT 1`))[0]?.[0] ?? undefined;
  const last = await hashAt(executor, 'ORDER BY 1 DESC');
  if (last === undefined) return undefined;
  const upTo = (end: string) => `${hash.column} <= ${quoteLiteral(end)}`;
  // New documents may keep landing ahead of the batches. Once those have had as many as there were, they leave them out.
  const total = await countRows(executor, table, 'true');
  const unwritten = (range: string) =>
    `${hash.column} = ANY (ARRAY(SELECT ${hash.column} FROM ${table} WHERE ${range} EXCEPT SELECT hash FROM ${log}))`;
  const from = (start: string, done: number): Ranges => ({
    async next(own, size) {
      const end = (await hashAt(own, `WHERE ${start} AND ${upTo(last)} ORDER BY 1 OFFSET ${size - 1}`)) ?? last;
      const rest = end === last ? undefined : from(`${hash.column} > ${quoteLiteral(end)}`, done + size);
      const range = `${start} AND ${upTo(end)}`;
      return { condition: done < total ? range : unwritten(range), rest };
    },
  });
  return from('true', 0);
}

const SIZE = `SELECT pg_relation_size(oid) / current_setting('block_size')::int, reltuples / nullif(relpages, 0)
FROM pg_class WHERE oid = $1::regclass`;

/** In the order of the file, which is several times faster. */
export async function rangesOfPages(executor: Executor, { table }: Schema): Promise<Ranges> {
  const [pages, density] = (await select(executor, SIZE, table))[0]!.map(Number) as [number, number];
  // A table that has never been analyzed is judged by its first page.
  const perPage = density > 0 ? density : (await countRows(executor, table, `ctid < '(1,0)'`)) || 30;
  const from = (start: number): Ranges => ({
    async next(_, size) {
      const end = start + Math.ceil(size / perPage);
      return { condition: `ctid >= '(${start},0)' AND ctid < '(${end},0)'`, rest: end < pages ? from(end) : undefined };
    },
  });
  return from(0);
}
