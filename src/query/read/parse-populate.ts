import { PgxError, shown } from '../../errors';
import { checkDepth } from '../../limits';
import { OPTIONS_OF, parseOptions, refuseForeignOptions } from '../../options/call-options';
import { badOption, flag, withKnownKeys } from '../../options/parse';
import type { Schema } from '../../schema/model';
import { pathIn } from '../../schema/paths';
import { permits, resolveSchema } from '../../schema/resolve';
import { suggestion } from '../../suggest';
import { type Document, isPlainObject } from '../../values/kinds';
import type { Caller } from '../core/command';
import { parseFilter } from '../filter/parse';
import { EVERYTHING } from '../filter/tree';
import { type Join, joinKey, referencesTo } from './plan';

const MAX_JOINS = 90;
const KEYS = [...OPTIONS_OF.page, 'where', 'from', 'by', 'count'];

/** Each name that is asked for, with its settings and all that is asked for below it. */
function collect(
  schema: Schema,
  given: unknown,
  wanted: Map<string, { settings: Document; below: unknown[] }>,
  depth: number,
): void {
  checkDepth(depth, 'populate');
  if (Array.isArray(given)) return given.forEach((each) => collect(schema, each, wanted, depth + 1));
  if (typeof given !== 'string' && !isPlainObject(given))
    badOption('populate', "a field's name, a list of them, or {name: {returning, where, populate}}");
  if (isPlainObject(given) && typeof given.path === 'string')
    badOption('populate', `keyed by field, as {${shown(given.path)}: {returning, where}}, with no path`);
  for (const [text, value] of typeof given === 'string' ? [[given, true] as const] : Object.entries(given)) {
    if (value === false || value === undefined) continue;
    const [name, ...rest] = pathIn(schema, text) as [string, ...string[]];
    if (!wanted.has(name)) wanted.set(name, { settings: {}, below: [] });
    const entry = wanted.get(name)!;
    if (rest.length > 0) entry.below.push({ [rest.map((key) => key.replace(/[.\\]/g, '\\$&')).join('.')]: value });
    else if (value !== true) {
      if (isPlainObject(value)) refuseForeignOptions(value, `populate.${name}`);
      const { populate, ...settings } = withKnownKeys(value, KEYS, `populate.${name}`);
      if (Object.keys(entry.settings).length > 0 && Object.keys(settings).length > 0)
        badOption('populate', `given settings for ${shown(name)} only once`);
      Object.assign(entry.settings, settings);
      if (populate !== undefined) entry.below.push(populate);
    }
  }
}

function link(
  caller: Caller,
  parent: Schema,
  name: string,
  from: unknown,
  by: unknown,
): Pick<Join, 'schema' | 'parentKey' | 'childKey' | 'forward'> {
  const refuse = (message: string): never => {
    throw new PgxError('bad_option', `populate: ${message}`, { schema: parent.name, field: name });
  };
  const field = parent.columns.get(name) ?? parent.displaced?.get(name);
  const target = from ?? field?.jointype;
  if (target === undefined) {
    const references = [...parent.fields.values()].filter((each) => each.jointype).map((each) => each.name);
    refuse(`${shown(name)} has no jointype, and no \`from\` to name its schema${suggestion(name, references)}`);
  }
  const schema = resolveSchema(caller.model, target, 'read', caller.roles);
  const backward = referencesTo(schema, parent.name);
  if (by === undefined && (field || backward.length === 0))
    return { schema, parentKey: name, childKey: schema.hash.name, forward: true };
  if (field) refuse(`${shown(name)} is a field of ${parent.name}; give the list another name`);
  if (by === undefined ? backward.length > 1 : typeof by !== 'string')
    refuse(`say with \`by\` which field of ${schema.name} refers to ${parent.name}`);
  return {
    schema,
    parentKey: parent.hash.name,
    childKey: typeof by === 'string' ? joinKey(schema, by, 'bad_option') : backward[0]!.name,
    forward: false,
  };
}

export function parsePopulate(caller: Caller, parent: Schema, given: unknown, depth = 0): Join[] {
  if (given === undefined) return [];
  const wanted = new Map<string, { settings: Document; below: unknown[] }>();
  collect(parent, given, wanted, depth);
  if (wanted.size > MAX_JOINS)
    throw new PgxError('limit', `One schema may have ${MAX_JOINS} joins in a read`, { schema: parent.name });
  return [...wanted].flatMap(([name, { settings, below }]) => {
    if (!permits(parent.fields.get(name)?.permissions, 'read', caller.roles)) return [];
    const { from, by, where, count = false, ...page } = settings;
    const { schema, parentKey, childKey, forward } = link(caller, parent, name, from, by);
    const filter = 'where' in settings ? parseFilter(caller, schema, where) : EVERYTHING;
    const options = parseOptions(page, OPTIONS_OF.page, `populate.${name}`);
    const counts = flag(count, `populate.${name}.count`);
    if (counts && (forward || below.length > 0 || Object.keys(options).some((key) => key !== 'unscoped')))
      badOption(
        `populate.${name}.count`,
        'for the documents that refer to this one, with only from, by and where beside it',
      );
    return {
      schema,
      parentKey,
      childKey,
      forward,
      counts,
      parent,
      as: name,
      filter,
      options,
      keepsHashes: false,
      joins: below.length === 0 ? [] : parsePopulate(caller, schema, below.flat(), depth + 1),
    };
  });
}
