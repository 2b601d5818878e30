// Every keyword that pgx knows, and how a schema's subschemas are found.
import { type Document, getOwn, isPlainObject } from '../../values/kinds';
import { ARRAY_KEYWORDS, OBJECT_KEYWORDS } from './container-keywords';
import { GENERAL_KEYWORDS } from './general-keywords';
import { NUMBER_KEYWORDS, STRING_KEYWORDS } from './scalar-keywords';
import type { JsonSchema, Keyword } from './site';

/** The keywords that are enforced, under the JSON type that they apply to. */
export const KEYWORDS_BY_TYPE: [type: string | undefined, keywords: Record<string, Keyword>][] = [
  [undefined, GENERAL_KEYWORDS],
  ['number', NUMBER_KEYWORDS],
  ['string', STRING_KEYWORDS],
  ['array', ARRAY_KEYWORDS],
  ['object', OBJECT_KEYWORDS],
];

export const ENFORCED = KEYWORDS_BY_TYPE.flatMap(([, keywords]) => Object.keys(keywords));

/** They describe a value, and forbid none. */
export const ANNOTATIONS = (
  '$schema $id id $anchor $comment $defs definitions title description default examples example deprecated readOnly writeOnly ' +
  'contentEncoding contentMediaType contentSchema externalDocs xml errorMessage'
).split(' ');

/** They validate, in this draft, an earlier one or a common dialect, and pgx does not enforce them. */
export const UNSUPPORTED = (
  'unevaluatedProperties unevaluatedItems $dynamicRef $dynamicAnchor $recursiveRef $recursiveAnchor $vocabulary $data $async ' +
  'dependencies additionalItems divisibleBy disallow extends nullable discriminator propertyDependencies bsonType ' +
  'formatMinimum formatMaximum formatExclusiveMinimum formatExclusiveMaximum ' +
  'typeof instanceof range exclusiveRange regexp uniqueItemProperties allRequired anyRequired oneRequired patternRequired ' +
  'prohibited deepProperties deepRequired select'
).split(' ');

const SAME_VALUE = ['allOf', 'anyOf', 'oneOf', 'not', 'if', 'then', 'else', 'dependentSchemas'];
const OTHER_VALUE = [
  'items',
  'prefixItems',
  'contains',
  'properties',
  'patternProperties',
  'additionalProperties',
  'propertyNames',
  '$defs',
  'definitions',
];
const BY_NAME = ['dependentSchemas', 'properties', 'patternProperties', '$defs', 'definitions'];

function under(node: Document, keywords: readonly string[]): Document[] {
  return keywords
    .flatMap((keyword) => {
      const operand = node[keyword];
      return BY_NAME.includes(keyword) && isPlainObject(operand) ? Object.values(operand) : operand;
    })
    .filter(isPlainObject);
}

function reachable(start: unknown[], next: (node: Document) => unknown[]): Document[] {
  const nodes = new Set(start.filter(isPlainObject));
  for (const node of nodes) for (const other of next(node)) if (isPlainObject(other)) nodes.add(other);
  return [...nodes];
}

/** `root` and all the subschemas written inside it. */
export function subschemas(root: JsonSchema): Document[] {
  return reachable([root], (node) => under(node, [...SAME_VALUE, ...OTHER_VALUE]));
}

/** What a local `$ref` names, or undefined. */
export function resolveReference(root: JsonSchema, reference: unknown): unknown {
  if (typeof reference !== 'string') return undefined;
  const [address, fragment = ''] = reference.split('#');
  if (address !== '' && address !== (root as Document).$id) return undefined;
  if (fragment !== '' && !fragment.startsWith('/')) return subschemas(root).find(({ $anchor }) => $anchor === fragment);
  try {
    const keys = decodeURIComponent(fragment).split('/').slice(1);
    return keys.reduce<unknown>(
      (node, key) => getOwn(node as Document, key.replaceAll('~1', '/').replaceAll('~0', '~')),
      root,
    );
  } catch {
    return undefined;
  }
}

/** The subschemas that `node` applies to the very value that it judges, directly. */
export function appliedBy(root: JsonSchema, node: Document): unknown[] {
  return [...under(node, SAME_VALUE), resolveReference(root, node.$ref)];
}

/** `nodes`, and all that they apply to the same value. */
export function judgingTogether(root: JsonSchema, nodes: unknown[]): Document[] {
  return reachable(nodes, (node) => appliedBy(root, node));
}
