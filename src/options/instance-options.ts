import type { DriverOptions } from '../driver/executor';
import type { Behaviour } from '../schema/behaviour';
import type { ModelOptions } from '../schema/model';
import { checkName } from '../schema/names';
import { isStringList } from '../schema/shapes';
import { SqlFragment } from '../sql/fragment';
import { parseColumnType } from '../values/column-type';
import { isPlainObject } from '../values/kinds';
import { type Commit, commit } from './call-options';
import { type Hooks, hooks } from './hooks';
import { badOption, callable, flag, milliseconds, type Parsers, parseWith, withKnownKeys } from './parse';

export interface InstanceOptions extends DriverOptions, ModelOptions, Behaviour {
  noinsert?: boolean;
  sanitizeFilter?: boolean;
  coalesce?: boolean;
  commit?: Commit;
  hooks?: Record<string, Hooks>;
  functions?: unknown;
}

function namespace(value: unknown, name: string): string {
  const refuse = () => badOption(name, "the name of a PostgreSQL schema, of at most 63 bytes and without '$$'");
  // The name stands inside the dollar-quoted bodies of pgx's functions.
  if (typeof value !== 'string' || /\$\w*\$/.test(value)) return refuse();
  checkName(value, name, { problem: refuse, warn: refuse });
  return value;
}

function types(value: unknown, name: string): InstanceOptions['types'] {
  if (!isPlainObject(value)) badOption(name, 'an object, as {timestamp: {parse, encode}}');
  for (const [type, conversion] of Object.entries(value)) {
    const functions = Object.values(withKnownKeys(conversion, ['parse', 'encode'], `${name}.${type}`));
    if (parseColumnType(type)?.isArray !== false)
      badOption(name, 'keyed by the names of types, which cover their arrays too');
    if (functions.some((each) => each !== undefined && typeof each !== 'function'))
      badOption(`${name}.${type}`, '{parse, encode}, as functions');
  }
  return value as InstanceOptions['types'];
}

/** An option that is keyed by schema. */
function bySchema<T>(expected: string, test: (entry: unknown) => boolean) {
  return (value: unknown, name: string) => {
    if (!isPlainObject(value)) badOption(name, `an object, with ${expected} for each schema`);
    for (const [schema, entry] of Object.entries(value))
      if (entry !== undefined && !test(entry)) badOption(`${name}.${schema}`, expected);
    return value as Record<string, T>;
  };
}

const areFunctions = (entry: unknown) =>
  isPlainObject(entry) && Object.values(entry).every((each) => typeof each === 'function');

const PARSERS: Parsers<InstanceOptions> = {
  namespace,
  types,
  commit,
  hooks,
  hidden: bySchema('a list of fields', isStringList),
  virtuals: bySchema('an object of functions', areFunctions),
  scopes: bySchema('a filter', (entry) => isPlainObject(entry) || entry instanceof SqlFragment),
  hashName: (value, name) =>
    typeof value === 'string' && /^(?!__proto__$)[\p{L}_][\p{L}\p{N}_]*$/u.test(value)
      ? value
      : badOption(name, "a plain name, as '_id'"),
  noinsert: flag,
  sanitizeFilter: flag,
  prepare: flag,
  pipeline: flag,
  coalesce: flag,
  timeout: milliseconds,
  onQuery: callable,
  replicas: (value, name) => (Array.isArray(value) ? value : badOption(name, 'a list of connections')),
  functions: (value, name) =>
    typeof value === 'string' || isPlainObject(value) ? value : badOption(name, "a file's path, or {entry, ...}"),
};

export function parseInstanceOptions(given: unknown): InstanceOptions {
  return parseWith(PARSERS, given, 'pgx');
}
