// The model that an instance with an older map uses: its own, with the columns, indexes, permissions and shards of the last boot.
import intersection from 'lodash/intersection';
import pick from 'lodash/pick';
import { withBehaviour } from '../schema/behaviour';
import { buildModel } from '../schema/build-model';
import type { Model, Permissions, Schema } from '../schema/model';
import type { Document } from '../values/kinds';
import { definitionOf, reviveDefinition, type SchemaDefinition } from './definitions';
import { withFieldValidators } from './field-validators';
import { type LiveModel, ownModel } from './own-model';
import type { Records, Rename } from './records';

export type Standing = 'current' | 'followed' | 'stale' | 'not_booted';

/** What describes the column rather than the program, and so must be as recorded. */
const STORED = ['enum', 'identity', 'generated', 'index', 'unique', 'renamedFrom'];

/** A role must pass both. */
function bothPermissions(own: unknown, recorded: unknown): Permissions | undefined {
  const [one, other] = [own, recorded] as (Permissions | undefined)[];
  if (!one || !other) return one ?? other;
  const side = (a?: readonly string[], b?: readonly string[]) => (a && b ? intersection(a, b) : (a ?? b));
  return { read: side(one.read, other.read), write: side(one.write, other.write) };
}

function overlayField(own: Document | undefined, recorded: Document, model: Model): Document {
  if (!own) {
    const isKnown = model.schemas.has(recorded.jointype as string);
    return isKnown ? recorded : { ...recorded, jointype: undefined, onDelete: undefined };
  }
  const supplied =
    recorded.identity || recorded.generated ? { defval: undefined, devfal: undefined, onUpdate: undefined } : {};
  const stored = Object.fromEntries(STORED.map((key) => [key, recorded[key]]));
  return { ...own, ...stored, ...supplied, permissions: bothPermissions(own.permissions, recorded.permissions) };
}

/** Undefined where following would not be right. */
function overlay(schema: Schema, recorded: SchemaDefinition, model: Model): SchemaDefinition | undefined {
  const own = definitionOf(schema);
  const undeclared = [...schema.fields.values()].filter(({ name }) => !Object.hasOwn(recorded.fields, name));
  // An undeclared field can be neither guarded nor converted.
  if (undeclared.some(({ permissions, definition }) => permissions ?? definition.parse ?? definition.encode))
    return undefined;
  const fields = Object.entries(recorded.fields).map(([name, entry]) => [
    name,
    overlayField(schema.fields.get(name)?.definition, entry, model),
  ]);
  return {
    ...own,
    validate: withFieldValidators(own.validate, undeclared),
    indexes: undefined,
    indexXattrs: undefined,
    distribute: undefined,
    ...pick(recorded, ['indexes', 'indexXattrs', 'distribute']),
    permissions: bothPermissions(own.permissions, recorded.permissions),
    fields: Object.fromEntries(fields),
  };
}

function standingOf(instance: LiveModel, schema: Schema, records: Records): Standing {
  const record = records.schema.get(schema.name);
  if (record?.guardName === schema.guardName) return 'current';
  // An earlier pgx booted it last, and made neither the guard nor the functions that this one needs.
  if (record && record.guardName === undefined) return 'not_booted';
  const epoch = records.layout.get(schema.layout);
  if (epoch !== undefined) return epoch === record?.epoch ? 'followed' : 'stale';
  if (instance.lastBoot !== 'outdated') return 'not_booted';
  // An older release that never booted here can follow too, if it knows of every rename.
  const knows = ([old, name]: Rename) => schema.fields.get(name)?.renamedFrom === old;
  return record?.renames.every(knows) ? 'followed' : 'stale';
}

function follow(instance: LiveModel, schema: Schema, records: Records): Schema | undefined {
  const record = records.schema.get(schema.name)!;
  const definition = overlay(schema, reviveDefinition(record.definition), ownModel(instance));
  // Fields of both maps keep their own types, so the layouts are equal only if those agree.
  const followed = definition && buildModel({ [schema.name]: definition }, instance.options).schemas.get(schema.name);
  if (followed?.layout !== record.layout || followed.fields.has(schema.hash.name)) return undefined;
  const strictAllows = schema.strictAllows && new Set([...schema.strictAllows, ...schema.fields.keys()]);
  const displaced = new Map([...schema.fields].filter(([name]) => !followed.fields.has(name)));
  // Its own permissions hold too, so the guard that it would work out is not the one that exists.
  const guardName = record.guardName!;
  const guard = `${schema.prefix}${guardName}()`;
  return Object.freeze({
    ...withBehaviour(followed, instance.options),
    guardName,
    guard,
    strictAllows,
    displaced: displaced.size > 0 ? displaced : undefined,
  });
}

/** A schema that cannot follow stays as its own map has it, so that its calls go on failing. */
export function followedModel(
  instance: LiveModel,
  records: Records,
): { model: Model; standings: Map<string, Standing> } {
  const own = ownModel(instance);
  const standings = new Map<string, Standing>();
  const schemas = new Map(own.schemas);
  for (const schema of own.schemas.values()) {
    const standing = standingOf(instance, schema, records);
    const followed = standing === 'followed' ? follow(instance, schema, records) : schema;
    standings.set(schema.name, followed ? standing : 'stale');
    if (followed) schemas.set(schema.name, followed);
  }
  return { model: Object.freeze({ ...own, schemas }), standings };
}
