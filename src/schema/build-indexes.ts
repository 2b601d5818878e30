import { inspect } from 'node:util';
import { objectName } from '../sql/quote';
import { type Document, isPlainObject } from '../values/kinds';
import type { Field, Findings, Index, Schema } from './model';
import { pathIn } from './paths';
import { isStringList } from './shapes';

interface Table {
  tableName: string;
  columns: ReadonlyMap<string, Field>;
  definition: Readonly<Document>;
}

export function buildSearch(table: Table, findings: Findings): Schema['search'] {
  const search = table.definition.search as { fields: string[]; language?: unknown } | undefined;
  if (!search) return undefined;
  const { fields, language = 'english' } = search;
  if (fields.length === 0) findings.problem('search.fields is empty');
  if (typeof language !== 'string' || !/^[\w.]+$/.test(language))
    findings.problem("search.language must name a text search configuration, as 'english'");
  return { fields: fields.map((path) => pathIn(table, path)), language: String(language) };
}

function readIndex(entry: Document, table: Table, findings: Findings): Omit<Index, 'name'>[] {
  const { on, unique = false, where } = entry;
  const paths = typeof on === 'string' ? [on] : on;
  if (!isStringList(paths) || paths.length === 0 || paths.length > 32)
    findings.problem('an index needs `on`, a list of 1 to 32 paths');
  else if (typeof unique !== 'boolean') findings.problem("an index's `unique` must be true or false");
  else if (where !== undefined && !isPlainObject(where)) findings.problem("an index's `where` must be a filter");
  else if (unique && paths.some((path) => table.columns.get(path)?.type.isArray))
    findings.problem('unique does not apply to a list');
  else {
    const index = { kind: 'paths', on: paths.map((path) => pathIn(table, path)), unique, where } as const;
    // Rows outside a partial unique index may hold lists, so filters cannot use its key, and get a plain twin.
    const needsTwin = unique && where && paths.some((path) => !table.columns.has(path));
    return needsTwin ? [index, { ...index, unique: false }] : [index];
  }
  return [];
}

/** Every index of a schema, whether a field or the schema asked for it. */
export function buildIndexes(table: Table, search: Schema['search'], findings: Findings): Index[] {
  const wanted: Omit<Index, 'name'>[] = [];
  for (const { name, index, unique } of table.columns.values()) {
    if (index || unique) wanted.push({ kind: 'paths', on: [[name]], unique });
  }
  for (const entry of (table.definition.indexes ?? []) as Document[]) wanted.push(...readIndex(entry, table, findings));
  if (table.definition.indexXattrs) wanted.push({ kind: 'xattrs', on: [], unique: false });
  if (search) wanted.push({ kind: 'search', on: search.fields, unique: false });

  const byName = new Map<string, Index>();
  for (const index of wanted) {
    const { kind, on, unique, where } = index;
    const condition =
      where &&
      inspect(where, {
        depth: null,
        breakLength: Infinity,
        maxArrayLength: null,
        maxStringLength: null,
        compact: true,
      });
    const readable = [table.tableName, ...(kind === 'paths' ? on.flat() : [kind])]
      .join('_')
      .replace(/[^\p{L}\p{N}_]/gu, '_');
    const name = objectName(readable, JSON.stringify([table.tableName, kind, on, unique, condition]));
    byName.set(name, Object.freeze({ ...index, name }));
  }
  return [...byName.values()];
}
