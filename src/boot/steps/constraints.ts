// Defaults, NOT NULL and identity: loosened before values change, and tightened after.
import type { Executor } from '../../driver/executor';
import { requiredCheckName } from '../../operations/explain-error';
import { columnDefault } from '../../query/core/supplied';
import type { Field, Model, Schema } from '../../schema/model';
import { digest, quoteLiteral, quoteName } from '../../sql/quote';
import type { ColumnDiff } from '../diff/fields';
import type { TableDiff } from '../diff/tables';
import type { Online } from '../plan/online';
import type { BootContext, Step } from '../plan/step';
import { widens } from './convert';
import { lastIdentity } from './last-identity';
import { countingRows, joinSql, refuseWhere, tableStep } from './shared';

export function defaultDigest(model: Model, schema: Schema, field: Field): string | undefined {
  const sql = columnDefault(model, schema, field);
  return sql === undefined ? undefined : digest(sql);
}

export function isConverted({ field, old, retyped }: ColumnDiff): boolean {
  return retyped && old !== undefined && !widens(old.type, field.type);
}

/** A NOT NULL that the map never asked for is someone else's, and stays. */
function endsNotNull({ field, old, live }: ColumnDiff): boolean {
  if (field.required || field.identity) return true;
  return live !== undefined && live.notNull && (live.inPrimaryKey || !(old?.required || old?.identity));
}

function keepsIdentity({ field, old, live }: ColumnDiff, { borrowed }: TableDiff): boolean {
  return live !== undefined && (live.identity || live.serial) && (field.identity || borrowed.has(old!.name));
}

/** Whether the column is NOT NULL all the way through the boot. */
export function staysNotNull(column: ColumnDiff, diff: TableDiff): boolean {
  const { live } = column;
  if (!live?.notNull || !endsNotNull(column)) return false;
  return live.inPrimaryKey || keepsIdentity(column, diff) || !isConverted(column);
}

function defaultChange({ model }: BootContext, diff: TableDiff, column: ColumnDiff) {
  const { field, old, live } = column;
  if (!old || !live || live.generated) return { drop: false, set: live?.generated === true && !field.generated };
  const wanted = defaultDigest(model, diff.schema, field);
  const recorded = diff.record?.defaults.find(([name]) => name === old.name)?.[1];
  const isOurs = recorded !== undefined || (live.serial && !keepsIdentity(column, diff));
  const inTheWay = isConverted(column) && wanted !== undefined;
  const drop = live.hasDefault && (inTheWay || (isOurs && (wanted === undefined || isConverted(column))));
  return { drop, set: drop || !live.hasDefault || wanted !== recorded };
}

/** Runs before columns are renamed. */
export function loosenSteps(context: BootContext, diff: TableDiff): Step[] {
  return diff.columns.flatMap((column) => {
    const { field, old, live } = column;
    if (!old || !live) return [];
    const dropped = [
      live.generated && !field.generated && !diff.borrowed.has(old.name) && 'EXPRESSION',
      live.identity && !keepsIdentity(column, diff) && 'IDENTITY',
      defaultChange(context, diff, column).drop && 'DEFAULT',
      live.notNull && !staysNotNull(column, diff) && 'NOT NULL',
    ].filter((what) => what !== false);
    return dropped.map((what) =>
      tableStep(
        diff.schema,
        'alter',
        `drop the ${what.toLowerCase()} of ${field.name}`,
        `ALTER TABLE ${diff.schema.table} ALTER COLUMN ${old.column} DROP ${what}`,
        field.name,
      ),
    );
  });
}

/** Moves the sequence past every stored value, and never back. */
export function advanceSql({ table }: Schema, { name, column }: Field, source = table): string {
  const sequence = `pg_get_serial_sequence(${quoteLiteral(table)}, ${quoteLiteral(name)})`;
  return `SELECT setval(${sequence}, top) FROM (SELECT max(${column}) AS top FROM ${source}) AS stored WHERE top > coalesce(pg_sequence_last_value(${sequence}), 0)`;
}

