// How a read's `reveal`, `omit` and `unscoped` reach its joins, and what they ask of `after`.
import has from 'lodash/has';
import { PgxError } from '../../errors';
import { isConcealed } from '../../schema/behaviour';
import { concealedPaths, leadsTo, surrounds } from '../../schema/hidden-paths';
import { joinPath, pathIn, startsWith } from '../../schema/paths';
import type { Command } from '../core/command';
import type { ReadPlan } from './plan';

/** Whether the value at this path, or a part of it, stays out of this call's results as hidden. */
export function staysHidden({ schema, options }: Command, path: readonly string[]): boolean {
  const { reveal, returning } = options;
  const isReturned = returning?.some((text) => startsWith(path, pathIn(schema, text)));
  if (isConcealed(schema, path[0]!, reveal) && !isReturned) return true;
  return concealedPaths(schema, options).some((hidden) => leadsTo(path, hidden) || surrounds(path, hidden));
}

const listOrNone = (list: string[]) => (list.length > 0 ? list : undefined);

function needsShaping({ schema, options: { reveal, omit, unscoped }, joins }: ReadPlan): boolean {
  return (schema.hidden ?? schema.hiddenPaths ?? reveal ?? omit ?? unscoped) !== undefined || joins.some(needsShaping);
}

/**
 * `owner.email` goes to the join `owner`, as `email`. A name in `reveal` that this schema does not hide is meant
 * for its joins. A join is dropped if the result would not show it.
 */
export function shapeJoins<Plan extends ReadPlan>(plan: Plan): Plan {
  if (plan.joins.length === 0 || !needsShaping(plan)) return plan;
  const { schema, options } = plan;
  const { reveal = [], omit = [], unscoped } = options;
  const below = (texts: readonly string[], as: string) =>
    texts
      .map((text) => pathIn(schema, text))
      .flatMap(([key, ...rest]) => (key === as && rest.length > 0 ? joinPath(rest) : []));
  const joins = plan.joins
    .filter(({ as }) => !omit.includes(as) && !staysHidden(plan, [as]))
    .map((join) => {
      const own = join.options;
      const passed = [...below(reveal, join.as), ...reveal.filter((name) => !schema.hidden?.has(name))];
      const shaping = {
        unscoped: own.unscoped ?? unscoped,
        reveal: listOrNone([...(own.reveal ?? []), ...passed]),
        omit: listOrNone([...(own.omit ?? []), ...below(omit, join.as)]),
      };
      return shapeJoins({ ...join, options: { ...own, ...shaping } });
    });
  const kept = omit.filter((text) => !plan.joins.some(({ as }) => below([text], as).length > 0));
  return { ...plan, joins, options: { ...options, omit: listOrNone(kept) } };
}

/** A sort key that the results leave out would pass for an absent one, and the read would go on from the wrong place. */
export function checkSortKeysShown(plan: ReadPlan): void {
  const { schema, options } = plan;
  const { after, orderby = [], returning, omit = [] } = options;
  for (const { col } of orderby) {
    const path = pathIn(schema, col);
    if (col.startsWith('$')) continue;
    const omitted = omit.map((text) => pathIn(schema, text));
    const isLeftOut =
      staysHidden(plan, path) ||
      omitted.some((each) => startsWith(path, each)) ||
      returning?.every((text) => !startsWith(path, pathIn(schema, text)));
    const isPartial = [...omitted, ...concealedPaths(schema, options)].some((each) => surrounds(path, each));
    if (!isPartial && (!isLeftOut || has(after, path))) continue;
    const message = `after cannot continue this read: the document has no ${col}; keep it in returning, or use page`;
    throw new PgxError('bad_option', message, { schema: schema.name });
  }
}
