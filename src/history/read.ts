// The calls that read history.
import { addVirtuals } from '../documents/virtuals';
import type { Session } from '../operations/session';
import { readOptions, run } from '../operations/statements';
import { parseOptions } from '../options/call-options';
import { isConcealed } from '../schema/behaviour';
import type { Schema } from '../schema/model';
import { type Document, setOwn } from '../values/kinds';
import { booted, historyOf, mayReadPast, parseHash } from './access';
import {
  changedFields,
  commitList,
  readAuthorship,
  readCommit,
  selectShown,
  AUTHORSHIP,
  visibleFields,
} from './commits';
import { decoderFor } from './decode';
import { parseHistoryOptions, READING } from './options';
import { atRef } from './refs';
import type { ErasedEntry, LogEntry } from './types';

export async function log(session: Session, name: unknown, id: unknown, given?: unknown): Promise<LogEntry[]> {
  const { depth, from, ...options } = parseHistoryOptions(
    given,
    ['depth', 'from', 'reveal', ...READING],
    'history.log',
  );
  const limit = depth?.toString() ?? null;
  const schema = await historyOf(session, name, 'read', options);
  const hash = parseHash(schema, id);
  const start = from === undefined ? null : await atRef(session, schema, hash, from, 'found.id', readOptions(options));
  const text = `SELECT ${commitList(schema)} FROM ${schema.prefix}pgx_history_latest($1, $2, $3, $4) c WHERE ${booted(schema)} ORDER BY c.id DESC`;
  const values = [schema.name, hash, limit, start];
  const { rows } = await run(session.executor, schema, { text, values }, readOptions(options));
  const commits = rows.map((row) => readCommit(schema, row, session.roles));
  const states = commits.flatMap(({ before, after }) => [before, after]);
  const { value } = await decoderFor(session, schema, states, readOptions(options));
  return commits.map(({ before, after, ...commit }) => ({
    ...commit,
    changes: changedFields({ before, after }).map((field) => ({
      field,
      ...(before.has(field) && { old: value(field, before.get(field)!) }),
      ...(after.has(field) && { new: value(field, after.get(field)!) }),
    })),
  }));
}

/** For `atRef`: the document at that commit. */
export function stateAtRef({ prefix }: Schema): string {
  return `${prefix}pgx_history_state(found.schema_name, found.hash, found.id)`;
}

export async function resolve(
  session: Session,
  name: unknown,
  id: unknown,
  ref: unknown = 'HEAD',
  given?: unknown,
): Promise<Document> {
  const options = parseOptions(given, [...READING, 'reveal'], 'history.resolve');
  const schema = await historyOf(session, name, 'read', options);
  const hash = parseHash(schema, id);
  const text = await atRef(session, schema, hash, ref, selectShown(schema, stateAtRef(schema)), readOptions(options));
  const state = visibleFields(schema, text, session.roles);
  const { value } = await decoderFor(session, schema, [state], readOptions(options));
  const document: Document = {};
  for (const name of schema.fields.keys()) if (mayReadPast(schema, name, session.roles)) setOwn(document, name, null);
  for (const [field, json] of state) setOwn(document, field, value(field, json));
  document[schema.hash.name] = schema.hash.codec.decode(hash);
  const virtuals = [...(schema.virtuals?.keys() ?? [])];
  addVirtuals(schema, document, virtuals);
  for (const name of virtuals) if (isConcealed(schema, name, options.reveal)) delete document[name];
  return document;
}

export async function erased(session: Session, name: unknown, given?: unknown): Promise<ErasedEntry[]> {
  const options = parseOptions(given, [...READING, 'limit'], 'history.erased');
  const schema = await historyOf(session, name, 'read', options);
  const commits = `${schema.prefix}pgx_commits`;
  // The table has the last word, since a document may have come back while history was off.
  const text = `SELECT c.hash, ${AUTHORSHIP} FROM ${commits} c
    WHERE ${booted(schema)} AND c.schema_name = $1 AND c.operation = 'erase'
      AND NOT EXISTS (SELECT FROM ${commits} later WHERE later.schema_name = $1 AND later.hash = c.hash AND later.id > c.id)
      AND NOT EXISTS (SELECT FROM ${schema.table} t WHERE t.${schema.hash.column} = c.hash COLLATE "default")
    ORDER BY c.id DESC LIMIT $2`;
  const values = [schema.name, options.limit?.toString() ?? null];
  const { rows } = await run(session.executor, schema, { text, values }, readOptions(options));
  return rows.map(([hash, ...authorship]) => ({ hash: hash!, ...readAuthorship(authorship) }));
}
