import { keysOf, type OptionName, type Options, parseOptions } from '../query/options';
import type { Document } from '../values/kinds';

export const LIMITS = ['timeout', 'signal'] as const;
export const READING = [...LIMITS, 'primary'] as const;

/** The options that other calls have too, parsed, and the value of the one that only this call has. */
export function splitOptions(
  given: unknown,
  own: string,
  shared: readonly OptionName[],
  call: string,
): [own: unknown, shared: Options] {
  const { [own]: value, ...rest }: Document = keysOf(given ?? {}, [own, ...shared], call);
  return [value, parseOptions(rest, shared, call)];
}
