// The stages that make one document of another: $project, $addFields, $set, $unset, $replaceRoot and $replaceWith.
import { shown } from '../../errors';
import { checkDepth } from '../../limits';
import { isStringList } from '../../schema/shapes';
import { quoteLiteral } from '../../sql/quote';
import { type Document, isPlainObject } from '../../values/kinds';
import { fieldPath, followKnownKeys, member, withValue } from '../expression/fields';
import type { Site } from '../expression/site';
import { type Fields, json, type JsonShape, MISSING, objectOf, shapeOf, type Value } from '../expression/value';
import type { Writer } from '../expression/writer';
import type { StageCompiler } from './rows';

type Entry = [path: string[], given: unknown];
/** Paths, by their keys. A path ends in an empty tree. */
type Tree = Map<string, Tree>;

/** `{a: {b: 1}}` says the same as `{'a.b': 1}`. */
function entriesOf(site: Site, spec: unknown, above: readonly string[] = []): Entry[] {
  if (!isPlainObject(spec)) return site.needs('an object');
  checkDepth(above.length, site.name);
  return Object.entries(spec).flatMap(([key, given]): Entry[] => {
    site.writer.spend('expressions');
    const isDeclared = above.length === 0 && site.context.root.fields.has(key);
    const path = [...above, ...(isDeclared ? [key] : fieldPath(site.writer, key, shown(key)))];
    const keys = isPlainObject(given) ? Object.keys(given) : [];
    return keys.length > 0 && !keys[0]!.startsWith('$') ? entriesOf(site, given, path) : [[path, given]];
  });
}

function treeOf(site: Site, entries: readonly Entry[]): Tree {
  const root: Tree = new Map();
  for (const [path] of entries) {
    let tree = root;
    path.forEach((key, i) => {
      const known = tree.get(key);
      if (known && (known.size === 0 || i === path.length - 1))
        site.writer.refuse(`${shown(path.join('.'))} collides with another path of ${site.name}`);
      tree = known ?? tree.set(key, new Map()).get(key)!;
    });
  }
  return root;
}

const treeJson = (tree: Tree): string =>
  tree.size === 0 ? 'true' : `{${[...tree].map(([key, below]) => `${JSON.stringify(key)}:${treeJson(below)}`).join()}}`;

/** A part of a document gets no virtuals. */
function partOf(shape: JsonShape | undefined): JsonShape | undefined {
  if (shape && 'items' in shape) return { items: partOf(shape.items)! };
  return shape && 'fields' in shape ? { ...shape, schema: undefined } : shape;
}

/** The value with only the tree's paths, or without them. */
function projected(writer: Writer, value: Value, tree: Tree, keep: boolean): Value {
  if (tree.size === 0 || value === MISSING) return keep ? value : MISSING;
  if (value.kind !== 'object')
    return json(writer.call('project', writer.json(value), quoteLiteral(treeJson(tree)), keep), partOf(shapeOf(value)));
  const parts = [...tree].map(([key, below]) => {
    writer.key(key);
    return [
      key,
      projected(writer, keep ? followKnownKeys(writer, value, [key])[0] : member(writer, value, key), below, keep),
    ] as const;
  });
  return keep ? objectOf(parts) : { ...value, schema: undefined, fields: new Map([...value.fields, ...parts]) };
}

/** Every expression sees the document as it was. */
function withEntries(site: Site, entries: readonly Entry[]): Fields {
  return entries.reduce(
    (document, [path, given]) => withValue(site.writer, document, path, site.evaluate(given), true),
    site.context.root,
  );
}

const isFlag = (given: unknown) => ['boolean', 'number', 'bigint'].includes(typeof given);

function project(site: Site): Fields {
  const { writer, root } = site.context;
  const entries = entriesOf(site, site.operand);
  treeOf(site, entries);
  const empty = entries.find(([, given]) => isPlainObject(given) && Object.keys(given).length === 0);
  if (entries.length === 0 || empty) site.needs(`one or more fields${empty ? ` in ${shown(empty[0].join('.'))}` : ''}`);
  const isId = ([path]: Entry) => path.length === 1 && path[0] === '_id';
  const isDropped = ([, given]: Entry) => isFlag(given) && !given;
  const dropped = entries.filter(isDropped);
  const kept = entries.filter((entry) => !isDropped(entry));
  if (dropped.length > 0 && kept.every((entry) => isId(entry) && isFlag(entry[1])))
    return projected(writer, root, treeOf(site, dropped), false) as Fields;
  const stray = dropped.find((entry) => !isId(entry));
  if (stray)
    writer.refuse(
      `$project cannot drop ${shown(stray[0].join('.'))} while it keeps or computes other fields; add an $unset`,
    );
  const computed = withEntries(
    site,
    kept.filter(([, given]) => !isFlag(given)),
  );
  const { fields } = projected(writer, computed, treeOf(site, kept), true) as Fields;
  return objectOf(
    entries.some(([path]) => path[0] === '_id') ? fields : [['_id', member(writer, root, '_id')], ...fields],
  );
}

function addFields(site: Site): Fields {
  const entries = entriesOf(site, site.operand);
  treeOf(site, entries);
  return withEntries(site, entries);
}

function unset(site: Site): Fields {
  const paths = typeof site.operand === 'string' ? [site.operand] : site.operand;
  if (!isStringList(paths) || paths.length === 0) return site.needs('a path, or a list of one or more');
  const entries = entriesOf(site, Object.fromEntries(paths.map((path) => [path, 0])) as Document);
  return projected(site.writer, site.context.root, treeOf(site, entries), false) as Fields;
}

function replacement(site: Site, expression: unknown): Fields {
  const value = site.evaluate(expression);
  if (value.kind === 'object') return value;
  return {
    ...objectOf([]),
    rest: { ...json(site.call('expect', value, "'object'", true), shapeOf(value)), neverMissing: true },
  };
}

/** What each makes of the site's document. An update may use these too. */
export const RESHAPES: Record<string, (site: Site) => Fields> = {
  $project: project,
  $addFields: addFields,
  $set: addFields,
  $unset: unset,
  $replaceRoot: (site) => replacement(site, site.named(['newRoot']).newRoot),
  $replaceWith: (site) => replacement(site, site.operand),
};

export const RESHAPING = Object.fromEntries(
  Object.entries(RESHAPES).map(([name, reshape]): [string, StageCompiler] => [
    name,
    (site, rows) => ({ ...rows, document: reshape(site) }),
  ]),
);
