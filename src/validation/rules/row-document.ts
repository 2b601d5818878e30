// A row as the document that its rules judge. Only the columns that they look at are converted.
import chunk from 'lodash/chunk';
import type { Field, Schema } from '../../schema/model';
import { arrayLiteral, quoteLiteral } from '../../sql/quote';
import { type Document, getOwn, isPlainObject } from '../../values/kinds';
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
export function judgedColumns(schema: Schema, sources: readonly RuleSource[]): Field[] {
  const nodes = sources.flatMap(({ root, field }) => (field === undefined ? judgingTogether(root, [root]) : []));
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

const readsAsDigits = ({ plainCodec: codec }: Field) => holdsDigits(codec.element ?? codec);

/** bigint and numeric read as strings, and are numbers once undeclared. They are judged as numbers, unless their rules ask for strings. */
export function judgedAs(field: Field, sources: readonly RuleSource[]): 'number' | 'string' | undefined {
  if ((field.plainCodec.element ?? field.plainCodec).kind === 'float') return 'number';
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

/** SQL for the document, from a record `stored` of xattrs and then `columns`. */
export function documentSql(schema: Schema, columns: readonly Field[], sources: readonly RuleSource[]): string {
  const plain: string[] = [];
  const others: string[] = [];
  columns.forEach((field, i) => {
    const [key, column] = [quoteLiteral(field.name), `stored.f${i + 2}`];
    if (isPlain(field)) plain.push(`${key}, ${column}`);
    else {
      const json = columnJson(schema, field, column, judgedAs(field, sources));
      const isAbsent =
        field.plainCodec.kind === 'json' ? `coalesce(${json}, 'null') = 'null'` : `${column} IS NOT DISTINCT FROM NULL`;
      others.push(`CASE WHEN ${isAbsent} THEN '{}' ELSE jsonb_build_object(${key}, ${json}) END`);
    }
  });
  // A reader sees the column, whatever plain SQL has put into xattrs under its name.
  const names = `${quoteLiteral(arrayLiteral(columns.map(({ name }) => name)))}::text[]`;
  const xattrs = `CASE WHEN stored.f1 ?| ${names} THEN stored.f1 - ${names} WHEN jsonb_typeof(stored.f1) = 'object' THEN stored.f1 ELSE '{}' END`;
  return [
    ...chunk(plain, PAIRS_AT_ONCE).map((pairs) => `jsonb_strip_nulls(jsonb_build_object(${pairs.join(', ')}))`),
    ...others,
    xattrs,
  ].join('\n    || ');
}
