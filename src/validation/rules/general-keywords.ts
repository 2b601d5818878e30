// The keywords for a value of any type.
import { isStringList } from '../../schema/shapes';
import { arrayLiteral, quoteLiteral } from '../../sql/quote';
import { encodeJson } from '../../values/extended-json';
import { isPlainObject } from '../../values/kinds';
import { ValueError } from '../../values/value-error';
import { BadKeyword, type Code, expect, indented, type Keyword, type Site, when } from './site';

const TYPE_NAMES = new Map(
  Object.entries({
    null: 'null',
    boolean: 'true or false',
    number: 'a number',
    integer: 'a whole number',
    string: 'a string',
    array: 'a list',
    object: 'an object',
  }),
);

function typesOf(operand: unknown): string[] {
  const types = typeof operand === 'string' ? [operand] : operand;
  expect(
    isStringList(types) && types.length > 0 && types.every((type) => TYPE_NAMES.has(type)),
    `one or more of ${[...TYPE_NAMES.keys()].join(', ')}`,
  );
  return types;
}

const typeMessage = (types: string[]) => `must be ${types.map((type) => TYPE_NAMES.get(type)).join(' or ')}`;
const jsonType = (type: string) => (type === 'integer' ? 'number' : type);

function among(values: unknown[], site: Site): Code {
  let texts: string[];
  try {
    texts = values.map((value) => encodeJson(value instanceof Date ? value.toJSON() : value));
  } catch (error) {
    throw error instanceof ValueError ? new BadKeyword(`holds a value that ${error.message}`) : error;
  }
  const isFlat = texts.every((text) => !/^[[{]/.test(text));
  const listed = texts.join(', ');
  return site.demand(
    `${isFlat ? site.value : `${site.prefix}pgx_rule_plain(${site.value})`} = ANY (${quoteLiteral(arrayLiteral(texts))}::jsonb[])`,
    listed === '' || listed.length > 200
      ? 'is not one of the allowed values'
      : `must be ${texts.length > 1 ? 'one of ' : ''}${listed}`,
  );
}

function branchesOf(operand: unknown): unknown[] {
  expect(Array.isArray(operand) && operand.length > 0, 'a list of one or more schemas');
  return operand;
}

/** Where the value's type picks the branch, as with a nullable object, that branch's own issues say the most. */
function byType(branches: unknown[], site: Site): Code | undefined {
  if (!branches.every((branch) => isPlainObject(branch) && TYPE_NAMES.has(branch.type as string))) return undefined;
  const types = branches.map((branch) => (branch as { type: string }).type);
  if (new Set(types.map(jsonType)).size < types.length) return undefined;
  return [
    ...types.flatMap((type, i) => [
      `${i === 0 ? 'IF' : 'ELSIF'} ${site.type} = '${jsonType(type)}' THEN`,
      ...indented(site.here(branches[i])),
    ]),
    `ELSE ${site.issue(typeMessage(types))}`,
    'END IF;',
  ];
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
      byType(branches, site) ??
      site.demand(branches.map((branch) => site.follows(branch)).join(' OR '), 'must match one of its alternatives')
    );
  },
  oneOf(operand, site) {
    const branches = branchesOf(operand);
    return (
      byType(branches, site) ??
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
