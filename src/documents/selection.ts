// What a statement returns, and how a row of it becomes a document.
import { PgxError } from '../errors';
import type { Shaping } from '../options/call-options';
import { isConcealed } from '../schema/behaviour';
import { concealedPaths, hiddenFields } from '../schema/hidden-paths';
import type { Field } from '../schema/model';
import { type Path, pathIn } from '../schema/paths';
import { permits, readableFields, resolvePath, type Roles } from '../schema/resolve';
import { quoteLiteral } from '../sql/quote';
import { decodeJson } from '../values/extended-json';
import type { Document } from '../values/kinds';
import { columnWithout, jsonWithout, pathsInColumn } from './hiding';
import { type Origin, remember } from './origin';
import { omitPath, pickPaths } from './projection';
import { cellSetter } from './set-cells';
import { storedKeys, type View } from './view';
import { addVirtuals } from './virtuals';

/** A row as the server sends it: text, or null. */
export type RawRow = readonly (string | null)[];

export interface Selection {
  /** The columns that are read, in order. */
  readonly fields: readonly Field[];
  /** SQL for each of them. */
  readonly cells: readonly string[];
  /** SQL for the undeclared fields, as one jsonb object; undefined if none are wanted. */
  readonly xattrs: string | undefined;
  /** All of it, for SELECT or RETURNING. */
  readonly columns: readonly string[];
  /** Builds the document on `undeclared`, which it takes over. */
  assemble(cells: RawRow, undeclared: Document): Document;
  /** Also remembers the row, for `save`. */
  decode(row: RawRow): Document;
  /** For `Statement.onRow`: does the work of `decode` ahead of it. Absent where that would run a function of the user's. */
  readonly decodeEarly?: (row: RawRow) => void;
  readonly origin: Origin<RawRow>;
}

type EarlyRow = RawRow & { document?: Document };

function decodingEarly(decode: Selection['decode']): Pick<Selection, 'decode' | 'decodeEarly'> {
  return {
    decodeEarly(row: EarlyRow) {
      try {
        row.document = decode(row);
      } catch {
        // It fails again in `decode`, where the caller hears of it.
      }
    },
    decode(row: EarlyRow) {
      const { document } = row;
      if (document) row.document = undefined;
      return document ?? decode(row);
    },
  };
}

type Source = Pick<Selection, 'fields' | 'xattrs'>;

function selection(
  view: View,
  { fields, xattrs: whole }: Source,
  finish: ((document: Document) => Document) | undefined,
  cut: { paths: readonly Path[]; isPartial: boolean; concealed: readonly string[]; hiddenPaths: readonly Path[] },
): Selection {
  const { schema, from } = view;
  const cells = fields.map((field) => field.codec.select(columnWithout(schema, from, field, cut.hiddenPaths)));
  const xattrs = whole && jsonWithout(schema, whole, pathsInColumn(schema, undefined, cut.hiddenPaths));
  const count = fields.length;
  const setCells = cellSetter(fields);
  const assemble: typeof setCells = finish ? (row, document) => finish(setCells(row, document)) : setCells;
  const columns = xattrs === undefined ? cells : [...cells, xattrs];
  const decode = (row: RawRow) => {
    const text = xattrs === undefined ? null : (row[count] as string | null);
    return assemble(row, text === null || text === '{}' ? {} : (decodeJson(text) as Document));
  };
  const innerPaths = [...cut.paths, ...cut.hiddenPaths].filter((path) => path.length > 1);
  const traits = { schema: schema.name, isPartial: cut.isPartial, concealed: cut.concealed, innerPaths };
  const origin = { traits, decode };
  const remembering = (row: RawRow) => remember(decode(row), origin, row);
  const isPlain = !finish && !fields.some(({ codec }) => codec.parse ?? codec.element?.parse);
  const decoding = isPlain ? decodingEarly(remembering) : { decode: remembering };
  return { fields, cells, xattrs, columns, assemble, origin, ...decoding };
}

/** The columns, and SQL for the undeclared fields, that these roles may read, but for those named. */
function allBut(view: View, names: readonly string[]): Source {
  const { schema, roles, from } = view;
  const fields = readableFields(schema, roles).filter(({ name }) => !names.includes(name));
  if (!permits(schema.permissions, 'read', roles)) return { fields, xattrs: undefined };
  // Plain SQL could have left a column's name in xattrs too.
  const unreadable = [...schema.fields.values()].filter((field) => !fields.includes(field)).map(({ name }) => name);
  const keys = [...new Set([...unreadable, ...names])].flatMap((name) => storedKeys(view, [name], name));
  const xattrs = from + schema.xattrsColumn + keys.map((key) => ` - ${quoteLiteral(key)}`).join('');
  return { fields, xattrs: roles === undefined && keys.length === 0 ? xattrs : `(${xattrs})` };
}

