// The keywords for numbers and strings.
import { PgxError } from '../../errors';
import { type Pattern, translateRegex, UnsupportedRegex } from '../../query/filter/regex';
import { quoteLiteral } from '../../sql/quote';
import { BadKeyword, countOf, expect, type Keyword, type RuleSite, withNoun } from './site';

/** Beside `pattern`, the flags of the regular expression that a validator was converted from. */
export const PATTERN_FLAGS = 'x-pattern-flags';

/** Beside `pattern`, the format that it stands for in the validator that it was converted from. */
export const PATTERN_NAME = 'x-pattern-name';

const FORMATS = ['email', 'uuid', 'uri', 'date', 'date-time', 'ipv4', 'ipv6'];

function bound(operator: string, words: string): Keyword {
  return (operand, site) => {
    expect(Number.isFinite(operand), 'a number');
    return site.demand(`${site.number} ${operator} ${operand}`, `must be ${words} ${operand}`);
  };
}

export const NUMBER_KEYWORDS: Record<string, Keyword> = {
  minimum: bound('>=', 'at least'),
  maximum: bound('<=', 'at most'),
  exclusiveMinimum: bound('>', 'more than'),
  exclusiveMaximum: bound('<', 'less than'),
  multipleOf(operand, site) {
    expect(Number.isFinite(operand) && (operand as number) > 0, 'a number above 0');
    return site.demand(`${site.number} % ${operand} = 0`, `must be a multiple of ${operand}`);
  },
};

/** JSON Schema reads a pattern as Unicode; one that is valid only without that flag is read without it. */
function translate(source: string, flags: string): Pattern {
  try {
    try {
      return translateRegex(source, `${flags}u`);
    } catch {
      return translateRegex(source, flags);
    }
  } catch (error) {
    if (error instanceof UnsupportedRegex) throw new BadKeyword(`has ${error.message}`);
    throw error instanceof PgxError ? new BadKeyword(`is too large: ${error.message}`) : error;
  }
}

export function matches({ prefix }: RuleSite, text: string, source: unknown, flags = ''): string {
  expect(typeof source === 'string', 'a regular expression, as a string');
  const pattern = translate(source, flags);
  return `${pattern.inUnits ? `${prefix}pgx_utf16(${text})` : text} ~ ${quoteLiteral(pattern.source)}`;
}

function length(operator: string, words: string): Keyword {
  return (operand, site) =>
    site.demand(
      `length(${site.text}) ${operator} ${countOf(operand)}`,
      `must have ${words} ${withNoun(countOf(operand), 'character')}`,
    );
}

export const STRING_KEYWORDS: Record<string, Keyword> = {
  minLength: length('>=', 'at least'),
  maxLength: length('<=', 'at most'),
  pattern(operand, site) {
    const { [PATTERN_FLAGS]: flags = '', [PATTERN_NAME]: name, format } = site.node;
    const condition = matches(site, site.text, operand, String(flags));
    if (typeof name === 'string') return site.demand(condition, `must be a valid ${name}`);
    return site.demand(
      condition,
      `must match ${String(operand).length <= 80 ? `the pattern ${operand}` : `its ${format ? `${format} ` : ''}pattern`}`,
    );
  },
  format(operand, site) {
    if (typeof operand !== 'string' || !FORMATS.includes(operand))
      throw new BadKeyword(`${JSON.stringify(operand)} is not supported; the formats are ${FORMATS.join(', ')}`);
    return site.demand(
      `${site.prefix}pgx_format_${operand.replace('-', '_')}(${site.text})`,
      `must be a valid ${operand}`,
    );
  },
};
