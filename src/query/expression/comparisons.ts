// Comparison and boolean operators. Values of any two types compare, and missing is less than null.
import { mayHoldList } from '../../values/codec';
import { comparable, toMillisecond } from '../core/expression';
import { joinWith } from '../core/operands';
import { orderKey, sharedFamily } from './keys';
import { type Operators, operatorsOf, type Site } from './site';
import { familyOf, NULL, type Typed, type Value } from './value';

/** SQL of one type for both, if they have one. */
function alike(site: Site, left: Value, right: Value): [string, string] | undefined {
  if (left.kind !== 'typed' || right.kind !== 'typed') return undefined;
  const [a, b] = [toMillisecond(site.writer.scope, left), toMillisecond(site.writer.scope, right)];
  const family = sharedFamily([a, b]);
  // Integers compare with each other as they are, which leaves their indexes usable.
  const isAsItIs = a.codec.kind === b.codec.kind && (a.codec.cast === b.codec.cast || a.codec.kind === 'integer');
  if (family) return isAsItIs ? [a.sql, b.sql] : [site.as(family, a), site.as(family, b)];
  if ((a.codec.kind === 'date' && familyOf(b) === 'date') || (b.codec.kind === 'date' && familyOf(a) === 'date'))
    return [site.as('date', a), site.as('date', b)];
  return isAsItIs && !mayHoldList(a.codec) ? [comparable(a), comparable(b)] : undefined;
}

/** -1, 0 or 1. */
function order({ writer }: Site, a: Value, b: Value): string {
  if (a.kind !== 'object' || b.kind !== 'object' || a.rest || b.rest)
    return writer.call('compare', writer.json(a), writer.json(b));
  return `sign(btarraycmp(${orderKey(writer, a)}, ${orderKey(writer, b)}))::int4`;
}

export function compare(site: Site, comparison: string, a: Value, b: Value): Value {
  const { writer } = site;
  const bool = (sql: string) => writer.typed('bool', `(${sql})`, true);
  const isEquality = comparison === '=' || comparison === '<>';
  const same = `IS ${comparison === '=' ? 'NOT ' : ''}DISTINCT FROM`;
  const typed = alike(site, a, b);
  if (!typed) {
    // These have one spelling in jsonb, unlike a number or a Date.
    const isSimple = [a, b].some((value) => value === NULL || ['string', 'bool'].includes(familyOf(value)!));
    return bool(
      isEquality && isSimple ? `${writer.json(a)} ${same} ${writer.json(b)}` : `${order(site, a, b)} ${comparison} 0`,
    );
  }
  if ((a as Typed).neverNull && (b as Typed).neverNull) return bool(typed.join(` ${comparison} `));
  if (isEquality) return bool(typed.join(` ${same} `));
  return site.bind([a, b], (x, y) => {
    const [left, right] = alike(site, x, y)!;
    return bool(`coalesce(${left} ${comparison} ${right}, (${left} IS NOT NULL) ${comparison} (${right} IS NOT NULL))`);
  });
}

export const COMPARISONS: Operators = {
  ...operatorsOf({ $eq: '=', $ne: '<>', $lt: '<', $lte: '<=', $gt: '>', $gte: '>=' }, (site, comparison) =>
    compare(site, comparison, ...(site.args(2) as [Value, Value])),
  ),
  $cmp: (site) => site.writer.typed('int', order(site, ...(site.args(2) as [Value, Value])), true),
  ...operatorsOf({ $and: 'AND', $or: 'OR' } as const, (site, operator) => {
    const conditions = site.args(0, Infinity).map((value) => site.writer.truth(value));
    // At the top of a WHERE the planner reorders these; inside a CASE, an earlier one guards a later one's errors.
    return site.writer.typed('bool', `CASE WHEN ${joinWith(operator, conditions)} THEN TRUE ELSE FALSE END`, true);
  }),
  $not: (site) => site.writer.typed('bool', `(NOT ${site.writer.truth(site.arg())})`, true),
};
