import {
  fitting,
  type FoundFunction,
  FUNCTIONS_QUERY,
  invocation,
  type Types,
  TYPES_QUERY,
  typesOf,
} from '../wire/catalog';
import { specialised } from '../wire/polymorphic';
import { readResult } from '../wire/results';
import { toText } from '../wire/text';
import { engine, lookUp } from './engine';
import { converting } from './errors';
import { hinted } from './hints';
import { sql } from './statements';

export function exec(namespace: string, prefix: string, name: string, args: readonly unknown[] = []): unknown {
  if (typeof name !== 'string' || !Array.isArray(args))
    throw new Error("exec takes a function's name and a list of arguments, as exec('slug', ['A Title'])");
  const candidates = fitting(lookUp<FoundFunction[]>(FUNCTIONS_QUERY, [name, prefix, namespace]), args.length);
  const [found] = candidates;
  if (!found) throw new Error(`exec found no function ${JSON.stringify(name)} that takes ${args.length} arguments`);
  let results: unknown[];
  const typed = candidates.length === 1 && specialised(found, args);
  if (!typed) {
    // The server chooses among overloads, and plv8 converts.
    const rows = sql(`SELECT ${found.sql}(${args.map((_, i) => `$${i + 1}`).join(', ')}) AS result`, args);
    results = (rows as { result: unknown }[]).map(({ result }) => result);
  } else {
    const call = invocation(typed, lookUp<Types>(TYPES_QUERY, [typesOf(typed)]), args);
    const rows = engine.plv8.execute<{ result: string | null }[]>(
      call.text,
      call.args.map((arg) => converting(`The argument ${arg.name} of ${name}`, () => toText(arg.shape, arg.value))),
    );
    results = rows.map(({ result }) => hinted(call.result, readResult(call.result, result), undefined));
  }
  return found.isSet ? results : results.length > 0 ? results[0] : null;
}
