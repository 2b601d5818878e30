// The function that db.call means by a name. It comes from the catalog, so a call needs no build.
import { PgxError, shown } from '../errors';
import type { Session } from '../operations/session';
import { quoteLiteral } from '../sql/quote';
import { suggestion } from '../suggest';
import { catalogJson, NO_PLV8, readInstalled, readServer } from './installed';
import { prefixOf } from './options';
import { arity, fitting, type FoundFunction, FUNCTIONS_QUERY, type Types, TYPES_QUERY, typesOf } from './wire/catalog';
import { specialised } from './wire/polymorphic';

export interface CallTarget {
  found: FoundFunction;
  types: Types;
  /** SQL that holds while the name means this function with these types, where that is cheap to tell. */
  isCurrent?: string;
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

async function findFunction(session: Session, name: string, args: readonly unknown[]): Promise<FoundFunction> {
  const count = args.length;
  const { functions, namespace = null } = session.instance.options;
  const all = await catalogJson<FoundFunction[]>(
    session.executor,
    FUNCTIONS_QUERY,
    name,
    prefixOf(functions),
    namespace,
  );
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
  if (rival) throw refusal('has more than one signature; call it through db.query');
  if (found.kind !== 'f') throw refusal('is not a plain function; use it in a statement, through db.query');
  const typed = specialised(found, args);
  if (!typed)
    throw refusal('has a parameter whose type no value tells, such as anyenum; call it through db.query, with a cast');
  return typed;
}

/** Oids below this belong to built-in types, which never change. */
const FIRST_USER_OID = 16384;
const areBuiltIn = (types: Types) => Object.keys(types).every((oid) => Number(oid) < FIRST_USER_OID);

async function findTypes({ instance, executor }: Session, found: FoundFunction): Promise<Types> {
  const oids = typesOf(found);
  const known = instance.cache.get(instance, 'built-in types', () => new Map<string, Types>());
  const types = known.get(oids) ?? (await catalogJson<Types>(executor, TYPES_QUERY, oids));
  if (areBuiltIn(types)) known.set(oids, types);
  return types;
}

export async function findTarget(session: Session, name: string, args: readonly unknown[]): Promise<CallTarget> {
  const found = await findFunction(session, name, args);
  const types = await findTypes(session, found);
  if (types[found.returns]!.name.endsWith('trigger') && !types[found.returns]!.fields)
    throw new PgxError('bad_option', `The function ${shown(name)} is a trigger; it runs when its table is written to`);
  // Nothing can outrank rank 0, a function keeps its signature for life, and to_regproc is null for an overloaded name.
  if (found.rank > 0 || found.isOverloaded || found.pseudoTypes.length > 0 || !areBuiltIn(types))
    return { found, types };
  const { functions, namespace } = session.instance.options;
  const home = namespace ? quoteLiteral(namespace) : 'current_schema()';
  const named = `to_regproc(quote_ident(${home}) || '.' || quote_ident(${quoteLiteral(prefixOf(functions) + name)}))`;
  return { found, types, isCurrent: `(${named} = ${found.oid}::oid) IS TRUE` };
}
