// What a boot records of the schemas in its map.
import union from 'lodash/union';
import unionWith from 'lodash/unionWith';
import isEqual from 'lodash/isEqual';
import without from 'lodash/without';
import { recordDefinition, type SchemaDefinition } from '../../live-model/definitions';
import type { Records, Rename, SchemaRecord } from '../../live-model/records';
import type { Schema } from '../../schema/model';
import { parseColumnType } from '../../values/column-type';
import { isRenamed, type PlanInputs, type TableDiff } from '../diff/tables';
import { defaultDigest } from '../steps/constraints';
import { bareName } from './catalog';

/** True where the same calls still mean the same: fields were only declared or undeclared. */
function canBeFollowed(diff: TableDiff): boolean {
  const retyped = diff.columns.some(({ field, old }) => old && old.type.sql !== field.type.sql);
  return diff.record?.legacy === undefined && !isRenamed(diff) && diff.renames.size === 0 && !retyped;
}

function schemaRecord({ model, options }: PlanInputs, schema: Schema, diff: TableDiff | undefined, newEpoch: number) {
  const fields = [...schema.fields.values()];
  const hints = fields.flatMap(({ name, renamedFrom }): Rename[] => (renamedFrom ? [[renamedFrom, name]] : []));
  const ids = (options.maps.get(schema.name) ?? []).flatMap(({ id }) => id ?? []);
  const record: SchemaRecord = {
    definition: recordDefinition(schema),
    tableName: schema.tableName,
    layout: schema.layout,
    guardName: schema.guardName,
    epoch: diff?.record && canBeFollowed(diff) ? diff.record.epoch : newEpoch,
    maps: union(diff?.record?.maps, ids),
    renames: unionWith(diff?.record?.renames, hints, isEqual),
    renamed: [
      ...(diff?.record?.renamed ?? []),
      ...(diff?.renames.size ? [[newEpoch, [...diff.renames]] as [number, Rename[]]] : []),
    ],
    formerNames: without(
      union(diff?.record?.formerNames, [diff?.before.name ?? schema.name, schema.renamedFrom ?? schema.name]),
      schema.name,
    ),
    defaults: fields.flatMap((field): [string, string][] => {
      const made = defaultDigest(model, schema, field);
      return made === undefined ? [] : [[field.name, made]];
    }),
    borrowed: diff?.columns.flatMap(({ field, old }) => (old && diff.borrowed.has(old.name) ? field.name : [])) ?? [],
  };
  return record;
}

/** The records of the map's schemas, beside those of the `kept` ones. */
export function recordSchemas(
  inputs: PlanInputs,
  diffs: ReadonlyMap<string, TableDiff>,
  kept: ReadonlySet<string>,
): Pick<Records, 'schema' | 'layout'> {
  const { model, records } = inputs;
  const newEpoch = [...records.layout.values()].reduce((a, b) => Math.max(a, b), 0) + 1;
  const own = [...model.schemas].map(
    ([name, schema]) => [name, schemaRecord(inputs, schema, diffs.get(name), newEpoch)] as const,
  );
  return {
    schema: new Map([...[...records.schema].filter(([name]) => kept.has(name)), ...own]),
    layout: new Map([...records.layout, ...own.map(([, { layout, epoch }]) => [layout, epoch] as const)]),
  };
}

/** The names of the enums that some recorded schema has. */
export function recordedEnums(schemas: Records['schema']): Set<string> {
  const fields = [...schemas.values()].flatMap(({ definition }) =>
    Object.values((definition as SchemaDefinition).fields),
  );
  return new Set(
    fields.flatMap(({ type }) => {
      const given = String(type)
        .trim()
        .replace(/\s*(\[\d*\]\s*)+$/, '');
      return [given, bareName(parseColumnType(given)?.base ?? 'text')];
    }),
  );
}
