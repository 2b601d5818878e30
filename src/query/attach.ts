// Puts joined documents into their parents.
import { type Document, getOwn, setOwn } from '../values/kinds';
import { rememberHash, rememberPopulatedList } from './populated';
import type { Join, ReadPlan } from './read-plan';

export interface Match {
  hash: string;
  /** A new document at each call, so that a hash listed twice gives two. */
  build(): Document;
}

/** `returning`, together with the references that joins take the place of. */
export function returningWithJoins({ options: { returning }, joins }: ReadPlan): readonly string[] | undefined {
  return (
    returning && [...returning, ...joins.flatMap((join) => (join.forward ? join.as.replace(/[.\\]/g, '\\$&') : []))]
  );
}

export function page<T>(items: T[], { options: { limit, offset = 0 } }: Join): T[] {
  return limit === undefined && offset === 0
    ? items
    : items.slice(offset, limit === undefined ? undefined : offset + limit);
}

export function attachList(parent: Document, join: Join, children: Document[]): void {
  rememberPopulatedList(children);
  setOwn(parent, join.as, children);
}

/** `matches` are in the order that the join's `orderby` asks for. */
export function attachReferences(parent: Document, join: Join, matches: readonly Match[]): void {
  const build = (match: Match) => {
    const document = match.build();
    if (join.options.returning) rememberHash(document, match.hash);
    return document;
  };
  const stored = getOwn(parent, join.as);
  if (!Array.isArray(stored)) return setOwn(parent, join.as, matches[0] ? build(matches[0]) : null);
  if (join.options.orderby?.length) return setOwn(parent, join.as, page([...matches], join).map(build));
  const byHash = new Map<unknown, Match>(matches.map((match) => [match.hash, match]));
  const kept = join.keepsHashes ? stored : stored.filter((hash) => byHash.has(hash));
  setOwn(
    parent,
    join.as,
    page(kept, join).map((hash: unknown) => (byHash.has(hash) ? build(byHash.get(hash)!) : hash)),
  );
}
