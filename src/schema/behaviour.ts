// The instance options that change how a schema's documents look, and nothing that is stored. Boot plans without them.
import { PgxError, shown } from '../errors';
import { suggestion } from '../suggest';
import { scalarOf } from '../values/codec';
import { getOwn } from '../values/kinds';
import { isSlipOf } from './foreign-keys';
import type { Field, Model, Schema, Virtual } from './model';
import { isPosition, joinPath, pathIn } from './paths';

export interface Behaviour {
  hidden?: Record<string, readonly string[]>;
  virtuals?: Record<string, Record<string, Virtual>>;
  scopes?: Record<string, object>;
  hashName?: string;
  hooks?: Record<string, object>;
}

export function withBehaviour(
  schema: Schema,
  { hidden = {}, virtuals = {}, scopes = {}, hashName }: Behaviour,
): Schema {
  const paths = ((getOwn(hidden, schema.name) ?? []) as string[]).map((text) => pathIn(schema, text));
  const names = paths.map((path) => (path.length === 1 ? path[0]! : joinPath(path)));
  const inner = paths.filter((path) => path.length > 1);
  const computed = Object.entries((getOwn(virtuals, schema.name) ?? {}) as Record<string, Virtual>);
  const hash = hashName === undefined ? schema.hash : Object.freeze({ ...schema.hash, name: hashName });
  return Object.freeze({
    ...schema,
    hash,
    columns: new Map([...schema.fields, [hash.name, hash]]),
    hidden: names.length > 0 ? new Set(names) : undefined,
    hiddenPaths: inner.length > 0 ? inner : undefined,
    virtuals: computed.length > 0 ? new Map(computed) : undefined,
    scopeFilter: getOwn(scopes, schema.name),
  });
}

function checkNames(schema: Schema): void {
  const { name, fields, columns, hash, storedHashName, xattrsName, strictAllows, virtuals } = schema;
  const refuse = (field: string, message: string): never => {
    throw new PgxError('bad_option', message, { schema: name, field });
  };
  if (fields.has(hash.name) || hash.name === xattrsName)
    refuse(hash.name, `hashName is ${shown(hash.name)}, which ${name} has as a field; remove the field from the map`);
  const reserved = [hash.name, storedHashName, xattrsName, '__proto__'];
  for (const key of virtuals?.keys() ?? [])
    if (fields.has(key) || reserved.includes(key) || /^_?\$|[.\\]/.test(key))
      refuse(key, `The virtual ${shown(key)} of ${name} needs a plain name that no field has`);
  for (const text of schema.hidden ?? []) {
    const [key, ...inside] = pathIn(schema, text) as [string, ...string[]];
    if (reserved.includes(key)) refuse(key, `hidden cannot leave out ${name}.${key}; use the option omit`);
    const codec = fields.get(key)?.codec;
    if (inside.length > 0 && (virtuals?.has(key) || (codec && scalarOf(codec).kind !== 'json')))
      refuse(key, `hidden names ${shown(text)}, but a path can only lead into JSON or an undeclared field`);
    if (inside.some((each) => isPosition(each) || /^(\$.*|\*?)$/.test(each)))
      refuse(key, `hidden names ${shown(text)}; write a path of plain keys, which reaches every element of a list`);
    if (columns.has(key) || virtuals?.has(key)) continue;
    if (strictAllows && !strictAllows.has(key))
      refuse(key, `hidden names ${shown(key)}, which ${name} does not have${suggestion(key, fields.keys())}`);
  }
}

/** An undeclared field may have any name, so these can only be doubted. */
function doubts(schema: Schema): string[] {
  const { name, fields, hidden = new Set<string>(), indexes, hash, storedHashName } = schema;
  const missed = [...hidden].flatMap((text) => {
    const [key] = pathIn(schema, text) as [string];
    if (!fields.has(key) && /^[-+]|[\s,]/.test(text))
      return `${name}: hidden takes ${shown(text)} as the name of one field; list each field by itself, with no sign`;
    const isMeant = (field: Field) =>
      !hidden.has(field.name) && (field.renamedFrom === key || isSlipOf(key, field.name));
    const meant = fields.has(key) ? undefined : [...fields.values()].find(isMeant);
    return meant ? `${name}: hidden names ${shown(key)}, which is not declared; did you mean "${meant.name}"?` : [];
  });
  const indexesHashName =
    hash.name !== storedHashName && indexes.some(({ on }) => on.some(([key]) => key === hash.name));
  if (!indexesHashName) return missed;
  return [
    ...missed,
    `${name}: an index on "${hash.name}" is on an undeclared field; in the map, call the hash ${storedHashName}`,
  ];
}

/** Throws for options that do not fit the map: a misspelt schema would leave its password in sight. */
export function modelWithBehaviour(model: Model, behaviour: Behaviour): Model {
  if (model.problems.length > 0) return model;
  for (const option of ['hidden', 'virtuals', 'scopes', 'hooks'] as const) {
    const unknown = Object.keys(behaviour[option] ?? {}).find((name) => !model.schemas.has(name));
    if (unknown === undefined) continue;
    const hint = suggestion(unknown, model.schemas.keys());
    throw new PgxError('bad_option', `The option ${option} names ${shown(unknown)}, which is no schema${hint}`);
  }
  const schemas = new Map([...model.schemas].map(([name, schema]) => [name, withBehaviour(schema, behaviour)]));
  schemas.forEach(checkNames);
  return Object.freeze({ ...model, schemas, warnings: [...model.warnings, ...[...schemas.values()].flatMap(doubts)] });
}

/** Whether results leave this field out, for a call that reveals these. */
export function isConcealed({ hidden }: Schema, name: string, reveal: readonly string[] | undefined): boolean {
  return hidden !== undefined && hidden.has(name) && !reveal?.includes(name);
}

/** The table's columns besides xattrs, as the database names them. */
export function storedColumnNames({ fields, storedHashName }: Schema): string[] {
  return [...fields.keys(), storedHashName];
}
