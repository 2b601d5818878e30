// Statements on all of the map's tables at once.
import type { Schema } from '../schema/model';
import { selectSql } from '../sql/select';
import type { Command, Compiled } from './core/command';
import type { Compiler } from './core/scope';

export interface TablesCommand extends Command {
  readonly schemas: Schema[];
}

/** One statement, so that foreign keys among the tables are checked once all are empty. DELETE, so that history records it. */
export function emptySql(tables: readonly Pick<Schema, 'table' | 'guard'>[]): string {
  const deletes = tables.map(({ table, guard }, i) => `erased${i} AS (DELETE FROM ${table} WHERE ${guard})`);
  return deletes.length === 0 ? 'SELECT' : `WITH ${deletes.join(', ')} SELECT`;
}

export function compileEmpty({ dialect, inline }: Compiler, { schemas }: TablesCommand): Compiled<undefined> {
  return {
    statements: schemas.length > 0 || inline ? [{ text: emptySql(schemas), values: [] }] : [],
    settings: dialect.settingsToWrite(schemas),
    decode: () => undefined,
  };
}

/** Exact counts: the server's own statistics lag behind writes. */
export function compileStats({ inline }: Compiler, { schemas }: TablesCommand): Compiled<Record<string, number>[]> {
  const columns = schemas.map(({ table, guard }) => `(SELECT count(*) FROM ${table} WHERE ${guard})`);
  return {
    statements: schemas.length > 0 || inline ? [{ text: selectSql({ columns }), values: [] }] : [],
    readOnly: true,
    decode: ([result]) => schemas.map(({ tableName }, i) => ({ [tableName]: Number(result!.rows[0]![i]) })),
  };
}
