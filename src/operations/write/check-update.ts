// From a parsed update to one that validators have passed.
import { isDeepStrictEqual } from 'node:util';
import { type Issue, PgxError } from '../../errors';
import { andThen, type MaybeAsync, orElse } from '../../maybe-async';
import { wantsString } from '../../options/call-options';
import { onUpdatesOf } from '../../query/core/supplied';
import type { Assignment } from '../../query/update/assignments';
import type { ParsedUpdate, UpdateCommand } from '../../query/update/command';
import { keptFields, replacing } from '../../query/update/replace';
import { transformedValues } from '../../query/update/spare';
import type { Schema } from '../../schema/model';
import { mayRead } from '../../schema/resolve';
import { validatorOf } from '../../schema/standard-schema';
import { type Document, getOwn, setOwn } from '../../values/kinds';
import { validationError } from '../explain-error';
import type { Session } from '../session';

function withAssignments(parsed: ParsedUpdate, assignments: Assignment[], kept?: string[]): UpdateCommand {
  const changesNothing = assignments.length > 0 && assignments.every(({ op }) => op === 'setOnInsert');
  const onUpdates = changesNothing && !kept ? new Map() : onUpdatesOf(parsed.schema);
  const transformed = transformedValues(parsed.unchecked, assignments);
  // Not `{...parsed, more}`: Node 20 gives each such object a hidden class of its own, which slows all code that reads it.
  return Object.assign({}, parsed, { assignments, kept, onUpdates, transformed });
}

/** For validation that sees the stored document: what it says of a field that the role may not read stops at the field. */
function discreetly<T>({ roles }: Session, schema: Schema, check: () => MaybeAsync<T>): MaybeAsync<T> {
  return orElse(check, (error) => {
    const isUnread = ({ path }: Issue) => path.length > 0 && !mayRead(schema, String(path[0]), roles);
    if (!(error instanceof PgxError) || !error.issues?.some(isUnread)) throw error;
    const issues = error.issues.map((issue) => (isUnread(issue) ? { ...issue, path: issue.path.slice(0, 1) } : issue));
    throw validationError(schema, issues, { cause: error.cause });
  });
}

/** Judges the whole document that the update makes of `stored`. Values that it already has are not transformed. */
export function checkAgainst(session: Session, parsed: ParsedUpdate, stored: Document): MaybeAsync<UpdateCommand> {
  const { schema, unchecked } = parsed;
  const checked = discreetly(session, schema, () => session.instance.validator.assignments(schema, unchecked, stored));
  return andThen(checked, (assignments) => withAssignments(parsed, assignments));
}

function replacementOf(assignments: readonly Assignment[]): Document {
  const document: Document = {};
  for (const each of assignments) setOwn(document, each.path[0]!, (each as { value: unknown }).value);
  return document;
}

function checkReplacement(session: Session, parsed: ParsedUpdate): MaybeAsync<UpdateCommand> {
  const { schema } = parsed;
  const document = replacementOf(parsed.unchecked);
  const kept = keptFields(schema, document, session.roles);
  return andThen(session.instance.validator.document(schema, document, { pending: kept }), (checked) => {
    const command = withAssignments(parsed, replacing(schema, checked, kept), kept);
    // Rules across fields may need those that are kept.
    return kept.length > 0 && validatorOf(schema) ? { ...command, undecided: {} } : command;
  });
}

async function recheckReplacement(session: Session, command: UpdateCommand, stored: Document): Promise<UpdateCommand> {
  const { schema, undecided } = command;
  const document = replacementOf(command.unchecked);
  const kept = keptFields(schema, document, session.roles);
  for (const name of kept) setOwn(document, name, getOwn(stored, name));
  const isStored = (name: string) =>
    kept.includes(name) ||
    (mayRead(schema, name, session.roles) && isDeepStrictEqual(document[name], getOwn(stored, name)));
  const settled = Object.keys(document).filter(isStored);
  // A field that was refused may be stored in part, which only the check of an update can tell.
  const refused = new Set(undecided!.refusal?.issues?.map(({ path }) => path[0]));
  for (const name of settled) refused.delete(name);
  const outputs = refused.size > 0 ? replacementOf((await checkAgainst(session, command, stored)).assignments) : {};
  for (const name of Object.keys(outputs).filter((key) => refused.has(key))) {
    setOwn(document, name, outputs[name]);
    settled.push(name);
  }
  const checked = await discreetly(session, schema, () =>
    session.instance.validator.document(schema, document, { stored: settled }),
  );
  return withAssignments(command, replacing(schema, checked, kept), kept);
}

export function checkUpdate(session: Session, parsed: ParsedUpdate): MaybeAsync<UpdateCommand> {
  if (parsed.replaces) return checkReplacement(session, parsed);
  return andThen(session.instance.validator.assignments(parsed.schema, parsed.unchecked), (assignments) =>
    withAssignments(parsed, assignments),
  );
}

/** Decides an undecided update for its one match. */
export function recheckUpdate(session: Session, command: UpdateCommand, stored: Document): MaybeAsync<UpdateCommand> {
  return (command.replaces ? recheckReplacement : checkAgainst)(session, command, stored);
}

/** A validator may refuse what its own transform once stored, as a limit on a password's length refuses its hash. */
export function checkOrDefer(session: Session, parsed: ParsedUpdate): MaybeAsync<UpdateCommand> {
  const { schema, options } = parsed;
  return orElse(
    () => checkUpdate(session, parsed),
    (refusal) => {
      const issues = (refusal instanceof PgxError && !wantsString(options) && refusal.issues) || [];
      // A role that may not read a field must not learn what it holds by which values pass.
      const mayBeStored = (name: string) =>
        session.instance.validator.transforms(schema, name) && mayRead(schema, name, session.roles);
      const names = issues.flatMap(({ path }) => path.slice(0, 1).map(String));
      if (names.length === 0 || !names.every(mayBeStored)) throw refusal;
      return { ...withAssignments(parsed, []), undecided: { refusal: refusal as PgxError } };
    },
  );
}
