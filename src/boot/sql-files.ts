import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { BootContext, Contribution, ManagedObject } from './plan';

/** A file of CREATE OR REPLACE statements, by its path in src/. `@pgx@` in it stands for the namespace. */
export function sqlFile(
  { namespace }: Pick<BootContext, 'namespace'>,
  path: string,
  description: string,
): ManagedObject {
  const create = readFileSync(join(__dirname, '..', path), 'utf8').replaceAll('@pgx@', () => namespace);
  return { key: `sql:${path}`, description, phase: 'setup', create, replaces: true };
}

export function coreFunctions(context: BootContext): Contribution {
  return {
    objects: [
      sqlFile(context, 'values/values.sql', 'the functions that convert values'),
      sqlFile(context, 'query/filters.sql', 'the functions behind filters'),
      sqlFile(context, 'query/updates.sql', 'the functions behind updates'),
    ],
  };
}
