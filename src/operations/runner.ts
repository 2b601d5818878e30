// The one way that a call runs: parse, compile, and then either print the statements or execute them.
import { checkSnapshot, followLayout } from '../live-model/follow';
import { typesPending } from '../live-model/look-up-types';
import { andThen, isPromise, type MaybeAsync } from '../maybe-async';
import { wantsString } from '../options/call-options';
import type { Command, Compiled, StatementResult } from '../query/core/command';
import type { Compiler, WriteKind } from '../query/core/scope';
import { quoteLiteral } from '../sql/quote';
import { coalesceWrite } from './coalesce/writes';
import { commitSettings } from './commit-settings';
import { explain, type Explanation } from './explain';
import { hooksOf, runHooked } from './hooks';
import { withReadableIssues } from './readable-issues';
import { compiler, type Session } from './session';
import { atomically, readOptions, run, writeOptions } from './statements';
import { warnOfPaths } from './warn-of-paths';

/** What a call gives, or with `stringOnly` its SQL, which comes at once where it can, for `stringSync`. */
export type ResultOrSql<T> = MaybeAsync<T | string | Explanation>;

export interface Call<Arguments extends unknown[], C extends Command, T, Result = T> {
  /** For a write: the kinds whose hooks it may set off, given its options as they came. */
  writes?(options: unknown): readonly WriteKind[];
  /** Checks the caller's arguments, and runs the user's functions on them. */
  parse(session: Session, ...args: Arguments): MaybeAsync<C>;
  compile(compiler: Compiler, command: C): Compiled<T>;
  /** A quicker way to the same result than compiling and executing all of the command. */
  run?(session: Session, command: C): Promise<T>;
  /** Adds what parsing left out since `run` may not need it. */
  complete?(session: Session, command: C): MaybeAsync<C>;
  finish?(value: T, command: C): Result;
}

/** The one string of `stringOnly`, which has to carry a commit's settings itself. */
function print(session: Session, { options }: Command, { statements, readOnly }: Compiled<unknown>): string {
  const commits = statements.length > 0 && !readOnly && !options.valreqOnly;
  const settings = Object.entries((commits && commitSettings(session, options.commit)) || {});
  const all = [
    ...settings.map(([name, value]) => `SET LOCAL ${name} = ${quoteLiteral(value)}`),
    ...statements.map(({ text }) => text),
  ];
  return (all.length > 1 ? ['BEGIN', ...all, 'COMMIT'] : all).map((text) => `${text};`).join('\n');
}

export function execute<T>(session: Session, { schema, options }: Command, compiled: Compiled<T>): Promise<T> {
  const { statements, single, settings, shared, decode } = compiled;
  const runOptions = compiled.readOnly ? readOptions(options, single) : writeOptions(session, options, single);
  if (settings) runOptions.settings = { ...runOptions.settings, ...settings };
  if (statements.length === 1) {
    const statement = statements[0]!;
    const coalesced = shared && coalesceWrite(session, schema, statement, runOptions, shared);
    return (coalesced ?? run(session.executor, schema, statement, runOptions)).then((result) => decode([result]));
  }
  if (statements.length === 0) return Promise.resolve(decode([]));
  return atomically(session, runOptions, async (executor, each) => {
    const results: StatementResult[] = [];
    for (const statement of statements) results.push(await run(executor, schema, statement, each));
    return decode(results);
  });
}

export function defineCall<Arguments extends unknown[], C extends Command, T, Result = T>(
  call: Call<Arguments, C, T, Result>,
): (session: Session, ...args: Arguments) => ResultOrSql<Result> {
  const { writes, parse, compile, complete, finish } = call;
  function describe(given: Session, command: C): ResultOrSql<never> {
    const session = command.options.explain ? { ...given, searches: [] } : given;
    return andThen(complete ? complete(session, command) : command, (whole): ResultOrSql<never> => {
      const sql = print(session, whole, compile({ ...compiler(given, true), brief: true }, whole));
      return command.options.explain ? explain(session, whole, compile(compiler(session, true), whole), sql) : sql;
    });
  }
  function runCommand(session: Session, command: C): ResultOrSql<Result> {
    warnOfPaths(session.instance, command);
    if (wantsString(command.options)) return describe(session, command);
    const value = call.run?.(session, command) ?? execute(session, command, compile(compiler(session), command));
    return finish ? value.then((found) => finish(found, command)) : (value as Promise<unknown> as Promise<Result>);
  }
  function runCall(session: Session, ...args: Arguments): ResultOrSql<Result> {
    const command = parse(session, ...args);
    return isPromise(command) ? command.then((parsed) => runCommand(session, parsed)) : runCommand(session, command);
  }
  if (!writes) return runCall;
  return (session, ...args) => {
    const [name, , options] = args;
    const hooks = session.instance.options.hooks && hooksOf(session, name, writes(options));
    return hooks ? runHooked(session, hooks, options, (hooked) => runCall(hooked, ...args)) : runCall(session, ...args);
  };
}

/** Thrown by work that has used up its input: the caller gets `error`, and the work is not run again. */
export class Unrepeatable {
  constructor(readonly error: unknown) {}
}

const MAX_FOLLOWS = 5;

/** Runs a call's work, and runs it again if it finds that another instance has booted. `options` are the call's, unparsed. */
export async function perform<T>(session: Session, options: unknown, work: () => MaybeAsync<T>): Promise<T> {
  const { instance } = session;
  instance.lifecycle.enter(session.executor);
  try {
    for (let follows = 0; ; follows++) {
      const pending = typesPending(session, options);
      if (pending) await pending;
      const { model } = instance;
      if (session.began) checkSnapshot(session.began, model);
      try {
        return await work();
      } catch (error) {
        if (error instanceof Unrepeatable) throw error.error;
        if (follows === MAX_FOLLOWS) throw error;
        await followLayout(session, error, model, options);
      }
    }
  } catch (error) {
    throw withReadableIssues(error, session);
  } finally {
    instance.lifecycle.leave();
  }
}
