// Operators on objects.
import { isPlainObject } from '../../values/kinds';
import { fieldValue, withValue } from './fields';
import type { Operators, Site } from './site';
import {
  type Fields,
  itemShape,
  json,
  jsonOrNull,
  type JsonShape,
  MISSING,
  objectOf,
  shapeOf,
  type Value,
} from './value';

/** A field's name, which unlike a path may hold dots, and inside $literal may start with $. */
function fieldName(site: Site, given: unknown): string | undefined {
  const isLiteral = isPlainObject(given) && Object.keys(given).join() === '$literal';
  const name = isLiteral ? given.$literal : given;
  return typeof name === 'string' && (isLiteral || !name.startsWith('$')) ? name : undefined;
}

function setField(site: Site, { field, input }: Record<string, unknown>, value: Value): Value {
  const name = fieldName(site, field) ?? site.needs('a string for field, written in the pipeline');
  const target = site.evaluate(input);
  if (target.kind === 'object') return withValue(site.writer, target, [name], value, false);
  const changed = site.writer.call(
    'with_fields',
    site.call('expect', target, "'object'"),
    site.writer.path([name]),
    site.writer.array([value]),
  );
  return jsonOrNull(changed, mergedShape([shapeOf(target), { fields: new Map([[name, shapeOf(value)]]) }]));
}

function mergedShape(shapes: readonly (JsonShape | undefined)[]): JsonShape {
  return { fields: new Map(shapes.flatMap((shape) => (shape && 'fields' in shape ? [...shape.fields] : []))) };
}

const isAlwaysThere = (value: Value) => value.kind !== 'json' || value.neverMissing;

export const OBJECTS: Operators = {
  $mergeObjects(site) {
    const { writer } = site;
    const args = site.args(0, Infinity);
    const isKnown = (arg: Value, i: number) =>
      arg.kind === 'object' && (i === 0 || (!arg.rest && [...arg.fields.values()].every(isAlwaysThere)));
    if (args.every(isKnown)) {
      const objects = args as Fields[];
      return { ...objects[0], ...objectOf(objects.flatMap(({ fields }) => [...fields])) };
    }
    if (args.length === 1)
      return jsonOrNull(site.call('merged', writer.call('spread', writer.json(args[0]!))), itemShape(args[0]!));
    return jsonOrNull(site.call('merged', writer.call('list', writer.array(args))), mergedShape(args.map(shapeOf)));
  },

  $objectToArray: (site) => jsonOrNull(site.writer.call('entries', site.call('expect', site.arg(), "'object'"))),
  $arrayToObject: (site) => jsonOrNull(site.call('from_entries', site.asList(site.arg()))),

  $getField(site) {
    const isShort = !isPlainObject(site.operand) || Object.keys(site.operand).some((key) => key.startsWith('$'));
    const { field, input = '$$CURRENT' } = isShort ? { field: site.operand } : site.named(['field'], ['input']);
    const [name, target] = [fieldName(site, field), site.evaluate(input)];
    if (name !== undefined && target.kind === 'object') return fieldValue(site.writer, target, [name]);
    const shape = shapeOf(target);
    const inner = name !== undefined && shape && 'fields' in shape ? shape.fields.get(name) : undefined;
    return json(site.call('field', target, site.evaluate(field)), inner);
  },
  $setField(site) {
    const named = site.named(['field', 'input', 'value']);
    return setField(site, named, site.evaluate(named.value));
  },
  $unsetField: (site) => setField(site, site.named(['field', 'input']), MISSING),
};
