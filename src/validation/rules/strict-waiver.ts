// Format 1 kept `strict` out of the database, so a table from then may hold fields that the rule would now refuse.
import type { BootContext, ManagedObject } from '../../boot/plan/step';
import { mayReadAll } from '../../boot/steps/shared';
import { select } from '../../driver/select';
import type { Schema } from '../../schema/model';
import { arrayLiteral } from '../../sql/quote';
import { storedKey } from '../../values/tags';
import { enforcesStrict } from './sources';

const keyOf = ({ name }: Schema) => `strict-waiver:${name}`;

/** Names a stored document that has an unknown field. */
async function obstacle({ executor }: BootContext, schema: Schema, before: Schema): Promise<string | undefined> {
  if (!(await mayReadAll(executor, before.table))) return 'this role cannot check the stored documents';
  const declared = [...schema.fields.values()].flatMap(({ name, renamedFrom }) => [name, renamedFrom ?? name]);
  const unknown = `${before.xattrsColumn} - $1::text[]`;
  const [row] = await select(
    executor,
    `SELECT ${before.hash.column}, ${unknown} FROM ${before.table} WHERE ${unknown} <> '{}' LIMIT 1`,
    arrayLiteral([...declared, ...schema.strictAllows!].map(storedKey)),
  );
  return row && `document ${row[0]} has the unknown field ${Object.keys(JSON.parse(row[1]!) as object)[0]}`;
}

/** Given while the rule has to wait. It is recorded like any object, which tells the next boot to look again. */
export async function strictWaiver(context: BootContext, schema: Schema): Promise<ManagedObject | undefined> {
  const { records } = context;
  const before = context.before.get(schema.name);
  const record = before && records.schema.get(before.name);
  if (!enforcesStrict(schema) || !record || record.legacy) return undefined;
  if (record.guardName !== undefined && !records.object.has(keyOf(before))) return undefined;
  const reason = await obstacle(context, schema, before);
  if (reason === undefined) return undefined;
  context.warn(
    `${schema.name}: strict holds only for writes through pgx, since ${reason}. The database enforces it from the first boot that finds no unknown field`,
  );
  return {
    key: keyOf(schema),
    schema: schema.name,
    description: 'a note that strict is not yet enforced',
    phase: 'setup',
    create: 'SELECT',
    survivesChanges: true,
  };
}
