// The one adapter between operations and callers.
import { PgxError } from '../errors';
import { isPromise } from '../maybe-async';
import { perform } from '../operations/runner';
import type { Session } from '../operations/session';
import { isPlainObject } from '../values/kinds';

/** An operation takes the session, and then the caller's arguments as they came. */
export type Operation = (session: Session, ...args: never[]) => unknown;

type Callback = (...args: unknown[]) => void;

/** On a tick of its own, so that a callback that throws is an uncaught exception, and is not called a second time. */
export function deliver(
  result: Promise<unknown>,
  onValue: (value: unknown) => void,
  onError: (error: unknown) => void,
): void {
  result.then(
    (value) => process.nextTick(onValue, value),
    (error: unknown) => process.nextTick(onError, error),
  );
}

/** Takes the callbacks off the end of the arguments, past any that were passed on as undefined. */
export function takeCallbacks(args: unknown[]): Callback[] {
  while (args.length > 0 && args.at(-1) === undefined) args.pop();
  const callbacks: Callback[] = [];
  while (typeof args.at(-1) === 'function') callbacks.unshift(args.pop() as Callback);
  return callbacks;
}

export function settle(result: Promise<unknown>, callback: Callback | undefined): Promise<unknown> | undefined {
  if (!callback) return result;
  deliver(result, (value) => callback(null, value), callback);
  return undefined;
}

/** Counts `work` as in flight, so that `close` waits for it. */
export async function tracked<T>({ instance, executor }: Session, work: () => T | Promise<T>): Promise<T> {
  instance.lifecycle.enter(executor);
  try {
    return await work();
  } finally {
    instance.lifecycle.leave();
  }
}

function performSync(session: Session, operation: Operation, args: unknown[]): unknown {
  const result = operation(session, ...(args as never[]));
  if (!isPromise(result)) return result;
  result.catch(() => {});
  throw new PgxError('bad_option', 'stringSync cannot wait for an asynchronous validator or hook; use stringOnly');
}

/** In a join, the root's options are the call's too. */
function asksSync(name: unknown, options: unknown): boolean {
  if (!isPlainObject(options)) return false;
  return (
    options.stringSync === true ||
    (Array.isArray(name) && typeof name[0] === 'string' && asksSync(name[0], options[name[0]]))
  );
}

/**
 * Makes a public call of an operation: promise or callback, `stringSync`, and following another instance's boot.
 * `optionsAt` is the position of the options among the arguments, for a call that takes `stringSync`.
 */
export function expose(session: Session, operation: Operation, optionsAt = -1) {
  return (...args: unknown[]): unknown => {
    const callback = takeCallbacks(args)[0];
    if (!asksSync(args[0], args[optionsAt]))
      return settle(
        perform(session, args[optionsAt], () => operation(session, ...(args as never[]))),
        callback,
      );
    if (!callback) return performSync(session, operation, args);
    try {
      const text = performSync(session, operation, args);
      process.nextTick(callback, null, text);
      return text;
    } catch (error) {
      return process.nextTick(callback, error);
    }
  };
}
