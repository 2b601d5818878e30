// Rewrites take two steps. The first reads the table as it was, while readers go on, and stores the new documents
// in a temporary table. The second, once the columns have changed, writes them all in one UPDATE.
import { setImmediate as letSocketsWork } from 'node:timers/promises';
import { mapLimit } from 'async';
import type { Row } from '../../documents/encode-row';
import type { RawRow } from '../../documents/selection';
import type { Executor } from '../../driver/executor';
import { PgxError } from '../../errors';
import { run } from '../../operations/statements';
import { ONE_SERVER, scopeOn } from '../../query/core/scope';
import { columnDefault } from '../../query/core/supplied';
import { insertRows } from '../../query/insert/rows';
import type { Field, Schema } from '../../schema/model';
import { digest } from '../../sql/quote';
import { storeError } from '../apply/failure';
import type { ColumnDiff } from '../diff/fields';
import type { TableDiff } from '../diff/tables';
import type { BootOptions } from '../options';
import type { BootContext, Step } from '../plan/step';
import { scalarKind } from '../steps/convert';
import { assertAllRowsUpdated, countingRows, countRows, needsNode, tableStep } from '../steps/shared';
import { columnSql } from '../steps/tables';
import { documentRewriter } from './document';
import { pages } from './pages';

const stagingTable = (schema: Schema) => `pg_temp.pgx_mapped_${digest(schema.name, 8)}`;
const isStored = (field: Field) => !field.generated;

function createStagingSql({ model }: BootContext, schema: Schema): string {
  const columns = [...schema.fields.values()]
    .filter(isStored)
    .map((field) => columnSql(field, columnDefault(model, schema, field)));
  const all = [...columns, `${schema.hash.column} text`, `${schema.xattrsColumn} jsonb`];
  return `CREATE TEMPORARY TABLE ${stagingTable(schema)} (${all.join(', ')}) ON COMMIT DROP`;
}

async function stage({ model }: BootContext, executor: Executor, schema: Schema, rows: Row[]): Promise<void> {
  const staging = { ...schema, table: stagingTable(schema), guard: 'true' };
  const scope = scopeOn({ model, roles: undefined, dialect: ONE_SERVER, inline: false }, staging);
  const text = insertRows(scope, rows, [...rows.keys()]);
  try {
    await run(executor, schema, scope.parameters.statement(text));
  } catch (error) {
    const index = error instanceof PgxError ? (error.index ?? (rows.length === 1 ? 0 : undefined)) : undefined;
    throw index === undefined ? error : storeError(schema, rows[index]!.cells.at(-1) as string, error);
  }
}

const isFinal = (error: unknown) => !(error instanceof PgxError) || ['boot', 'connection'].includes(error.code);

/** Where the server refuses a value without saying which, halving the page finds it, and throws. */
async function findRefused(context: BootContext, executor: Executor, schema: Schema, rows: Row[]): Promise<void> {
  try {
    await executor.transaction((savepoint) => stage(context, savepoint, schema, rows));
  } catch (error) {
    if (rows.length === 1 || isFinal(error)) throw error;
    const half = rows.length >> 1;
    await findRefused(context, executor, schema, rows.slice(0, half));
    await findRefused(context, executor, schema, rows.slice(half));
  }
}

function describe({ rewrites }: TableDiff): string {
  const ids = rewrites.flatMap(({ id }) => id ?? []);
  return ids.length > 0 ? `run the map ${ids.join(', then ')}` : 'run the map';
}

async function runRewrites(context: BootContext, executor: Executor, diff: TableDiff, options: BootOptions) {
  const { schema, before } = diff;
  const description = describe(diff);
  const total = await countRows(executor, before.table);
  const rewriter = documentRewriter(context, diff);
  await executor.script(createStagingSql(context, schema));
  let done = 0;
  let staging: Promise<void> | undefined;
  let refused: { rows: Row[]; error: unknown } | undefined;

  // The server stores one page while Node rewrites the next.
  async function rewriteAll(savepoint: Executor): Promise<void> {
    try {
      for await (const page of pages(savepoint, before, rewriter.cells, 'true', options.concurrency)) {
        const rows: Row[] = await mapLimit(page, options.concurrency, async (cells: RawRow) =>
          rewriter.rewrite(cells, done++),
        );
        await staging;
        if (refused) break;
        staging = stage(context, savepoint, schema, rows).catch((error: unknown) => void (refused = { rows, error }));
        options.onProgress?.({ schema: schema.name, done, total }, description);
        await letSocketsWork();
      }
    } finally {
      await staging;
    }
    if (refused) throw refused.error;
  }

  options.onProgress?.({ schema: schema.name, done, total }, description);
  try {
    await executor.transaction(rewriteAll);
  } catch (error) {
    if (!refused) throw error;
    if (!isFinal(refused.error)) await findRefused(context, executor, schema, refused.rows);
    throw refused.error;
  }
  return done;
}

export function rewriteStep(context: BootContext, diff: TableDiff, options: BootOptions): Step {
  const { schema, before } = diff;
  return {
    ...tableStep(schema, 'map', describe(diff), needsNode(`The map of ${schema.name}`)),
    phase: 'setup',
    lock: 'EXCLUSIVE',
    online: { rewrites: true },
    run: (executor) => runRewrites(context, executor, diff, options),
    survey: (executor) => countRows(executor, before.table),
  };
}

function rewrittenValue({ field, old, retyped }: ColumnDiff): string {
  const [stored, mapped] = [`t.${field.column}`, `mapped.${field.column}`];
  if (field.identity) return `coalesce(${mapped}, ${stored})`;
  if (!old || retyped || scalarKind(field) !== 'instant') return mapped;
  // A Date that the rewrite left alone keeps the microseconds that it never saw.
  const seen = (value: string) =>
    `regexp_replace(${field.plainCodec.toJson(value)}::text, '([.][0-9]{3})[0-9]+', E'\\\\1', 'g')`;
  return `CASE WHEN ${stored} = ${mapped} THEN ${stored} WHEN ${seen(stored)} = ${seen(mapped)} THEN ${stored} ELSE ${mapped} END`;
}

export function storeRewrittenStep({ instance }: BootContext, { schema, live, columns }: TableDiff): Step {
  const written = columns.filter(({ field }) => isStored(field));
  const names = [...written.map(({ field }) => field.column), schema.xattrsColumn];
  const values = [...written.map(rewrittenValue), `mapped.${schema.xattrsColumn}`];
  const assignments = names.map((name, i) => `${name} = ${values[i]}`).join(', ');
  // Comparing the bytes works for every type, and spares the rows that the rewrite left as they were.
  const differs = `record_image_ne(ROW(${names.map((name) => `t.${name}`).join(', ')}), ROW(${values.join(', ')}))`;
  const staging = stagingTable(schema);
  const source = instance.dialect.joinable(schema, staging);
  const { column: hash } = schema.hash;
  const changed = `t.${hash} = mapped.${hash} AND ${differs}`;
  const step = {
    ...tableStep(schema, 'write', 'store the documents that the map changed', ''),
    lock: 'EXCLUSIVE' as const,
    online: { rewrites: true as const },
    ...countingRows(
      `UPDATE ${schema.table} AS t SET ${assignments} FROM ${source} AS mapped WHERE ${changed}`,
      [`ANALYZE ${staging} (${hash})`],
      [`DROP TABLE ${staging}`],
    ),
  };
  return assertAllRowsUpdated(step, live, `${schema.table} AS t, ${source} AS mapped`, changed);
}
