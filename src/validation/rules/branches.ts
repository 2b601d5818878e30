// Where a value's type, or one of its fields, shows which alternative it means, that one's issues say the most.
import { quoteLiteral } from '../../sql/quote';
import { type Document, getOwn, isPlainObject } from '../../values/kinds';
import { storedKey } from '../../values/tags';
import { oneOfMessage, TYPE_NAMES, typeMessage } from './messages';
import { type Code, indented, type RuleSite } from './site';

/** Further than this, references are taken to go round in a circle. */
const MAX_STEPS = 8;

type Find = (node: Document) => string[] | undefined;

/** All that `find` allows a value under this subschema to be, or undefined where it does not say. */
function allowed(node: unknown, site: RuleSite, find: Find, steps = 0): string[] | undefined {
  if (!isPlainObject(node) || steps > MAX_STEPS) return undefined;
  const own = find(node) ?? allowed(site.resolve(node.$ref), site, find, steps + 1);
  const alternatives = node.oneOf ?? node.anyOf;
  if (own || !Array.isArray(alternatives)) return own;
  const each = alternatives.map((alternative) => allowed(alternative, site, find, steps + 1));
  return each.includes(undefined) ? undefined : [...new Set(each.flat() as string[])];
}

/** What each branch allows, if all say, and no value is allowed by two. */
function apart(
  branches: unknown[],
  site: RuleSite,
  find: Find,
  same = (value: string) => value,
): string[][] | undefined {
  const each = branches.map((branch) => allowed(branch, site, find));
  if (each.some((values) => !values?.length)) return undefined;
  const all = (each as string[][]).flat().map(same);
  return new Set(all).size === all.length ? (each as string[][]) : undefined;
}

const typeOf: Find = ({ type }) => (TYPE_NAMES.has(type as string) ? [type as string] : undefined);
const jsonType = (type: string) => (type === 'integer' ? 'number' : type);

const isJsonScalar = (value: unknown) =>
  value === null || typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value);

const constants: Find = (node) => {
  const values = node.const === undefined ? node.enum : [node.const];
  return Array.isArray(values) && values.every(isJsonScalar) ? values.map((value) => JSON.stringify(value)) : undefined;
};

const namedKeys: Find = ({ properties }) => (isPlainObject(properties) ? Object.keys(properties) : undefined);

/** Stands for a field that is absent, which one branch may allow, as where its tag has a default. No constant is a list. */
const ABSENT = '[]';

function choose(subject: string, choices: string[][], branches: unknown[], site: RuleSite, otherwise: string): Code {
  const cases = choices.flatMap((values, i) => [
    `WHEN ${values.map(quoteLiteral).join(', ')} THEN`,
    ...indented(site.here(branches[i])),
  ]);
  return [`CASE ${subject}`, ...cases, `ELSE ${otherwise}`, 'END CASE;'];
}

function byType(branches: unknown[], site: RuleSite): Code | undefined {
  const types = apart(branches, site, typeOf, jsonType);
  const choices = types?.map((each) => each.map(jsonType));
  return types && choose(site.type, choices!, branches, site, site.issue(typeMessage(types.flat())));
}

function byField(branches: unknown[], site: RuleSite): Code | undefined {
  if (!branches.every((branch) => allowed(branch, site, typeOf)?.join() === 'object')) return undefined;
  for (const key of allowed(branches[0], site, namedKeys) ?? []) {
    const tags = apart(branches, site, ({ required, properties }) => {
      const values = isPlainObject(properties) ? allowed(getOwn(properties, key), site, constants) : undefined;
      return values && (Array.isArray(required) && required.includes(key) ? values : [...values, ABSENT]);
    });
    if (!tags) continue;
    const tag = `coalesce(${site.prefix}pgx_rule_untag(${site.value} -> ${quoteLiteral(storedKey(key))}), '${ABSENT}')`;
    const unknownTag = site.issue(oneOfMessage(tags.flat().filter((each) => each !== ABSENT)), quoteLiteral(key));
    return [
      `IF ${site.type} <> 'object' THEN ${site.issue(typeMessage(['object']))}`,
      'ELSE',
      ...indented(choose(tag, tags, branches, site, unknownTag)),
      'END IF;',
    ];
  }
  return undefined;
}

/** Undefined where the value has to be tried on every branch. */
export function chosenBranch(branches: unknown[], site: RuleSite): Code | undefined {
  return byType(branches, site) ?? byField(branches, site);
}
