import { guardedCondition } from '../query/compile-filter';
import { compileRead, isByHash } from '../query/compile-read';
import { EVERYTHING } from '../query/filter-tree';
import { type OptionName, type Options, OPTIONS_OF, parseOptions, wantsString } from '../query/options';
import { parseFilter } from '../query/parse-filter';
import { parseMultischema } from '../query/parse-multischema';
import { parsePopulate } from '../query/parse-populate';
import type { ReadPlan } from '../query/read-plan';
import { ROOT } from '../query/scope';
import { resolveSchema } from '../schema/resolve';
import { type Document, getOwn, isPlainObject } from '../values/kinds';
import { readByHash } from './coalesce';
import { joinsByLevel, readByLevel } from './join-by-level';
import { type Outcome, readOptions, run, sanitizes, scopeFor, type Session } from './session';

/** `name` is a schema, or a list of them to join. The plan's options are the call's too. */
export function planRead(
  session: Session,
  call: string,
  allowed: readonly OptionName[],
  name: unknown,
  filter: unknown,
  given: unknown,
): ReadPlan {
  const { model } = session.instance;
  const { roles } = session;
  if (!Array.isArray(name)) {
    const schema = resolveSchema(model, name, 'read', roles);
    const options = parseOptions(given, allowed, call);
    const context = { model, schema, roles, sanitize: sanitizes(session, options) };
    return {
      schema,
      options,
      filter: filter === undefined ? EVERYTHING : parseFilter(filter, context),
      joins: parsePopulate(context, schema, options.populate),
    };
  }
  const bySchema = isPlainObject(given) ? given : {};
  const shared = parseOptions(
    isPlainObject(given) ? Object.fromEntries(Object.entries(given).filter(([key]) => !name.includes(key))) : given,
    allowed,
    call,
  );
  const optionsOf = (schema: string): Options => {
    const isRoot = schema === name[0];
    const own = parseOptions(getOwn(bySchema, schema), isRoot ? allowed : OPTIONS_OF.page, `${call} of ${schema}`);
    return isRoot ? { ...shared, ...own } : own;
  };
  return parseMultischema(
    { model, roles, sanitize: sanitizes(session, optionsOf(name[0])) },
    name,
    filter === undefined ? {} : filter,
    optionsOf,
  );
}

export function runRead(session: Session, plan: ReadPlan): Outcome<Document[]> {
  if (joinsByLevel(plan)) return readByLevel(session, plan);
  const { schema, options } = plan;
  const scope = scopeFor(session, schema, options);
  const { text, decode } = compileRead(scope, plan);
  if (wantsString(options)) return `${text};`;
  const single = plan.joins.length === 0 && isByHash(scope, plan.filter);
  return run(session.executor, schema, scope.parameters.statement(text), readOptions(options, single)).then(
    ({ rows }) => rows.map(decode),
  );
}

export function read(session: Session, name: unknown, filter?: unknown, options?: unknown): Outcome<Document[]> {
  const plan = planRead(session, 'read', OPTIONS_OF.read, name, filter, options);
  return readByHash(session, plan)?.then((document) => (document ? [document] : [])) ?? runRead(session, plan);
}

export function readOne(
  session: Session,
  name: unknown,
  filter?: unknown,
  options?: unknown,
): Outcome<Document | null> {
  const plan = planRead(session, 'readOne', OPTIONS_OF.read, name, filter, options);
  const byHash = readByHash(session, plan);
  if (byHash) return byHash;
  const { limit } = plan.options;
  const needsLimit = limit !== 0 && !isByHash(plan, plan.filter);
  const outcome = runRead(session, needsLimit ? { ...plan, options: { ...plan.options, limit: 1 } } : plan);
  return typeof outcome === 'string'
    ? outcome
    : (outcome as Promise<Document[]>).then((documents) => documents[0] ?? null);
}

export function count(session: Session, name: unknown, filter?: unknown, given?: unknown): Outcome<number> {
  const { schema, filter: parsed, options } = planRead(session, 'count', OPTIONS_OF.count, name, filter, given);
  const scope = scopeFor(session, schema, options);
  const text = `SELECT count(*) FROM ${schema.table} AS ${ROOT} WHERE ${guardedCondition(scope, parsed)}`;
  if (wantsString(options)) return `${text};`;
  return run(session.executor, schema, scope.parameters.statement(text), readOptions(options)).then(({ rows }) =>
    Number(rows[0]![0]),
  );
}
