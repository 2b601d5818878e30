// Writes what has changed in a document since pgx gave it, or since it was last saved.
import { documentSnapshot } from '../../documents/snapshot';
import { type Changes, changesOf, markSaved } from '../../documents/unsaved';
import { PgxError } from '../../errors';
import { andThen, type MaybeAsync } from '../../maybe-async';
import { OPTIONS_OF, parseOptions, wantsString } from '../../options/call-options';
import type { Compiled } from '../../query/core/command';
import type { Compiler } from '../../query/core/scope';
import { compileRead } from '../../query/read/compile';
import { asData } from '../../query/update/as-data';
import type { Assignment } from '../../query/update/assignments';
import type { ParsedUpdate, UpdateCommand } from '../../query/update/command';
import { compileUpdate } from '../../query/update/compile';
import { FEW_CHANGES, withBusyFieldsWhole } from '../../query/update/fold';
import { leadsIntoList, rebaser } from '../../query/update/rebase';
import { type Changed, hasHash } from '../../query/update/target';
import { resolveSchema } from '../../schema/resolve';
import { hasValidators } from '../../schema/standard-schema';
import type { Document } from '../../values/kinds';
import { defineCall, execute, type ResultOrSql } from '../runner';
import { compiler, type Session } from '../session';
import { atomically, writeOptions } from '../statements';
import { peek } from './candidates';
import { checkAgainst, checkOrDefer, checkUpdate } from './check-update';
import { parseHooked } from './update';

type SaveCommand = ParsedUpdate & { changes: Changes; checked?: UpdateCommand };

/** `stored` is the document with its hidden fields, where a later save may need it. */
type Saved = Changed & { stored?: Document };

/** Whether a change sets a list, or something inside one. Those depend on what is stored; a push does not. */
const meetsList = ({ before }: Changes, change: Assignment) =>
  leadsIntoList(before, change.path) || (change.op === 'set' && Array.isArray(change.value));

const givesAll = ({ roles }: Session, { schema, options }: SaveCommand) =>
  !(roles ?? options.returning ?? options.omit) && !schema.hidden?.size;

/** The whole document is validated, and its lists merged, as they are stored at the moment of the write. */
async function updateLocked(session: Session, command: SaveCommand): Promise<Saved> {
  const { schema, changes, unchecked } = command;
  const [stored] = await peek(session, command, { limit: 1, lock: true });
  if (!stored) return { rowCount: 0, rows: [] };
  const rebased = { ...command, unchecked: unchecked.map(rebaser(schema, changes, stored)) };
  const checked = await (changes.isPartial
    ? checkChanges(session, rebased, stored)
    : checkAgainst(session, rebased, stored));
  const update = { ...checked, assignments: withBusyFieldsWhole(checked.assignments, stored) };
  const changed = await execute(session, update, compileUpdate(compiler(session), update));
  const wroteElements = unchecked.some((each) => each.op === 'push' || meetsList(changes, each));
  if (!wroteElements || givesAll(session, command)) return changed;
  return { ...changed, stored: (await peek(session, command, { limit: 1 }))[0] };
}

/** After a partial read. A list that is written holds stored elements, which a validator may refuse unless it knows them. */
function checkChanges(session: Session, command: ParsedUpdate, stored: Document): MaybeAsync<UpdateCommand> {
  return andThen(checkOrDefer(session, command), (checked) =>
    checked.undecided ? checkAgainst(session, command, stored) : checked,
  );
}

async function store(session: Session, command: SaveCommand): Promise<Saved> {
  const { schema, options, changes, unchecked } = command;
  if (
    (hasValidators(schema) && !changes.isPartial) ||
    unchecked.filter(({ path }) => path.length > 1).length > FEW_CHANGES ||
    unchecked.some((each) => meetsList(changes, each))
  )
    return atomically(session, writeOptions(session, options), (executor) =>
      updateLocked({ ...session, executor }, command),
    );
  const update = await checkUpdate(session, command);
  return execute(session, update, compileUpdate(compiler(session), update));
}

function stillThere(found: Document | undefined, { name }: { name: string }): Document {
  if (found) return found;
  throw new PgxError('noent', `This ${name} is no longer stored, or is outside its scope`, { schema: name });
}

interface Outcome {
  document: Document;
  stored?: Document;
}

const saveChanges = defineCall({
  writes: () => ['Update'],
  parse(session: Session, name: unknown, changes: Changes, given: unknown): MaybeAsync<SaveCommand> {
    const change = { where: { [changes.hashName]: changes.hash }, data: asData(changes.differences) };
    return andThen(parseHooked(session, 'save', name, change, given), (parsed) => ({ ...parsed, changes }));
  },
  complete: (session, command) => andThen(checkUpdate(session, command), (checked) => ({ ...command, checked })),
  compile: (compiling: Compiler, { checked }: SaveCommand): Compiled<Changed> => compileUpdate(compiling, checked!),
  run: (session, command) =>
    store(session, command).then((saved) => (givesAll(session, command) ? { ...saved, stored: saved.rows[0] } : saved)),
  finish: ({ rows, stored }: Saved, { schema }): Outcome => ({ document: stillThere(rows[0], schema), stored }),
});

/** With nothing to write, no hook runs and no `onUpdate` fires. */
const saveNothing = defineCall({
  parse(session: Session, name: unknown, { hash }: Changes, given: unknown) {
    const schema = resolveSchema(session.instance.model, name, 'write', session.roles);
    const options = { ...parseOptions(given, OPTIONS_OF.save, 'save'), primary: true };
    return { schema, options, filter: hasHash(schema, [hash]), joins: [] };
  },
  compile: compileRead,
  finish: (found, { schema }): Outcome => ({ document: stillThere(found[0], schema) }),
});

/** The save of each document that is under way. A second one must start from what the first has written. */
const running = new WeakMap<object, Promise<unknown>>();

export function save(session: Session, name: unknown, document: unknown, given?: unknown): ResultOrSql<Document> {
  const schema = resolveSchema(session.instance.model, name, 'write', session.roles);
  const isSql = wantsString(parseOptions(given, OPTIONS_OF.save, 'save'));
  const earlier = isSql || session.hookDepth ? undefined : running.get(document as object);
  if (earlier) return earlier.then(() => save(session, name, document, given));
  const changes = changesOf(schema, document);
  const result = (changes.differences.length > 0 ? saveChanges : saveNothing)(session, name, changes, given);
  if (isSql) return result as ResultOrSql<never>;
  const saved = (Promise.resolve(result) as Promise<Outcome>)
    .then(({ document: answer, stored }) => {
      // If the transaction is undone, they are changes again.
      const undo = markSaved(document as Document, changes, stored && documentSnapshot(schema.columns, stored));
      session.outcomes?.undone.push(undo);
      return answer;
    })
    .finally(() => running.delete(document as object));
  running.set(
    document as object,
    saved.catch(() => {}),
  );
  return saved;
}
