// The tests on values inside jsonb, where a value of another type fails the test and never the query.
import { naming } from '../../documents/view';
import { PgxError } from '../../errors';
import { SqlFragment } from '../../sql/fragment';
import { quoteLiteral } from '../../sql/quote';
import type { Source } from '../../sql/select';
import { encodeJson } from '../../values/extended-json';
import { isWhole, wholeText } from '../../values/exact-number';
import { jsonOperand } from '../../values/instances';
import { valuesOf } from '../core/expression';
import { FEW_VALUES, isAmong, joinWith, jsonValue, listValue, LONG_LIST } from '../core/operands';
import { directValue, type JsonPlace, listOnTheWay, reached, someValue } from '../core/places';
import type { Scope } from '../core/scope';
import { allAt, hasPosition, isScalar, keyOperand, keyOperands, pathSteps, scalarType, valueAt } from '../indexes/keys';
import { comparedByPath, narrowedAtPosition, narrowedToGaps, suitsPath } from './path-tests';
import { formsOf, patternValue, type StringTest } from './patterns';
import { inRange, nearDays, rangeOf } from './ranges';
import type { Comparison, Test } from './tree';

function patternOf(scope: Scope, test: StringTest, label: string) {
  return { how: formsOf(test).how, pattern: patternValue(scope, test, (given) => formsOf(given).pattern, label) };
}

function textMatches(scope: Scope, text: string, { how, pattern }: ReturnType<typeof patternOf>): string {
  if (how === 'lower') return `lower(${text} COLLATE "C") LIKE ${pattern}`;
  return how === '~16' ? `${scope.schema.prefix}pgx_utf16(${text}) ~ ${pattern}` : `${text} ${how} ${pattern}`;
}

export function matchesText(scope: Scope, text: string, test: StringTest, label: string): string {
  return textMatches(scope, text, patternOf(scope, test, label));
}

function matches(scope: Scope, place: JsonPlace, test: StringTest): string {
  const { prefix } = scope.schema;
  const asked = patternOf(scope, test, place.label);
  const someOf = (values: string) => `${prefix}pgx_matches(${values}, '${asked.how}', ${asked.pattern})`;
  if (test.op === 'regex' && test.inLists && place.spreads) return someOf(valueAt(scope, place));
  const direct = textMatches(scope, `${prefix}pgx_string(${directValue(place)})`, asked);
  return listOnTheWay(place, false) === undefined
    ? direct
    : `coalesce(${direct}, ${someOf(allAt(scope, place, false))})`;
}

const hasOneSpelling = (value: unknown) => typeof value === 'string' || typeof value === 'boolean';

function amongScalars(scope: Scope, place: JsonPlace, values: readonly unknown[]): string {
  const { prefix } = scope.schema;
  const value = valueAt(scope, place);
  const areFew = values.length <= FEW_VALUES;
  const byPath = () =>
    comparedByPath(
      scope,
      place,
      '||',
      values.map((each) => ({ operator: '==', value: each })),
    );
  if (areFew && values.every(hasOneSpelling)) {
    if (values.length === 1 && suitsPath(place) && listOnTheWay(place, false) !== undefined) return byPath();
    const operands = values.map((each) => jsonValue(scope, each, place.label));
    // A scalar contains only its equal, and a list contains its elements.
    const contains = `${value} @> ${values.length === 1 ? operands[0] : `ANY(ARRAY[${operands.join(', ')}])`}`;
    return narrowedAtPosition(place, byPath, contains);
  }
  if (values.length === 1 && scalarType(values[0]) === 'date')
    return `${prefix}pgx_equals(${value}, ${keyOperand(scope, values[0], place.label)}, ${nearDays(scope, values[0], values[0])})`;
  const byKeys = () => `${prefix}pgx_among(${value}, ${keyOperands(scope, values, place.label)})`;
  if (!areFew || !values.every((each) => scalarType(each) === 'number')) return byKeys();
  return suitsPath(place) ? `coalesce(${byPath()}, ${byKeys()})` : narrowedAtPosition(place, byPath, byKeys());
}

/** The type of many operands that are all strings or all whole numbers, as ids are. */
function typeOfSet(values: readonly unknown[]): 'string' | 'number' | undefined {
  if (values.length <= FEW_VALUES) return undefined;
  if (values.every((value) => typeof value === 'string')) return 'string';
  return values.every(isWhole) ? 'number' : undefined;
}

