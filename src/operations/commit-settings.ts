import type { Commit } from '../query/options';
import type { Session } from './session';

/** The settings that tell history's triggers who is writing, and why; undefined where there is nothing to tell. */
export function commitSettings(
  { instance, commit: ofTransaction }: Session,
  ofCall: Commit | undefined,
): Record<string, string> | undefined {
  const ofInstance = instance.options.commit;
  if (!ofCall && !ofTransaction && !ofInstance) return undefined;
  if (![...instance.model.schemas.values()].some((schema) => schema.history)) return undefined;
  const { message, author, tags } = mergeCommits(mergeCommits(ofInstance, ofTransaction), ofCall) ?? {};
  return {
    'pgx.message': message ?? '',
    'pgx.author_name': author?.name ?? '',
    'pgx.author_email': author?.email ?? '',
    'pgx.tags': tags ? JSON.stringify(tags) : '',
  };
}

export function mergeCommits(outer: Commit | undefined, inner: Commit | undefined): Commit | undefined {
  if (!outer || !inner) return outer ?? inner;
  return {
    message: inner.message ?? outer.message,
    author: inner.author ?? outer.author,
    tags: inner.tags ?? outer.tags,
  };
}
