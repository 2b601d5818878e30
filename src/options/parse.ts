// The one parser of options, and the kinds of value that they share.
import { PgxError, shown } from '../errors';
import { suggestion } from '../suggest';
import { type Document, isPlainObject } from '../values/kinds';

/** For each option, what checks its value and gives the form that pgx uses. */
export type Parsers<T> = { [Name in keyof T]-?: (value: unknown, name: string) => T[Name] };

export function badOption(name: string, expected: string): never {
  throw new PgxError('bad_option', `The option ${name} must be ${expected}`);
}

/** `value` as an object that has only the known keys. */
export function withKnownKeys(value: unknown, known: readonly string[], name: string): Document {
  if (!isPlainObject(value)) badOption(name, `an object: {${known.join(', ')}}`);
  for (const key of Object.keys(value)) {
    if (!known.includes(key))
      throw new PgxError('bad_option', `${name} has no option ${shown(key)}${suggestion(key, known)}`);
  }
  return value;
}

export function flag(value: unknown, name: string): boolean {
  return typeof value === 'boolean' ? value : badOption(name, 'true or false');
}

export function callable<T>(value: unknown, name: string): T {
  return typeof value === 'function' ? (value as T) : badOption(name, 'a function');
}

/** The one of `choices` that `value` spells, in any case. */
export function oneOf<T extends string>(value: unknown, choices: readonly T[]): T | undefined {
  return choices.find((each) => typeof value === 'string' && each === value.toLowerCase());
}

export function choice<const T extends string>(choices: readonly T[]): (value: unknown, name: string) => T {
  return (value, name) => oneOf(value, choices) ?? badOption(name, `one of ${choices.join(', ')}`);
}

export function wholeNumber(value: unknown, name: string): number {
  const number = typeof value === 'string' && /^\d+$/.test(value) ? Number(value) : value;
  return Number.isSafeInteger(number) && (number as number) >= 0
    ? (number as number)
    : badOption(name, 'a whole number, 0 or more');
}

export function milliseconds(value: unknown, name: string): number {
  return typeof value === 'number' && value >= 0 && value < 2 ** 31
    ? value
    : badOption(name, 'a number of milliseconds');
}

/** `owner` names what takes the options, in messages. An option that is undefined counts as left out. */
export function parseWith<T>(
  parsers: Parsers<T>,
  given: unknown,
  owner: string,
  allowed: readonly string[] = Object.keys(parsers),
): Partial<T> {
  const values = withKnownKeys(given ?? {}, allowed, owner);
  const options: Partial<T> = {};
  for (const name of Object.keys(values) as (keyof T & string)[])
    if (values[name] !== undefined) options[name] = parsers[name](values[name], name);
  return options;
}