function inSet(scope: Scope, place: JsonPlace, values: readonly unknown[], type: 'string' | 'number'): string {
  const member = (value: unknown) => `${encodeJson(isWhole(value) ? wholeText(value) : value)}:0`;
  const encode = (operands: readonly unknown[]) => ({
    text: naming(scope, place.label, () => `{${operands.map(member).join(',')}}`),
    cast: 'jsonb',
  });
  const members = scope.parameters.derive(values, encode, { field: place.label });
  return `${scope.schema.prefix}pgx_in_set(${valueAt(scope, place)}, '${type}', ${members})`;
}

/** For a list whose elements have one spelling each, where no other list is on the way. It may also be an element. */
function equalsList(scope: Scope, place: JsonPlace, list: readonly unknown[]): string {
  return `${scope.schema.prefix}pgx_equals_list(${directValue(place)}, ${jsonValue(scope, list, place.label)})`;
}

function amongValues(scope: Scope, place: JsonPlace, values: readonly unknown[]): string {
  if (!place.spreads) return amongAny(scope, place, values);
  const type = typeOfSet(values);
  if (type) return inSet(scope, place, values, type);
  if (values.length > LONG_LIST || scope.parameters.areScarce) return amongAny(scope, place, values);
  if (values.every(isScalar)) return amongScalars(scope, place, values);
  const [list] = values;
  const isPlainList = values.length === 1 && Array.isArray(list) && list.every(hasOneSpelling);
  return isPlainList && listOnTheWay(place, false) === undefined
    ? equalsList(scope, place, list)
    : amongAny(scope, place, values);
}

function amongAny(scope: Scope, place: JsonPlace, values: readonly unknown[]): string {
  const { prefix } = scope.schema;
  const keys = keyOperands(scope, values, place.label);
  const one = (value: string) => isAmong(scope, `${prefix}pgx_key2(${value})`, keys, values.length);
  const many = (all: string) => `${prefix}pgx_keys2(${all}) && ${keys}`;
  return someValue(scope, place, true, one, values.length > LONG_LIST ? undefined : many);
}

function isNull(scope: Scope, place: JsonPlace): string {
  const one = (value: string) => `coalesce(${value}, 'null') ${place.spreads ? '@>' : '='} 'null'`;
  if (listOnTheWay(place, false) === undefined) return one(directValue(place));
  const holder = { ...place, keys: place.keys.slice(0, -1) };
  const exact =
    place.spreads && listOnTheWay(holder, false) === undefined
      ? `${scope.schema.prefix}pgx_lacks(${directValue(holder)}, ${quoteLiteral(place.keys.at(-1)!)})`
      : someValue(scope, place, true, one, (all) => `'null' = ANY(array_replace(${all}, NULL, 'null'))`);
  return narrowedToGaps(place, exact);
}

function isIn(scope: Scope, place: JsonPlace, values: readonly unknown[]): string {
  const respelled = (value: string) => `${scope.schema.prefix}pgx_respell(${value})`;
  const conditions = values
    .filter((value) => value instanceof SqlFragment)
    .map((fragment) => respelled(jsonValue(scope, fragment, place.label)))
    .map((operand) => someValue(scope, place, true, (value) => `${respelled(value)} = ${operand}`));
  const literals = values.filter((value) => value !== null && !(value instanceof SqlFragment));
  if (literals.length > 0) conditions.push(amongValues(scope, place, literals));
  if (values.includes(null)) conditions.push(isNull(scope, place));
  return joinWith('OR', conditions);
}

/** For a bound that has no key in Node: a list, SQL, or an infinity. */
function compare(scope: Scope, place: JsonPlace, comparison: Comparison, value: unknown): string {
  // JSON holds no infinity, but every number is on one side of it.
  if (value === Infinity || value === -Infinity)
    return comparison.startsWith(value > 0 ? '<' : '>') ? hasType(scope, place, ['int', 'long', 'double']) : 'FALSE';
  const operand = jsonValue(scope, value, place.label);
  const general = (all: string) => `${scope.schema.prefix}pgx_compare(${all}, '${comparison}', ${operand})`;
  return someValue(scope, place, true, (each) => `(${each} IS NOT NULL AND ${general(`ARRAY[${each}]`)})`, general);
}

