import { ValueError } from '../../values/value-error';
import { describeValueError } from '../wire/text';

// The driver shows the messages of these two SQLSTATEs to the caller.
const THROWN = 'PXF01';
const BAD_VALUE = 'PXF02';

export function badValue(message: string): Error {
  return Object.assign(new Error(message), { sqlerrcode: BAD_VALUE });
}

/** Runs a conversion, and says of its failure whose value it was. */
export function converting<T>(subject: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof ValueError ? badValue(describeValueError(subject, error)) : error;
  }
}

/** plv8 reads a SQLSTATE from `code`, as five characters of six bits. */
function packed(state: string): number {
  return [...state].reduce((code, character, i) => code + ((character.charCodeAt(0) - 48) << (6 * i)), 0);
}

/** Anything may be thrown, but plv8 is safe only with an Error. A failed statement keeps its SQLSTATE. */
export function forServer(thrown: unknown): Error {
  const { message, sqlerrcode, detail, hint, stack } = Object(thrown) as Record<string, unknown>;
  const state = typeof sqlerrcode === 'string' && /^[0-9A-Z]{5}$/.test(sqlerrcode) ? sqlerrcode : THROWN;
  const text = (value: unknown) => (typeof value === 'string' ? value : undefined);
  return Object.assign(new Error(text(message) ?? spelled(thrown)), {
    code: packed(state),
    detail: text(detail),
    hint: text(hint),
    context: text(stack),
  });
}

function spelled(thrown: unknown): string {
  try {
    return typeof thrown === 'object' ? JSON.stringify(thrown) : String(thrown);
  } catch {
    return 'The function threw an object that has no message';
  }
}

export function refusePromise(name: string, result: unknown): void {
  if (result instanceof Promise) throw new Error(`${name} returned a promise, and PostgreSQL cannot wait for one`);
}
