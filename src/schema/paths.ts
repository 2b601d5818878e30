import { checkDepth } from '../limits';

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

/** A declared name is never split, whatever it holds. */
export function pathIn(schema: { columns: ReadonlyMap<string, unknown> }, text: string): string[] {
  return schema.columns.has(text) ? [text] : splitPath(text);
}

export function joinPath(keys: readonly string[]): string {
  return keys.map((key) => key.replace(/[.\\]|^\$/g, '\\$&')).join('.');
}

export function isPosition(key: string): boolean {
  return /^(0|[1-9]\d{0,8})$/.test(key);
}

export function startsWith(path: readonly string[], start: readonly string[]): boolean {
  return start.length <= path.length && start.every((key, i) => key === path[i]);
}
