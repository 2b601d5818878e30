// Arithmetic is done in doubles, as MongoDB does it; a bigint or numeric column keeps every digit.
import { asExactNumber } from './keys';
import { calculatedFrom } from './shortcuts';
import { type Operators, operatorsOf, type Site } from './site';
import { familyOf, jsonOrNull, sourceCodec, type Value } from './value';

/** A day, which reads as a string, counts as its first instant. */
const argsOf = (site: Site, least: number, most = least) =>
  site
    .args(least, most)
    .map((arg) =>
      sourceCodec(arg)?.kind === 'date'
        ? site.writer.typed('date', site.as('date', arg))
        : asExactNumber(site.writer, arg),
    );

/** The family to calculate in, where that is known beforehand. A value in jsonb may turn out to be a BigInt or a Date. */
function numericFamily(args: readonly Value[]): 'number' | 'decimal' | undefined {
  const families = args.map(familyOf);
  if (families.includes('decimal') && !families.includes('date')) return 'decimal';
  return families.every((family) => family === 'number') ? 'number' : undefined;
}

/** SQL operators nest one level for each operand, and the server's stack is short. */
const MAX_TYPED_OPERANDS = 100;

function calculate(site: Site, args: readonly Value[], operator: string): Value {
  const family = args.length > 0 && args.length <= MAX_TYPED_OPERANDS ? numericFamily(args) : undefined;
  if (!family)
    return calculatedFrom(site.writer, jsonOrNull(site.call('arithmetic', site.writer.array(args))), operator, args);
  return site.writer.typed(family, `(${args.map((arg) => site.as(family, arg)).join(` ${operator} `)})`);
}

/** For an operator whose function takes and gives jsonb; `exact` is its SQL for a decimal. */
function rounding(site: Site, [value, ...rest]: Value[], exact: (sql: string) => string): Value {
  const family = familyOf(value!);
  if (family === 'decimal') return site.writer.typed(family, exact(site.as(family, value!)));
  return jsonOrNull(site.call('rounded', value!, rest[0] ?? "'0'"));
}

const FUNCTIONS = [
  '$sqrt',
  '$exp',
  '$ln',
  '$log10',
  '$sin',
  '$cos',
  '$tan',
  '$asin',
  '$acos',
  '$atan',
  '$sinh',
  '$cosh',
  '$tanh',
  '$asinh',
  '$acosh',
  '$atanh',
  '$degreesToRadians',
  '$radiansToDegrees',
];

export const ARITHMETIC: Operators = {
  $add: (site) => calculate(site, argsOf(site, 0, Infinity), '+'),
  $multiply: (site) => calculate(site, argsOf(site, 0, Infinity), '*'),
  $subtract: (site) => calculate(site, argsOf(site, 2), '-'),

  $mod(site) {
    const args = argsOf(site, 2);
    if (numericFamily(args) !== 'decimal') return jsonOrNull(site.call('arithmetic', site.writer.array(args)));
    return site.writer.typed('decimal', site.call('remainder', ...args.map((arg) => site.as('decimal', arg))));
  },

  ...operatorsOf({ $abs: 'abs', $ceil: 'ceil', $floor: 'floor' }, (site, name) => {
    const args = argsOf(site, 1);
    const family = numericFamily(args);
    return family ? site.writer.typed(family, `${name}(${site.as(family, args[0]!)})`) : rounding(site, args, String);
  }),

  ...operatorsOf({ $round: 0, $trunc: 0 }, (site) => {
    const args = argsOf(site, 1, 2);
    return rounding(site, args, (sql) => site.call('round', sql, args[1] ?? "'0'"));
  }),

  ...operatorsOf(
    { $divide: 2, $pow: 2, $log: 2, $atan2: 2, ...Object.fromEntries(FUNCTIONS.map((name) => [name, 1])) },
    (site, count) => {
      const args = argsOf(site, count);
      if (count === 1 || numericFamily(args)) {
        const [x, y = '0'] = args.map((arg) => site.as('number', arg));
        return site.writer.typed('number', site.call('math', x!, y));
      }
      return site.writer.typed('number', site.call('json_math', ...args));
    },
  ),

  $rand(site) {
    site.named([]);
    return site.writer.typed('number', 'random()', true);
  },
};
