import { quoteName } from '../sql/quote';
import { type Codec, scalarOf } from '../values/codec';
import { type ColumnType, parseColumnType } from '../values/column-type';
import { type Conversion, type ParsedField, withConversion } from '../values/conversion';
import { columnTypeForMongoose } from './foreign-keys';
import type { FoundType } from '../values/found-type';
import { isPlainObject } from '../values/kinds';
import { codecFor, type CodecOptions, isKnownType } from '../values/registry';
import type { Field, Findings, ModelOptions } from './model';
import { checkName } from './names';
import { readDefault, readOnUpdate } from './read-supplied';
import { FIELD_SHAPES, pickShaped } from './shapes';

const HOLDS_HASHES = /^(text|varchar|citext)$/;
const TAKES_SIZE = /^(varchar|bpchar|numeric|bit|varbit|interval|time(stamp)?(tz)?)$/;

function checkModifiers(type: ColumnType, findings: Findings): void {
  const { base, modifiers } = type;
  if (modifiers.length === 0 || !isKnownType(type) || base === 'geography' || base === 'geometry') return;
  const pattern = base === 'numeric' ? /^\d+(,-?\d+)?$/ : /^\d+$/;
  if (!TAKES_SIZE.test(base) || !pattern.test(modifiers.join(',')))
    findings.problem(`the type ${base} does not take (${modifiers.join(',')})`);
}

function checkEnum(labels: readonly string[], findings: Findings): void {
  if (labels.length === 0) findings.problem('its enum has no values');
  if (new Set(labels).size < labels.length) findings.problem('its enum lists a value twice');
  for (const label of labels) if (label !== '') checkName(label, 'a value of its enum', findings);
}

/** With `isSure` false, the type may yet turn out to be a domain over any other. */
function checkCombination(field: Field, isSure: boolean, findings: Findings): void {
  const { type, defval, identity, generated, onDelete, jointype } = field;
  if (identity && (field.codec.kind !== 'integer' || !isKnownType(type)))
    findings.problem('identity needs smallint, int or bigint');
  if ([defval, identity, generated].filter(Boolean).length > 1)
    findings.problem('it may have only one of defval, identity and generated');
  if (generated && field.onUpdate) findings.problem('a generated field cannot have onUpdate');
  if (field.unique && field.codec.element) findings.problem('unique does not apply to a list');
  if (jointype && isSure && !HOLDS_HASHES.test(scalarOf(field.codec).cast))
    findings.problem('a jointype field holds hashes: make it varchar(31) or varchar(31)[]');
  if (onDelete && !jointype) findings.problem('onDelete needs a jointype');
  if (onDelete && field.codec.element)
    findings.problem('onDelete does not apply to a list, since PostgreSQL has no foreign keys on arrays');
  if (onDelete === 'set null' && field.required) findings.problem("onDelete 'set null' contradicts required");
}

/** An enum keeps the case of its name, as every other name does. */
function enumTypeName(given: string, type: ColumnType): string {
  const name = given.trim().replace(/\s*(\[\d*\]\s*)+$|\s+array\s*(\[\d*\])?$/i, '');
  return /^[\p{L}_][\p{L}\p{N}_$]*$/u.test(name) ? quoteName(name) : type.base;
}

/** `names` are those that the instance option `types` may know the type by, the closest first. */
function typeConversion(names: readonly (string | undefined)[], options: ModelOptions): Conversion {
  const listed = new Map(
    Object.entries(options.types ?? {}).map(([name, each]) => [parseColumnType(name)?.base, each]),
  );
  return names.map((name) => name && listed.get(name)).find((each) => typeof each === 'object') ?? {};
}

/** A field's own `parse` or `encode` takes the place of its type's. It gets a list whole, where the type's gets each item. */
function convertingCodec(
  build: (convert: CodecOptions['convert']) => Codec,
  own: Conversion,
  ofType: Conversion,
  name: ParsedField,
): Codec {
  const rest = { parse: own.parse ? undefined : ofType.parse, encode: own.encode ? undefined : ofType.encode };
  return withConversion(
    build((codec) => withConversion(codec, rest, name)),
    own,
    name,
  );
}

/** `found` is what the database says about the type, once it has been asked. */
export function buildField(
  name: string,
  entry: unknown,
  prefix: string,
  options: ModelOptions,
  findings: Findings,
  schema?: string,
  found?: FoundType,
): Field | undefined {
  const definition = pickShaped(isPlainObject(entry) ? entry : { type: entry }, FIELD_SHAPES, findings);
  const given = definition.type as string | undefined;
  let type = given === undefined ? undefined : parseColumnType(given);
  if (given === undefined || !type) {
    findings.problem(
      given === undefined
        ? `it has no type of PostgreSQL's; give one, as {type: '${columnTypeForMongoose(entry) ?? 'text'}'}`
        : `${JSON.stringify(given)} is not the name of a type`,
    );
    return undefined;
  }
  checkModifiers(type, findings);
  let labels = definition.enum as string[] | undefined;
  if (labels && isKnownType(type)) {
    findings.warn(`"enum" is ignored on ${type.sql}; give the type a name of its own, as {type: 'mood', enum: [...]}`);
    labels = undefined;
  }
  // A hash must stay a string, or joins would not find it.
  const ofType = definition.jointype ? {} : typeConversion([type.base, found?.family, found?.base.base], options);
  let typeSql = found?.qualified ? found.qualified + type.sql.slice(type.base.length) : type.sql;
  let enumType: CodecOptions['enumType'];
  if (labels) {
    checkEnum(labels, findings);
    const base = enumTypeName(given, type);
    const home = base.replace(/"[^"]*"/g, '').includes('.') ? '' : prefix;
    type = { ...type, base, sql: base + (type.isArray ? '[]' : '') };
    typeSql = home + type.sql;
    enumType = { sql: home + base, labels };
  }
  const build = (convert?: CodecOptions['convert']) => codecFor(type, prefix, { enumType, found, convert });
  const codec = convertingCodec(build, definition as Conversion, ofType, { schema, field: name });
  const isSure = isKnownType(type) || labels !== undefined || found !== undefined;
  const field: Field = Object.freeze({
    name,
    column: quoteName(name),
    type,
    typeSql,
    codec,
    plainCodec: build(),
    required: definition.required === true,
    defval: readDefault(definition.defval ?? definition.devfal, codec, isSure, findings),
    onUpdate: readOnUpdate(definition.onUpdate, codec, findings),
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
  checkCombination(field, isSure, findings);
  return field;
}
