// Which element of a list became which of a later one.
import { fingerprint, haveOtherIds, idOf, type Snapshot } from './snapshot';

/** An element's counterpart in the other list. */
export interface Counterpart {
  at: number;
  isEdited: boolean;
  /** Only their neighbours pair them, so one may have been removed and the other added. */
  isGuess: boolean;
}

type Matches = (Counterpart | undefined)[];

function positionsByKey(keys: readonly (string | undefined)[]): Map<string, number[]> {
  const positions = new Map<string, number[]>();
  keys.forEach((key, i) => key === undefined || positions.get(key)?.push(i) || positions.set(key, [i]));
  return positions;
}

/** Pairs equal keys in order. Where some of several equal ones are gone, those that have not moved come first. */
function pairs(was: readonly (string | undefined)[], is: readonly (string | undefined)[]): [number, number][] {
  const earlier = positionsByKey(was);
  return [...positionsByKey(is)].flatMap(([key, targets]) => {
    const sources = earlier.get(key) ?? [];
    const unmoved = new Set(sources.length === targets.length ? [] : targets.filter((i) => was[i] === key));
    const [from, to] = [sources, targets].map((list) => [...unmoved, ...list.filter((i) => !unmoved.has(i))]);
    return from!.slice(0, to!.length).map((at, i): [number, number] => [at, to![i]!]);
  });
}

/** For each element of `is`, the one of `was` that it comes from: an equal one, one with its id, or one in its place. */
export function align(was: readonly Snapshot[], is: readonly Snapshot[]): Matches {
  const sources: Matches = is.map(() => undefined);
  const taken = new Set<number>();
  const pair = (at: number, i: number, isEdited = false, isGuess = false) => {
    sources[i] = { at, isEdited, isGuess };
    taken.add(at);
  };
  // Both ends first, so that of equal elements the one with the same neighbours is chosen.
  const [old, now] = [was.map(fingerprint), is.map(fingerprint)];
  const shorter = Math.min(was.length, is.length);
  for (let i = 0; i < shorter && old[i] === now[i]; i++) pair(i, i);
  for (let i = 1; taken.size < shorter && old.at(-i) === now.at(-i); i++) pair(was.length - i, is.length - i);
  for (const isById of [false, true]) {
    const from = was.map((element, i) => (taken.has(i) ? undefined : isById ? idOf(element) : old[i]));
    const to = is.map((element, i) => (sources[i] ? undefined : isById ? idOf(element) : now[i]));
    for (const [at, i] of pairs(from, to)) pair(at, i, isById);
  }
  is.forEach((element, i) => {
    const at = i === 0 ? 0 : (sources[i - 1]?.at ?? was.length) + 1;
    if (!sources[i] && at < was.length && !taken.has(at) && !haveOtherIds(was[at], element)) pair(at, i, true, true);
  });
  return sources;
}

/** The other way round: for each element of `was`, what became of it. */
export function targetsOf(sources: Matches, was: readonly Snapshot[]): Matches {
  const targets: Matches = was.map(() => undefined);
  sources.forEach((source, at) => source && (targets[source.at] = { ...source, at }));
  return targets;
}
