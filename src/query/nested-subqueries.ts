import { Parameters } from '../sql/parameters';
import type { Place } from './places';
import type { Scope } from './scope';

/** How many subqueries some SQL has, outside its strings and names. */
export function countSubqueries(sql: string): number {
  return sql.replace(/'[^']*'|"[^"]*"/g, '').split('(SELECT ').length - 1;
}

/** The condition that `compile` gives, in a form that a distributed table takes though it nests subqueries. */
export function shippable(scope: Scope, place: Place, compile: (scope: Scope, place: Place) => string): string {
  if (scope.schema.distribute !== true) return compile(scope, place);
  const alone = { ...scope, schema: { ...scope.schema, distribute: undefined }, parameters: new Parameters(true) };
  const condition = compile(alone, place.kind === 'json' ? { ...place, root: '$1' } : { ...place, sql: '$1' });
  if (countSubqueries(condition) < 2) return compile(scope, place);
  const subject = place.kind === 'json' ? place.root : place.sql;
  return `${scope.schema.prefix}pgx_holds(${subject}, ${scope.parameters.add(condition, 'text')})`;
}
