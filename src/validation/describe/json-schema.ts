// db.jsonSchema: one JSON Schema for a document, from its columns, validators and rules.
import cloneDeep from 'lodash/cloneDeep';
import isEqual from 'lodash/isEqual';
import type { Field, Schema } from '../../schema/model';
import { readableFields, type Roles } from '../../schema/resolve';
import { validatorOf } from '../../schema/standard-schema';
import { namedMember, outline } from '../../schema/validator-outline';
import { scalarOf } from '../../values/codec';
import { type Document, getOwn, isPlainObject, setOwn } from '../../values/kinds';
import { holdsDigits, isSupplied } from '../checks';
import { addKeywords } from '../convert/conversion';
import { convertValidator } from '../convert/convert';
import { fitToTable } from '../rules/sources';
import { resolveReference, subschemas } from '../rules/vocabulary';
import { columnSchema } from './column-schema';

const TIGHTER: Record<string, typeof Math.max | undefined> = {
  minimum: Math.max,
  maximum: Math.min,
  maxLength: Math.min,
};
const WHOLE_VALUE = ['const', '$ref', 'allOf', 'anyOf', 'oneOf', 'not', 'if'];
// Each is read beside the others of its group, so a group cannot be put together from two schemas.
const GROUPS = [
  ['properties', 'patternProperties', 'additionalProperties'],
  ['prefixItems', 'items'],
  ['if', 'then', 'else'],
  ['contains', 'minContains', 'maxContains'],
];

const asObject = (json: unknown): Document => (isPlainObject(json) ? json : json === false ? { not: {} } : {});

/** Both at once, flat where their keywords allow it, since that is what tools for OpenAPI show best. */
function both(first: Document, second: Document): Document {
  const [merged, added] = [{ ...first }, { ...second }];
  if (merged.items && added.items && !merged.prefixItems && !added.prefixItems) {
    merged.items = both(asObject(merged.items), asObject(added.items));
    delete added.items;
  }
  if (GROUPS.some((group) => [merged, added].every((json) => group.some((keyword) => keyword in json))))
    return addKeywords(merged, { allOf: [added] });
  for (const [keyword, value] of Object.entries(added)) {
    const tighter = TIGHTER[keyword];
    if (tighter && keyword in merged) merged[keyword] = tighter(merged[keyword] as number, value as number);
    else if (keyword === 'type' && merged.type === 'integer' && value === 'number') continue;
    else if (!isEqual(merged[keyword], value)) addKeywords(merged, { [keyword]: value });
  }
  return merged;
}

function orNull(json: Document): Document {
  if (WHOLE_VALUE.some((keyword) => keyword in json)) return { anyOf: [json, { type: 'null' }] };
  const widened = { ...json };
  if (json.type !== undefined) widened.type = [...new Set([json.type, 'null'].flat())];
  if (Array.isArray(json.enum)) widened.enum = [...new Set([...json.enum, null])];
  return widened;
}

/** The rules of a bigint or numeric speak of a number, which reads as a string. */
function withColumn(field: Field, rules: Document): Document {
  const column = columnSchema(field);
  const { plainCodec: codec } = field;
  const inner = codec.element ? asObject(rules.items) : rules;
  const isNumeric = subschemas(inner).some(({ type }) =>
    [type].flat().some((name) => name === 'number' || name === 'integer'),
  );
  if (!isNumeric || !holdsDigits(scalarOf(codec)) || field.definition.parse) return both(column, rules);
  return codec.element
    ? { ...rules, type: 'array', items: { anyOf: [column.items, inner] } }
    : { anyOf: [column, rules] };
}

class Describer {
  readonly definitions: Document = {};

  constructor(
    private readonly schema: Schema,
    private readonly hidden: readonly string[],
  ) {}

  /** The owner's own JSON Schemas, with what their references name moved to the `$defs` of the result. */
  sourcesOf(owner: Schema | Field): Document[] {
    const validator = validatorOf(owner);
    const converted = validator && convertValidator(validator, { forRules: false, lose: () => {} });
    const isWhole = owner === this.schema;
    const roots = [
      converted && (isWhole ? fitToTable(this.schema, converted) : converted),
      cloneDeep(owner.definition.jsonSchema),
    ];
    return roots.filter((root) => root !== undefined).map((root) => this.adopt(asObject(root), isWhole));
  }

