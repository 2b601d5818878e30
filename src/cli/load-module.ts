import { existsSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { PgxError } from '../errors';
import { type Document, isPlainObject } from '../values/kinds';

async function evaluate(path: string): Promise<unknown> {
  if (path.endsWith('.json')) return JSON.parse(readFileSync(path, 'utf8').replace(/^\uFEFF/, ''));
  const { createJiti } = await import('jiti');
  // One copy of pgx must serve the config and the command, or `pgx.sql` would not be recognised.
  const jiti = createJiti(path, { fsCache: false, interopDefault: false, nativeModules: ['pgx', 'pg'] });
  return jiti.import(path);
}

function isEsModule(value: unknown): value is Document {
  const exports = value as { __esModule?: unknown; [Symbol.toStringTag]?: unknown } | null | undefined;
  return exports?.__esModule === true || exports?.[Symbol.toStringTag] === 'Module';
}

/** The object that a JSON, JavaScript or TypeScript file exports: by default, under `exportName`, or as all its exports. */
export async function loadObject(file: string, exportName: string): Promise<Document> {
  const path = resolve(file);
  if (!existsSync(path)) throw new PgxError('bad_option', `There is no file ${file}`);
  let value: unknown;
  try {
    value = await evaluate(path);
    while (isEsModule(value)) value = await (value.default ?? value[exportName] ?? { ...value, __esModule: undefined });
  } catch (cause) {
    const reason = (cause instanceof Error ? cause.message : String(cause)).split('\nRequire stack')[0];
    throw new PgxError('bad_option', `${file} could not be loaded: ${reason}`, { cause });
  }
  if (!isPlainObject(value)) throw new PgxError('bad_option', `${file} must export an object`);
  return Object.fromEntries(Object.entries(value).filter(([key]) => key !== '__esModule'));
}
