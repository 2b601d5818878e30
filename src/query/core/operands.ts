// Values on their way into a statement.
import { naming } from '../../documents/view';
import { SqlFragment } from '../../sql/fragment';
import { arrayLiteral } from '../../sql/quote';
import type { Codec } from '../../values/codec';
import { encodeJson } from '../../values/extended-json';
import { renderFragment } from '../../values/untyped';
import { checkText } from '../../values/value-error';
import type { Scope } from './scope';

export function fragmentSql(scope: Scope, fragment: SqlFragment, label: string, codec?: Codec): string {
  const expression = naming(scope, label, () => renderFragment(fragment, scope.parameters));
  return codec?.fromSql?.(expression) ?? expression;
}

export function encodeOperand(
  scope: Scope,
  codec: Codec,
  value: unknown,
  label: string,
): { text: string; cast: string } {
  return naming(scope, label, () => codec.operand?.(value) ?? { text: codec.encode(value), cast: codec.cast });
}

/** A value to compare a column with. */
export function columnOperand(scope: Scope, codec: Codec, value: unknown, label: string): string {
  if (value instanceof SqlFragment) return fragmentSql(scope, value, label, codec);
  return scope.parameters.derive([value], ([operand]) => encodeOperand(scope, codec, operand, label), { field: label });
}

/** A value to store in a column. */
export function columnValue(scope: Scope, codec: Codec, value: unknown, label: string): string {
  if (value instanceof SqlFragment) return fragmentSql(scope, value, label, codec);
  return scope.parameters.add(value === null ? null : naming(scope, label, () => codec.encode(value)), codec.cast, {
    field: label,
  });
}

export function jsonValue(scope: Scope, value: unknown, label: string): string {
  if (value instanceof SqlFragment) return `${scope.schema.prefix}pgx_any_json(${fragmentSql(scope, value, label)})`;
  const encode = ([operand]: readonly unknown[]) => ({
    text: naming(scope, label, () => encodeJson(operand)),
    cast: 'jsonb',
  });
  return scope.parameters.derive([value], encode, { field: label });
}

export function textValue(scope: Scope, text: string, label: string, cast = 'text'): string {
  return scope.parameters.add(
    naming(scope, label, () => checkText(text)),
    cast,
    { field: label },
  );
}

/** `spell` gives the list's items for some operands. */
export function listValue<T>(
  scope: Scope,
  operands: readonly T[],
  spell: (operand: T) => string | string[],
  cast: string,
  label: string,
): string {
  const encode = (given: readonly unknown[]) => ({
    text: arrayLiteral((given as T[]).flatMap((each) => spell(each))),
    cast: `${cast}[]`,
  });
  return scope.parameters.derive(operands, encode, { field: label });
}

/** Up to this many operands are tried one by one. More are worth a form in which no row goes through them all. */
export const FEW_VALUES = 8;
export const LONG_LIST = 500;

/**
 * `= ANY` walks a parameter's list for every row, so a long one goes through a subquery, which is hashed. The inner
 * SELECT hides its length: a list that the planner knows to exceed `work_mem` it does not hash.
 * Only where `isIndexed` may it become a join. Citus sends its workers the list as a constant, which they hash.
 */
export function isAmong(
  { parameters, dialect, schema }: Scope,
  value: string,
  list: string,
  length: number,
  isIndexed = false,
): string {
  if (length <= LONG_LIST || !dialect.correlates(schema)) return `${value} = ANY(${list})`;
  const among = `${value} IN ${parameters.subquery({ columns: [`unnest(${parameters.subquery({ columns: [list] })})`] })}`;
  return isIndexed ? among : `(${among}) IS TRUE`;
}

export function joinWith(operator: 'AND' | 'OR', conditions: readonly string[]): string {
  if (conditions.length === 0) return operator === 'AND' ? 'TRUE' : 'FALSE';
  return conditions.length === 1 ? conditions[0]! : `(${conditions.join(` ${operator} `)})`;
}