function exists(scope: Scope, place: JsonPlace): string {
  const { root, keys, rootIsObject, isColumn } = place;
  if (isColumn) return `${directValue(place)} <> 'null'`;
  if (keys.length === 1 && rootIsObject) return `${root} ? ${quoteLiteral(keys[0]!)}`;
  if (hasPosition(place)) return `coalesce(${directValue(place)}, ${allAt(scope, place, false)}) IS NOT NULL`;
  return `${root} @? ${quoteLiteral(`$${pathSteps(keys)}`)}`;
}

/** What each of these is stored as. No value has such a type, so asking for them alone would find nothing, in silence. */
const NEVER_STORED: Record<string, string> = {
  objectId: "An ObjectId is stored as a string; ask for 'string'",
  decimal: "A decimal is stored as a string or a number; ask for 'string' or 'number'",
  regex: 'A regular expression cannot be stored',
  timestamp: "MongoDB's internal timestamp cannot be stored; for a Date, ask for 'date'",
};

function hasType(scope: Scope, place: JsonPlace, types: readonly string[]): string {
  if (types.every((type) => type in NEVER_STORED)) {
    const message = `No value of ${place.label} can have the $type '${types[0]}'. ${NEVER_STORED[types[0]!]}`;
    throw new PgxError('bad_filter', message, { schema: scope.schema.name, field: place.label });
  }
  const list = listValue(scope, types, String, 'text', place.label);
  return someValue(
    scope,
    place,
    true,
    (value) =>
      `${scope.schema.prefix}pgx_type(${place.isColumn ? `coalesce(${value}, 'null')` : value}) = ANY(${list})`,
  );
}

/** The test with each operand as it would be stored: a bson Long as a BigInt, for one. */
export function withPlainOperands<T extends Test>(scope: Scope, { label }: JsonPlace, test: T): T {
  if (test.op === 'in') return { ...test, values: naming(scope, label, () => test.values.map(jsonOperand)) };
  return test.op === 'compare' ? { ...test, value: naming(scope, label, () => jsonOperand(test.value)) } : test;
}

export function jsonTest(
  scope: Scope,
  place: JsonPlace,
  given: Exclude<Test, { op: 'elemMatch' | 'jsonPath' | 'select' | 'bits' | 'geo' }>,
): string {
  const { parameters } = scope;
  const test = withPlainOperands(scope, place, given);
  switch (test.op) {
    case 'in':
      return isIn(scope, place, test.values);
    case 'compare': {
      const range = rangeOf(test);
      return range ? inRange(scope, place, range) : compare(scope, place, test.comparison, test.value);
    }
    case 'exists':
      return exists(scope, place);
    case 'empty':
      return someValue(scope, place, false, (value) => `coalesce(${value}, 'null') IN ('null', '[]')`);
    case 'type':
      return hasType(scope, place, test.types);
    case 'mod': {
      const [divisor, remainder] = [test.divisor, test.remainder].map((number) => parameters.add(number, 'numeric'));
      return someValue(
        scope,
        place,
        true,
        (value) => `mod(trunc(${scope.schema.prefix}pgx_number(${value})), ${divisor}) = ${remainder}`,
      );
    }
    case 'regex':
    case 'like':
      return matches(scope, place, test);
    case 'size': {
      const isDirect = listOnTheWay(place, false) === undefined;
      const path = parameters.add(`strict $${isDirect ? '' : '[*]'} ? (@.size() == ${test.size})`, 'jsonpath');
      return `${isDirect ? directValue(place) : allAt(scope, place, false)} @? ${path}`;
    }
    case 'containment': {
      const operand = jsonValue(scope, test.value, place.label);
      return someValue(scope, place, false, (value) => `(${value} ${test.operator} ${operand} AND ${value} <> 'null')`);
    }
  }
}

/** A jsonb[] of the values that the path reaches. */
export function allReached(scope: Scope, place: JsonPlace, spread: boolean): string {
  const condition = listOnTheWay(place, spread);
  const direct = `ARRAY[${directValue(place)}]`;
  return condition === undefined
    ? direct
    : `CASE WHEN ${condition} THEN ${reached(scope, place, spread)} ELSE ${direct} END`;
}

/** A FROM item with a column `v` for each of them. */
export function eachReached(scope: Scope, place: JsonPlace, spread: boolean, alias: string): Source {
  return valuesOf(`unnest(${allReached(scope, place, spread)})`, alias);
}
