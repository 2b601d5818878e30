// How a collection grows into a table: what its undeclared fields hold, and how each could be declared.
import { type RawRow, selectionFor } from '../../documents/selection';
import { buildModel } from '../../schema/build-model';
import type { Schema } from '../../schema/model';
import { quoteLiteral } from '../../sql/quote';
import { userKey } from '../../values/tags';
import type { Command, Compiled } from '../core/command';
import { type Compiler, ROOT, scopeOn } from '../core/scope';
import { guardedCondition } from '../filter/compile';
import { EVERYTHING } from '../filter/tree';
import { classSql, fittingType } from './inspect-types';

export interface InspectedField {
  field: string;
  /** How many documents have it. */
  count: number;
  /** The same by type: string, number, boolean, date, bigint, binary, object, array or null. */
  types: Record<string, number>;
  /** The field's entry for the map; null where no one type fits its values, or no column can have its name. */
  declaration: { type: string } | null;
}

export interface Inspection {
  schema: string;
  /** How many documents there are. */
  total: number;
  /** The most frequent first. */
  fields: InspectedField[];
}

/** A row for each field and class of value, and one with no field that counts the documents. */
function tallySql(schema: Schema, xattrs: string, condition: string): string {
  // No undeclared field has the name of the hash's column.
  const everyDocument = quoteLiteral(schema.storedHashName);
  const items = `SELECT string_agg(DISTINCT ${classSql('item', schema.prefix)}, ',') FROM jsonb_array_elements(value) AS item`;
  return `SELECT key, ${classSql('value', schema.prefix)}, CASE WHEN jsonb_typeof(value) = 'array' THEN (${items}) END, count(*)
    FROM (
      SELECT nullif(member.key, ${everyDocument}) AS key, member.value FROM ${schema.table} AS ${ROOT},
        LATERAL jsonb_each(${xattrs} || jsonb_build_object(${everyDocument}, NULL)) AS member
      WHERE ${condition}
    ) AS members GROUP BY 1, 2, 3`;
}

function canBeDeclared(schema: Schema, field: string): boolean {
  return (
    buildModel({ [schema.name]: { tableName: schema.tableName, fields: { [field]: 'text' } } }).problems.length === 0
  );
}

function summary(schema: Schema, rows: RawRow[]): Inspection {
  let total = 0;
  const tallies = new Map<string, { types: Record<string, number>; classes: Set<string>; items: Set<string> }>();
  for (const [key, valueClass, items, count] of rows) {
    if (key === null) total = Number(count);
    // Plain SQL could have left a column's name in xattrs, where no read sees it.
    if (key === null || schema.columns.has(key!)) continue;
    const tally = tallies.get(key!) ?? {
      types: {} as Record<string, number>,
      classes: new Set<string>(),
      items: new Set<string>(),
    };
    tallies.set(key!, tally);
    const type = valueClass!.split(' ')[0]!;
    tally.types[type] = (tally.types[type] ?? 0) + Number(count);
    tally.classes.add(valueClass!);
    for (const item of items?.split(',') ?? []) tally.items.add(item);
  }
  const fields = [...tallies].map(([key, { types, classes, items }]): InspectedField => {
    const field = userKey(key);
    const type = canBeDeclared(schema, field) ? fittingType(classes, items) : undefined;
    const counts = Object.entries(types).sort(([a, m], [b, n]) => n - m || (a < b ? -1 : 1));
    const count = counts.reduce((sum, [, n]) => sum + n, 0);
    return { field, count, types: Object.fromEntries(counts), declaration: type === undefined ? null : { type } };
  });
  fields.sort((a, b) => b.count - a.count || (a.field < b.field ? -1 : 1));
  return { schema: schema.name, total, fields };
}

export function compileInspect(compiler: Compiler, { schema, options }: Command): Compiled<Inspection> {
  const scope = scopeOn(compiler, schema, options);
  const { xattrs } = selectionFor(scope, undefined);
  const statement = scope.parameters.statement(tallySql(schema, xattrs!, guardedCondition(scope, EVERYTHING)));
  return { statements: [statement], readOnly: true, decode: ([result]) => summary(schema, result!.rows) };
}
