// Operators that ask for a value's type, or change it.
import { shown } from '../../errors';
import { quoteLiteral } from '../../sql/quote';
import { choice } from './conditionals';
import { asExactNumber } from './keys';
import { type Operators, operatorsOf, type Site } from './site';
import { familyOf, jsonOrNull, NULL, sourceCodec, type Value } from './value';

/** By MongoDB's names and numbers. */
const TARGETS = new Map<unknown, string>(
  Object.entries({ double: 1, string: 2, objectId: 7, bool: 8, date: 9, int: 16, long: 18, decimal: 19 }).flatMap(
    ([name, code]) =>
      [
        [name, name],
        [code, name],
      ] as [unknown, string][],
  ),
);

/** A converted value, from SQL for its jsonb. */
function ofType({ writer }: Site, target: string, sql: string): Value {
  if (target === 'long') return jsonOrNull(sql);
  if (target === 'string' || target === 'objectId') return writer.typed('string', `(${sql} #>> '{}')`);
  if (target === 'date') return writer.typed('date', writer.call('as_date', sql, "''"));
  const family = ({ double: 'number', int: 'int', decimal: 'decimal', bool: 'bool' } as const)[target as 'int'];
  return writer.typed(family, `${sql}::${writer.typed(family, '').codec.cast}`);
}

/** In jsonb a long decimal is a string, which would not convert to a whole number. */
function attempted(site: Site, given: Value, target: string, raises: boolean): Value {
  const value = asExactNumber(site.writer, given);
  const isCut = familyOf(value) === 'decimal' && ['int', 'long', 'date'].includes(target);
  const input = isCut ? `${site.as('decimal', value)}::text::jsonb` : given;
  return ofType(site, target, site.call('convert', input, quoteLiteral(target), raises));
}

function convert(site: Site, given: Value, target: string): Value {
  const { writer } = site;
  const value = asExactNumber(writer, given);
  const family = familyOf(value);
  if (target === 'string' && (family === 'string' || family === 'decimal'))
    return writer.typed('string', `${site.as(family, value)}::text`);
  if (target === 'objectId' && family === 'string') return value;
  if (target === 'double' && (family === 'number' || family === 'decimal'))
    return writer.typed('number', site.as('number', value));
  if (target === 'decimal' && family === 'decimal') return writer.typed(family, site.as(family, value));
  if (target === 'date' && (family === 'date' || sourceCodec(value)?.kind === 'date'))
    return writer.typed('date', site.as('date', value));
  return attempted(site, value, target, true);
}

/** What an operator with `onNull` and `onError` gives. `attempt` gives NULL where it fails, or is told to raise an error. */
export function withFallbacks(
  site: Site,
  input: Value,
  { onNull, onError }: Record<string, unknown>,
  attempt: (input: Value, raises: boolean) => Value,
): Value {
  const { writer } = site;
  if (onNull === undefined && onError === undefined) return attempt(input, true);
  const isNull = (value: Value) => `${writer.present(value)} = 'null'`;
  return site.bind([input], (bound) => {
    const result = attempt(bound, onError === undefined);
    const orElse = (made: Value) => choice(site, [isNull(made)], [site.evaluate(onError)], made);
    const otherwise = onError === undefined ? result : site.bind([result], orElse);
    return choice(site, [isNull(bound)], [onNull === undefined ? NULL : site.evaluate(onNull)], otherwise);
  });
}

export const CONVERSIONS: Operators = {
  ...operatorsOf(
    {
      $toString: 'string',
      $toObjectId: 'objectId',
      $toInt: 'int',
      $toLong: 'long',
      $toDouble: 'double',
      $toDecimal: 'decimal',
      $toBool: 'bool',
      $toDate: 'date',
    },
    (site, target) => convert(site, site.arg(), target),
  ),

  $convert(site) {
    const named = site.named(['input', 'to'], ['onError', 'onNull']);
    const target =
      TARGETS.get(named.to) ??
      site.needs(`double, string, objectId, bool, date, int, long or decimal for to, not ${shown(named.to)}`);
    return withFallbacks(site, site.evaluate(named.input), named, (input, raises) =>
      raises ? convert(site, input, target) : attempted(site, input, target, false),
    );
  },

  $type(site) {
    const { writer } = site;
    const value = site.arg();
    if (familyOf(value) !== 'decimal') return writer.typed('string', writer.call('type', writer.json(value)), true);
    const name = sourceCodec(value)!.cast === 'int8' ? 'long' : 'decimal';
    return writer.typed(
      'string',
      `CASE WHEN ${site.as('decimal', value)} IS NULL THEN 'null' ELSE '${name}' END`,
      true,
    );
  },

  $isNumber(site) {
    const { writer } = site;
    const value = asExactNumber(writer, site.arg());
    const family = familyOf(value);
    const sql =
      family === 'number' || family === 'decimal'
        ? `${site.as(family, value)} IS NOT NULL`
        : `${writer.call('kind', writer.json(value))} = 'number'`;
    return writer.typed('bool', `(${sql})`, true);
  },
};
