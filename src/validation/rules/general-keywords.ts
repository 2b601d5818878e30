// The keywords for a value of any type.
import { isStringList } from '../../schema/shapes';
import { arrayLiteral, quoteLiteral } from '../../sql/quote';
import { encodeJson } from '../../values/extended-json';
import { ValueError } from '../../values/value-error';
import { chosenBranch } from './branches';
import { oneOfMessage, TYPE_NAMES, typeMessage } from './messages';
import { BadKeyword, type Code, expect, indented, type Keyword, type RuleSite, when } from './site';

function typesOf(operand: unknown): string[] {
  const types = typeof operand === 'string' ? [operand] : operand;
  expect(
    isStringList(types) && types.length > 0 && types.every((type) => TYPE_NAMES.has(type)),
    `one or more of ${[...TYPE_NAMES.keys()].join(', ')}`,
  );
  return types;
}

function among(values: unknown[], site: RuleSite): Code {
  let texts: string[];
  try {
    texts = values.map((value) => encodeJson(value instanceof Date ? value.toJSON() : value));
  } catch (error) {
    throw error instanceof ValueError ? new BadKeyword(`holds a value that ${error.message}`) : error;
  }
  const isFlat = texts.every((text) => !/^[[{]/.test(text));
  return site.demand(
    `${isFlat ? site.value : `${site.prefix}pgx_rule_plain(${site.value})`} = ANY (${quoteLiteral(arrayLiteral(texts))}::jsonb[])`,
    oneOfMessage(texts),
  );
}

function branchesOf(operand: unknown): unknown[] {
  expect(Array.isArray(operand) && operand.length > 0, 'a list of one or more schemas');
  return operand;
}

/** Read by `if`, and without it they mean nothing. */
const outcome: Keyword = (operand, site) => {
  if (site.node.if === undefined) site.here(operand);
  return [];
};

export const GENERAL_KEYWORDS: Record<string, Keyword> = {
  type(operand, site) {
    const types = typesOf(operand);
    const tests = types.map((type) =>
      type === 'integer'
        ? `(CASE WHEN ${site.type} = 'number' THEN ${site.number} % 1 = 0 ELSE false END)`
        : `${site.type} = '${type}'`,
    );
    return site.demand(tests.join(' OR '), typeMessage(types));
  },
  const: (operand, site) => among([operand], site),
  enum(operand, site) {
    expect(Array.isArray(operand), 'a list');
    return among(operand, site);
  },
  $ref: (operand, site) => site.refer(operand),
  allOf: (operand, site) => branchesOf(operand).flatMap((branch) => site.here(branch)),
  anyOf(operand, site) {
    const branches = branchesOf(operand);
    return (
      chosenBranch(branches, site) ??
      site.demand(branches.map((branch) => site.follows(branch)).join(' OR '), 'must match one of its alternatives')
    );
  },
  oneOf(operand, site) {
    const branches = branchesOf(operand);
    return (
      chosenBranch(branches, site) ??
      site.demand(
        `${branches.map((branch) => `(${site.follows(branch)})::int`).join(' + ')} = 1`,
        'must match exactly one of its alternatives',
      )
    );
  },
  not: (operand, site) => site.demand(`NOT ${site.follows(operand)}`, 'matches what "not" rules out'),
  if(operand, site) {
    const condition = site.follows(operand);
    const [yes, no] = [site.node.then, site.node.else].map((branch) =>
      branch === undefined ? [] : site.here(branch),
    ) as [Code, Code];
    return no.length === 0
      ? when(condition, yes)
      : [`IF ${condition} THEN`, ...indented(yes), 'ELSE', ...indented(no), 'END IF;'];
  },
  then: outcome,
  else: outcome,
};
