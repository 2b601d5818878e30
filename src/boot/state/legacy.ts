// Databases that pgx 0.1 wrote: it kept its map in a table `schemas`, and quoted no name.
import mapValues from 'lodash/mapValues';
import type { Executor } from '../../driver/executor';
import { select } from '../../driver/select';
import type { Records, SchemaRecord } from '../../live-model/records';
import { type Document, isPlainObject } from '../../values/kinds';
import type { Step } from '../plan/step';
import type { Catalog } from './catalog';

export function lowerCased(name: string): string {
  return name.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
}

function legacyRecord(name: string, entry: Document): SchemaRecord {
  const tableName = lowerCased(typeof entry.tableName === 'string' ? entry.tableName : name);
  // Of a field's keys, only its type reached the database.
  const fields = mapValues(isPlainObject(entry.fields) ? entry.fields : {}, (field) => ({
    type: isPlainObject(field) ? field.type : field,
  }));
  const definition = { tableName, fields };
  return {
    definition,
    tableName,
    layout: '',
    epoch: 0,
    maps: [],
    renames: [],
    defaults: [],
    borrowed: [],
    legacy: true,
  };
}

/** What pgx 0.1 kept of the schemas that `stored` lacks, as if an earlier boot had recorded them. */
export async function readLegacy(
  executor: Executor,
  catalog: Catalog,
  prefix: string,
  stored: Records,
): Promise<{ schemas: [string, SchemaRecord][]; step: Step } | undefined> {
  const [column, ...others] = catalog.tables.get('schemas')?.columns ?? [];
  if (column?.name !== 'schemas' || column.type !== 'json' || others.length > 0) return undefined;
  const [row] = await select(executor, `SELECT schemas FROM ${prefix}schemas LIMIT 1`);
  const map: unknown = JSON.parse(row?.[0] ?? 'null');
  const schemas = Object.entries(isPlainObject(map) ? map : {})
    .flatMap(([name, entry]): [string, SchemaRecord][] =>
      isPlainObject(entry) && !stored.schema.has(name) ? [[name, legacyRecord(name, entry)]] : [],
    )
    .filter(([name, { tableName }]) =>
      catalog.tables.get(tableName)?.columns.some((each) => each.name === lowerCased(`${name}_hash`)),
    );
  if (schemas.length === 0) return undefined;
  // With that table in place, a boot of pgx 0.1 would drop and refill the others.
  const sql = `ALTER TABLE ${prefix}schemas RENAME TO pgx_legacy_schemas`;
  return { schemas, step: { phase: 'setup', action: 'adopt', description: 'take over the map of pgx 0.1', sql } };
}
