import { PgxError } from '../../errors';
import { type OptionName, OPTIONS_OF, wantsString } from '../../options/call-options';
import { isByHash } from '../../query/filter/tree';
import { compileCount, compileRead } from '../../query/read/compile';
import { compileDistinct, parseDistinct } from '../../query/read/distinct';
import { joinsInOneStatement } from '../../query/read/joins';
import { firstOnly, parseRead } from '../../query/read/parse';
import type { ReadPlan } from '../../query/read/plan';
import { checkSchemaAccess } from '../../schema/resolve';
import type { Document } from '../../values/kinds';
import { readByHash } from '../coalesce/reads';
import { defineCall, execute } from '../runner';
import { callerOf, compiler, type Session } from '../session';
import { isAfterDoubtful, withStoredAfter } from './after';

function checkLock({ executor, instance, roles }: Session, { schema, filter, options }: ReadPlan): void {
  if (options.lock === 'update') checkSchemaAccess(schema, 'write', roles);
  const refusal = (message: string) => new PgxError('bad_option', message, { schema: schema.name });
  if (!executor.inTransaction && !wantsString(options))
    throw refusal('A lock lasts until its transaction ends, so use it on the tx of db.transaction');
  if (instance.dialect.placement(schema) === 'sharded' && !isByHash(schema, filter))
    throw refusal('On a distributed schema, lock needs a filter that gives one hash');
}

export function planRead(
  session: Session,
  call: string,
  name: unknown,
  filter: unknown,
  given: unknown,
  allowed: readonly OptionName[] = OPTIONS_OF.read,
): ReadPlan {
  const plan = parseRead(callerOf(session), call, allowed, name, filter, given);
  if (plan.options.lock) checkLock(session, plan);
  return plan;
}

/** One statement. */
export function readAtOnce(session: Session, plan: ReadPlan): Promise<Document[]> {
  return execute(session, plan, compileRead(compiler(session), plan));
}

function readAsPlanned(session: Session, plan: ReadPlan): Promise<Document[]> {
  const { dialect } = session.instance;
  if (joinsInOneStatement(dialect, plan)) return readByHash(session, plan) ?? readAtOnce(session, plan);
  return dialect.readByLevel(session, plan);
}

export function runRead(session: Session, plan: ReadPlan): Promise<Document[]> {
  if (!isAfterDoubtful(plan)) return readAsPlanned(session, plan);
  return withStoredAfter(session, plan).then((exact) => readAsPlanned(session, exact));
}

export const read = defineCall({
  parse: (session: Session, name: unknown, filter?: unknown, given?: unknown) =>
    planRead(session, 'read', name, filter, given),
  compile: compileRead,
  run: runRead,
});

export const readOne = defineCall({
  parse: (session: Session, name: unknown, filter?: unknown, given?: unknown) =>
    firstOnly(planRead(session, 'readOne', name, filter, given)),
  compile: compileRead,
  run: runRead,
  finish: (found) => found[0] ?? null,
});

export const count = defineCall({
  parse: (session: Session, name: unknown, filter?: unknown, given?: unknown) =>
    parseRead(callerOf(session), 'count', OPTIONS_OF.count, name, filter, given),
  compile: compileCount,
});

export const distinct = defineCall({
  parse: (session: Session, name: unknown, path: unknown, filter?: unknown, given?: unknown) =>
    parseDistinct(callerOf(session), name, path, filter, given),
  compile: compileDistinct,
});
