import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { quoteName } from '../sql/quote';

/** A file of sql/, with `@pgx@` as the namespace and `@inner@` as the plv8 function that it calls. */
export function sqlText(file: string, namespace: string, inner = ''): string {
  const text = readFileSync(join(__dirname, 'sql', `${file}.sql`), 'utf8').trimEnd();
  return text.replace(/@pgx@|@inner@/g, (slot) => (slot === '@pgx@' ? quoteName(namespace) : inner));
}

export function qualified(schema: string, name: string): string {
  return `${quoteName(schema)}.${quoteName(name)}`;
}
