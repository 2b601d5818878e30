// From a ref to the commit that it names.
import type { RunOptions } from '../driver/executor';
import { PgxError, shown } from '../errors';
import type { Session } from '../operations/session';
import { run } from '../operations/statements';
import type { Schema } from '../schema/model';
import { Parameters } from '../sql/parameters';
import { NO_CONTEXT } from '../values/codec';
import { instantCodec } from '../values/instants';
import { isDate } from '../values/kinds';
import { checkText, ValueError } from '../values/value-error';
import { booted } from './access';

export const instants = instantCodec('timestamptz', NO_CONTEXT);

/** What `encode` gives, or undefined for a value that it refuses. */
export function encoded<T>(encode: (value: T) => string, value: T): string | undefined {
  try {
    return encode(value);
  } catch (error) {
    if (error instanceof ValueError) return undefined;
    throw error;
  }
}

/** A string may also spell an instant, as a route or a command line must; a tag of that name comes first. */
function findSql(schema: Schema, document: string, ref: unknown, parameters: Parameters): string {
  const find = (text: string | undefined, cast: string) =>
    `${schema.prefix}pgx_history_find(${document}, ${parameters.add(text ?? null, cast)})`;
  if (typeof ref === 'string') {
    const named = find(encoded(checkText, ref), 'text');
    const instant = /^\d{4}-\d\d-\d\dT/.test(ref) ? encoded(instants.encode, ref) : undefined;
    return instant ? `coalesce(nullif(${named}, '{}'), ${find(instant, 'timestamptz')})` : named;
  }
  const instant = isDate(ref) ? encoded(instants.encode, ref) : undefined;
  if (instant) return find(instant, 'timestamptz');
  throw new PgxError('bad_option', "A ref is an oid, a tag, 'HEAD', 'HEAD~2' or a valid Date", { schema: schema.name });
}

/** Gives the value of `select`, which is SQL on `found.schema_name`, `found.hash` and `found.id`. */
export async function atRef(
  { executor }: Session,
  schema: Schema,
  hash: string,
  ref: unknown,
  select: string,
  options: RunOptions | undefined,
): Promise<string> {
  const parameters = new Parameters();
  const document = `${parameters.add(schema.name, 'text')}, ${parameters.add(hash, 'text')}`;
  const found = `SELECT ${document}, unnest(${findSql(schema, document, ref, parameters)})`;
  const text = `SELECT ${select} FROM (${found}) AS found(schema_name, hash, id) WHERE ${booted(schema)}`;
  const { rows } = await run(executor, schema, parameters.statement(text), options);
  if (rows.length === 1) return rows[0]![0]!;
  const details = { schema: schema.name };
  if (rows.length > 1)
    throw new PgxError('bad_option', `Several oids start with ${shown(ref)}; give more of it`, details);
  const what = isDate(ref) ? `state at ${ref.toISOString()}` : `commit ${shown(ref)}`;
  throw new PgxError('noent', `The history of this ${schema.name} has no ${what}; its log lists what it has`, details);
}