  private adopt(root: Document, isWhole: boolean): Document {
    const references = subschemas(root).flatMap((node) =>
      node.$ref === undefined ? [] : [{ node, target: resolveReference(root, node.$ref) }],
    );
    const names = new Map<unknown, string>();
    for (const keyword of ['$schema', '$id', '$defs', 'definitions']) delete root[keyword];
    if (isWhole) this.conceal(root);
    const targets = new Map(references.map(({ node, target }) => [node, target]));
    const visit = (json: unknown) => {
      for (const node of subschemas(asObject(json))) {
        const target = targets.get(node);
        if (target === undefined) continue;
        const isNew = !names.has(target);
        if (isNew) names.set(target, `part${Object.keys(this.definitions).length + 1}`);
        node.$ref = `#/$defs/${names.get(target)}`;
        if (!isNew) continue;
        this.definitions[names.get(target)!] = target;
        visit(target);
      }
    };
    visit(root);
    return root;
  }

  /** A rule across fields goes whole if it involves one that the caller may not read. */
  private conceal(root: Document): void {
    for (const name of this.hidden) {
      delete asObject(root.properties)[name];
      if (Array.isArray(root.required)) root.required = root.required.filter((other) => other !== name);
      for (const [keyword, value] of Object.entries(root))
        if (
          keyword !== 'properties' &&
          typeof value === 'object' &&
          JSON.stringify(value).includes(JSON.stringify(name))
        )
          delete root[keyword];
    }
  }
}

function mustBeGiven(schema: Schema, field: Field): boolean {
  const whole = validatorOf(schema);
  const validators = [validatorOf(field), whole && namedMember(outline(whole), field.name)];
  return !isSupplied(field) && !validators.some((each) => each && outline(each).hasDefault);
}

export function describeDocument(schema: Schema, roles: Roles): Document {
  const fields = readableFields(schema, roles);
  const hidden = [...schema.fields.values()].filter((field) => !fields.includes(field)).map(({ name }) => name);
  const describer = new Describer(schema, hidden);
  const properties: Document = Object.fromEntries(
    [...(schema.strictAllows ?? [])].filter((name) => !hidden.includes(name)).map((name) => [name, {}]),
  );
  const required = new Set(fields.filter((field) => field.required).map(({ name }) => name));
  let rest: Document = {};
  for (const { properties: named, required: needed = [], type, ...others } of describer.sourcesOf(schema)) {
    for (const [name, json] of Object.entries(asObject(named)))
      setOwn(properties, name, both(asObject(getOwn(properties, name)), asObject(json)));
    for (const name of needed as string[]) required.add(name);
    rest = both(rest, type === 'object' || type === undefined ? others : { ...others, allOf: [{ type }] });
  }
  const columns = fields.map((field): [string, Document] => {
    const isHash = field === schema.hash;
    const json = withColumn(field, describer.sourcesOf(field).reduce(both, asObject(getOwn(properties, field.name))));
    const isNullable = !required.has(field.name) && !field.identity && !isHash;
    if (!mustBeGiven(schema, field)) required.delete(field.name);
    return [
      field.name,
      { ...(isNullable ? orNull(json) : json), ...((isHash || field.generated) && { readOnly: true }) },
    ];
  });
  const all: Document = { ...Object.fromEntries(columns), ...properties, ...Object.fromEntries(columns) };
  for (const name of schema.virtuals?.keys() ?? []) all[name] = { ...asObject(getOwn(all, name)), readOnly: true };
  for (const name of schema.hidden ?? [])
    if (Object.hasOwn(all, name) && !schema.virtuals?.has(name))
      all[name] = { ...asObject(all[name]), writeOnly: true };
  const { definitions } = describer;
  const described = {
    $schema: 'https://json-schema.org/draft/2020-12/schema',
    title: schema.name,
    type: 'object',
    properties: all,
    required: [...required],
    ...rest,
    ...(schema.strictAllows && { additionalProperties: false }),
    ...(Object.keys(definitions).length > 0 && { $defs: definitions }),
  };
  return JSON.parse(JSON.stringify(described)) as Document;
}
