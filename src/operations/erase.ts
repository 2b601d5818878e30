import { guardedCondition } from '../query/compile-filter';
import { OPTIONS_OF, parseOptions } from '../query/options';
import { ROOT } from '../query/scope';
import { resolveSchema } from '../schema/resolve';
import { type Changed, runChange, writeFilter } from './change';
import { type Outcome, scopeFor, type Session } from './session';

export function erase(session: Session, name: unknown, where: unknown, given?: unknown): Outcome<Changed> {
  const schema = resolveSchema(session.instance.model, name, 'write', session.roles);
  const options = parseOptions(given, OPTIONS_OF.erase, 'erase');
  const filter = writeFilter(session, 'erase', schema, where, options);
  const scope = scopeFor(session, schema, options);
  return runChange(
    session,
    scope,
    `DELETE FROM ${schema.table} AS ${ROOT} WHERE ${guardedCondition(scope, filter)}`,
    filter,
    options,
  );
}
