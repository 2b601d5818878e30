import { normalizeDocument } from '../../documents/encode-row';
import { PgxError } from '../../errors';
import { andThen, type MaybeAsync } from '../../maybe-async';
import type { WriteKind } from '../../query/core/scope';
import type { ParsedUpdate, UpdateCommand } from '../../query/update/command';
import { compileUpdate } from '../../query/update/compile';
import { parseUpdate, type UpdateCall } from '../../query/update/parse';
import { hookedStages } from '../../query/update/pipeline';
import { type Changed, narrowedTo, mustReadMatchFirst } from '../../query/update/target';
import { upsertTurn } from '../../query/update/upsert-turn';
import type { Schema } from '../../schema/model';
import { type Document, isPlainObject } from '../../values/kinds';
import { trusted, untrusted } from '../../values/trusted';
import { beforeHook, hasBeforeHook, shownFilter } from '../hooks';
import { defineCall, execute } from '../runner';
import { callerOf, compiler, type Session } from '../session';
import { atomically, run, writeOptions } from '../statements';
import { peek, writeTarget } from './candidates';
import { checkOrDefer } from './check-update';
import { seedOf, withSeed } from './seed';
import { updateUndecided } from './undecided';

/** The update after its hook. It is parsed as given first, so that a hook sees only what the caller may ask for. */
export function parseHooked(
  session: Session,
  call: UpdateCall,
  name: unknown,
  change: unknown,
  given: unknown,
): MaybeAsync<ParsedUpdate> {
  const caller = callerOf(session);
  const asked = parseUpdate(caller, call, name, change, given);
  // The instance's `noinsert` is the default for `update` alone: a call named `upsert` means what it says.
  const neverInserts = call === 'update' && asked.options.noinsert === undefined && session.instance.options.noinsert;
  const parsed = neverInserts ? { ...asked, upsert: false } : asked;
  if (!hasBeforeHook(session, 'Update')) return parsed;
  const { where = {}, data, query } = change as Document;
  const shown = { where: shownFilter(where), data: shownData(parsed.schema, data ?? query) };
  return andThen(beforeHook(session, 'Update', shown), (hooked) => {
    const newData = hooked.data ?? shown.data;
    // A hook that is written for updates may add to `$set`.
    const { $set, ...fields } = untrusted(newData) as Document;
    const written = parsed.replaces ? { ...fields, ...($set as Document) } : newData;
    const data = Array.isArray(shown.data) ? hookedStages(parsed.schema, untrusted(written)) : written;
    const changed = { ...shown, ...hooked, data: trusted(data) };
    const { filter, unchecked } = parseUpdate({ ...caller, roles: undefined }, call, name, changed, given, caller);
    return { ...parsed, filter, unchecked, beforeHook: parsed.unchecked };
  });
}

/** Plain data, with references as they are stored. */
function shownData(schema: Schema, data: unknown): Document | unknown[] {
  const stages = untrusted(data);
  if (Array.isArray(stages)) return [...stages];
  const entries = Object.entries(normalizeDocument(schema, data));
  return Object.fromEntries(entries.map(([key, value]) => [key, untrusted(value)]));
}

export const updateParser =
  (call: UpdateCall) =>
  (session: Session, name: unknown, change: unknown, given?: unknown): MaybeAsync<UpdateCommand> =>
    andThen(parseHooked(session, call, name, change, given), (parsed) => checkOrDefer(session, parsed));

function updateMatches(session: Session, command: UpdateCommand): Promise<Changed> {
  return command.undecided ? updateUndecided(session, command) : writeTarget(session, command, compileUpdate);
}

/** Most upserts find their document, so the update alone is tried first. */
export async function updateOrInsert(session: Session, command: UpdateCommand): Promise<Changed> {
  const updated = await updateMatches(session, command);
  if (updated.rowCount > 0 || !command.upsert) return updated;
  const { schema, filter, options } = command;
  // A match that was passed over must not be inserted again.
  const hasSkipped = async (on: Session) =>
    options.skipLocked && (await peek(on, command, { limit: 1, returning: [schema.hash.name] })).length > 0;
  if (await hasSkipped(session)) return updated;
  const isApart = mustReadMatchFirst(session.instance.dialect, command);
  // A hook may do more than make the document, so it waits until no other writer can have inserted one.
  const early = hasBeforeHook(session, 'Insert') ? undefined : await seedOf(session, command);
  return atomically(session, writeOptions(session, options), async (executor, each) => {
    const inTurn = { ...session, executor };
    await run(executor, schema, upsertTurn(schema, filter), each);
    if (isApart || !early) {
      const found = await updateMatches(inTurn, command);
      if (found.rowCount > 0 || (await hasSkipped(inTurn))) return found;
    }
    const seeded = { ...command, seed: early ?? (await seedOf(inTurn, command)) };
    if (!isApart) return execute(inTurn, seeded, compileUpdate(compiler(inTurn), seeded));
    const insert = { ...narrowedTo(seeded), one: false, options: { ...options, before: false, skipLocked: false } };
    const inserted = await execute(inTurn, insert, compileUpdate(compiler(inTurn), insert));
    return options.before ? { ...inserted, rows: [] } : inserted;
  });
}

function firstDocument({ rows: [first] }: Changed, { schema: { name }, where, upsert }: UpdateCommand): Document {
  if (first) return first;
  if (upsert) throw new PgxError('database', `A trigger of ${name} skipped the insert`, { schema: name });
  throw Object.assign(new PgxError('noent', `No ${name} matches the filter`, { schema: name }), { where });
}

function defineUpdate<Result>(call: UpdateCall, finish: (changed: Changed, command: UpdateCommand) => Result) {
  const mayInsert = (given: unknown) =>
    call === 'update' || call === 'upsert' || (isPlainObject(given) && given.upsert);
  return defineCall({
    writes: (given): WriteKind[] => (mayInsert(given) ? ['Update', 'Insert'] : ['Update']),
    parse: updateParser(call),
    complete: withSeed,
    compile: compileUpdate,
    run: updateOrInsert,
    finish,
  });
}

const firstOrNull = ({ rows }: Changed) => rows[0] ?? null;

export const update = defineUpdate('update', firstDocument);
export const upsert = defineUpdate('upsert', firstDocument);
export const updateOne = defineUpdate('updateOne', firstOrNull);
export const replaceOne = defineUpdate('replaceOne', firstOrNull);
export const updateMany = defineUpdate('updateMany', (changed) => changed);
