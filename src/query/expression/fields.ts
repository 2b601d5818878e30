// Reaching into values by path, and changing them.
import type { Path } from '../../schema/paths';
import { foundAt } from './shortcuts';
import {
  type Fields,
  json,
  type Json,
  type JsonShape,
  leavesOf,
  listShape,
  MISSING,
  objectOf,
  shapeOf,
  type Value,
} from './value';
import type { Writer } from './writer';

/** An object with more values than this becomes jsonb inside another, so that nesting cannot double them without end. */
const MAX_NESTED_LEAVES = 200;

export function nested(writer: Writer, value: Value): Value {
  if (value.kind !== 'object' || leavesOf(value).length <= MAX_NESTED_LEAVES) return value;
  return asLeaf(writer, value);
}

export function asLeaf(writer: Writer, value: Value): Exclude<Value, Fields> {
  return value.kind === 'object' ? { ...json(writer.json(value), shapeOf(value)), neverMissing: true } : value;
}

/** The keys of a field path, with MongoDB's rules for them. */
export function fieldPath(writer: Writer, text: unknown, what: string): string[] {
  const keys = typeof text === 'string' ? text.split('.', 102) : [''];
  if (keys.some((key) => key === '' || key.startsWith('$')) || keys.length > 100)
    writer.refuse(`${what} needs a field's name or a dotted path, with no part that is empty or starts with $`);
  return keys;
}

function shapeAt(shape: JsonShape | undefined, path: Path): JsonShape | undefined {
  if (!shape || path.length === 0) return shape;
  if ('items' in shape) return listShape(shapeAt(shape.items, path));
  return 'fields' in shape && !shape.mayBeList ? shapeAt(shape.fields.get(path[0]!), path.slice(1)) : undefined;
}

/** One field, without asking whether the caller may name it. */
export function member(writer: Writer, { fields, rest, concealed, reveals, alias }: Fields, key: string): Value {
  const own = fields.get(key);
  const isWithheld = !own || (own.kind !== 'object' && own.partOf === key);
  const known =
    (reveals && isWithheld ? concealed?.fields.get(key) : undefined) ??
    own ??
    (key === alias?.name ? fields.get(alias.of) : undefined);
  if (known || !rest) return known ?? MISSING;
  const value = { ...json(`(${rest.sql} -> ${writer.key(key)})`, shapeAt(rest.shape, [key])), plain: rest.plain };
  return rest.plain ? foundAt(writer, value, rest.sql, [key]) : value;
}

/** As far along the path as the keys are known beforehand, and what is left of it. */
export function followKnownKeys(writer: Writer, start: Value, path: Path): [Value, Path] {
  let value = start;
  let at = 0;
  for (; value.kind === 'object' && at < path.length; at++) {
    if (!value.fields.has(path[at]!)) value.check?.(path[at]!);
    value = member(writer, value, path[at]!);
  }
  return [value, value === MISSING ? [] : path.slice(at)];
}

/** What `$a.b` means: through a list, it gives a list. Without `throughLists`, a list on the way leaves it missing. */
export function fieldValue(writer: Writer, start: Value, path: Path, throughLists = true): Value {
  const [value, keys] = followKnownKeys(writer, start, path);
  if (keys.length === 0) return value;
  const root = writer.json(value);
  const direct = `(${root}${keys.map((key) => ` -> ${writer.key(key)}`).join('')})`;
  const shape = shapeAt(shapeOf(value), keys);
  if (!throughLists) return json(direct, shape);
  const general = writer.call('path', root, writer.path(keys));
  if (value.kind === 'object' || !value.plain || (value.kind === 'typed' && value.codec.cast !== 'jsonb'))
    return json(general, shape);
  return foundAt(writer, json(`coalesce(${direct}, ${general})`, shape), root, keys);
}

function shapeWith(
  shape: JsonShape | undefined,
  [key, ...rest]: Path,
  inner: JsonShape | undefined,
  throughLists: boolean,
): JsonShape | undefined {
  if (key === undefined) return inner;
  if (shape && 'items' in shape && throughLists) return listShape(shapeWith(shape.items, [key, ...rest], inner, true));
  const object = shape && 'fields' in shape ? shape : { fields: new Map<string, JsonShape>(), mayBeList: throughLists };
  return {
    ...object,
    fields: new Map(object.fields).set(key, shapeWith(object.fields.get(key), rest, inner, throughLists)),
  };
}

/** With `throughLists`, each element of a list on the way is changed; without, the list is replaced. */
export function withValue<V extends Value>(
  writer: Writer,
  target: V,
  path: Path,
  value: Value,
  throughLists: boolean,
): V | Fields {
  const [key, ...rest] = path as [string, ...string[]];
  const object = (target === MISSING ? objectOf([]) : target) as Value;
  if (object.kind !== 'object') {
    const sql = writer.call('set', writer.json(object), writer.path(path), writer.json(value), throughLists);
    const changed: Json = json(sql, shapeWith(shapeOf(object), path, shapeOf(value), throughLists));
    return { ...changed, neverMissing: true } as V;
  }
  const inner =
    rest.length === 0
      ? nested(writer, value)
      : withValue(writer, member(writer, object, key), rest, value, throughLists);
  writer.spend('characters of SQL', object.fields.size / 10);
  return { ...object, fields: new Map(object.fields).set(key, inner) };
}
