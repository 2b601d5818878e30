// A row as the document that its rules judge. Only the columns that they look at are converted.
import chunk from 'lodash/chunk';
import partition from 'lodash/partition';
import type { Field, Schema } from '../../schema/model';
import { arrayLiteral, quoteLiteral } from '../../sql/quote';
import { scalarOf } from '../../values/codec';
import { type Document, getOwn, isPlainObject } from '../../values/kinds';
import { storedKey } from '../../values/tags';
import { holdsDigits } from '../checks';
import type { RuleSource } from './compile-rules';
import { NUMBER_KEYWORDS, STRING_KEYWORDS } from './scalar-keywords';
import { judgingTogether } from './vocabulary';

const SEE_ALL_FIELDS = [
  'additionalProperties',
  'patternProperties',
  'propertyNames',
  'minProperties',
  'maxProperties',
  'enum',
  'const',
];
// jsonb_build_object takes 100 arguments.
const PAIRS_AT_ONCE = 50;

function namesIn({ properties, required, dependentRequired, dependentSchemas }: Document): unknown[] {
  return [
    required,
    ...[properties, dependentRequired, dependentSchemas].filter(isPlainObject).map(Object.entries),
  ].flat(3);
}

/** The hash is judged only by a rule that names it, so that `additionalProperties: false` need not. */
function judgedColumns(schema: Schema, sources: readonly RuleSource[]): Field[] {
  const nodes = sources.flatMap(({ root, field, ignoresColumns }) =>
    field === undefined && !ignoresColumns ? judgingTogether(root, [root]) : [],
  );
  const named = new Set([...sources.map(({ field }) => field), ...nodes.flatMap(namesIn)]);
  const seesAll = nodes.some((node) => SEE_ALL_FIELDS.some((keyword) => (node[keyword] ?? true) !== true));
  return [...schema.columns.values()].filter((field) => named.has(field.name) || (seesAll && field !== schema.hash));
}

/** The subschemas that judge a column's value, or its elements. */
function judgesOf({ name, plainCodec, type }: Field, sources: readonly RuleSource[]): Document[] {
  return sources.flatMap(({ root, field }) => {
    const members = () =>
      judgingTogether(root, [root]).map(({ properties }) => isPlainObject(properties) && getOwn(properties, name));
    const nodes = judgingTogether(root, field === undefined ? members() : field === name ? [root] : []);
    const elements = (outer: Document[], depth: number): Document[] =>
      depth === 0
        ? outer
        : elements(
            judgingTogether(
              root,
              outer.flatMap(({ items, prefixItems, contains }) => [items, prefixItems, contains].flat()),
            ),
            depth - 1,
          );
    return elements(nodes, plainCodec.element ? Math.max(1, type.dimensions) : 0);
  });
}

const readsAsDigits = ({ plainCodec: codec }: Field) => holdsDigits(scalarOf(codec));

/** bigint and numeric read as strings, and are numbers once undeclared. They are judged as numbers, unless their rules ask for strings. */
export function judgedAs(field: Field, sources: readonly RuleSource[]): 'number' | 'string' | undefined {
  if (scalarOf(field.plainCodec).kind === 'float') return 'number';
  if (!readsAsDigits(field)) return undefined;
  const nodes = judgesOf(field, sources);
  const uses = (keywords: object) =>
    nodes.some((node) => Object.keys(keywords).some((keyword) => node[keyword] !== undefined));
  const types = nodes
    .flatMap((node) => [node.type, [node.const, node.enum].flat().map((value) => typeof value)])
    .flat();
  const asNumber = uses(NUMBER_KEYWORDS) || types.includes('number') || types.includes('integer');
  if (!asNumber) return uses(STRING_KEYWORDS) || types.includes('string') ? 'string' : 'number';
  if (uses(STRING_KEYWORDS) || (types.includes('string') && !types.includes('number') && !types.includes('integer')))
    sources[0]!.warn(`${field.name} has rules for numbers, so it is judged as a number, and never as a string`);
  return 'number';
}

/** Their JSON is what PostgreSQL makes of them anyway, and holds no null. */
function isPlain(field: Field): boolean {
  const { kind } = field.plainCodec;
  return (
    kind === 'enum' ||
    kind === 'boolean' ||
    ['text', 'varchar', 'int2', 'int4'].includes(field.type.sql.replace(/\(\d+\)$/, ''))
  );
}

function columnJson({ prefix }: Schema, field: Field, column: string, form: ReturnType<typeof judgedAs>): string {
  if (form === undefined) return field.plainCodec.toJson(column);
  const list = field.plainCodec.element ? '[]' : '';
  const number = readsAsDigits(field) ? `${column}::numeric${list}` : column;
  return form === 'number' ? `${prefix}pgx_rule_number(to_jsonb(${number}))` : `to_jsonb(${number}::text${list})`;
}

export const XATTRS = 'stored.f1';

/** SQL on a record `stored`, which holds xattrs and then `columns`. */
export class StoredRow {
  readonly columns: readonly Field[];

  constructor(
    private readonly schema: Schema,
    private readonly sources: readonly RuleSource[],
  ) {
    this.columns = judgedColumns(schema, sources);
  }

  /** The record itself, in a statement on the table. */
  record(): string {
    return `ROW(${[this.schema.xattrsColumn, ...this.columns.map(({ column }) => column)].join(', ')})`;
  }

  column(field: Field): string {
    return `stored.f${this.columns.indexOf(field) + 2}`;
  }

  json(name: string): string {
    const field = this.schema.columns.get(name);
    if (!field) return `${XATTRS} -> ${quoteLiteral(storedKey(name))}`;
    const column = this.column(field);
    return isPlain(field)
      ? `to_jsonb(${column})`
      : columnJson(this.schema, field, column, judgedAs(field, this.sources));
  }

  isAbsent(name: string): string {
    const field = this.schema.columns.get(name);
    if (!field) return `${this.json(name)} IS NULL`;
    return field.plainCodec.kind === 'json'
      ? `coalesce(${this.json(name)}, 'null') = 'null'`
      : `${this.column(field)} IS NOT DISTINCT FROM NULL`;
  }

  document(): string {
    const [plain, others] = partition(this.columns, isPlain);
    const pairs = plain.map((field) => `${quoteLiteral(field.name)}, ${this.column(field)}`);
    // A reader sees the column, whatever plain SQL has put into xattrs under its name.
    const names = `${quoteLiteral(arrayLiteral(this.columns.map(({ name }) => name)))}::text[]`;
    return [
      ...chunk(pairs, PAIRS_AT_ONCE).map((some) => `jsonb_strip_nulls(jsonb_build_object(${some.join(', ')}))`),
      ...others.map(
        ({ name }) =>
          `CASE WHEN ${this.isAbsent(name)} THEN '{}' ELSE jsonb_build_object(${quoteLiteral(name)}, ${this.json(name)}) END`,
      ),
      `CASE WHEN ${XATTRS} ?| ${names} THEN ${XATTRS} - ${names} WHEN jsonb_typeof(${XATTRS}) = 'object' THEN ${XATTRS} ELSE '{}' END`,
    ].join('\n    || ');
  }
}
