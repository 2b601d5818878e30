// Runs a trigger function, with NEW and OLD as documents.
import { decodeJson } from '../../values/extended-json';
import { type Document, getOwn, isPlainObject, kindOf, setOwn } from '../../values/kinds';
import { under, ValueError } from '../../values/value-error';
import {
  ALL_VARIABLES,
  type Layout,
  LAYOUT_MARK,
  nameOf,
  PRESUMED_NEW,
  TRIGGER_VARIABLES,
  type TriggerPlan,
} from '../wire/plan';
import { rowLiteral, splitRow } from '../wire/row-text';
import { columnShape, type Fields } from '../wire/shape';
import { atKey, fromText } from '../wire/text';
import type { Exported } from './call';
import { badValue, converting, refusePromise } from './errors';
import { inFrame } from './frame';
import { keep } from './keep';

/** The answer that tells the wrapper to go on with the row that it has. Null skips the row. */
const UNCHANGED = '';

interface Table {
  columns: Fields;
  /** The columns that are fields of the document. */
  fields: ReadonlySet<string>;
  hash?: string;
  /** The position of the xattrs column, or -1. */
  xattrsAt: number;
}

interface Row {
  cells: (string | null)[];
  document: Document;
}

/** For a trigger that was attached by hand, where only the names of its columns show a table to be pgx's. */
function guessLayout(names: string[]): Partial<Layout> {
  const hashOf = (name: string) => name.replace(/_xattrs$/, '_hash');
  const xattrs = names.find((name) => name.endsWith('_xattrs') && names.includes(hashOf(name)));
  return { xattrs, hash: xattrs && hashOf(xattrs), fields: names.filter((name) => name !== xattrs) };
}

function tableOf(described: string, layout: Layout | undefined): Table {
  const columns: Fields = (JSON.parse(described) as [string, string][]).map(([name, type]) => [
    name,
    columnShape(type),
  ]);
  const names = columns.map(([name]) => name);
  const { fields, hash, xattrs } = layout ?? guessLayout(names);
  return { columns, fields: new Set(fields), hash, xattrsAt: names.findIndex((name) => name === xattrs) };
}

function undeclaredIn({ xattrsAt }: Table, cells: Row['cells']): Document {
  return decodeJson(cells[xattrsAt] ?? '{}') as Document;
}

function readRow(table: Table, text: string): Row {
  const cells = splitRow(text);
  const document = undeclaredIn(table, cells);
  table.columns.forEach(([name, shape], i) => {
    if (table.fields.has(name)) setOwn(document, name, fromText(shape, cells[i] ?? null));
  });
  return { cells, document };
}

/** What `document` has beside its columns. */
function spilled(table: Table, document: Document, row: Row): Document {
  const xattrs = table.columns[table.xattrsAt]?.[0];
  const carried = xattrs === undefined ? undefined : getOwn(document, xattrs);
  const rest: Document = {};
  // A key of xattrs that a column hides was never shown to the function, so it stays.
  for (const [key, value] of Object.entries(undeclaredIn(table, row.cells)))
    if (table.fields.has(key)) setOwn(rest, key, value);
  for (const [key, value] of Object.entries({ ...(isPlainObject(carried) ? carried : {}), ...document })) {
    if (table.fields.has(key) || key === xattrs || value === undefined) continue;
    if (xattrs === undefined) throw under(key, new ValueError('is not a column of this table'));
    setOwn(rest, key, value);
  }
  return rest;
}

function writeRow(table: Table, result: unknown, row: Row, old: Row | undefined): string {
  if (typeof result !== 'object' || Array.isArray(result))
    throw new ValueError(`must be a document, null or undefined, not ${kindOf(result)}`);
  const document = result as Document;
  const rest = spilled(table, document, row);
  const cells = table.columns.map(([name, shape], i) => {
    const value = getOwn(document, name);
    const isOld = result === old?.document || (typeof value === 'object' && value === old?.document[name]);
    const originals = (isOld ? [old, row] : [row, old]).flatMap((each) => each?.cells[i] ?? []);
    if (i === table.xattrsAt) return keep(shape, rest, originals);
    if (name === table.hash && value !== undefined && value !== row.cells[i])
      throw under(name, new ValueError('cannot be changed'));
    if (name === table.hash || !table.fields.has(name)) return row.cells[i] ?? null;
    return value === null && row.cells[i] === null ? null : atKey(name, () => keep(shape, value, originals));
  });
  return cells.every((cell, i) => cell === row.cells[i]) ? UNCHANGED : rowLiteral(cells);
}

/**
 * The build cannot see that a parameter is handed to other code as `{NEW, OLD}`. That code would find no NEW, and store
 * an empty document. It gets an error rather than the variables, which a writer could forge with a field named NEW.
 */
function refuseVariables(document: Document, plan: TriggerPlan): void {
  for (const name of TRIGGER_VARIABLES.filter((each) => !Object.hasOwn(document, each)))
    Object.defineProperty(document, name, {
      configurable: true,
      get() {
        throw badValue(
          `${nameOf(plan)} reads ${name} from its first parameter, which is the document. Write that parameter as {NEW, OLD}, or name it NEW if ${name} is a field`,
        );
      },
      set: (value) => Object.defineProperty(document, name, { value, enumerable: true, writable: true }),
    });
}

export function trigger(exported: Exported, plan: TriggerPlan, given: ArrayLike<unknown>): string | null {
  const [context, columns, newText, oldText] = Array.from(given) as (string | null)[];
  const variables = JSON.parse(context!) as Document;
  const args = (variables.TG_ARGV ?? []) as string[];
  const marked = args.at(-1)?.startsWith(LAYOUT_MARK) ? args.pop()!.slice(LAYOUT_MARK.length) : undefined;
  const table = columns ? tableOf(columns, marked === undefined ? undefined : JSON.parse(marked)) : undefined;
  const [row, old] = [newText, oldText].map((text) => (table && text ? readRow(table, text) : undefined));
  Object.assign(variables, { NEW: row?.document, OLD: old?.document });

  if (row && plan.variables.includes(PRESUMED_NEW)) refuseVariables(row.document, plan);

  const argumentFor = (name: string) =>
    name === ALL_VARIABLES ? { ...variables } : variables[name === PRESUMED_NEW ? 'NEW' : name];
  const result = inFrame({ variables }, () => exported(...plan.variables.map(argumentFor)));
  refusePromise(nameOf(plan), result);
  if (result === null) return null;
  if (!table || !row || variables.TG_WHEN === 'AFTER') return UNCHANGED;
  const isWrapped = isPlainObject(result) && Object.hasOwn(result, 'NEW') && !Object.hasOwn(row.document, 'NEW');
  if (isWrapped && plan.variables.includes(ALL_VARIABLES))
    throw badValue(`${nameOf(plan)} must return the document to store, not an object that has NEW`);
  return converting(`The result of ${nameOf(plan)}`, () => writeRow(table, result ?? row.document, row, old));
}
