// Finds a document whose reference leads nowhere.
import { select } from '../../driver/select';
import type { Field, Schema } from '../../schema/model';
import { documentError } from '../apply/failure';
import type { Check, Culprit } from '../plan/online';
import { countRows } from './shared';

/** `field` of `schema` refers to `other`. */
export function referenceCheck(schema: Schema, field: Field, other: Schema): { culprit: Culprit; check: Check } {
  const message = `refers to a ${other.name} that does not exist. Clear or correct the reference with a map`;
  // With no `target`, its table is yet to be made.
  const dangles = (target: Schema | undefined) => {
    const found = target && `SELECT FROM ${target.table} AS o WHERE o.${target.hash.column} = t.${field.column}`;
    return `t.${field.column} IS NOT NULL${found ? ` AND NOT EXISTS (${found})` : ''}`;
  };
  // With a LIMIT the planner would count on finding one soon, and look each row up by itself.
  const first = (rows: string, target: Schema | undefined) =>
    `SELECT min(t.${schema.hash.column}) FROM ${rows} WHERE ${dangles(target)}`;
  return {
    culprit: { code: '23503', sql: first(`${schema.table} AS t`, other), message },
    check: {
      references: { schema: other.name, column: field.column },
      async verify(executor, rows, { before }) {
        const target = before.get(other.name);
        // The field's index alone can answer this, and each value is looked up once.
        const values = `(SELECT t.${field.column} FROM ${rows} GROUP BY 1) AS t`;
        if ((await countRows(executor, values, dangles(target))) === 0) return;
        const hash = (await select(executor, first(rows, target)))[0]![0];
        if (typeof hash === 'string') throw documentError(schema.name, field.name, hash, message);
      },
    },
  };
}
