// Two writers have each changed a list. This makes the list that has the changes of both.
import { align, type Counterpart, targetsOf } from '../../documents/align';
import { fingerprint, idOf, type Snapshot } from '../../documents/snapshot';

/** One writer's list, and the list that it was made from. Both writers' `was` hold the same elements. */
export interface Version {
  was: readonly Snapshot[];
  is: readonly Snapshot[];
  values: readonly unknown[];
}

function sideOf(version: Version) {
  const sources = align(version.was, version.is);
  const order = sources.flatMap((source) => source?.at ?? []);
  return {
    ...version,
    sources,
    targets: targetsOf(sources, version.was),
    isReordered: order.some((at, i) => at < order[i - 1]!),
    /** An element that seems removed may then have been edited and moved. */
    hasStrangers: version.is.some((element, i) => sources[i]?.isGuess !== false && idOf(element) === undefined),
  };
}

type Side = ReturnType<typeof sideOf>;

const isUntouched = (target: Counterpart | undefined) => target?.isEdited === false;

/** What stands in the place of an element: itself, its new form, or nothing. Undefined if the two disagree. */
function outcome(mine: Side, theirs: Side, at: number): unknown[] | undefined {
  const [my, their] = [mine.targets[at], theirs.targets[at]];
  if (isUntouched(my)) return their ? [theirs.values[their.at]] : [];
  if (isUntouched(their)) return my ? [mine.values[my.at]] : [];
  if (my && their)
    return fingerprint(mine.is[my.at]) === fingerprint(theirs.is[their.at]) ? [theirs.values[their.at]] : undefined;
  const mayBeEdited = typeof mine.was[at] === 'object' && (mine.hasStrangers || theirs.hasStrangers);
  return my || their || mayBeEdited ? undefined : [];
}

/** A side's new elements, by the old one that they stand before. */
function additions({ sources, values }: Side): Map<number | 'start' | 'end', unknown[]> {
  const places = new Map<number | 'start' | 'end', unknown[]>();
  let waiting: unknown[] = [];
  sources.forEach((source, i) => {
    if (!source) return void waiting.push(values[i]);
    places.set(places.size === 0 ? 'start' : source.at, waiting);
    waiting = [];
  });
  return places.set('end', waiting);
}

/** Undefined where both have changed one element, or both the order. */
export function mergedList(myVersion: Version, theirVersion: Version): unknown[] | undefined {
  const [mine, theirs] = [sideOf(myVersion), sideOf(theirVersion)];
  const outcomes = mine.was.map((_, at) => outcome(mine, theirs, at));
  const shared = ({ sources }: Side) =>
    sources.flatMap((source) => (source && outcomes[source.at]?.length ? source.at : []));
  if (outcomes.includes(undefined)) return undefined;
  if (mine.isReordered && theirs.isReordered && String(shared(mine)) !== String(shared(theirs))) return undefined;

  const leader = [mine, theirs].find(({ isReordered }) => isReordered);
  // An element that the leader has removed may still be the place of the other's additions.
  const order = new Set([...(leader?.sources.flatMap((source) => source?.at ?? []) ?? []), ...outcomes.keys()]);
  const added = [theirs, mine].map(additions);
  const addedAt = (place: number | 'start' | 'end') => added.flatMap((places) => places.get(place) ?? []);
  return [...addedAt('start'), ...[...order].flatMap((at) => [...addedAt(at), ...outcomes[at]!]), ...addedAt('end')];
}
