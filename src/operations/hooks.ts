// The instance option `hooks`. A write that has any runs in a transaction, with them on its session.
import cloneDeepWith from 'lodash/cloneDeepWith';
import mapValues from 'lodash/mapValues';
import pick from 'lodash/pick';
import { originOf } from '../documents/origin';
import { isJoined } from '../documents/populated';
import { PgxError } from '../errors';
import { andThen, type MaybeAsync } from '../maybe-async';
import { parseOptions, wantsString } from '../options/call-options';
import type { Hooks } from '../options/hooks';
import type { WriteKind, Written } from '../query/core/scope';
import { SqlFragment } from '../sql/fragment';
import { asPlain } from '../values/instances';
import { isPlainObject } from '../values/kinds';
import { Trusted, trusted, untrusted } from '../values/trusted';
import type { Session } from './session';
import { asOneWrite, undone } from './transact';

const MAX_NESTING = 32;

/** The hooks of the schema `name` for these kinds of write; undefined if it has none. */
export function hooksOf({ instance }: Session, name: unknown, kinds: readonly WriteKind[]): Hooks | undefined {
  const all = typeof name === 'string' ? instance.options.hooks?.[name] : undefined;
  const names = all && kinds.flatMap((kind) => [`before${kind}`, `after${kind}`] as const).filter((key) => all[key]);
  return names?.length ? pick(all, names) : undefined;
}

/** Hooks are the program's own code, so `db` has none of the caller's limits. */
function contextFor(session: Session): object {
  const { instance, roles, outcomes, hookDepth = 0 } = session;
  if (hookDepth === MAX_NESTING)
    throw new PgxError('limit', `Hooks have called one another ${MAX_NESTING} deep; one of them may set itself off`);
  let db: unknown;
  return {
    get db() {
      return (db ??= instance.handleFor({ ...session, roles: undefined, hooks: undefined, hookDepth: hookDepth + 1 }));
    },
    roles,
    afterCommit(task: unknown) {
      if (typeof task !== 'function') throw new PgxError('bad_option', 'afterCommit takes a function');
      outcomes?.committed.push(task as () => unknown);
    },
  };
}

/** `session` as a write with these hooks uses it. `calls` is false where only SQL is made. */
export function withHooks(session: Session, hooks: Hooks, calls = true): Session {
  const kinds = (['Insert', 'Update', 'Erase'] as const).filter((kind) => calls && hooks[`after${kind}`]);
  const written: Written | undefined = kinds.length > 0 ? Object.fromEntries(kinds.map((k) => [k, []])) : undefined;
  return { ...session, hooks: { functions: hooks, written, context: contextFor(session) } };
}

export function hasBeforeHook({ hooks }: Session, kind: WriteKind): boolean {
  return hooks?.functions[`before${kind}`] !== undefined;
}

/** Plain objects and lists are copied. Anything else is known by its class or its identity, and stays itself. */
function copied<T>(subject: T): T {
  const isCopied = (value: unknown) => (isPlainObject(value) || Array.isArray(value)) && !isJoined(value);
  return cloneDeepWith(subject, (value: unknown) => (isCopied(value) ? undefined : value)) as T;
}

/** A filter as a hook sees it: a plain object, which it can spread into another. What was trusted stays so. */
export function shownFilter(filter: unknown): unknown {
  const given = asPlain(untrusted(filter));
  if (given instanceof SqlFragment) return { $and: trusted([given]) };
  if (!(filter instanceof Trusted)) return given;
  const needsTrust = (key: string, value: unknown) => typeof value === 'object' || /[$.]/.test(key);
  return mapValues(given as object, (value, key) => (needsTrust(key, value) ? trusted(value) : value));
}

/**
 * What the hook makes of `subject`. It is given a copy to change, since the caller's object is not its own, and a write
 * that runs again must start from the same input.
 */
export function beforeHook<T>({ hooks, instance }: Session, kind: WriteKind, subject: T): MaybeAsync<T> {
  const hook = hooks?.functions[`before${kind}`];
  if (!hook) return subject;
  const copy = copied(subject);
  // An arrow function returns the value of its last assignment or call, which is no replacement.
  const isResultOfCall = (result: object) => {
    const from = originOf(result)?.schema;
    if (from === undefined) return String(Object.keys(result).sort()) === 'rowCount,rows';
    return instance.options.hooks![from]?.[`before${kind}`] !== hook;
  };
  const isReplacement = (result: unknown) =>
    isPlainObject(result) ? !isResultOfCall(result) : result instanceof Trusted || result instanceof SqlFragment;
  return andThen(hook(copy, hooks.context), (result) => (isReplacement(result) ? (result as T) : copy));
}

/** Gives the `after` hooks what has been written since they were last called. */
export async function afterHooks({ hooks }: Session): Promise<void> {
  for (const [kind, documents] of Object.entries(hooks?.written ?? {}))
    if (documents.length > 0) await hooks!.functions[`after${kind as WriteKind}`]!(documents.splice(0), hooks!.context);
}

const OWN_OPTIONS = ['timeout', 'signal', 'commit', 'stringOnly', 'stringSync', 'explain', 'valreqOnly'] as const;

/** Runs a write between its hooks. `given` are its options, unparsed. */
export function runHooked<T>(
  session: Session,
  hooks: Hooks,
  given: unknown,
  write: (session: Session) => MaybeAsync<T>,
): MaybeAsync<T> {
  const options = parseOptions(pick(given, OWN_OPTIONS), OWN_OPTIONS, 'A write');
  if (wantsString(options)) return undone(session, options, (inner) => write(withHooks(inner, hooks, false)));
  return asOneWrite(session, options, async (inner) => {
    const hooked = withHooks(inner, hooks);
    const result = await write(hooked);
    await afterHooks(hooked);
    return result;
  });
}
