// db.call.
import { serverError } from '../driver/translate-error';
import { PgxError } from '../errors';
import type { Session } from '../operations/session';
import { writeOptions } from '../operations/statements';
import { checkText, ValueError } from '../values/value-error';
import { type CallTarget, findTarget } from './find';
import { invocation } from './wire/catalog';
import { readResult } from './wire/results';
import { describeValueError, toText } from './wire/text';

/** What `invoke` gives when the function was not called, because its name has come to mean another. */
const OUTDATED = Symbol('outdated');

function encoding<T>(subject: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof ValueError ? new PgxError(error.code, describeValueError(subject, error)) : error;
  }
}

/** The error of a function's own making keeps its message. */
function explained(error: unknown, name: string): unknown {
  const server = serverError(error);
  if (!(error instanceof PgxError) || !server) return error;
  // These are what hand-written plv8 and PL/pgSQL raise.
  if (['XX000', 'P0001'].includes(server.code)) return new PgxError('database', server.message, { cause: server });
  if (!/^(0A|2[23]|3F|42)/.test(server.code)) return error;
  // The server quotes the value that it refuses, or the SQL near a syntax error.
  const message = /^(22|42601)/.test(server.code) ? server.message.replace(/"[^]*"/, '…') : server.message;
  // A table that a function misses says nothing of the schema map, so its SQLSTATE is kept from the layout check.
  return new PgxError(error.code, `${name} failed: ${message}`, {
    cause: /^(3F|42)/.test(server.code) ? error : server,
  });
}

async function invoke(
  session: Session,
  name: string,
  target: CallTarget,
  args: unknown[],
  condition?: string,
): Promise<unknown> {
  const { text: query, result, args: passed } = invocation(target.found, target.types, args);
  const values = passed.map((arg) =>
    encoding(`The argument ${arg.name} of ${name}`, () => toText(arg.shape, arg.value)),
  );
  const text = condition
    ? `SELECT result, NULL FROM (${query}) AS results WHERE ${condition} UNION ALL SELECT NULL, 'outdated' WHERE NOT ${condition}`
    : query;
  const { rows } = await session.executor.run({ text, values }, writeOptions(session, {})).catch((error: unknown) => {
    throw explained(error, name);
  });
  if (rows[0]?.[1]) return OUTDATED;
  const results = rows.map(([cell]) => readResult(result, cell ?? null));
  return target.found.isSet ? results : results.length > 0 ? results[0] : null;
}

/** Whether an outdated signature could be the reason. After such an error, the call has changed nothing. */
function mayBeOutdated(error: unknown): boolean {
  if (!(error instanceof PgxError)) return false;
  const server = serverError(error) ?? serverError(error.cause);
  return server ? /^(0A|22|3F|42)/.test(server.code) : error.code === 'bad_value';
}

export async function callFunction(session: Session, name: unknown, ...args: unknown[]): Promise<unknown> {
  if (session.roles !== undefined)
    throw new PgxError(
      'forbidden',
      'call is out of reach through as(), since a function ignores permissions; use the instance itself',
    );
  if (typeof name !== 'string')
    throw new PgxError('bad_option', "call takes a function's name, and then its arguments");
  encoding("The function's name", () => checkText(name));
  const { instance, executor } = session;
  // By the number of arguments and the name.
  const targets = instance.cache.get(instance, 'function targets', () => new Map<string, CallTarget>());
  const key = `${args.length} ${name}`;
  // An outdated statement may fail, which a transaction would not survive.
  const known = executor.inTransaction ? undefined : targets.get(key);
  let failure: unknown;
  if (known) {
    try {
      const result = await invoke(session, name, known, args, known.isCurrent);
      if (result !== OUTDATED) return result;
    } catch (error) {
      if (!mayBeOutdated(error)) throw error;
      failure = error;
    }
    targets.delete(key);
  }
  const target = await findTarget(session, name, args);
  if (target.isCurrent) targets.set(key, target);
  if (failure && target.found.oid === known?.found.oid) throw failure;
  return invoke(session, name, target, args);
}
