// What the catalog holds now.
import type { Executor } from '../driver/executor';
import { PgxError } from '../errors';
import type { Model } from '../schema/model';
import { type Definition, type Mark, MARK } from './definition';

export interface Installed {
  kind: Definition['kind'];
  oid: string;
  schema: string;
  name: string;
  /** The name, and for a function its arguments, as DROP takes them. */
  identity: string;
  mark: Mark;
  isTrigger: boolean;
  /** The roles that may execute it. */
  grantees: string[];
  indexes: string[];
}

const INSTALLED = `
WITH marked AS (SELECT * FROM pg_description WHERE starts_with(description, $1))
SELECT coalesce(json_agg(found), '[]') FROM (
  SELECT 'function' AS kind, objoid AS oid, nspname AS schema, proname AS name, description AS mark,
    format('%I.%I(%s)', nspname, proname, oidvectortypes(proargtypes)) AS identity,
    prorettype = 'trigger'::regtype AS "isTrigger",
    ARRAY(SELECT rolname FROM aclexplode(proacl) JOIN pg_roles r ON r.oid = grantee WHERE grantee <> proowner) AS grantees,
    ARRAY(SELECT DISTINCT objid::regclass::text FROM pg_depend JOIN pg_index ON indexrelid = objid
          WHERE classid = 'pg_class'::regclass AND refclassid = classoid AND refobjid = p.oid) AS indexes
  FROM marked JOIN pg_proc p ON p.oid = objoid AND classoid = 'pg_proc'::regclass JOIN pg_namespace n ON n.oid = pronamespace
  UNION ALL
  SELECT 'type', objoid, nspname, typname, description, format('%I.%I', nspname, typname), false, '{}', '{}'
  FROM marked JOIN pg_type t ON t.oid = objoid AND classoid = 'pg_type'::regclass JOIN pg_namespace n ON n.oid = typnamespace
) AS found`;

/** $1 lists new functions. Gives those whose name and arguments something else already has. */
const OCCUPIED = `
SELECT coalesce(json_agg(json_build_object('name', proname, 'isReplaceable', lanname = 'plv8' OR pg_get_functiondef(p.oid) ~ 'pgx_js_')), '[]')
FROM json_to_recordset($1) AS wanted(schema text, name text, "argumentTypes" text[])
JOIN pg_namespace n ON nspname = schema JOIN pg_proc p ON pronamespace = n.oid AND proname = name::name AND prokind <> 'a'
JOIN pg_language l ON l.oid = prolang
WHERE ARRAY(SELECT unnest(proargtypes)) = ARRAY(SELECT to_regtype(type)::oid FROM unnest("argumentTypes") AS type)`;

/** $1 gives the values of each enum, by its name in SQL. */
const CHANGED_ENUMS = `
SELECT to_json(ARRAY(
  SELECT typname FROM jsonb_each($1) JOIN pg_type t ON t.oid = to_regtype(key)
  WHERE value <> to_jsonb(ARRAY(SELECT enumlabel FROM pg_enum WHERE enumtypid = t.oid ORDER BY enumsortorder))))`;

const SERVER = `
SELECT json_build_object(
  'offersPlv8', EXISTS (SELECT FROM pg_available_extensions WHERE name = 'plv8'),
  'hasPlv8', EXISTS (SELECT FROM pg_extension WHERE extname = 'plv8'),
  'schemas', ARRAY(SELECT nspname FROM pg_namespace),
  'currentSchema', current_schema(),
  'ownsDatabase', pg_has_role(datdba, 'USAGE'),
  'startProc', start_proc,
  'startProcIsGone', CASE WHEN start_proc LIKE '%.pgx_js_start' THEN NOT EXISTS (
    SELECT FROM pg_proc JOIN pg_namespace n ON n.oid = pronamespace
    WHERE proname = 'pgx_js_start' AND nspname = (parse_ident(start_proc))[1]) ELSE false END)
FROM pg_database d, coalesce(
  (SELECT substr(setting, length('plv8.start_proc=') + 1) FROM pg_db_role_setting, unnest(setconfig) AS setting
   WHERE setdatabase = d.oid AND setrole = 0 AND starts_with(setting, 'plv8.start_proc=')),
  current_setting('plv8.start_proc', true), '') AS start_proc
WHERE datname = current_database()`;

export interface Plv8Server {
  offersPlv8: boolean;
  hasPlv8: boolean;
  schemas: string[];
  currentSchema: string | null;
  ownsDatabase: boolean;
  startProc: string;
  /** It names a pgx_js_start that has been dropped. */
  startProcIsGone: boolean;
}

/** The JSON in the one cell of a catalog query. */
export async function catalogJson<T>(executor: Executor, text: string, ...values: (string | null)[]): Promise<T> {
  const { rows } = await executor.run({ text, values }, { readOnly: true, primary: true });
  return JSON.parse(rows[0]![0]!) as T;
}

export const NO_PLV8 =
  'Functions need the plv8 extension, which this PostgreSQL server does not have; install plv8 on it';

export function readServer(executor: Executor): Promise<Plv8Server> {
  return catalogJson(executor, SERVER);
}

export async function serverWithPlv8(executor: Executor): Promise<Plv8Server> {
  const server = await readServer(executor);
  if (!server.offersPlv8 && !server.hasPlv8) throw new PgxError('boot', NO_PLV8);
  return server;
}

export async function readInstalled(executor: Executor, home: string): Promise<Installed[]> {
  const start = `${MARK}{"home":${JSON.stringify(home)},`;
  const rows = await catalogJson<(Installed & { mark: string })[]>(executor, INSTALLED, start);
  // Someone may have added a line of their own to the comment.
  return rows.map((row) => ({ ...row, mark: JSON.parse(/\{.*\}/.exec(row.mark)![0]) as Mark }));
}

export async function readChangedEnums(executor: Executor, { schemas, prefix }: Model): Promise<string[]> {
  const fields = [...schemas.values()].flatMap((schema) => [...schema.fields.values()]);
  const enums = fields.flatMap((field) => (field.enum ? [[prefix + field.type.base, field.enum]] : []));
  return enums.length === 0 ? [] : catalogJson(executor, CHANGED_ENUMS, JSON.stringify(Object.fromEntries(enums)));
}

export function readOccupied(executor: Executor, definitions: readonly Definition[]) {
  const wanted = definitions.map(({ schema, name, argumentTypes }) => ({ schema, name, argumentTypes }));
  return catalogJson<{ name: string; isReplaceable: boolean }[]>(executor, OCCUPIED, JSON.stringify(wanted));
}
