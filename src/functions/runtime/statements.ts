// `sql` and `exec`.
import { isDate, isUint8Array } from '../../values/kinds';
import {
  fitting,
  type Found,
  FUNCTIONS_QUERY,
  invocation,
  shapeIn,
  type Types,
  TYPES_QUERY,
  typesOf,
} from '../wire/catalog';
import { readResult } from '../wire/results';
import { toText } from '../wire/text';
import { engine, lookUp } from './engine';
import { converting } from './errors';
import { hinted } from './hints';

// Comments and quoted text, in which a $1 is no parameter; a parameter; the end of a statement that has another after it.
const TOKEN =
  /--.*|\/\*[^]*?\*\/|[eE]'(?:[^'\\]|\\[^]|'')*'|'[^']*'|"[^"]*"|(\$(?:[^\d\s$][\w]*)?\$)[^]*?\1|[a-zA-Z_][\w$]*|\$(\d+)|(;(?=\s*\S))/g;

/** plv8 rounds a number that it makes numeric or jsonb, wraps one that it makes an integer, and crashes on a cycle. */
function needsCare(value: unknown): boolean {
  if (typeof value === 'number') return !Number.isInteger(value) || Math.abs(value) >= 2 ** 15;
  if (typeof value === 'bigint') return true;
  return typeof value === 'object' && value !== null && !isDate(value) && !isUint8Array(value);
}

/** The oids of the types that the server gives the parameters, or undefined for a statement that cannot be prepared. */
function parameterTypes(text: string): string[] | undefined {
  if ([...text.matchAll(TOKEN)].some((match) => match[3])) return undefined;
  try {
    engine.plv8.execute(`PREPARE pgx_js_probe AS ${text}`);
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

export function sql(text: string, values: readonly unknown[] = []): unknown {
  if (typeof text !== 'string' || !Array.isArray(values))
    throw new Error("sql takes a statement and a list of values, as sql('SELECT $1::int', [1])");
  if (!values.some(needsCare)) return engine.plv8.execute(text, values);
  const oids = parameterTypes(text);
  if (oids?.length !== values.length) {
    // It throws on a cycle.
    JSON.stringify(values, (_, value: unknown) => (typeof value === 'bigint' ? 0 : value));
    return engine.plv8.execute(text, values);
  }
  const types = lookUp<Types>(TYPES_QUERY, [`{${oids.join(',')}}`]);
  const asText = text.replace(TOKEN, (token, _, position?: string) =>
    position && needsCare(values[Number(position) - 1])
      ? `(${token}::text::${types[oids[Number(position) - 1]!]!.name})`
      : token,
  );
  const encode = (value: unknown, i: number) =>
    needsCare(value) ? converting(`The value for $${i + 1}`, () => toText(shapeIn(types, oids[i]!), value)) : value;
  return engine.plv8.execute(asText, values.map(encode));
}

export function exec(namespace: string, prefix: string, name: string, args: readonly unknown[] = []): unknown {
  if (typeof name !== 'string' || !Array.isArray(args))
    throw new Error("exec takes a function's name and a list of arguments, as exec('slug', ['A Title'])");
  const candidates = fitting(lookUp<Found[]>(FUNCTIONS_QUERY, [name, prefix, namespace]), args.length);
  const [found] = candidates;
  if (!found) throw new Error(`exec found no function ${JSON.stringify(name)} that takes ${args.length} arguments`);
  let results: unknown[];
  if (candidates.length > 1 || found.isPolymorphic) {
    // The server chooses among overloads, and plv8 converts.
    const rows = sql(`SELECT ${found.sql}(${args.map((_, i) => `$${i + 1}`).join(', ')}) AS result`, args);
    results = (rows as { result: unknown }[]).map(({ result }) => result);
  } else {
    const call = invocation(found, lookUp<Types>(TYPES_QUERY, [typesOf(found)]), args);
    const rows = engine.plv8.execute<{ result: string | null }[]>(
      call.text,
      call.args.map((arg) => converting(`The argument ${arg.name} of ${name}`, () => toText(arg.shape, arg.value))),
    );
    results = rows.map(({ result }) => hinted(call.result, readResult(call.result, result), undefined));
  }
  return found.isSet ? results : results[0];
}
