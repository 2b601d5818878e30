// Who may see and change which history, and what the calls' arguments must be.
import { PgxError } from '../errors';
import type { Session } from '../operations/session';
import { readOptions, run } from '../operations/statements';
import type { Options } from '../options/call-options';
import { isConcealed } from '../schema/behaviour';
import type { Field, Permissions, Schema } from '../schema/model';
import { checkSchemaAccess, permits, resolveSchema, type Roles, type Side } from '../schema/resolve';
import { quoteLiteral } from '../sql/quote';
import { kindOf } from '../values/kinds';
import { checkText, nameValueError, ValueError } from '../values/value-error';
import { recorder } from './triggers';

export interface HistorySchema extends Schema {
  /** For a caller with roles: the permissions of the fields that only commits still hold. */
  readonly retired?: ReadonlyMap<string, Permissions>;
  /** The hidden fields that the call asks for. */
  readonly reveal?: readonly string[];
}

export function notRecorded({ name }: Schema): PgxError {
  return new PgxError('bad_schema', `${name} does not record history; give it history: true, and boot`, {
    schema: name,
  });
}

async function hasCommits({ executor }: Session, schema: Schema, options: Options): Promise<boolean> {
  const table = `${schema.prefix}pgx_commits`;
  const finds = async (text: string, value: string) =>
    (await run(executor, schema, { text, values: [value] }, readOptions(options))).rows.length > 0;
  return (
    (await finds('SELECT WHERE to_regclass($1) IS NOT NULL', table)) &&
    finds(`SELECT FROM ${table} WHERE schema_name = $1 LIMIT 1`, schema.name)
  );
}

/** What was recorded stays in reach after history is switched off. Changing it takes the right to read it too. */
export async function historyOf(session: Session, name: unknown, side: Side, options: Options): Promise<HistorySchema> {
  const schema = resolveSchema(session.instance.model, name, side, session.roles);
  checkSchemaAccess(schema, 'read', session.roles);
  if (!schema.history && !(await hasCommits(session, schema, options))) throw notRecorded(schema);
  const { reveal } = options;
  if (session.roles === undefined) return reveal ? { ...schema, reveal } : schema;
  const text = `SELECT field, permissions FROM ${schema.prefix}pgx_retired_fields WHERE ${schema.guard} AND schema_name = $1`;
  const { rows } = await run(session.executor, schema, { text, values: [schema.name] }, readOptions(options));
  return {
    ...schema,
    reveal,
    retired: new Map(rows.map(([field, json]) => [field!, JSON.parse(json!) as Permissions])),
  };
}

/** A condition that fails the statement unless the database has this map's layout, and its triggers. */
export function booted(schema: Schema): string {
  return schema.history
    ? `${schema.guard} AND ${quoteLiteral(recorder(schema))}::regprocedure IS NOT NULL`
    : schema.guard;
}

/** An undeclared field may hold what a guarded one held under that name, so it is guarded alike. */
function fieldNow({ fields }: Schema, name: string): Field | undefined {
  return fields.get(name) ?? [...fields.values()].find(({ renamedFrom }) => renamedFrom === name);
}

function permissionsOf(schema: HistorySchema, name: string): Permissions | undefined {
  const field = fieldNow(schema, name);
  return field ? field.permissions : schema.retired?.get(name);
}

export function mayReadPast(schema: HistorySchema, name: string, roles: Roles): boolean {
  if (schema.hidden && isConcealed(schema, fieldNow(schema, name)?.name ?? name, schema.reveal)) return false;
  return roles === undefined || permits(permissionsOf(schema, name), 'read', roles);
}

export function checkWritable(schema: HistorySchema, name: string, roles: Roles): void {
  if (roles === undefined || permits(permissionsOf(schema, name), 'write', roles)) return;
  throw new PgxError('forbidden', `This role may not write ${schema.name}.${name}`, {
    schema: schema.name,
    field: name,
  });
}

/** Dropping commits destroys past values of every field. */
export function checkMayDrop(schema: HistorySchema, roles: Roles): void {
  for (const name of [...schema.fields.keys(), ...(schema.retired?.keys() ?? [])]) checkWritable(schema, name, roles);
}

export function parseHash(schema: Schema, given: unknown): string {
  try {
    if (typeof given !== 'string') throw new ValueError(`must be a string, not ${kindOf(given)}`);
    return checkText(given);
  } catch (error) {
    throw nameValueError(error, schema.name, schema.hash.name);
  }
}
