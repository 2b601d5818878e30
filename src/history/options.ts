import { CALL_PARSERS, LIMITS, type Options } from '../options/call-options';
import { flag, type Parsers, parseWith, wholeNumber } from '../options/parse';

export const READING = [...LIMITS, 'primary'] as const;

interface HistoryOptions extends Omit<Options, 'wantsRows' | 'before'> {
  depth?: number;
  from?: unknown;
  before?: unknown;
  validate?: boolean;
}

const PARSERS: Parsers<HistoryOptions> = {
  ...CALL_PARSERS,
  depth: wholeNumber,
  from: (ref) => ref,
  before: (time) => time,
  validate: flag,
};

export function parseHistoryOptions<Name extends keyof HistoryOptions>(
  given: unknown,
  allowed: Name[],
  call: string,
): Pick<HistoryOptions, Name> {
  return parseWith(PARSERS, given, call, allowed);
}
