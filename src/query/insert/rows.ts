import { holdsSql, type Row } from '../../documents/encode-row';
import { storedKeys } from '../../documents/view';
import type { Field, Schema } from '../../schema/model';
import { SqlFragment } from '../../sql/fragment';
import { arrayLiteral, quoteLiteral } from '../../sql/quote';
import { fragmentSql, jsonValue } from '../core/operands';
import { ROOT, type Scope } from '../core/scope';
import { CALLS, callValue, neverWaits, POSITION, type SharedSql } from '../core/shared-write';
import { defaultExpression } from '../core/supplied';

export interface GivenColumn {
  field: Field;
  /** Its position in a row's `cells`. */
  at: number;
}

/** The columns that some row gives a value for. */
export function givenColumns(schema: Schema, rows: readonly Row[]): GivenColumn[] {
  return [...schema.columns.values()]
    .map((field, at) => ({ field, at }))
    .filter(({ at }) => rows.some((row) => row.cells[at] !== undefined));
}

function head({ schema }: Scope, columns: readonly GivenColumn[]): string {
  return `INSERT INTO ${schema.table} AS ${ROOT} (${columns.map(({ field }) => field.column).join(', ')}, ${schema.xattrsColumn})`;
}

export function xattrsValue(scope: Scope, row: Row): string {
  let json = scope.parameters.add(row.xattrs, 'jsonb');
  for (const [key, fragment] of row.computed ?? []) {
    json += ` || jsonb_build_object(${quoteLiteral(storedKeys(scope, [key], key)[0]!)}, ${jsonValue(scope, fragment, key)})`;
  }
  return `CASE WHEN ${scope.schema.guard} THEN ${json} END`;
}

function rowValues(scope: Scope, columns: readonly GivenColumn[], row: Row, position?: number): string {
  const values = columns.map(({ field, at }) => {
    const cell = row.cells[at];
    if (cell === undefined) return 'DEFAULT';
    if (cell instanceof SqlFragment) return fragmentSql(scope, cell, field.name, field.codec);
    return scope.parameters.add(
      cell,
      field.codec.cast,
      position === undefined ? { field: field.name } : { field: field.name, cells: [cell], positions: [position] },
    );
  });
  return `${values.join(', ')}, ${xattrsValue(scope, row)}`;
}

function insertValues(scope: Scope, rows: readonly Row[], positions: readonly number[] | undefined): string {
  const columns = givenColumns(scope.schema, rows);
  const tuples = rows.map((row, i) => `(${rowValues(scope, columns, row, positions?.[i])})`);
  return `${head(scope, columns)} VALUES ${tuples.join(', ')}`;
}

/** For calls that each insert a row like this one, with a new hash. */
export function sharedInsertSql(scope: Scope, row: Row, returned: readonly string[]): SharedSql {
  const { schema } = scope;
  const columns = givenColumns(schema, [row]);
  // A column that the schema does not know is written too, with its default.
  const mayGo = neverWaits(scope, 'all but', [schema.storedHashName]);
  // The hash is the last of the columns.
  const position = `(SELECT ${POSITION} FROM ${CALLS} WHERE ${callValue(columns.length)} = ${ROOT}.${schema.hash.column})`;
  const write = `${head(scope, columns)} SELECT ${rowValues(scope, columns, row)} FROM ${CALLS} WHERE ${mayGo} RETURNING ${[...returned, position].join(', ')}`;
  return { write };
}

/** One array for each column, so that the statement is the same for a batch of any size. */
function insertArrays(scope: Scope, rows: readonly Row[], positions: readonly number[]): string {
  const { parameters, schema } = scope;
  const columns = givenColumns(scope.schema, rows);
  const arrays: string[] = [];
  const input = (array: string) => `c${arrays.push(array)}`;
  const values = columns.map(({ field, at }) => {
    const { cast, element, delimiter, isComposite } = field.codec;
    const cells = rows.map((row) => (row.cells[at] ?? null) as string | null);
    const origin = { field: field.name, cells, positions };
    // unnest would flatten an array of arrays and spread a composite, and box[] has a delimiter of its own.
    const viaText = element !== undefined || delimiter !== undefined || isComposite;
    const value = `${input(parameters.add(arrayLiteral(cells), viaText ? 'text[]' : `${cast}[]`, origin))}${viaText ? `::${cast}` : ''}`;
    const fallback = rows.some((row) => row.cells[at] === undefined) ? defaultExpression(scope, field) : 'NULL';
    if (fallback === 'NULL') return value;
    const absent = input(
      parameters.add(`{${rows.map((row) => (row.cells[at] === undefined ? 't' : 'f')).join(',')}}`, 'bool[]'),
    );
    return `CASE WHEN ${absent} THEN (${fallback})::${cast} ELSE ${value} END`;
  });
  const xattrs = parameters.add(`[${rows.map((row) => row.xattrs).join(',')}]`, 'jsonb');
  const source = `ROWS FROM (${arrays.map((array) => `unnest(${array})`).join(', ')}, jsonb_array_elements(${xattrs}))`;
  const names = `${arrays.map((_, i) => `c${i + 1}`).join(', ')}, xattrs`;
  return `${head(scope, columns)} SELECT ${values.join(', ')}, xattrs FROM ${source} AS batch(${names}) WHERE ${schema.guard}`;
}

/** An INSERT without RETURNING. `positions` say where the rows stand, in a batch. */
export function insertRows(scope: Scope, rows: readonly Row[], positions?: readonly number[]): string {
  const asValues = positions === undefined || scope.parameters.inline || rows.some(holdsSql);
  return asValues ? insertValues(scope, rows, positions) : insertArrays(scope, rows, positions);
}
