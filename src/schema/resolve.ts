// The one place that knows where a field lives, and so the one that checks `strict` and permissions.
import { PgxError, shown } from '../errors';
import { suggestion } from '../suggest';
import { problemsError } from './build-model';
import type { Field, Model, Permissions, Schema } from './model';
import { canonicalPath } from './paths';

/** The caller's roles; undefined is unrestricted. */
export type Roles = readonly string[] | undefined;
export type Side = 'read' | 'write';

export interface Location {
  /** The column that holds the value, or undefined for xattrs. */
  readonly field: Field | undefined;
  /** The keys that lead to the value from there. */
  readonly keys: readonly string[];
  /** The whole path from the document. */
  readonly path: readonly string[];
}

export function permits(permissions: Permissions | undefined, side: Side, roles: Roles): boolean {
  const allowed = permissions?.[side];
  return roles === undefined || allowed === undefined || roles.some((role) => allowed.includes(role));
}

export function mayRead(schema: Schema, name: string, roles: Roles): boolean {
  const field = schema.fields.get(name) ?? schema.displaced?.get(name);
  return permits(schema.permissions, 'read', roles) && permits(field?.permissions, 'read', roles);
}

export function checkSchemaAccess(schema: Schema, side: Side, roles: Roles): void {
  if (permits(schema.permissions, side, roles)) return;
  throw new PgxError('forbidden', `This role may not ${side} ${schema.name}`, { schema: schema.name });
}

export function resolveSchema(model: Model, name: unknown, side: Side, roles: Roles): Schema {
  if (model.problems.length > 0) throw problemsError(model.problems);
  const schema = model.schemas.get(name as string);
  if (!schema)
    throw new PgxError(
      'bad_schema',
      `There is no schema ${shown(name)}${suggestion(shown(name).slice(1, -1), model.schemas.keys())}`,
    );
  checkSchemaAccess(schema, side, roles);
  return schema;
}

/** The column of a top-level key, or undefined if it is undeclared. */
export function resolveField(schema: Schema, key: string, side: Side, roles: Roles): Field | undefined {
  if (schema.virtuals?.has(key)) throw virtualError(schema, key, side);
  const field = schema.columns.get(key);
  if (roles !== undefined) {
    // The hash is no secret from whoever may write the document: it is how they address it.
    if (field !== schema.hash) checkSchemaAccess(schema, side, roles);
    if (!permits(field?.permissions, side, roles)) {
      throw new PgxError('forbidden', `This role may not ${side} ${schema.name}.${key}`, {
        schema: schema.name,
        field: key,
      });
    }
  }
  if (!field && schema.strictAllows && !schema.strictAllows.has(key)) throw strictError(schema, key, side, roles);
  return field;
}

function virtualError({ name }: Schema, field: string, side: Side): PgxError {
  const message = `${name}.${field} is a virtual, which the database never sees; use the fields that it is made from`;
  return new PgxError(side === 'write' ? 'bad_value' : 'bad_filter', message, { schema: name, field });
}

function strictError(schema: Schema, key: string, side: Side, roles: Roles): PgxError {
  const known = [...readableFields(schema, roles).map((field) => field.name), ...(schema.strictAllows ?? [])];
  const message = `${schema.name} is strict, and has no field ${shown(key)}${suggestion(key, known)}`;
  const issues = side === 'write' ? [{ path: [key], message: 'is not a field of this schema' }] : undefined;
  return new PgxError(side === 'write' ? 'validation' : 'bad_filter', message, {
    schema: schema.name,
    field: key,
    issues,
  });
}

export function resolvePath(schema: Schema, given: readonly string[], side: Side, roles: Roles): Location {
  const path = canonicalPath(schema, given);
  const field = resolveField(schema, path[0]!, side, roles);
  if (schema.displaced?.get(path[0]!)?.jointype && path.slice(1).some((key) => !/^\d+$/.test(key))) {
    const message = `${schema.name}.${path[0]} was undeclared by a later boot, so no path leads through it; restart this instance with the new map`;
    throw new PgxError('stale', message, { schema: schema.name, field: path[0] });
  }
  return { field, keys: field ? path.slice(1) : path, path };
}

/** The columns that a result may show, the hash among them. */
export function readableFields(schema: Schema, roles: Roles): Field[] {
  if (!permits(schema.permissions, 'read', roles)) return [schema.hash];
  return [...schema.columns.values()].filter((field) => permits(field.permissions, 'read', roles));
}
