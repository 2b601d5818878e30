import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { BootContext, Contribution, ManagedObject } from './plan';

/** A file of CREATE OR REPLACE statements, by its path in src/. `@pgx@` in it stands for the namespace. */
export function sqlFile(
  { namespace }: Pick<BootContext, 'namespace'>,
  path: string,
  description: string,
): ManagedObject {
  const text = readFileSync(join(__dirname, '..', path), 'utf8');
  const provides = [...text.matchAll(/^CREATE OR REPLACE FUNCTION @pgx@\.(\w+)\(/gm)].map(
    ([, name]) => ({ kind: 'function', name: name! }) as const,
  );
  const create = text.replaceAll('@pgx@', () => namespace);
  return { key: `sql:${path}`, description, phase: 'setup', create, replaces: true, provides };
}

export function coreFunctions(context: BootContext): Contribution {
  return {
    objects: [
      ...readdirSync(join(__dirname, '../values'))
        .filter((name) => name.endsWith('.sql'))
        .sort()
        .map((name) => sqlFile(context, `values/${name}`, `the functions that convert values (${name})`)),
      sqlFile(context, 'query/filters.sql', 'the functions behind filters'),
      sqlFile(context, 'query/updates.sql', 'the functions behind updates'),
      sqlFile(context, 'boot/boot.sql', 'the functions that boot checks documents with'),
    ],
  };
}
