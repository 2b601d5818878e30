// JavaScript cannot hold every stored value: microseconds, or a JSON number of 30 digits. So whatever a trigger
// leaves as it was, at any depth, goes back as the text that it came from.
import { decodeJson, encodeJson } from '../../values/extended-json';
import { isDate, isPlainObject } from '../../values/kinds';
import { storedKey } from '../../values/tags';
import { ValueError } from '../../values/value-error';
import { holdsJson, type Shape } from '../wire/shape';
import { atKey, fromText, joinArray, splitArray, toText } from '../wire/text';

const TOO_DEEP = 1000;

/** Equal for values that JavaScript cannot tell apart. */
function fingerprint(value: unknown, depth = 0): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value !== 'object' || value === null) return `${typeof value} ${String(value)}`;
  if (isDate(value)) return `date ${value.getTime()}`;
  if (ArrayBuffer.isView(value)) return `bytes ${(value as Uint8Array).join()}`;
  if (depth > TOO_DEEP) throw new ValueError('contains itself; remove the cycle');
  const members = Object.entries(value).map(([key, item]) => `${JSON.stringify(key)}:${fingerprint(item, depth + 1)}`);
  return `${Array.isArray(value) ? value.length : Object.prototype.toString.call(value)}(${members.join()})`;
}

function sameAs(value: unknown, originals: readonly string[], read: (text: string) => unknown): string | undefined {
  const print = originals.length > 0 && fingerprint(value);
  return originals.find((text) => fingerprint(read(text)) === print);
}

/** An item may have moved, so it is looked for in the whole of each original list. */
function keepItems<Text extends string | null>(
  items: unknown[],
  lists: readonly (string | null)[][],
  read: (text: string) => unknown,
  write: (item: unknown, originals: string[]) => Text,
): (string | Text)[] {
  const unused = new Map<string, string[]>();
  for (const text of lists.flat().reverse()) {
    if (text === null) continue;
    const print = fingerprint(read(text));
    if (!unused.get(print)?.push(text)) unused.set(print, [text]);
  }
  const kept = Array.from(items, (item) => unused.get(fingerprint(item))?.pop());
  // An item that was changed is likeliest to come from its own place, but may come from any.
  const others = lists.flat().filter((text): text is string => text !== null && /\d{16}/.test(text));
  const sources = (i: number) => [...lists.flatMap((list) => list[i] ?? []), ...others.slice(0, 100)];
  return kept.map((text, i) => text ?? atKey(i, () => write(items[i], sources(i))));
}

const JSON_TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|[[\]{},:]/g;

/** The text of each item of a JSON list; for an object, of its keys and values in turn. */
function splitJson(text: string): string[] {
  const parts: string[] = [];
  let [depth, start] = [0, 0];
  for (const { 0: token, index } of text.matchAll(JSON_TOKEN)) {
    if (token === '[' || token === '{') {
      if (++depth === 1) start = index + 1;
    } else if (token[0] !== '"') {
      if (depth === 1) [, start] = [parts.push(text.slice(start, index).trim()), index + 1];
      if (token === ']' || token === '}') depth--;
    }
  }
  return parts[0] === '' ? [] : parts;
}

function membersOf(text: string): Map<string, string> {
  const parts = splitJson(text);
  return new Map(
    parts.flatMap((part, i) => (i % 2 === 0 ? [[JSON.parse(part) as string, parts[i + 1]!] as const] : [])),
  );
}

function keepJson(value: unknown, originals: readonly string[]): string {
  const same = sameAs(value, originals, decodeJson);
  if (same !== undefined) return same;
  const starting = (bracket: string) => originals.filter((text) => text.trimStart().startsWith(bracket));
  if (Array.isArray(value) && starting('[').length > 0)
    return `[${keepItems(value, starting('[').map(splitJson), decodeJson, keepJson).join(',')}]`;
  if (!isPlainObject(value) || typeof value.toJSON === 'function' || starting('{').length === 0)
    return encodeJson(value);
  const objects = starting('{').map(membersOf);
  const members = Object.entries(value).flatMap(([key, item]) => {
    if (item === undefined) return [];
    const before = objects.flatMap((object) => object.get(storedKey(key)) ?? []);
    return atKey(key, () => `${encodeJson(storedKey(key))}:${keepJson(item, before)}`);
  });
  return `{${members.join(',')}}`;
}

/** The text to store for `value`, which may be, or be made from, what one of `originals` was read as. */
export function keep(shape: Shape, value: unknown, originals: readonly string[]): string | null {
  if (value === undefined) return null;
  if (value === null) return originals[0] === 'null' && holdsJson(shape) ? 'null' : null;
  if ('type' in shape && holdsJson(shape)) return keepJson(value, originals);
  const same = sameAs(value, originals, (text) => fromText(shape, text));
  if (same !== undefined) return same;
  if (!('element' in shape) || !Array.isArray(value)) return toText(shape, value);
  const { element } = shape;
  const lists = originals.map((text) => splitArray(element, text));
  if (lists.flat().some(Array.isArray)) return toText(shape, value);
  const read = (text: string) => fromText(element, text);
  return joinArray(
    element,
    keepItems(value, lists as (string | null)[][], read, (item, from) => keep(element, item, from)),
  );
}
