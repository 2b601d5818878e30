import { checkDepth } from '../limits';
import type { Schema } from './model';

/** The keys that lead to a value. */
export type Path = readonly string[];
export type Paths = readonly Path[];

/** The keys of a dotted path. A backslash makes the next `.`, `$` or backslash literal. */
export function splitPath(text: string): string[] {
  if (!text.includes('.') && !text.includes('\\')) return [text];
  const keys: string[] = [];
  let key = '';
  for (let i = 0; i < text.length; i++) {
    const character = text[i]!;
    if (character === '\\' && i + 1 < text.length && '.$\\'.includes(text[i + 1]!)) key += text[++i];
    else if (character !== '.') key += character;
    else {
      checkDepth(keys.push(key), 'A path');
      key = '';
    }
  }
  keys.push(key);
  return keys;
}

type Names = Pick<Schema, 'columns'> & Partial<Pick<Schema, 'xattrsName' | 'storedHashName' | 'hash'>>;

/** The one spelling of a path from a document: without `<schema>_xattrs` before it, and with the hash as documents call it. */
export function canonicalPath<Path extends readonly string[]>(schema: Names, path: Path): Path | string[] {
  if (path.length === 0) return path;
  let start = 0;
  while (start < path.length - 1 && path[start] === schema.xattrsName) start++;
  if (path[start] === schema.storedHashName) return [schema.hash!.name, ...path.slice(start + 1)];
  return start === 0 ? path : path.slice(start);
}

/** A declared name is never split, whatever it holds. */
export function pathIn(schema: Names, text: string): string[] {
  return schema.columns.has(text) ? [text] : canonicalPath(schema, splitPath(text));
}

export function joinPath(keys: readonly string[]): string {
  // Every update asks this of each of its paths, and most are one plain key.
  if (keys.length === 1 && !/[.\\$]/.test(keys[0]!)) return keys[0]!;
  return keys.map((key) => key.replace(/[.\\]|^\$/g, '\\$&')).join('.');
}

export function isPosition(key: string): boolean {
  return /^(0|[1-9]\d{0,8})$/.test(key);
}

export function startsWith(path: readonly string[], start: readonly string[]): boolean {
  return start.length <= path.length && start.every((key, i) => key === path[i]);
}

/** What is left of the paths that begin with this key. */
export const pathsBelow = (paths: Paths, key: string) =>
  paths.filter((path) => path[0] === key).map((path) => path.slice(1));

/** True for `owner.name`, and false for `owner` and for a position in a list of references, as `owners.0`. */
export function leadsThroughReference({ fields, displaced }: Schema, path: readonly string[]): boolean {
  if (path.length < 2) return false;
  const field = fields.get(path[0]!) ?? displaced?.get(path[0]!);
  return field?.jointype !== undefined && !(field.type.isArray && path.length === 2 && isPosition(path[1]!));
}
