// PostgreSQL drops a column's indexes along with it, and cascades a delete. What is not the map's must stop the boot instead.
import type { Executor } from '../../driver/executor';
import { select } from '../../driver/select';
import { PgxError } from '../../errors';
import type { Records } from '../../live-model/records';
import { arrayLiteral } from '../../sql/quote';
import { lowerCased } from '../state/legacy';
import { countRows } from '../steps/shared';
import type { TableDiff } from './tables';

const DEPENDENTS = `SELECT DISTINCT a.attname, kind, name FROM pg_attribute a
JOIN pg_depend d ON d.refclassid = 'pg_class'::regclass AND d.refobjid = a.attrelid AND d.refobjsubid = a.attnum,
LATERAL (
  SELECT CASE relkind WHEN 'm' THEN 'materialized view' ELSE 'view' END, relname FROM pg_rewrite r JOIN pg_class c ON c.oid = ev_class
    WHERE d.classid = 'pg_rewrite'::regclass AND r.oid = d.objid AND relkind IN ('v', 'm')
  UNION ALL SELECT 'index', relname FROM pg_class WHERE d.classid = 'pg_class'::regclass AND oid = d.objid AND relkind IN ('i', 'I')
  UNION ALL SELECT 'constraint', conname FROM pg_constraint WHERE d.classid = 'pg_constraint'::regclass AND oid = d.objid AND contype <> 'n'
  UNION ALL SELECT 'statistics object', stxname FROM pg_statistic_ext WHERE d.classid = 'pg_statistic_ext'::regclass AND oid = d.objid
  UNION ALL SELECT 'trigger', tgname FROM pg_trigger WHERE d.classid = 'pg_trigger'::regclass AND oid = d.objid
  UNION ALL SELECT 'policy', polname FROM pg_policy WHERE d.classid = 'pg_policy'::regclass AND oid = d.objid
) AS dependents(kind, name)
WHERE a.attrelid = $1::oid AND a.attname = ANY($2::name[]) ORDER BY 1, 2, 3`;

/** PostgreSQL rebuilds these by itself when a column's type changes. */
const SURVIVE_CONVERSION = ['index', 'constraint', 'statistics object'];

export async function checkBlockers(executor: Executor, diff: TableDiff, records: Records): Promise<void> {
  const { schema, live, borrowed, unfolded } = diff;
  const dropped = [...diff.removed, ...diff.regenerated].filter(({ name }) => !borrowed.has(name));
  const converted = diff.columns.flatMap(({ old, retyped }) => (old && retyped ? old : []));
  const fields = new Map(
    [...dropped, ...converted].map((field) => [
      unfolded.includes(field.name) ? lowerCased(field.name) : field.name,
      field,
    ]),
  );
  if (fields.size === 0) return;
  const ours = [...records.object.values()].flatMap(({ drop }) => drop ?? []);
  const isOurs = (name: string) =>
    ours.some(
      (drop) => drop.includes(`"${name.replaceAll('"', '""')}"`) || (name.startsWith('pgx_') && drop.includes(name)),
    );
  const blockers = (await select(executor, DEPENDENTS, live.oid, arrayLiteral([...fields.keys()]))).filter(
    ([column, kind, name]) =>
      !isOurs(name!) && (dropped.includes(fields.get(column!)!) || !SURVIVE_CONVERSION.includes(kind!)),
  );
  if (blockers.length === 0) return;
  const column = blockers[0]![0]!;
  const field = fields.get(column)!;
  const names = blockers.filter(([name]) => name === column).map(([, kind, name]) => `the ${kind} ${name}`);
  throw new PgxError(
    'boot',
    `${schema.name}.${field.name}: its column cannot be ${dropped.includes(field) ? 'dropped' : 'converted'} while it is used by ${names.join(' and ')}, which pgx did not make. Drop that, boot, and make it again. Nothing was changed`,
    { schema: schema.name, field: field.name },
  );
}

const CASCADES = `SELECT conrelid::regclass::text, conname,
  (SELECT string_agg(format('%I IS NOT NULL', attname), ' AND ') FROM pg_attribute WHERE attrelid = conrelid AND attnum = ANY(conkey))
FROM pg_constraint WHERE contype = 'f' AND confdeltype IN ('c', 'n', 'd') AND conparentid = 0
  AND confrelid = ANY($1::regclass[]) AND conrelid <> ALL($1::regclass[]) ORDER BY 1, 2`;

/** `empty` erases the map's `tables`, and must not reach another through a foreign key. */
export async function checkCascades(executor: Executor, tables: readonly string[]): Promise<void> {
  if (tables.length === 0) return;
  for (const [table, constraint, refers] of await select(executor, CASCADES, arrayLiteral(tables))) {
    if ((await countRows(executor, table!, refers!)) === 0) continue;
    throw new PgxError(
      'boot',
      `empty would change rows of ${table}, which is not in the map, through its foreign key ${constraint}. Erase those rows or drop that table first. Nothing was changed`,
    );
  }
}
