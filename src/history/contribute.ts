// What history asks of boot.
import { sqlFile } from '../boot/plan/sql-files';
import type { BootContext, Contribution, Step } from '../boot/plan/step';
import { select } from '../driver/select';
import { settingsOf } from '../operations/commit-settings';
import type { Schema } from '../schema/model';
import { quoteLiteral } from '../sql/quote';
import { storedKey } from '../values/tags';
import { catchUpOnline, catchUpSql } from './catch-up';
import followBootSql from './follow-boot.sql';
import readSql from './read.sql';
import recordSql from './record.sql';
import { fromRecorded, recordedValue } from './recorded-form';
import tablesSql from './tables.sql';
import { findRecording, triggers } from './triggers';

const TABLES = ['pgx_commits', 'pgx_tags', 'pgx_retired_fields'];

const jsonLiteral = (entries: (readonly [string, string])[]) =>
  quoteLiteral(JSON.stringify(Object.fromEntries(entries)));

const step = (schema: string, description: string, sql: string[]): Step => ({
  phase: 'finish',
  schema,
  action: 'history',
  description,
  sql,
});

/** Commits are kept under today's names, whether or not history is on, so that permissions apply to all of them. */
async function renames({ changes, dropped, namespace, executor }: BootContext): Promise<Step[]> {
  // Tags follow their commits.
  const tables = ['pgx_commits', 'pgx_retired_fields'].map((table) => `${namespace}.${table}`);
  const isNamed = (name: string) => `schema_name = ${quoteLiteral(name)}`;
  const steps = dropped.map((name): Step => {
    const deletes = tables.map((table) => `DELETE FROM ${table} WHERE ${isNamed(name)}`);
    return {
      ...step(name, 'drop its history, if it has any', deletes),
      online: { later: [{ sql: deletes.join(';\n') }] },
    };
  });
  for (const [name, { renamedFrom, renamedFields }] of changes) {
    if (renamedFrom === undefined && renamedFields.size === 0) continue;
    const commits = await select(executor, `SELECT FROM ${tables[0]} WHERE ${isNamed(renamedFrom ?? name)} LIMIT 1`);
    const online = commits.length > 0 ? { impossible: 'the names change throughout its history' } : undefined;
    if (renamedFrom !== undefined) {
      const updates = tables.map((table) => `UPDATE ${table} SET ${isNamed(name)} WHERE ${isNamed(renamedFrom)}`);
      steps.push({ ...step(name, `move any history of ${renamedFrom} to ${name}`, updates), online });
    }
    if (renamedFields.size > 0) {
      const pairs = jsonLiteral([...renamedFields].map(([from, to]) => [storedKey(from), to]));
      const sql = `SELECT ${namespace}.pgx_history_rename_fields(${quoteLiteral(name)}, ${pairs})`;
      steps.push({ ...step(name, 'rename those fields in any history', [sql]), online });
    }
  }
  return steps;
}

/** A map may delete a guarded field from the documents, and its past values must not become public by that. */
function retirements({ model, before, changes, namespace }: BootContext): Step[] {
  return [...before].flatMap(([name, { fields }]) => {
    const lives = (field: string) =>
      model.schemas.get(name)?.fields.has(field) || changes.get(name)?.renamedFields.has(field);
    return [...fields.values()]
      .filter((field) => field.permissions && !lives(field.name))
      .map((field) => {
        const values = [name, field.name, JSON.stringify(field.permissions)].map(quoteLiteral).join(', ');
        const sql = `INSERT INTO ${namespace}.pgx_retired_fields VALUES (${values})
          ON CONFLICT (schema_name, field) DO UPDATE SET permissions = excluded.permissions`;
        return step(name, `keep the permissions of ${field.name} for any history`, [sql]);
      });
  });
}

function catchUp(context: BootContext, schema: Schema, records: (name: string) => boolean): Step[] {
  const { changes, instance } = context;
  const { altered, rewritten, renamedFrom } = changes.get(schema.name)!;
  const starts = !records(renamedFrom ?? schema.name);
  if (!starts && !altered && !rewritten && renamedFrom === undefined) return [];
  const moved = starts || (altered && rewritten) ? [...schema.fields.values()] : [];
  const conversions = moved.map(
    (field) => [field.name, recordedValue(field, fromRecorded(field, 'recorded.value'))] as const,
  );
  const settings = settingsOf({
    author: instance.options.commit?.author,
    message: instance.options.commit?.message ?? (starts ? 'History switched on' : 'Changed by boot'),
  })!;
  const work = { schema, starts, how: `${starts || rewritten}, ${jsonLiteral(conversions)}`, settings };
  const sql = catchUpSql(context, work);
  const description = starts ? 'start its history from the documents as they are' : 'bring its history up to date';
  const run: Step['run'] = (executor) => executor.script(sql, { settings });
  return [{ ...step(schema.name, description, [sql]), run, online: catchUpOnline(context, work) }];
}

export async function planHistory(context: BootContext): Promise<Contribution> {
  const schemas = [...context.model.schemas.values()].filter((schema) => schema.history);
  const tables = sqlFile(context, 'history/tables.sql', tablesSql, 'the tables that hold history');
  const installed = context.records.object.has(tables.key);
  if (schemas.length === 0 && !installed) return {};
  const records = await findRecording(context);
  return {
    objects: [
      { ...tables, provides: TABLES.map((name) => ({ kind: 'relation', name })) },
      sqlFile(context, 'history/read.sql', readSql, 'the functions that read history'),
      sqlFile(context, 'history/record.sql', recordSql, 'the functions that record history'),
      sqlFile(context, 'history/follow-boot.sql', followBootSql, 'the functions that keep history in step with boot'),
      ...schemas.map((schema) => triggers(schema, context.namespace)),
    ],
    steps: [
      ...(installed ? [...(await renames(context)), ...retirements(context)] : []),
      ...schemas.flatMap((schema) => catchUp(context, schema, records)),
    ],
  };
}
