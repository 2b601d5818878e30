// The steps that take one table's columns from what they are to what the map says, in an order that loses nothing.
import { columnDefault } from '../../query/core/supplied';
import { quoteName } from '../../sql/quote';
import type { ColumnDiff } from '../diff/fields';
import type { TableDiff } from '../diff/tables';
import type { BootOptions } from '../options';
import type { BootContext, Step } from '../plan/step';
import { rewriteStep, storeRewrittenStep } from '../rewrite/steps';
import { liveColumn } from '../state/catalog';
import { loosenSteps, tightenSteps } from './constraints';
import { converter, sourceJson, widens } from './convert';
import { fillSteps } from './fill';
import { absorbSql, holdsAny, moveInSteps, moveOutSteps, surveyRemoval } from './move';
import { countRows, safeRenames, tableStep } from './shared';
import { columnSql } from './tables';

function removalSteps(context: BootContext, diff: TableDiff): Step[] {
  const { schema, live, removed, borrowed } = diff;
  const alter = `ALTER TABLE ${schema.table}`;
  const isGenerated = (name: string) => Number(liveColumn(live, name)!.generated);
  // A generated column goes before the columns that it reads.
  const dropped = [...diff.regenerated, ...removed].sort((a, b) => isGenerated(b.name) - isGenerated(a.name));
  const drops = dropped.flatMap((field): Step[] => {
    const { name, column } = field;
    const survey = removed.includes(field) ? surveyRemoval(context, diff, field) : undefined;
    if (!borrowed.has(name))
      return [
        { ...tableStep(schema, 'remove', `drop the column ${name}`, `${alter} DROP COLUMN ${column}`, name), survey },
      ];
    context.warn(
      `${schema.name}.${name}: its values are copied into xattrs; pgx did not make its column, which stays, unread`,
    );
    return [];
  });
  return [...(diff.rewrites.length > 0 ? [] : moveOutSteps(diff)), ...drops];
}

function renameColumnSteps({ schema, columns }: TableDiff): Step[] {
  const renamed = columns.filter(({ field, old }) => old && old.name !== field.name);
  const rename = ({ field }: ColumnDiff, from: string, to: string) =>
    tableStep(
      schema,
      'rename',
      `rename the column ${from} to ${to}`,
      `ALTER TABLE ${schema.table} RENAME COLUMN ${quoteName(from)} TO ${quoteName(to)}`,
      field.name,
    );
  return safeRenames(renamed, ({ field, old }) => [old!.name, field.name], rename);
}

function retypeSteps({ schema, columns, rewrites }: TableDiff): Step[] {
  return columns.flatMap(({ field, old, live, retyped }): Step[] => {
    if (!old || !live || !retyped) return [];
    const alter = `ALTER TABLE ${schema.table} ALTER COLUMN ${field.column} TYPE ${field.typeSql}`;
    const { create, call, drop } = converter(schema, field);
    const sql = widens(old.type, field.type)
      ? alter
      : rewrites.length > 0 && !live.identity && !live.inPrimaryKey
        ? `${alter} USING NULL`
        : [create, `${alter} USING ${call(sourceJson(schema, old, field, field.column))}`, drop];
    const description = `convert ${field.name} from ${live.type} to ${field.definition.type}`;
    return [{ ...tableStep(schema, 'convert', description, sql, field.name), online: { rewrites: true } }];
  });
}

function addSteps({ model }: BootContext, diff: TableDiff, generated: boolean): Step[] {
  const { schema, before, columns, rewrites } = diff;
  const added = columns.filter(({ field, old }) => !old && Boolean(field.generated) === generated);
  return added.map((column): Step => {
    const { field, keys } = column;
    const sql = [
      `ALTER TABLE ${schema.table} ADD COLUMN ${columnSql(field, columnDefault(model, schema, field))}`,
      ...(generated && rewrites.length === 0 && keys.length > 0 ? absorbSql(schema, column) : []),
    ];
    const step = tableStep(schema, 'add', `add the column ${field.name}`, sql, field.name);
    // A constant default is only noted in the catalog. Any other may be worked out for each row.
    if (field.generated || field.defval?.kind === 'sql') step.online = { rewrites: true };
    // Fields that move together share a step, which cannot say how many rows each had.
    if (added.length > 1) step.survey = (executor) => countRows(executor, before.table, holdsAny(before, keys));
    return step;
  });
}

/** Of `documentSteps`, those that drop and rename columns. They change the catalog alone. */
export function namingSteps(context: BootContext, diff: TableDiff): Step[] {
  const steps = [...loosenSteps(context, diff), ...removalSteps(context, diff), ...renameColumnSteps(diff)];
  return steps.filter(({ online }) => !online);
}

/** They name no table but those of `diff`, so that they can be made again for a batch of its rows. */
export function documentSteps(context: BootContext, diff: TableDiff, options: BootOptions): Step[] {
  return [
    ...(diff.rewrites.length > 0 ? [rewriteStep(context, diff, options)] : []),
    ...loosenSteps(context, diff),
    ...removalSteps(context, diff),
    ...renameColumnSteps(diff),
    ...retypeSteps(diff),
    ...addSteps(context, diff, false),
    ...(diff.rewrites.length > 0
      ? [storeRewrittenStep(context, diff)]
      : [...fillSteps(diff, 'added'), ...moveInSteps(diff)]),
    ...fillSteps(diff, 'required'),
    ...tightenSteps(context, diff, false),
    ...addSteps(context, diff, true),
    ...tightenSteps(context, diff, true),
  ];
}
