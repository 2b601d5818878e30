import { resolve } from 'node:path';
import { badOption, choice, withKnownKeys } from '../options/parse';
import { attempt, isJsonText } from '../values/attempt';
import { parseColumnType } from '../values/column-type';
import { type Document, isPlainObject } from '../values/kinds';
import type { FunctionsOptions, Volatility } from './types';

export interface FunctionSettings extends Required<Omit<FunctionsOptions, 'define' | 'volatility'>> {
  volatility: Volatility;
  /** Each constant as JavaScript. */
  define: Record<string, string>;
}

export const VOLATILITIES = ['volatile', 'stable', 'immutable'] as const;
const MODES = ['bundle', 'inline', 'start_proc'] as const;
const KEYS = ['entry', 'mode', 'prefix', 'volatility', 'define', 'typeMap', 'fallbackType'];

function sqlType(value: unknown, name: string): string {
  return typeof value === 'string' && parseColumnType(value) ? value : badOption(name, 'the name of a SQL type');
}

function constant(value: unknown, name: string): string {
  if (!/^[\p{L}_$][\p{L}\d_$]*(\.[\p{L}_$][\p{L}\d_$]*)*$/u.test(name.slice('functions.define.'.length)))
    badOption('functions.define', 'keyed by names, as DEBUG or process.env.STAGE');
  if (value === undefined) return 'undefined';
  if (typeof value === 'string' && isJsonText(value)) return value;
  return attempt(() => JSON.stringify(value)) ?? badOption(name, 'a JSON value');
}

function mapped(value: unknown, name: string, parse: (value: unknown, name: string) => string): Record<string, string> {
  if (!isPlainObject(value)) badOption(name, 'an object');
  return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, parse(each, `${name}.${key}`)]));
}

/** The instance option `functions`, checked, with its defaults. */
export function parseSettings(given: unknown): FunctionSettings {
  const options: Document = typeof given === 'string' ? { entry: given } : withKnownKeys(given, KEYS, 'functions');
  const { entry, mode = 'bundle', prefix = '', volatility = 'volatile' } = options;
  const { define = {}, typeMap = {}, fallbackType = 'jsonb' } = options;
  if (typeof entry !== 'string' || entry === '') badOption('functions.entry', "a file's path");
  if (typeof prefix !== 'string' || !/^[\p{L}\p{N}_$]*$/u.test(prefix))
    badOption('functions.prefix', 'a string of letters, digits and underscores');
  return {
    entry: resolve(entry),
    mode: choice(MODES)(mode, 'functions.mode'),
    prefix,
    volatility: choice(VOLATILITIES)(volatility, 'functions.volatility'),
    define: mapped(define, 'functions.define', constant),
    typeMap: mapped(typeMap, 'functions.typeMap', sqlType),
    fallbackType: sqlType(fallbackType, 'functions.fallbackType'),
  };
}

/** The prefix alone, for calls, which need no entry. */
export function prefixOf(given: unknown): string {
  return isPlainObject(given) && typeof given.prefix === 'string' ? given.prefix : '';
}
