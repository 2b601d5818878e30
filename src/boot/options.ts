import { PgxError, shown } from '../errors';
import {
  badOption,
  callable,
  flag,
  milliseconds,
  type Parsers,
  parseWith,
  wholeNumber,
  withKnownKeys,
} from '../options/parse';
import type { Model } from '../schema/model';
import { isStringList } from '../schema/shapes';
import { suggestion } from '../suggest';
import { type Document, isPlainObject } from '../values/kinds';
import { asTheInstanceNames } from './rewrite/as-called';

/** What the option `maps` calls a map. In the code that word is kept for the schema map. */
export interface Rewrite {
  /** With no id, it runs on every boot that passes it. */
  id?: string;
  run(document: Document, index: number): unknown;
}

export interface BootOptions {
  maps: ReadonlyMap<string, readonly Rewrite[]>;
  drop: readonly string[];
  lockTimeout: number;
  /** For a wait that stalls nobody, and that any long query in the database causes. */
  snapshotTimeout: number;
  concurrency: number;
  online?: boolean;
  version?: number | 'auto';
  rollback?: boolean;
  empty?: boolean;
  dryRun?: boolean;
  stringOnly?: boolean;
  onProgress?(progress: { schema: string; done: number; total: number }, step: string): void;
}

function rewritesOfSchema(given: unknown, name: string): Rewrite[] {
  if (typeof given === 'function') return [{ run: given as Rewrite['run'] }];
  const refuse = () => badOption(name, 'a function, or a list of {id, map} with a different id each');
  if (!Array.isArray(given)) return refuse();
  const ids = new Set<string>();
  return Array.from(given, (entry: unknown) => {
    const { id, map } = isPlainObject(entry) ? withKnownKeys(entry, ['id', 'map'], name) : refuse();
    if (typeof id !== 'string' || id === '' || ids.has(id) || typeof map !== 'function') return refuse();
    ids.add(id);
    return { id, run: map as Rewrite['run'] };
  });
}

function maps(given: unknown, { schemas }: Model): BootOptions['maps'] {
  if (!isPlainObject(given)) badOption('maps', 'an object, as {book: (doc) => doc}');
  const entries = Object.entries(given).filter(([, value]) => value !== undefined);
  for (const [name] of entries) {
    if (!schemas.has(name))
      throw new PgxError('bad_option', `maps names no schema ${shown(name)}${suggestion(name, schemas.keys())}`);
  }
  const rewrites = (name: string, value: unknown) =>
    rewritesOfSchema(value, `maps.${name}`).map((each) => ({
      ...each,
      run: asTheInstanceNames(schemas.get(name)!, each.run),
    }));
  return new Map(entries.map(([name, value]) => [name, rewrites(name, value)]));
}

function drop(given: unknown, { schemas }: Model): string[] {
  if (!isStringList(given)) badOption('drop', 'a list of the names of schemas');
  const schema = given.find((name) => schemas.has(name));
  if (schema === undefined) return given;
  throw new PgxError('bad_option', `drop names ${schema}, which is still in the map; remove it there first`, {
    schema,
  });
}

function version(given: unknown, name: string): BootOptions['version'] {
  if (given === 'auto') return given;
  return typeof given === 'string' && !/^\d+$/.test(given)
    ? badOption(name, "'auto', or a whole number")
    : wholeNumber(given, name);
}

export function parseBootOptions(given: unknown, model: Model): BootOptions {
  const parsers: Parsers<Omit<BootOptions, 'snapshotTimeout'>> = {
    maps: (value) => maps(value, model),
    drop: (value) => drop(value, model),
    version,
    rollback: flag,
    lockTimeout: milliseconds,
    concurrency: (value, name) => wholeNumber(value, name) || badOption(name, 'a whole number, 1 or more'),
    online: flag,
    empty: flag,
    dryRun: flag,
    stringOnly: flag,
    onProgress: callable,
  };
  const options = parseWith(parsers, given, 'boot');
  const snapshotTimeout = options.lockTimeout ?? 60_000;
  return { maps: new Map(), drop: [], lockTimeout: 5000, snapshotTimeout, concurrency: 1, ...options };
}
