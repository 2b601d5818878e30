// What the catalog says of types and functions. Each query gives one cell of JSON text.
import { WHOLE_ROW } from './plan';
import { selectResult } from './results';
import { type Fields, type Shape, TYPED_ARRAYS } from './shape';

/** $1 is a list of oids. Gives those types, and all that they are made of. */
export const TYPES_QUERY = `
WITH RECURSIVE used(id) AS (
  SELECT unnest($1::text::oid[])
  UNION
  SELECT part FROM used JOIN pg_type t ON t.oid = id, LATERAL (
    SELECT t.typbasetype UNION ALL SELECT t.typelem UNION ALL
    SELECT atttypid FROM pg_attribute WHERE attrelid = t.typrelid AND attnum > 0 AND NOT attisdropped
  ) AS parts(part) WHERE part <> 0
)
SELECT json_object_agg(t.oid, json_build_object(
  'name', format_type(t.oid, -1),
  'base', nullif(t.typbasetype, 0),
  'element', CASE WHEN t.typcategory = 'A' THEN nullif(t.typelem, 0) END,
  'fields', (SELECT json_agg(json_build_array(attname, atttypid, format_type(atttypid, atttypmod)) ORDER BY attnum)
             FROM pg_attribute WHERE attrelid = t.typrelid AND attnum > 0 AND NOT attisdropped)
))::text AS found FROM used JOIN pg_type t ON t.oid = id`;

export type Types = Record<
  string,
  { name: string; base: string | null; element: string | null; fields: [string, string, string][] | null }
>;

/** `spelled` is the type with its modifiers, where a column gives it some. */
export function shapeIn(types: Types, oid: string, spelled?: string): Shape {
  const { name, base, element, fields } = types[oid]!;
  if (Object.hasOwn(TYPED_ARRAYS, name)) return TYPED_ARRAYS[name]!;
  if (base) return shapeIn(types, base);
  if (element) return { element: shapeIn(types, element, spelled?.slice(0, -2)) };
  if (fields) return { fields: fields.map(([field, type, text]) => [field, shapeIn(types, type, text)]) };
  return { type: spelled ?? name };
}

/**
 * $1 is a name, $2 the prefix that it may lack, and $3 the namespace. Gives the functions that it may mean, best first:
 * those of the namespace, then those that it deployed to other schemas, then those on the search path.
 */
export const FUNCTIONS_QUERY = `
WITH wanted(schema, name, rank) AS (
  VALUES (NULL, $2::text || $1::text, 0), (NULL, $1, 1), (split_part($1, '.', 1), substring($1 FROM '[.](.*)'), 2)
), home AS (SELECT coalesce($3::text, current_schema()) AS name)
SELECT coalesce(json_agg(json_build_object(
  'oid', p.oid, 'isOverloaded', EXISTS (SELECT FROM pg_proc o WHERE (o.proname, o.pronamespace) = (p.proname, n.oid) AND o.oid <> p.oid),
  'sql', format('%I.%I', nspname, proname), 'rank', place * 3 + rank, 'kind', prokind,
  'isSet', proretset AND NOT (is_own_record AND prorows = 1), 'isOwnRecord', is_own_record,
  'returns', prorettype, 'optional', pronargdefaults, 'isVariadic', provariadic <> 0,
  'types', coalesce(proallargtypes, proargtypes::oid[]), 'modes', proargmodes, 'names', proargnames,
  'pseudoTypes', ARRAY(SELECT oid FROM pg_type WHERE oid = ANY (proargtypes::oid[]) AND typtype = 'p'),
  'isSystem', nspname IN ('pg_catalog', 'information_schema') OR starts_with(proname, 'pgx_js_')
    OR (starts_with(proname, 'pgx_') AND obj_description(p.oid, 'pg_proc') IS NULL) OR EXISTS (
    SELECT FROM pg_depend WHERE classid = 'pg_proc'::regclass AND objid = p.oid AND deptype = 'e')
) ORDER BY place, rank), '[]')::text AS found
FROM home, wanted JOIN pg_proc p ON proname = wanted.name::name AND proname::text = wanted.name
JOIN pg_namespace n ON n.oid = pronamespace, LATERAL (SELECT CASE
  WHEN wanted.schema IS NOT NULL THEN CASE WHEN nspname = wanted.schema THEN 0 END
  WHEN nspname = home.name THEN 0
  WHEN starts_with(obj_description(p.oid, 'pg_proc'), 'pgx {"home":' || to_json(home.name) || ',') THEN 1
  WHEN pg_function_is_visible(p.oid) THEN 2 END,
  (prorettype = 'record'::regtype AND proargmodes && '{t}' IS NOT TRUE AND starts_with(obj_description(p.oid, 'pg_proc'), 'pgx {')) IS TRUE) AS places(place, is_own_record)
WHERE place IS NOT NULL`;

