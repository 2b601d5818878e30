// db.call. The signature comes from the catalog each time, so a call needs no build and follows any deploy.
import { serverError } from '../driver/translate-error';
import { PgxError, shown } from '../errors';
import { type Instance, type Session, writeOptions } from '../operations/session';
import { suggestion } from '../suggest';
import { checkText, ValueError } from '../values/value-error';
import { lookUp, NO_PLV8, readInstalled, readServer } from './installed';
import { prefixOf } from './options';
import {
  arity,
  fitting,
  type Found,
  FUNCTIONS_QUERY,
  invocation,
  type Types,
  TYPES_QUERY,
  typesOf,
} from './wire/catalog';
import { readResult } from './wire/results';
import { describeValueError, toText } from './wire/text';

function encoding<T>(subject: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof ValueError ? new PgxError(error.code, describeValueError(subject, error)) : error;
  }
}

async function unknownFunction({ executor, instance }: Session, name: string): Promise<PgxError> {
  const server = await readServer(executor);
  const start = `No function is named ${shown(name)}`;
  if (!server.offersPlv8) return new PgxError('not_booted', `${start}. ${NO_PLV8}`);
  const installed = await readInstalled(executor, instance.options.namespace ?? server.currentSchema ?? '');
  const names = installed
    .filter((each) => each.kind === 'function' && !each.name.startsWith('pgx_js_'))
    .map((each) => each.name);
  return names.length === 0
    ? new PgxError('not_booted', `${start}; boot with the option functions, or run pgx functions deploy`)
    : new PgxError('bad_option', start + suggestion(name, names));
}

async function findFunction(session: Session, name: string, count: number): Promise<Found> {
  const { functions, namespace = null } = session.instance.options;
  const all = await lookUp<Found[]>(session.executor, FUNCTIONS_QUERY, name, prefixOf(functions), namespace);
  // A name may come from a request, so it reaches nothing of PostgreSQL's, an extension's or pgx's own.
  const candidates = all.filter(({ isSystem }) => !isSystem);
  if (candidates.length === 0) throw await unknownFunction(session, name);
  const [found, rival] = fitting(candidates, count);
  const refusal = (message: string) => new PgxError('bad_option', `The function ${shown(name)} ${message}`);
  if (!found) {
    const { least, most } = arity(candidates[0]!);
    const range = least === most ? least : most === Infinity ? `${least} or more` : `${least} to ${most}`;
    throw refusal(`takes ${range} argument${range === 1 ? '' : 's'}, and was given ${count}`);
  }
  if (rival || found.isPolymorphic) throw refusal('has more than one signature; call it through db.query');
  if (found.kind !== 'f') throw refusal('is not a plain function; use it in a statement, through db.query');
  return found;
}

/** Oids below this belong to built-in types, which never change. */
const FIRST_USER_OID = 16384;
const builtInTypes = new WeakMap<Instance, Map<string, Types>>();

async function findTypes({ instance, executor }: Session, found: Found): Promise<Types> {
  const oids = typesOf(found);
  const known = builtInTypes.get(instance) ?? new Map<string, Types>();
  const types = known.get(oids) ?? (await lookUp<Types>(executor, TYPES_QUERY, oids));
  if (Object.keys(types).every((oid) => Number(oid) < FIRST_USER_OID))
    builtInTypes.set(instance, known.set(oids, types));
  return types;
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

export async function call(session: Session, name: unknown, ...args: unknown[]): Promise<unknown> {
  if (session.roles !== undefined)
    throw new PgxError(
      'forbidden',
      'call is out of reach through as(), since a function ignores permissions; use the instance itself',
    );
  if (typeof name !== 'string')
    throw new PgxError('bad_option', "call takes a function's name, and then its arguments");
  const found = await findFunction(
    session,
    encoding("The function's name", () => checkText(name)),
    args.length,
  );
  const types = await findTypes(session, found);
  if (types[found.returns]!.name.endsWith('trigger') && !types[found.returns]!.fields)
    throw new PgxError('bad_option', `The function ${shown(name)} is a trigger; it runs when its table is written to`);
  const { text, result, args: passed } = invocation(found, types, args);
  const values = passed.map((arg) =>
    encoding(`The argument ${arg.name} of ${name}`, () => toText(arg.shape, arg.value)),
  );
  const { rows } = await session.executor.run({ text, values }, writeOptions(session, {})).catch((error: unknown) => {
    throw explained(error, name);
  });
  const results = rows.map(([cell]) => readResult(result, cell ?? null));
  return found.isSet ? results : results[0];
}
