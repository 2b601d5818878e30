// This folder is loaded only to build, and so are the optional peers that it needs.
import { createRequire } from 'node:module';
import { join, relative } from 'node:path';
import { PgxError } from '../../errors';

interface Peers {
  esbuild: typeof import('esbuild');
  typescript: typeof import('typescript');
}

export function peer<Name extends keyof Peers>(name: Name): Peers[Name] {
  // A pgx that is linked, or installed globally, does not see the project's packages from where it is.
  for (const from of [__filename, join(process.cwd(), 'index.js')]) {
    try {
      return createRequire(from)(name) as Peers[Name];
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'MODULE_NOT_FOUND') throw error;
    }
  }
  throw new PgxError('boot', `Building functions needs ${name}: run "npm install esbuild typescript@6"`);
}

/** `line` and `column` count from 1. */
export function located(file: string, line: number, column: number, message: string): string {
  const near = relative(process.cwd(), file);
  return `${near.startsWith('..') || file.includes('://') ? file : near}:${line}:${column}: ${message}`;
}