export interface FoundFunction {
  oid: string;
  isOverloaded: boolean;
  sql: string;
  rank: number;
  kind: string;
  isSet: boolean;
  returns: string;
  optional: number;
  isVariadic: boolean;
  types: string[];
  modes: string[] | null;
  names: string[] | null;
  /** Those of its parameters, as `anyelement`. */
  pseudoTypes: string[];
  /** pgx deployed it, and it returns `record`. */
  isOwnRecord: boolean;
  /** It belongs to PostgreSQL, to an extension or to pgx. */
  isSystem: boolean;
}

function parameters({ types, modes, names }: FoundFunction, wanted: string) {
  return types
    .map((type, i) => ({ type, name: names?.[i] ?? '', mode: modes?.[i] ?? 'i' }))
    .filter(({ mode }) => wanted.includes(mode));
}

export function arity(found: FoundFunction): { least: number; most: number } {
  const count = parameters(found, 'ibv').length;
  return { least: count - found.optional, most: found.isVariadic ? Infinity : count };
}

/** The best-placed functions that take `count` arguments. */
export function fitting(candidates: readonly FoundFunction[], count: number): FoundFunction[] {
  const fit = candidates.filter((found) => count >= arity(found).least && count <= arity(found).most);
  return fit.filter(({ rank }) => rank === fit[0]!.rank);
}

export function typesOf({ types, returns }: FoundFunction): string {
  return `{${[...types, returns].join(',')}}`;
}

export interface Invocation {
  args: { name: string; shape: Shape; value: unknown }[];
  /** A query with one column, `result`, for `readResult`. It takes each argument as text. */
  text: string;
  result: Shape;
}

/** The parameters that a call passes, each with its value. */
export function argumentsFor(found: FoundFunction, given: readonly unknown[]) {
  const inputs = parameters(found, 'ibv');
  const last = inputs.length - 1;
  const values = found.isVariadic && given.length > last ? [...given.slice(0, last), given.slice(last)] : given;
  return values.map((value, i) => ({ ...inputs[i]!, value }));
}

/** The shape of a function's result, and a query for it. A record has no columns in the catalog, so it is read as JSON. */
function resultOf(found: FoundFunction, types: Types, call: string): { result: Shape; rows: string } {
  const outputs = parameters(found, 'obt');
  if (outputs.length > 1 || outputs[0]?.mode === 't') {
    const fields: Fields = outputs.map(({ name, type }, i) => [name || `column${i + 1}`, shapeIn(types, type)]);
    return { result: { fields }, rows: `SELECT source FROM (SELECT * FROM ${call}) AS source` };
  }
  if (types[found.returns]!.name !== 'record') return { result: shapeIn(types, found.returns), rows: `SELECT ${call}` };
  const rows = found.isOwnRecord
    ? `SELECT ${WHOLE_ROW}::json FROM ${call} AS (${WHOLE_ROW} text)`
    : `SELECT to_json(${call})`;
  return { result: { type: 'json' }, rows };
}

export function invocation(found: FoundFunction, types: Types, given: readonly unknown[]): Invocation {
  const passed = argumentsFor(found, given);
  const slots = passed.map(
    ({ type, mode }, i) => `${mode === 'v' ? 'VARIADIC ' : ''}$${i + 1}::text::${types[type]!.name}`,
  );
  const { result, rows } = resultOf(found, types, `${found.sql}(${slots.join(', ')})`);
  return {
    args: passed.map(({ name, type, value }, i) => ({
      name: name || String(i + 1),
      shape: shapeIn(types, type),
      value,
    })),
    // OFFSET keeps the planner from repeating the call for each field of its result.
    text: `SELECT ${selectResult(result, 'value')} AS result FROM (${rows} OFFSET 0) AS called(value)`,
    result,
  };
}
