import { createHash } from 'node:crypto';
import { MAX_NAME_BYTES } from '../limits';

export function quoteName(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** Means the same text whatever `standard_conforming_strings` is. */
export function quoteLiteral(text: string | null): string {
  if (text === null) return 'NULL';
  const quoted = `'${text.replaceAll("'", "''")}'`;
  // A terminal may turn a pasted carriage return into a line feed, so line ends are escaped too.
  if (!/[\\\r\n]/.test(text)) return quoted;
  return `E${quoted.replaceAll('\\', '\\\\').replaceAll('\r', '\\r').replaceAll('\n', '\\n')}`;
}

/** `body` between dollar quotes whose tag it does not hold. */
export function dollarQuoted(body: string): string {
  let tag = '$pgx$';
  for (let n = 1; body.includes(tag); n++) tag = `$pgx${n}$`;
  return `${tag}\n${body}\n${tag}`;
}

const NEEDS_ESCAPE = /["\\]/;

/** PostgreSQL's text form of a one-dimensional array. */
export function arrayLiteral(items: readonly (string | null)[]): string {
  let text = '{';
  for (let i = 0; i < items.length; i++) {
    const item = items[i] as string | null;
    if (i > 0) text += ',';
    text += item === null ? 'NULL' : `"${NEEDS_ESCAPE.test(item) ? item.replace(/["\\]/g, '\\$&') : item}"`;
  }
  return `${text}}`;
}

export function digest(text: string, length = 16): string {
  return createHash('sha256').update(text).digest('hex').slice(0, length);
}

/** A name for an index, constraint or trigger that fits PostgreSQL's limit and is unique to `identity`. */
export function objectName(readable: string, identity: string): string {
  const suffix = `_${digest(identity, 8)}`;
  const characters = [...readable];
  while (Buffer.byteLength(characters.join('')) + suffix.length > MAX_NAME_BYTES) characters.pop();
  return characters.join('') + suffix;
}

/** Citus names a shard's table or index by adding its number. The digest that ends `objectName` is longer. */
export const withoutShardNumber = (name: string) => name.replace(/_\d{6,7}$/, '');
