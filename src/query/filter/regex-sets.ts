// Which characters a class, an escape or a letter matches is left to JavaScript itself. Running it over all of
// Unicode takes too long, so it is asked about one character of each stretch within which its answer cannot change.
import { LRUCache } from 'lru-cache';

export type CodeRange = [first: number, last: number];

/** A set as the pattern spells it, and what it is made of. */
export interface SetParts {
  source: string;
  /** Its own characters and ranges. */
  ranges: CodeRange[];
  /** Its escapes, such as `\w` and `\p{L}`. */
  escapes: string[];
}

const FIRST_SURROGATE = 0xd800;
const LAST_SURROGATE = 0xdfff;
const PLANE = 0x10000;
const PLANES = 17;
const CASED = String.raw`[\p{Changes_When_Casefolded}\p{Changes_When_Casemapped}]`;

const scanned = new LRUCache<string, CodeRange[]>({ max: 500 });
const matched = new LRUCache<string, CodeRange[]>({ max: 2000 });
const alphabets: string[] = [];

const isSurrogate = (code: number) => code >= FIRST_SURROGATE && code <= LAST_SURROGATE;
export const isProperty = (escape: string) => /\\p/i.test(escape);

/** The characters of one of Unicode's planes, with NUL in place of each surrogate. */
function alphabet(plane: number): string {
  const character = (code: number) => String.fromCodePoint(isSurrogate(code) ? 0 : code);
  return (alphabets[plane] ??= Array.from({ length: PLANE }, (_, i) => character(plane * PLANE + i)).join(''));
}

/** Where an escape matches, found by trying every character. There are only so many escapes. */
function scan(escape: string): CodeRange[] {
  let ranges = scanned.get(escape);
  if (ranges) return ranges;
  // `.`, `\d`, `\s` and `\w` treat all of the later planes alike, and only the first two have letters with a case.
  const planes = escape === CASED ? 2 : isProperty(escape) ? PLANES : 1;
  // The bound keeps V8's backtracking stack small on sets that hold nearly everything.
  const runs = new RegExp(`${escape}{1,20000}`, 'gu');
  ranges = [];
  for (let plane = 0; plane < planes; plane++) {
    const at = (index: number) => plane * PLANE + (plane === 0 ? index : index / 2);
    for (const { index, 0: run } of alphabet(plane).matchAll(runs))
      ranges.push([at(index), at(index + run.length) - 1]);
  }
  scanned.set(escape, ranges);
  return ranges;
}

/** The first character of each stretch, in order, and then the end of the last. */
function stretches({ ranges, escapes }: SetParts, flags: string): Uint32Array {
  const end = flags.includes('u') ? PLANES * PLANE : PLANE;
  const starts = new Set([FIRST_SURROGATE, LAST_SURROGATE + 1]);
  for (const [first, last] of [...ranges, ...[...new Set(escapes)].flatMap(scan)]) starts.add(first).add(last + 1);
  for (const [first, last] of flags.includes('i') ? scan(CASED) : [])
    for (let code = first; code <= last + 1; code++) starts.add(code);
  return Uint32Array.from([1, end, ...[...starts].filter((code) => code > 1 && code < end)]).sort();
}

function findRanges(parts: SetParts, flags: string): CodeRange[] {
  const starts = stretches(parts, flags);
  const set = new RegExp(`^${parts.source}$`, flags);
  const found: CodeRange[] = [];
  for (let i = 0; i + 1 < starts.length; i++) {
    const [first, last] = [starts[i]!, starts[i + 1]! - 1];
    if ((isSurrogate(first) && flags.includes('u')) || !set.test(String.fromCodePoint(first))) continue;
    // Without the `u` flag a string is UTF-16 units, and `pgx_utf16` moves surrogates up a plane so that text can hold them.
    const shift = isSurrogate(first) ? PLANE - FIRST_SURROGATE : 0;
    found.push([first + shift, last + shift]);
  }
  const joined: CodeRange[] = [];
  for (const range of found.sort((a, b) => a[0] - b[0])) {
    const previous = joined.at(-1);
    if (previous?.[1] === range[0] - 1) previous[1] = range[1];
    else joined.push(range);
  }
  return joined;
}

export function matchedRanges(parts: SetParts, flags: string): CodeRange[] {
  const key = `${flags}/${parts.source}`;
  let ranges = matched.get(key);
  if (!ranges) matched.set(key, (ranges = findRanges(parts, flags)));
  return ranges;
}
