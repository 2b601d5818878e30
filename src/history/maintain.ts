// The calls that change history itself.
import { PgxError } from '../errors';
import { checkTag } from '../operations/commit-settings';
import type { Session } from '../operations/session';
import { atomically, run } from '../operations/statements';
import { LIMITS, parseOptions } from '../options/call-options';
import { badOption } from '../options/parse';
import { booted, checkMayDrop, historyOf, parseHash } from './access';
import { parseHistoryOptions } from './options';
import { atRef, encoded, instants } from './refs';
import type { Dropped, Tagged } from './types';

export async function tag(
  session: Session,
  name: unknown,
  id: unknown,
  label: unknown,
  ref: unknown = 'HEAD',
  given?: unknown,
): Promise<Tagged> {
  const options = parseOptions(given, LIMITS, 'history.tag');
  const checked = checkTag(label);
  const schema = await historyOf(session, name, 'write', options);
  const { prefix } = schema;
  const hash = parseHash(schema, id);
  const commit = await atRef(session, schema, hash, ref, 'found.id', options);
  const text = `INSERT INTO ${prefix}pgx_tags (schema_name, hash, tag, id)
    SELECT c.schema_name, c.hash, $3, c.id FROM ${prefix}pgx_commits c WHERE c.schema_name = $1 AND c.hash = $2 AND c.id = $4 FOR KEY SHARE
    ON CONFLICT (schema_name, hash, tag) DO UPDATE SET id = excluded.id RETURNING ${prefix}pgx_history_oid(hash, id)`;
  const { rows } = await run(session.executor, schema, { text, values: [schema.name, hash, checked, commit] }, options);
  if (!rows[0]) throw new PgxError('noent', 'That commit has just been pruned or purged', { schema: schema.name });
  return { oid: rows[0][0]!, tag: checked };
}

/** A document that still exists keeps its last commit, however old, since its next one builds on that. */
export async function prune(session: Session, name: unknown, given?: unknown): Promise<Dropped> {
  const { before, ...options } = parseHistoryOptions(given, ['before', ...LIMITS], 'history.prune');
  const cutoff =
    (before !== undefined && before !== null && encoded(instants.encode, before)) ||
    badOption('before', 'a Date, an ISO 8601 string or epoch milliseconds');
  const schema = await historyOf(session, name, 'write', options);
  checkMayDrop(schema, session.roles);
  const commits = `${schema.prefix}pgx_commits`;
  const text = `WITH cuts AS (
      SELECT hash, coalesce(min(id) FILTER (WHERE committed_at >= $2),
        CASE WHEN max(id) = max(id) FILTER (WHERE operation = 'erase') THEN max(id) + 1 ELSE max(id) END) AS first_kept
      FROM ${commits} WHERE ${booted(schema)} AND schema_name = $1 GROUP BY hash HAVING min(committed_at) < $2
    ), rebased AS (
      UPDATE ${commits} c SET state = ${schema.prefix}pgx_history_state($1, c.hash, c.id) FROM cuts
      WHERE c.schema_name = $1 AND c.hash = cuts.hash AND c.id = cuts.first_kept AND c.operation = 'update' AND c.state IS NULL
    )
    DELETE FROM ${commits} c USING cuts WHERE c.schema_name = $1 AND c.hash = cuts.hash AND c.id < cuts.first_kept`;
  return atomically(session, options, async (executor, each) => {
    const turn = {
      text: 'SELECT pg_advisory_xact_lock(hashtextextended($1, 0))',
      values: [`pgx prune ${schema.table}`],
    };
    await run(executor, schema, turn, each);
    const { rowCount } = await run(executor, schema, { text, values: [schema.name, cutoff] }, each);
    return { rowCount };
  });
}

export async function purge(session: Session, name: unknown, id: unknown, given?: unknown): Promise<Dropped> {
  const options = parseOptions(given, LIMITS, 'history.purge');
  const schema = await historyOf(session, name, 'write', options);
  checkMayDrop(schema, session.roles);
  const hash = parseHash(schema, id);
  return atomically(session, options, async (executor, each) => {
    // A writer in flight would add a commit that builds on those that go.
    const lock = `SELECT FROM ${schema.table} WHERE ${booted(schema)} AND ${schema.hash.column} = $1 FOR NO KEY UPDATE`;
    await run(executor, schema, { text: lock, values: [hash] }, each);
    const text = `DELETE FROM ${schema.prefix}pgx_commits WHERE schema_name = $1 AND hash = $2`;
    const { rowCount } = await run(executor, schema, { text, values: [schema.name, hash] }, each);
    return { rowCount };
  });
}
