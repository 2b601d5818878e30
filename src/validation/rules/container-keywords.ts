// The keywords for lists and objects.
import { isStringList } from '../../schema/shapes';
import { arrayLiteral, quoteLiteral } from '../../sql/quote';
import { isPlainObject } from '../../values/kinds';
import { storedKey } from '../../values/tags';
import { matches } from './scalar-keywords';
import { type Code, countOf, expect, type Keyword, loop, type RuleSite, when, withNoun } from './site';

function size(measure: (site: RuleSite) => string, operator: string, words: string, noun: string): Keyword {
  return (operand, site) =>
    site.demand(
      `${measure(site)} ${operator} ${countOf(operand)}`,
      `must have ${words} ${withNoun(countOf(operand), noun)}`,
    );
}

const items = ({ value }: RuleSite) => `jsonb_array_length(${value})`;
const eachItem = (site: RuleSite, first: number, code: Code) =>
  loop(`${site.index} IN ${first} .. ${items(site)} - 1`, code);

/** Read by `contains`, and without it they mean nothing. */
const containsBound: Keyword = (operand) => {
  countOf(operand);
  return [];
};

export const ARRAY_KEYWORDS: Record<string, Keyword> = {
  minItems: size(items, '>=', 'at least', 'item'),
  maxItems: size(items, '<=', 'at most', 'item'),
  uniqueItems(operand, site) {
    expect(typeof operand === 'boolean', 'true or false');
    return operand ? site.demand(`${site.prefix}pgx_rule_unique(${site.value})`, 'must not hold an item twice') : [];
  },
  prefixItems(operand, site) {
    expect(Array.isArray(operand), 'a list of schemas');
    return operand.flatMap((item, i) => site.inside(item, `${site.value} -> ${i}`, String(i)));
  },
  items(operand, site) {
    expect(!Array.isArray(operand), 'one schema; for a tuple, use prefixItems');
    const { prefixItems } = site.node;
    const first = Array.isArray(prefixItems) ? prefixItems.length : 0;
    return eachItem(site, first, site.inside(operand, `${site.value} -> ${site.index}`, site.index));
  },
  minContains: containsBound,
  maxContains: containsBound,
  contains(operand, site) {
    const { minContains: least = 1, maxContains: most } = site.node as { minContains?: number; maxContains?: number };
    const { count } = site;
    const demand = (operator: string, words: string, bound: number) =>
      site.demand(
        `${count} ${operator} ${countOf(bound)}`,
        `must have ${words} ${withNoun(bound, 'item')} of the kind that "contains" describes`,
      );
    return [
      `${count} := 0;`,
      ...eachItem(
        site,
        0,
        when(site.follows(operand, `${site.value} -> ${site.index}`), [`${count} := ${count} + 1;`]),
      ),
      ...demand('>=', 'at least', least),
      ...(most === undefined ? [] : demand('<=', 'at most', most)),
    ];
  },
};

function entriesOf(operand: unknown): [string, unknown][] {
  expect(isPlainObject(operand), 'an object');
  return Object.entries(operand).filter(([, value]) => value !== undefined);
}

const stored = (name: string) => quoteLiteral(storedKey(name));
const has = ({ value }: RuleSite, name: string) => `${value} ? ${stored(name)}`;
const fields = ({ value }: RuleSite) => `(SELECT count(*) FROM jsonb_object_keys(${value}))`;
const nameOf = ({ prefix, key }: RuleSite) => `${prefix}pgx_rule_key(${key})`;
const member = (site: RuleSite, subschema: unknown) =>
  site.inside(subschema, `${site.value} -> ${site.key}`, nameOf(site));

function eachKey(site: RuleSite, object: string, code: Code): Code {
  return when(`${object} <> '{}'`, loop(`${site.key} IN SELECT jsonb_object_keys(${object})`, code));
}

function requiring(names: unknown, site: RuleSite, message: string): Code {
  expect(isStringList(names), 'a list of names');
  return names.flatMap((name) => site.demand(has(site, name), message, quoteLiteral(name)));
}

export const OBJECT_KEYWORDS: Record<string, Keyword> = {
  minProperties: size(fields, '>=', 'at least', 'field'),
  maxProperties: size(fields, '<=', 'at most', 'field'),
  required: (operand, site) => requiring(operand, site, 'is required'),
  dependentRequired: (operand, site) =>
    entriesOf(operand).flatMap(([name, names]) =>
      when(has(site, name), requiring(names, site, `is required when ${name} is given`)),
    ),
  dependentSchemas: (operand, site) =>
    entriesOf(operand).flatMap(([name, subschema]) => when(has(site, name), site.here(subschema))),
  properties: (operand, site) =>
    entriesOf(operand).flatMap(([name, subschema]) =>
      site.inside(subschema, `${site.value} -> ${stored(name)}`, quoteLiteral(name)),
    ),
  patternProperties: (operand, site) =>
    eachKey(
      site,
      site.value,
      entriesOf(operand).flatMap(([pattern, subschema]) =>
        when(matches(site, nameOf(site), pattern), member(site, subschema)),
      ),
    ),
  additionalProperties(operand, site) {
    const { properties = {}, patternProperties = {} } = site.node;
    const named = quoteLiteral(arrayLiteral(entriesOf(properties).map(([name]) => storedKey(name))));
    const patterns = entriesOf(patternProperties).map(([pattern]) => matches(site, nameOf(site), pattern));
    const code = member(site, operand);
    return eachKey(
      site,
      `${site.value} - ${named}::text[]`,
      patterns.length === 0 ? code : when(`NOT (${patterns.join(' OR ')})`, code),
    );
  },
  propertyNames: (operand, site) =>
    eachKey(
      site,
      site.value,
      site.demand(site.follows(operand, `to_jsonb(${nameOf(site)})`), 'is not an allowed name', nameOf(site)),
    ),
};
