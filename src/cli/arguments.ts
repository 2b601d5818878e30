// The values of arguments and flags that several commands share.
import { PgxError, shown } from '../errors';
import { oneOf } from '../options/parse';
import { FileReader } from '../transfer/file-tags';
import { parseJson } from '../transfer/parse-json';
import { revive } from '../values/extended-json';
import { type Document, isPlainObject } from '../values/kinds';
import { ValueError } from '../values/value-error';
import type { CliContext } from './context';

const refusal = (what: string, example: string) => (reason: string) => {
  throw new PgxError('bad_filter', `The ${what} ${reason}; write it as '${example}', in single quotes`);
};

function parseExtendedJson(context: CliContext, text: string, refuse: (reason: string) => never): unknown {
  try {
    return revive(parseJson(text).value, new FileReader((message) => context.out.warn(message)));
  } catch (error) {
    if (error instanceof ValueError)
      refuse(error.path.length > 0 ? `at ${error.path.join('.')} ${error.message}` : error.message);
    throw error;
  }
}

export function filterArgument(context: CliContext, text = '{}'): Document {
  const refuse = refusal('filter', '{"pages": {"$gt": 100}}');
  const filter = parseExtendedJson(context, text, refuse);
  return isPlainObject(filter) ? filter : refuse('must be an object');
}

export function parseStages(context: CliContext, text: string): unknown[] {
  const refuse = refusal('pipeline', '[{"$sortByCount": "$author"}]');
  const stages = parseExtendedJson(context, text, refuse);
  return Array.isArray(stages) ? stages : refuse('must be a list of stages');
}

export function choiceOfFlag<T extends string>(
  context: CliContext,
  flag: string,
  choices: readonly T[],
): T | undefined {
  const given = context.text(flag.replace(/-(.)/g, (_, letter: string) => letter.toUpperCase()));
  const choice = oneOf(given, choices);
  if (given === undefined || choice !== undefined) return choice;
  throw new PgxError('bad_option', `--${flag} takes ${choices.join(', ')}, not ${shown(given)}`);
}

/** A flag that is given as `a,b`, several times, or both. */
export function commaList(context: CliContext, name: string): string[] {
  return context.list(name).flatMap((value) => value.split(',').map((item) => item.trim()));
}
