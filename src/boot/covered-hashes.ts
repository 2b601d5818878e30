// Under the option `hashName`, an undeclared field of that name is out of sight. An import may have stored one.
import type { Session } from '../operations/session';
import { readOptions, run } from '../operations/statements';
import type { Model } from '../schema/model';
import { storedKey } from '../values/tags';

/** A boot should not read whole tables. An id that could not be its own hash has one that sorts first. */
const ROWS_AT_EACH_END = 1000;
const TIMEOUT = 1000;

export async function coveredHashWarnings({ executor }: Session, { schemas }: Model): Promise<string[]> {
  const warnings: string[] = [];
  for (const schema of schemas.values()) {
    const { name, table, hash, storedHashName, xattrsColumn } = schema;
    if (hash.name === storedHashName) continue;
    const end = (direction: string) =>
      `(SELECT ${hash.column} AS hash, ${xattrsColumn} -> $1::text AS own FROM ${table} ORDER BY 1 ${direction} LIMIT ${ROWS_AT_EACH_END})`;
    const text = `SELECT FROM (${end('ASC')} UNION ALL ${end('DESC')}) AS ends WHERE own <> to_jsonb(hash) LIMIT 1`;
    const statement = { text, values: [storedKey(hash.name)] };
    // The boot has succeeded, so a table that is locked or out of reach must not fail it.
    const options = readOptions({ primary: true, timeout: executor.inTransaction ? undefined : TIMEOUT });
    const found = await run(executor, schema, statement, options).catch((error: unknown) => {
      if (executor.inTransaction) throw error;
    });
    if (!found?.rows.length) continue;
    warnings.push(
      `${name}: some documents have a field "${hash.name}" that is not their hash, and hashName puts it out of sight; $rename it from an instance without hashName`,
    );
  }
  return warnings;
}
