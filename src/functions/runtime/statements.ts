// `sql` and `plv8.prepare`, with JSON in Extended JSON both ways, so that what is read can be written back.
import { revive } from '../../values/extended-json';
import { isDate, isPlainObject, isUint8Array } from '../../values/kinds';
import type { Cursor, PreparedPlan, Row } from '../plv8-types';
import { shapeIn, type Types, TYPES_QUERY } from '../wire/catalog';
import { toText } from '../wire/text';
import { engine, lookUp } from './engine';
import { converting } from './errors';

interface Statement {
  text: string;
  values: readonly unknown[];
  /** The parameters' types, where the caller declared them. */
  types?: readonly string[];
}

// Comments, quoted text and names, in which a $1 is no parameter; a parameter; a semicolon between two statements.
const TOKEN =
  /--.*|\/\*[^]*?\*\/|[eE]'(?:[^'\\]|\\[^]|'')*'|'[^']*'|"[^"]*"|(\$(?:[^\d\s$]\w*)?\$)[^]*?\1|[a-zA-Z_][\w$]*|\$(\d+)|(;(?=\s*\S))/g;

/** plv8 rounds a number that it makes numeric or jsonb, wraps one that it makes an integer, and crashes on a cycle. */
function needsCare(value: unknown): boolean {
  if (typeof value === 'number') return !Number.isInteger(value) || Math.abs(value) >= 2 ** 15;
  if (typeof value === 'bigint') return true;
  return typeof value === 'object' && value !== null && !isDate(value) && !isUint8Array(value);
}

/** The oids of the types that the server gives the parameters, or undefined for a statement that cannot be prepared. */
function parameterTypes({ text, types }: Statement): string[] | undefined {
  if ([...text.matchAll(TOKEN)].some((match) => match[3])) return undefined;
  try {
    engine.plv8.execute(`PREPARE pgx_js_probe${types ? `(${types.join(', ')})` : ''} AS ${text}`);
  } catch {
    return undefined;
  }
  try {
    const query = `SELECT to_json(parameter_types::oid[])::text AS found FROM pg_prepared_statements WHERE name = $1`;
    return lookUp(query, ['pgx_js_probe']);
  } finally {
    engine.plv8.execute('DEALLOCATE pgx_js_probe');
  }
}

/** The statement, with each value that needs care passed as text. It is the same object where none does. */
function exact(statement: Statement): Statement {
  const { text, values } = statement;
  if (!values.some(needsCare)) return statement;
  const oids = parameterTypes(statement);
  if (oids?.length !== values.length) {
    // This throws on a cycle.
    JSON.stringify(values, (_, value: unknown) => (typeof value === 'bigint' ? 0 : value));
    return statement;
  }
  const types = lookUp<Types>(TYPES_QUERY, [`{${oids.join(',')}}`]);
  const cast = (token: string, i: number) =>
    needsCare(values[i]) ? `(${token}::text::${types[oids[i]!]!.name})` : token;
  const encode = (value: unknown, i: number) =>
    needsCare(value) ? converting(`The value for $${i + 1}`, () => toText(shapeIn(types, oids[i]!), value)) : value;
  return {
    text: text.replace(TOKEN, (token, _, position?: string) => (position ? cast(token, Number(position) - 1) : token)),
    values: values.map(encode),
    types: statement.types?.map((type, i) => (needsCare(values[i]) ? 'text' : type)),
  };
}

/** Rows, or one row, in place. */
function revived<T>(result: T): T {
  for (const row of [result as unknown].flat()) {
    if (!isPlainObject(row)) continue;
    for (const [name, cell] of Object.entries(row))
      if (Array.isArray(cell) || isPlainObject(cell)) row[name] = revive(cell);
  }
  return result;
}

/** plv8 takes values as a list, or one by one. */
export const listed = (values: unknown[]) => (Array.isArray(values[0]) ? (values[0] as unknown[]) : values);

export function sql(text: string, values: readonly unknown[] = []): unknown {
  if (typeof text !== 'string' || !Array.isArray(values))
    throw new Error("sql takes a statement and a list of values, as sql('SELECT $1::int', [1])");
  const sent = exact({ text, values });
  return revived(engine.plv8.execute(sent.text, sent.values));
}

function revivingCursor(cursor: Cursor): Cursor {
  const fetch = (...count: [number]) => revived(cursor.fetch(...count));
  return { fetch: fetch as Cursor['fetch'], move: (count) => cursor.move(count), close: () => cursor.close() };
}

// plv8 tells an absent list of types from an undefined one.
const nativePlan = (text: string, types?: readonly string[]) =>
  types ? engine.plv8.prepare(text, types) : engine.plv8.prepare(text);

export function prepare(text: string, ...declared: unknown[]): PreparedPlan {
  const types = listed(declared)[0] === undefined ? undefined : (listed(declared) as string[]);
  let plan: PreparedPlan | undefined = nativePlan(text, types);
  function using<T>(values: unknown[], work: (plan: PreparedPlan, values: readonly unknown[]) => T): T {
    if (!plan) throw new Error('This plan has been freed; prepare it again');
    const statement = { text, values: listed(values), types };
    const sent = exact(statement);
    if (sent === statement) return work(plan, sent.values);
    const other = nativePlan(sent.text, sent.types);
    try {
      return work(other, sent.values);
    } finally {
      other.free();
    }
  }
  return {
    execute: <Result = Row[]>(...values: unknown[]) =>
      revived(using(values, (each, sent) => each.execute<Result>(sent))),
    cursor: (...values) => revivingCursor(using(values, (each, sent) => each.cursor(sent))),
    free() {
      plan?.free();
      plan = undefined;
    },
  };
}
