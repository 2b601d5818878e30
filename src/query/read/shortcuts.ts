// Quicker forms of two common reads. They give the same rows, so `stringOnly` keeps to the plain ones; `explain` plans these.
import { joinPath } from '../../schema/paths';
import type { Schema } from '../../schema/model';
import { resolvePath } from '../../schema/resolve';
import type { Select } from '../../sql/select';
import { tagTextSql } from '../../values/tags';
import { directValue, type JsonPlace, placeOf } from '../core/places';
import { rootTable, type Scope, subScope } from '../core/scope';
import { compileFilter, guardedCondition } from '../filter/compile';
import { rangeOf } from '../filter/ranges';
import { conjuncts, type Filter } from '../filter/tree';
import { leadingIndexes, samePath } from '../indexes/find';
import { indexKey, LISTS, sortKeyAt } from '../indexes/keys';
import type { SortKey } from './ordering';
import type { ReadPlan } from './plan';

const SAMPLED_PERCENT = 2;

function jsonPlaceAt(scope: Scope, path: readonly string[] | undefined): JsonPlace | undefined {
  if (!path || scope.brief || !scope.dialect.correlates(scope.schema)) return undefined;
  const location = resolvePath(scope.schema, path, 'read', scope.roles);
  const place = placeOf(scope, location);
  return place.kind === 'json' && location.field?.jointype === undefined ? place : undefined;
}

/** Whether the filter is plain tests that no index could answer, so that the table is read whole in any case. */
function needsScan({ indexes, columns, hash }: Schema, filter: Filter): boolean {
  return conjuncts(filter).every((each) => {
    if (each.kind !== 'test' || !['in', 'compare', 'exists'].includes(each.test.op)) return false;
    const [name] = each.path;
    const isIndexed = indexes.some(({ kind, on }) => kind === 'xattrs' || on.some(([first]) => first === name));
    return !isIndexed && name !== hash.name && columns.get(name!)?.jointype === undefined;
  });
}

/**
 * For the latest few of a scan. A Date's key is dear, and its text is not. The last of the page
 * is no older than the last of a sample's page, so Dates well before that one need no key.
 */
export function notTooOld(scope: Scope, { schema, filter, options }: ReadPlan, [first]: readonly SortKey[]): string[] {
  const { limit, offset } = options;
  if (!limit || offset !== undefined || schema.scopeFilter) return [];
  const place = first?.descending && jsonPlaceAt(scope, first.path);
  if (!place || !needsScan(schema, filter)) return [];
  const sample = subScope(scope, schema);
  const key = sortKeyAt(sample, jsonPlaceAt(sample, first.path)!, true);
  const last = scope.parameters.subquery({
    columns: [key],
    from: { ...sample.table, percent: SAMPLED_PERCENT },
    where: [compileFilter(sample, filter)],
    orderBy: [{ sql: '1', descending: true, nullsFirst: first.nullsFirst }],
    limit: 1,
    offset: String(limit - 1),
  });
  const day = scope.parameters.subquery({ columns: [`${schema.prefix}pgx_day_well_before(${last})`] });
  return [`(${tagTextSql('date', directValue(place))} COLLATE "C" < ${day}) IS NOT TRUE`];
}

/** For a count of one indexed range: with the rows that hold lists counted apart, the others need no look inside. */
export function countInRange(scope: Scope, { schema, filter }: ReadPlan): Select | undefined {
  const paths = conjuncts(filter).map((each) => (each.kind === 'test' && rangeOf(each.test) ? each.path : []));
  const [path = []] = paths;
  const leads = leadingIndexes(schema, path);
  if (leads.length === 0 || leads.some(({ unique }) => unique) || !paths.every((each) => samePath(each, path)))
    return undefined;
  const place = jsonPlaceAt(scope, path);
  if (!place) return undefined;
  const count = (hasList: boolean, ...more: string[]) => {
    const condition = guardedCondition(scope, filter, { lists: new Map([[joinPath(path), hasList]]) });
    return scope.parameters.subquery({ columns: ['count(*)'], from: rootTable(schema), where: [condition, ...more] });
  };
  return { columns: [`${count(false)} + ${count(true, `${indexKey(scope, place, false)} = ${LISTS}`)}`] };
}
