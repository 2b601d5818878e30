// A row of pgx_commits, as the log and the export read it.
import { jsonWithout } from '../documents/hiding';
import type { RawRow } from '../documents/selection';
import { concealedPaths } from '../schema/hidden-paths';
import type { Roles } from '../schema/resolve';
import { type HistorySchema, mayReadPast } from './access';
import { type FieldTexts, parseFields, selectFields } from './decode';
import { instants } from './refs';
import type { ErasedEntry, LogEntry } from './types';

export interface StoredCommit extends Omit<LogEntry, 'changes'> {
  before: FieldTexts;
  after: FieldTexts;
}

/** The select list for `readAuthorship`, on the alias `c`. */
export const AUTHORSHIP = `${instants.select('c.committed_at')}, c.author_name, c.author_email`;

export function readAuthorship([millis, name, email]: RawRow): Omit<ErasedEntry, 'hash'> {
  return { author: { name: name!, email: email! }, timestamp: new Date(Number(millis)) };
}

/** `selectFields`, less the hidden paths. A commit may have a field under its former name. */
export function selectShown(schema: HistorySchema, object: string, spell?: (value: string) => string): string {
  const paths = concealedPaths(schema, { reveal: schema.reveal }).flatMap(([name, ...inside]) =>
    [name, schema.fields.get(name!)?.renamedFrom].flatMap((key) => (key === undefined ? [] : [[key, ...inside]])),
  );
  return selectFields(jsonWithout(schema, object, paths), spell);
}

/** The select list for `readCommit`, on the alias `c`. */
export function commitList(schema: HistorySchema, spell?: (value: string) => string): string {
  const { prefix } = schema;
  return [
    `${prefix}pgx_history_oid(c.hash, c.id), c.operation, c.message`,
    `to_json(${prefix}pgx_history_tags(c.schema_name, c.hash, c.id))`,
    selectShown(schema, 'c.old_values', spell),
    selectShown(schema, 'c.new_values', spell),
    AUTHORSHIP,
  ].join(', ');
}

export function visibleFields(schema: HistorySchema, text: string, roles: Roles): FieldTexts {
  const fields = parseFields(text);
  for (const name of fields.keys()) if (!mayReadPast(schema, name, roles)) fields.delete(name);
  return fields;
}

export function readCommit(schema: HistorySchema, row: RawRow, roles: Roles): StoredCommit {
  const [oid, operation, message, tags, before, after, ...authorship] = row;
  return {
    oid: oid!,
    operation: operation as LogEntry['operation'],
    message: message!,
    ...readAuthorship(authorship),
    tags: JSON.parse(tags!) as string[],
    before: visibleFields(schema, before!, roles),
    after: visibleFields(schema, after!, roles),
  };
}

export function changedFields({ before, after }: Pick<StoredCommit, 'before' | 'after'>): string[] {
  // The two are the same where only a hidden path has changed.
  return [...new Set([...before.keys(), ...after.keys()])]
    .filter((name) => before.get(name) !== after.get(name))
    .sort();
}
