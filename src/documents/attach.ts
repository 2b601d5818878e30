// Puts joined documents into their parents.
import { type Document, getOwn, setOwn } from '../values/kinds';
import { type Link, rememberHash, rememberJoined, rememberOnParent } from './populated';

export interface JoinedMatch {
  hash: string;
  /** A new document at each call, so that a hash listed twice gives two. */
  build(): Document;
}

export function pageOfJoin<T>(items: T[], { options: { limit, offset = 0 } }: Link): T[] {
  return limit === undefined && offset === 0
    ? items
    : items.slice(offset, limit === undefined ? undefined : offset + limit);
}

export function attachList(parent: Document, join: Link, children: Document[]): void {
  rememberJoined(children, { join });
  setOwn(parent, join.as, children);
}

export function attachCount(parent: Document, join: Link, count: number): void {
  rememberOnParent(parent, { join });
  setOwn(parent, join.as, count);
}

function joinedList(
  stored: unknown[],
  join: Link,
  matches: readonly JoinedMatch[],
  build: (match: JoinedMatch) => Document,
) {
  if (join.options.orderby?.length) return pageOfJoin([...matches], join).map(build);
  const byHash = new Map<unknown, JoinedMatch>(matches.map((match) => [match.hash, match]));
  const kept = join.keepsHashes ? stored : stored.filter((hash) => byHash.has(hash));
  return pageOfJoin(kept, join).map((hash) => (byHash.has(hash) ? build(byHash.get(hash)!) : hash));
}

/** `matches` are in the order that the join's `orderby` asks for. */
export function attachReferences(parent: Document, join: Link, matches: readonly JoinedMatch[]): void {
  const hasJointype = join.parent.fields.get(join.as)?.jointype === join.schema.name;
  const build = (match: JoinedMatch) => {
    const document = match.build();
    if (!hasJointype) rememberJoined(document, { join, stored: match.hash });
    if (join.options.returning || join.options.omit) rememberHash(document, match.hash);
    return document;
  };
  const stored = getOwn(parent, join.as);
  if (!Array.isArray(stored)) {
    if (!matches[0] && stored !== null && stored !== undefined) rememberOnParent(parent, { join, stored });
    return setOwn(parent, join.as, matches[0] ? build(matches[0]) : null);
  }
  const list = joinedList(stored, join, matches, build);
  if (!hasJointype || list.length !== stored.length || join.options.orderby?.length)
    rememberJoined(list, { join, stored, items: [...list] });
  setOwn(parent, join.as, list);
}
