import { inspect } from 'node:util';
import { MAX_NAME_BYTES } from '../limits';
import { objectName } from '../sql/quote';
import { type Document, isPlainObject } from '../values/kinds';
import type { Field, Findings, Index, Schema } from './model';
import { isPosition, pathIn } from './paths';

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

type Unnamed = Omit<Index, 'name'>;

const DIRECTIONS = new Map<unknown, boolean>([
  [undefined, false],
  ['asc', false],
  [1, false],
  ['desc', true],
  [-1, true],
]);

/** An entry of `on`. Nulls are served in either place, so what `order` says of them is passed over. */
function readPart(given: unknown): { col: string; descending: boolean } | undefined {
  const { col, order } = isPlainObject(given) ? given : { col: given, order: undefined };
  const descending = DIRECTIONS.get(
    typeof order === 'string' ? order.toLowerCase().replace(/ nulls (first|last)$/, '') : order,
  );
  return typeof col === 'string' && descending !== undefined ? { col, descending } : undefined;
}

function readIndex(entry: Document, table: Table, findings: Findings): Unnamed[] {
  const { on, unique = false, text = false, where } = entry;
  const given = [on].flat();
  const parts = given.flatMap((each) => readPart(each) ?? []);
  const paths = parts.map(({ col }) => col);
  if (parts.length < given.length || parts.length === 0 || parts.length > 32)
    findings.problem("an index needs `on`, a list of 1 to 32 paths, each a string or {col, order: 'asc' or 'desc'}");
  else if (typeof unique !== 'boolean') findings.problem("an index's `unique` must be true or false");
  else if (typeof text !== 'boolean') findings.problem("an index's `text` must be true or false");
  else if (text && unique) findings.problem('a text index cannot be unique; give `unique` an entry of its own');
  else if (where !== undefined && !isPlainObject(where)) findings.problem("an index's `where` must be a filter");
  else if (unique && paths.some((path) => table.columns.get(path)?.type.isArray))
    findings.problem('unique does not apply to a list');
  else {
    const descending =
      !text && parts.some((part) => part.descending) ? parts.map((part) => part.descending) : undefined;
    const index = {
      kind: text ? 'text' : 'paths',
      on: paths.map((path) => pathIn(table, path)),
      descending,
      unique,
      where,
    } as const;
    // Rows outside a partial unique index may hold lists, so filters cannot use its key, and get a plain twin.
    const needsTwin = unique && where && index.on.some((path) => isInJson(table, path));
    return needsTwin ? [index, { ...index, unique: false }] : [index];
  }
  return [];
}

/** Whether the path's values may be of any type, and so are indexed by their keys. */
export function isInJson({ columns }: Pick<Table, 'columns'>, [first, ...inside]: readonly string[]): boolean {
  const type = columns.get(first!)?.type;
  if (!type || type.base === 'json' || type.base === 'jsonb') return true;
  return inside.length > (type.isArray && isPosition(inside[0] ?? '') ? 1 : 0);
}

/** Boot builds an index with a new name beside the old one, so those whose keys changed in format 2 have new names. */
function nameOf(table: Table, { kind, on, descending, unique, where }: Unnamed): string {
  const condition =
    where &&
    inspect(where, { depth: null, breakLength: Infinity, maxArrayLength: null, maxStringLength: null, compact: true });
  const words = kind === 'paths' ? on.flat() : kind === 'search' ? [kind] : [...on.flat(), kind];
  const readable = [table.tableName, ...words].join('_').replace(/[^\p{L}\p{N}_]/gu, '_');
  const identity = JSON.stringify([table.tableName, kind, on, unique, condition, ...(descending ? [descending] : [])]);
  const name = objectName(readable, identity);
  const paths = [...on, ...Object.keys(where ?? {}).map((key) => pathIn(table, key))];
  if (kind !== 'paths' || !paths.some((path) => isInJson(table, path))) return name;
  // An instance of the release before looks for its own name inside the one that a `duplicate` error gives.
  return Buffer.byteLength(name) + 2 <= MAX_NAME_BYTES ? `${name}_2` : objectName(readable, `${identity}2`);
}

/** Every index of a schema, whether a field or the schema asked for it. */
export function buildIndexes(table: Table, search: Schema['search'], findings: Findings): Index[] {
  const wanted: Unnamed[] = [];
  for (const { name, index, unique } of table.columns.values()) {
    if (index || unique) wanted.push({ kind: 'paths', on: [[name]], unique });
  }
  for (const entry of (table.definition.indexes ?? []) as Document[]) wanted.push(...readIndex(entry, table, findings));
  const mayHoldLists = wanted.flatMap(({ kind, unique, on }) => (kind === 'paths' && !unique ? on : []));
  for (const path of mayHoldLists) if (isInJson(table, path)) wanted.push({ kind: 'lists', on: [path], unique: false });
  if (table.definition.indexXattrs)
    wanted.push({ kind: 'xattrs', on: [], unique: false }, { kind: 'spellings', on: [], unique: false });
  if (search) wanted.push({ kind: 'search', on: search.fields, unique: false });

  const byName = new Map<string, Index>();
  for (const index of wanted) {
    const name = nameOf(table, index);
    byName.set(name, Object.freeze({ ...index, name }));
  }
  return [...byName.values()];
}
