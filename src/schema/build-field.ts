import { SqlFragment } from '../sql/fragment';
import { quoteName } from '../sql/quote';
import type { Codec } from '../values/codec';
import { type ColumnType, parseColumnType } from '../values/column-type';
import { type Conversion, withConversion } from '../values/conversion';
import { isPlainObject } from '../values/kinds';
import { codecFor, isKnownType } from '../values/registry';
import { ValueError } from '../values/value-error';
import type { Field, Findings, ModelOptions, Supplied } from './model';
import { checkName } from './names';
import { FIELD_SHAPES, pickShaped } from './shapes';

const LOOKS_LIKE_SQL = /^(?:[a-z_][\w.]*\(.*\)|current_(?:date|time|timestamp|user|role|schema|catalog))$/is;
// Their literals are written as function calls are.
const SHAPE_LITERAL = /^(?:multi)?(?:point|linestring|polygon)\([-\d\s.,()]*\)$/i;

function readSupplied(key: string, given: unknown, codec: Codec, findings: Findings): Supplied | undefined {
  if (given === undefined) return undefined;
  if (given instanceof SqlFragment) return { kind: 'sql', fragment: given };
  if (typeof given === 'function') return { kind: 'function', call: given as () => unknown };
  if (typeof given === 'string' && LOOKS_LIKE_SQL.test(given) && !SHAPE_LITERAL.test(given)) {
    if (!['text', 'json', 'enum'].includes(codec.kind)) return { kind: 'sql', fragment: new SqlFragment([given], []) };
    findings.warn(`${key} ${JSON.stringify(given)} is stored as that text; write pgx.sql\`${given}\` to have it run`);
  }
  try {
    codec.encode(given);
  } catch (error) {
    if (!(error instanceof ValueError)) throw error;
    findings.problem(`its ${key} ${error.message}`);
    return undefined;
  }
  return { kind: 'value', value: given };
}

function checkEnum(labels: readonly string[], findings: Findings): void {
  if (labels.length === 0) findings.problem('its enum has no values');
  if (new Set(labels).size < labels.length) findings.problem('its enum lists a value twice');
  for (const label of labels) if (label !== '') checkName(label, 'a value of its enum', findings);
}

function checkCombination(field: Field, findings: Findings): void {
  const { type, defval, identity, generated, onDelete, jointype } = field;
  if (identity && field.codec.kind !== 'integer') findings.problem('identity needs smallint, int or bigint');
  if ([defval, identity, generated].filter(Boolean).length > 1)
    findings.problem('it may have only one of defval, identity and generated');
  if (generated && field.onUpdate) findings.problem('a generated field cannot have onUpdate');
  if (field.unique && type.isArray) findings.problem('unique does not apply to a list');
  if (jointype && (field.codec.element ?? field.codec).kind !== 'text')
    findings.problem('a jointype field holds hashes: make it varchar(31) or varchar(31)[]');
  if (onDelete && !jointype) findings.problem('onDelete needs a jointype');
  if (onDelete && type.isArray)
    findings.problem('onDelete does not apply to a list, since PostgreSQL has no foreign keys on arrays');
  if (onDelete === 'set null' && field.required) findings.problem("onDelete 'set null' contradicts required");
}

/** An enum keeps the case of its name, as every other name does. */
function enumTypeName(given: string, type: ColumnType): string {
  const name = given.trim().replace(/\s*(\[\d*\]\s*)+$/, '');
  return /^[\p{L}_][\p{L}\p{N}_$]*$/u.test(name) ? quoteName(name) : type.base;
}

function typeConversion(type: ColumnType, options: ModelOptions): Conversion | undefined {
  return Object.entries(options.types ?? {}).find(([name]) => parseColumnType(name)?.base === type.base)?.[1];
}

export function buildField(
  name: string,
  entry: unknown,
  prefix: string,
  options: ModelOptions,
  findings: Findings,
): Field | undefined {
  const definition = pickShaped(isPlainObject(entry) ? entry : { type: entry }, FIELD_SHAPES, findings);
  const given = definition.type as string | undefined;
  let type = given === undefined ? undefined : parseColumnType(given);
  if (given === undefined || !type) {
    findings.problem(
      given === undefined
        ? "it has no type; give one, as {type: 'text'}"
        : `${JSON.stringify(given)} is not the name of a type`,
    );
    return undefined;
  }
  let labels = definition.enum as string[] | undefined;
  if (labels && isKnownType(type)) {
    findings.warn(`"enum" is ignored on ${type.sql}; give the type a name of its own, as {type: 'mood', enum: [...]}`);
    labels = undefined;
  }
  if (labels) {
    checkEnum(labels, findings);
    const base = enumTypeName(given, type);
    type = { ...type, base, sql: base + (type.isArray ? '[]' : '') };
  }
  const enumType = labels && { sql: prefix + type.base, labels };
  const codec = withConversion(
    codecFor(type, prefix, enumType, typeConversion(type, options)),
    definition as Conversion,
  );
  const field: Field = Object.freeze({
    name,
    column: quoteName(name),
    type,
    typeSql: labels ? prefix + type.sql : type.sql,
    codec,
    plainCodec: codecFor(type, prefix, enumType),
    required: definition.required === true,
    defval: readSupplied('defval', definition.defval ?? definition.devfal, codec, findings),
    onUpdate: readSupplied('onUpdate', definition.onUpdate, codec, findings),
    jointype: definition.jointype as Field['jointype'],
    onDelete: definition.onDelete as Field['onDelete'],
    enum: labels && Object.freeze([...labels]),
    identity: definition.identity === true || type.isSerial,
    generated: definition.generated as Field['generated'],
    index: definition.index === true || definition.jointype !== undefined,
    unique: definition.unique === true,
    renamedFrom: definition.renamedFrom as Field['renamedFrom'],
    permissions: definition.permissions as Field['permissions'],
    definition,
  });
  checkCombination(field, findings);
  return field;
}
