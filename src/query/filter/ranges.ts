// One or two bounds on a value inside jsonb, as one range of keys.
import type { JsonPlace } from '../core/places';
import type { Scope } from '../core/scope';
import { keyOperand, type ScalarType, scalarType, TYPE_ENDS, valueAt } from '../indexes/keys';
import { comparedByPath, narrowedAtPosition, suitsPath } from './path-tests';
import type { Test } from './tree';

interface Bound {
  value: unknown;
  inclusive: boolean;
}

export interface Range {
  type: ScalarType;
  low?: Bound;
  high?: Bound;
}

/** Undefined for any test but a bound of a type that has ranges. */
export function rangeOf(test: Test): Range | undefined {
  const type = test.op === 'compare' && scalarType(test.value);
  if (!type) return undefined;
  const bound = { value: test.value, inclusive: test.comparison.endsWith('=') };
  return test.comparison.startsWith('>') ? { type, low: bound } : { type, high: bound };
}

function endKeys(scope: Scope, { type, low, high }: Range, label: string): [string, string] {
  const lowKey = low ? keyOperand(scope, low.value, label) : TYPE_ENDS[type][0];
  return [lowKey, high ? keyOperand(scope, high.value, label) : TYPE_ENDS[type][1]];
}

/** The `low`, `high` and `ends` of value-tests.sql. */
export function rangeArguments(scope: Scope, range: Range, label: string): string[] {
  return [...endKeys(scope, range, label), `'${range.low?.inclusive ? '[' : '('}${range.high?.inclusive ? ']' : ')'}'`];
}

/** In the form that a btree answers. */
export function keyInRange(scope: Scope, key: string, range: Range, label: string): string {
  const [low, high] = endKeys(scope, range, label);
  return `${key} ${range.low?.inclusive ? '>=' : '>'} ${low} AND ${key} ${range.high?.inclusive ? '<=' : '<'} ${high}`;
}

/** An offset of up to 99 hours, and a day past its month's end, can put a Date's text this far from its instant. */
const SLACK_MS = 9 * 86_400_000;

function dayNear(date: unknown, shift: number): string {
  const millis = (date as Date).getTime() + shift;
  // An invalid Date is refused, with its field's name, where its key is made.
  if (Number.isNaN(millis)) return '';
  const year = new Date(Math.max(-8e15, Math.min(8e15, millis))).getUTCFullYear();
  return year < 0 ? '' : year > 9999 ? '9999-99' : new Date(millis).toISOString().slice(0, 10);
}

/** The last argument of `pgx_between` and `pgx_equals` for Dates, by which they turn most rows away. */
export function nearDays({ parameters }: Scope, low: unknown, high: unknown): string {
  const encode = (operands: readonly unknown[]) => {
    const days = [low ? dayNear(operands[0], -SLACK_MS) : '', high ? dayNear(operands.at(-1), SLACK_MS) : '9999-99'];
    // Bounds the wrong way round hold no single Date, but the thresholds must still ascend.
    return { text: `{${days.sort().map((day) => day || '0')},:}`, cast: 'text[]' };
  };
  return parameters.derive([low, high].filter(Boolean), encode);
}

/** Whether the value, or the elements of a list, meet the bounds. */
export function inRange(scope: Scope, place: JsonPlace, range: Range): string {
  const { prefix } = scope.schema;
  const value = valueAt(scope, place);
  if (!place.spreads) return `(${keyInRange(scope, `${prefix}pgx_key2(${value}, NULL)`, range, place.label)})`;
  const between = (...more: string[]) =>
    `${prefix}pgx_between(${[value, ...rangeArguments(scope, range, place.label), ...more].join(', ')})`;
  if (range.type === 'date') return between(nearDays(scope, range.low?.value, range.high?.value));
  // A path orders strings by code point, and not by the collation.
  if (range.type !== 'number') return between();
  const side = (bound: Bound | undefined, operator: string) =>
    bound ? [{ operator: bound.inclusive ? `${operator}=` : operator, value: bound.value }] : [];
  const byPath = () => comparedByPath(scope, place, '&&', [...side(range.low, '>'), ...side(range.high, '<')]);
  return suitsPath(place) ? `coalesce(${byPath()}, ${between()})` : narrowedAtPosition(place, byPath, between());
}
