// What history asks of boot.
import type { BootContext, Contribution, Step } from '../boot/plan';
import { sqlFile } from '../boot/sql-files';
import { settingsOf } from '../operations/commit-settings';
import type { Schema } from '../schema/model';
import { quoteLiteral } from '../sql/quote';
import { storedKey } from '../values/extended-json';
import { columnValue, recordedDocument, recordedValue } from './recorded-form';
import { findRecording, triggers } from './triggers';

const jsonLiteral = (entries: (readonly [string, string])[]) =>
  quoteLiteral(JSON.stringify(Object.fromEntries(entries)));

/** Commits are kept under today's names, whether or not history is on, so that permissions apply to all of them. */
function renames({ changes, dropped, namespace }: BootContext): Step[] {
  const commits = `${namespace}.pgx_commits`;
  const steps = dropped.map((name): Step => ({
    phase: 'finish',
    schema: name,
    action: 'history',
    description: 'drop its history, if it has any',
    sql: `DELETE FROM ${commits} WHERE schema_name = ${quoteLiteral(name)}`,
  }));
  for (const [name, { renamedFrom, renamedFields }] of changes) {
    const step = { phase: 'finish', schema: name, action: 'history' } as const;
    if (renamedFrom !== undefined) {
      const sql = `UPDATE ${commits} SET schema_name = ${quoteLiteral(name)} WHERE schema_name = ${quoteLiteral(renamedFrom)}`;
      steps.push({ ...step, description: `move any history of ${renamedFrom} to ${name}`, sql });
    }
    if (renamedFields.size > 0) {
      const pairs = jsonLiteral([...renamedFields].map(([from, to]) => [storedKey(from), to]));
      const sql = `SELECT ${namespace}.pgx_history_rename_fields(${quoteLiteral(name)}, ${pairs})`;
      steps.push({ ...step, description: 'rename those fields in any history', sql });
    }
  }
  return steps;
}

/** The triggers see nothing from before they were made, nor what boot does to their table. */
function catchUp(
  { changes, namespace, instance }: BootContext,
  schema: Schema,
  records: (name: string) => boolean,
): Step[] {
  const { altered, mapped, renamedFrom } = changes.get(schema.name)!;
  const starts = !records(renamedFrom ?? schema.name);
  if (!starts && !altered && !mapped && renamedFrom === undefined) return [];
  const moved = starts || (altered && mapped) ? [...schema.fields.values()] : [];
  const conversions = moved.map(
    (field) => [field.name, recordedValue(field, columnValue(field, 'recorded.value'))] as const,
  );
  const documents = `SELECT t.${schema.hash.column}, ${recordedDocument(schema, 't.')} FROM ${schema.table} t`;
  const values = [quoteLiteral(schema.name), quoteLiteral(documents), starts || mapped, jsonLiteral(conversions)];
  const sql = `SELECT ${namespace}.pgx_history_catch_up(${values.join(', ')})`;
  const settings = settingsOf({
    author: instance.options.commit?.author,
    message: instance.options.commit?.message ?? (starts ? 'History switched on' : 'Changed by boot'),
  });
  const description = starts ? 'start its history from the documents as they are' : 'bring its history up to date';
  const run: Step['run'] = (executor) => executor.script(sql, { settings });
  return [{ phase: 'finish', schema: schema.name, action: 'history', description, sql, run }];
}

export async function contribute(context: BootContext): Promise<Contribution> {
  const schemas = [...context.model.schemas.values()].filter((schema) => schema.history);
  const tables = sqlFile(context, 'history/tables.sql', 'the tables that hold history');
  const installed = context.recorded.has(tables.key);
  if (schemas.length === 0 && !installed) return {};
  const records = await findRecording(context);
  return {
    objects: [
      tables,
      sqlFile(context, 'history/read.sql', 'the functions that read history'),
      sqlFile(context, 'history/record.sql', 'the functions that record history'),
      sqlFile(context, 'history/follow-boot.sql', 'the functions that keep history in step with boot'),
      ...schemas.map((schema) => triggers(schema, context.namespace)),
    ],
    steps: [...(installed ? renames(context) : []), ...schemas.flatMap((schema) => catchUp(context, schema, records))],
  };
}