function pathsOf({ schema }: View, option: 'returning' | 'omit', texts: readonly string[]): Path[] {
  return texts.map((text) => {
    const path = pathIn(schema, text);
    if (schema.virtuals?.has(path[0]!)) return path;
    const { field, keys } = resolvePath(schema, path, 'read', undefined);
    if (field?.jointype === undefined || keys.length === 0) return path;
    throw new PgxError(
      'bad_option',
      `${option} cannot reach through ${field.name}; use populate: {${field.name}: {${option}: [...]}}`,
      { schema: schema.name, field: field.name },
    );
  });
}

/** The columns and undeclared fields in which these paths begin. */
function only(view: View, paths: readonly Path[]): Source {
  const { schema, roles, from } = view;
  const names = [...new Set(paths.map((path) => path[0]!))];
  const readable = readableFields(schema, roles);
  const fields = names.flatMap((name) => readable.find((field) => field.name === name) ?? []);
  const keys = names.flatMap((name) => (schema.columns.has(name) ? [] : storedKeys(view, [name], name)));
  if (keys.length === 0 || !permits(schema.permissions, 'read', roles)) return { fields, xattrs: undefined };
  const list = `ARRAY[${keys.map(quoteLiteral).join(', ')}]::text[]`;
  return { fields, xattrs: `${schema.prefix}pgx_pick(${from}${schema.xattrsColumn}, ${list})` };
}

function compileSelection(view: View, returning: readonly string[] | undefined): Selection {
  const { schema, roles, shaping } = view;
  const asked = returning && pathsOf(view, 'returning', returning);
  const omitted = pathsOf(view, 'omit', shaping?.omit ?? []);
  const isAsked = (name: string) => asked?.some(([key]) => key === name);
  const concealed = hiddenFields(schema).filter((name) => isConcealed(schema, name, shaping?.reveal) && !isAsked(name));
  const leftOut = [...concealed, ...omitted.flatMap((path) => (path.length === 1 ? path : []))];

  // A virtual is given the whole document, whatever the call then keeps of it.
  const named = permits(schema.permissions, 'read', roles) ? [...(schema.virtuals?.keys() ?? [])] : [];
  const virtuals = named.slice(
    0,
    named.findLastIndex((name) => isAsked(name) !== false && !leftOut.includes(name)) + 1,
  );
  const wantsUndeclared = isAsked(schema.xattrsName);
  let source = virtuals.length > 0 ? allBut(view, concealed) : asked ? only(view, asked) : allBut(view, leftOut);
  if (wantsUndeclared) source = { ...source, xattrs: allBut(view, concealed).xattrs };

  const picks = asked && (virtuals.length > 0 || wantsUndeclared || asked.some((path) => path.length > 1));
  const removed =
    virtuals.length > 0 || asked
      ? [...omitted, ...virtuals.flatMap((name) => (concealed.includes(name) ? [[name]] : []))]
      : omitted.filter((path) => path.length > 1);
  const undeclared = (document: Document) =>
    Object.keys(document).flatMap((key) => (schema.columns.has(key) || schema.virtuals?.has(key) ? [] : [[key]]));
  const finish = (read: Document) => {
    let document = addVirtuals(schema, read, virtuals);
    if (picks) document = pickPaths(document, wantsUndeclared ? [...asked, ...undeclared(read)] : asked) as Document;
    for (const path of removed) omitPath(document, path);
    return document;
  };
  const needsFinish = virtuals.length > 0 || picks || removed.length > 0;
  const cut = {
    paths: [...(asked ?? []), ...omitted],
    isPartial: asked !== undefined || omitted.length > 0,
    concealed,
    hiddenPaths: concealedPaths(schema, { reveal: shaping?.reveal, returning }),
  };
  return selection(view, source, needsFinish ? finish : undefined, cut);
}

/** All that a schema's selection, and whether its scope holds, depend on, but for the table's alias. */
export function selectionKey(roles: Roles, returning: readonly string[] | undefined, shaping: Shaping = {}): string {
  const { reveal, omit, unscoped } = shaping;
  return (roles ?? returning ?? reveal ?? omit ?? unscoped)
    ? JSON.stringify([roles, returning, reveal, omit, unscoped])
    : '';
}

/** `returning` is a list of paths, or undefined for everything. Unreadable and hidden fields are left out. */
export function selectionFor(view: View, returning: readonly string[] | undefined): Selection {
  const compile = () => compileSelection(view, returning);
  return (
    view.cache?.get(view.schema, view.from + selectionKey(view.roles, returning, view.shaping), compile) ?? compile()
  );
}

/** The selection's columns together with the hash, which says which document a row is. */
export function withHash(
  { schema, from }: View,
  { fields, columns }: Selection,
): { columns: readonly string[]; hashAt: number } {
  const hashAt = fields.indexOf(schema.hash);
  return hashAt >= 0
    ? { columns, hashAt }
    : { columns: [...columns, from + schema.hash.column], hashAt: columns.length };
}
