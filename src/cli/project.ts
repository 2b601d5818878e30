// Finds the user's config, schema map, database and `pg` module.
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { PgxError } from '../errors';
import { type Document, isPlainObject } from '../values/kinds';
import { loadObject } from './load-module';

export interface Project {
  /** The config's folder, else the working directory. */
  dir: string;
  /** Undefined where nothing names a database. */
  conn: unknown;
  /** Undefined where no map was given. */
  schemas: Document | undefined;
  maps: unknown;
  /** Boot's `version`. */
  version: unknown;
  /** The instance options. */
  options: Document;
}

const CONFIG_FILES = ['ts', 'js', 'mjs', 'cjs', 'json'].map((extension) => `pgx.config.${extension}`);
const PG_VARIABLES = ['PGHOST', 'PGPORT', 'PGDATABASE', 'PGUSER', 'PGPASSWORD'];

function checkedUrl(url: string, source: string): string {
  // node-postgres would read any other text as the name of a database on a host of its own choosing.
  if (/^([a-z][a-z\d+]*:\/|\/)/i.test(url)) return url;
  throw new PgxError('bad_option', `${source} must be a URL, as postgres://user:password@host:port/database`);
}

function findConnection(url: string | undefined, configured: unknown): unknown {
  if (url !== undefined) return checkedUrl(url, '--url');
  if (configured) return configured;
  if (process.env.DATABASE_URL) return checkedUrl(process.env.DATABASE_URL, 'DATABASE_URL');
  return PG_VARIABLES.some((name) => process.env[name]) ? {} : undefined;
}

/** A path in the config is taken from the config's folder, if it leads to a file from there. */
function anchored(functions: unknown, dir: string): unknown {
  if (isPlainObject(functions)) return { ...functions, entry: anchored(functions.entry, dir) };
  return typeof functions === 'string' && existsSync(resolve(dir, functions)) ? resolve(dir, functions) : functions;
}

export async function findProject(given: { config?: string; schemas?: string; url?: string }): Promise<Project> {
  const file = given.config ?? CONFIG_FILES.find((name) => existsSync(name));
  const dir = file === undefined ? process.cwd() : dirname(resolve(file));
  const { conn, schemas, maps, version, ...options } =
    file === undefined ? ({} as Document) : await loadObject(file, 'config');
  if (schemas !== undefined && typeof schemas !== 'string' && !isPlainObject(schemas))
    throw new PgxError('bad_option', `In ${file}, schemas must be the schema map, or the path of its file`);
  if (options.functions !== undefined) options.functions = anchored(options.functions, dir);
  const mapFile = given.schemas ?? (typeof schemas === 'string' ? resolve(dir, schemas) : undefined);
  return {
    dir,
    conn: findConnection(given.url, conn),
    schemas: mapFile === undefined ? (schemas as Document | undefined) : await loadObject(mapFile, 'schemas'),
    maps,
    version,
    options,
  };
}

/** `pg` is a peer: the user's own copy comes before one that was installed beside pgx. */
export function findPg({ dir }: Project): unknown {
  for (const from of [join(dir, 'index.js'), resolve('index.js'), __filename]) {
    const load = createRequire(from);
    try {
      load.resolve('pg');
    } catch {
      continue;
    }
    return load('pg');
  }
  throw new PgxError('connection', 'The pg package is not installed; run: npm install pg');
}