function identitySteps({ records }: BootContext, diff: TableDiff, column: ColumnDiff): Step[] {
  const { schema } = diff;
  const { table, hash } = schema;
  const { field, keys } = column;
  const step = (description: string, sql: string) => tableStep(schema, 'alter', description, sql, field.name);
  if (keepsIdentity(column, diff)) {
    const rewritten = diff.rewrites.length > 0 || keys.length > 0;
    const advance = step(`number ${field.name} on from its highest value`, advanceSql(schema, field));
    return rewritten ? [{ ...advance, online: { rewrites: true } }] : [];
  }
  const last = lastIdentity(records, diff, column);
  const highest = `(SELECT greatest(max(${field.column}), ${last}) FROM ${table})`;
  const numbers = `SELECT ${hash.column} AS hash, ${highest} + row_number() OVER (ORDER BY ${hash.column}) AS n FROM ${table} WHERE ${field.column} IS NULL`;
  const alter = `ALTER TABLE ${table} ALTER COLUMN ${field.column}`;
  return [
    {
      ...step(`make ${field.name} an identity`, ''),
      online: { impossible: `${field.name} becomes an identity, which numbers all its documents at once` },
      ...countingRows(
        `UPDATE ${table} AS t SET ${field.column} = numbers.n FROM (${numbers}) AS numbers WHERE t.${hash.column} = numbers.hash`,
        [],
        [
          `${alter} SET NOT NULL`,
          `${alter} DROP DEFAULT`,
          `${alter} ADD GENERATED BY DEFAULT AS IDENTITY`,
          advanceSql(schema, field, `(SELECT ${highest} AS ${field.column}) AS highest`),
        ],
      ),
    },
  ];
}

const NO_VALUE = 'has no value, and the field is required. Give the field a defval, or set it with a map';

/** SET NOT NULL reads the whole table under its lock, unless a CHECK that has been validated says the same. */
function requiredOnline(schema: Schema, { field, old }: ColumnDiff, fallback: string | undefined): Online {
  const alter = `ALTER TABLE ${schema.table}`;
  const name = quoteName(requiredCheckName(field));
  const enforce: Online = {
    brief: `${alter} ADD CONSTRAINT ${name} CHECK (${field.column} IS DISTINCT FROM NULL) NOT VALID`,
    later: [
      { sql: `${alter} VALIDATE CONSTRAINT ${name}` },
      {
        sql: joinSql(`${alter} ALTER COLUMN ${field.column} SET NOT NULL`, `${alter} DROP CONSTRAINT ${name}`),
        lock: 'ACCESS EXCLUSIVE',
      },
    ],
  };
  if (!old) {
    const isFilled = field.defval?.kind === 'value' && field.defval.value !== null;
    return isFilled ? enforce : { rewrites: true };
  }
  if (fallback !== undefined) return { ...enforce, rewrites: `${old.column} IS NULL` };
  const verify = (executor: Executor, table: string) =>
    executor.script(refuseWhere({ ...schema, table }, field.name, `${field.column} IS NULL`, NO_VALUE));
  return { ...enforce, check: { verify } };
}

export function tightenSteps(context: BootContext, diff: TableDiff, generated: boolean): Step[] {
  const { schema } = diff;
  return diff.columns.flatMap((column) => {
    const { field, old } = column;
    if (Boolean(field.generated) !== generated) return [];
    if (field.identity) return identitySteps(context, diff, column);
    const steps: Step[] = [];
    const alter = `ALTER TABLE ${schema.table} ALTER COLUMN ${field.column}`;
    const fallback = columnDefault(context.model, schema, field);
    if (fallback !== undefined && defaultChange(context, diff, column).set)
      steps.push(
        tableStep(schema, 'alter', `set the default of ${field.name}`, `${alter} SET DEFAULT ${fallback}`, field.name),
      );
    if (!endsNotNull(column) || staysNotNull(column, diff)) return steps;
    const isNull = `${field.column} IS NULL`;
    const require = [refuseWhere(schema, field.name, isNull, NO_VALUE), `${alter} SET NOT NULL`];
    const step = tableStep(schema, 'alter', `make ${field.name} required`, require, field.name);
    step.online = requiredOnline(schema, column, fallback);
    const fills = fallback !== undefined && (old !== undefined || column.keys.length > 0);
    const fill = `UPDATE ${schema.table} SET ${field.column} = DEFAULT WHERE ${isNull}`;
    return [...steps, fills ? { ...step, ...countingRows(fill, [], require) } : step];
  });
}
