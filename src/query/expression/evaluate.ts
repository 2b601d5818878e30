// Compiles an expression of MongoDB's aggregation language to SQL.
import { shown } from '../../errors';
import { checkDepth } from '../../limits';
import { isPlainObject } from '../../values/kinds';
import { untrusted } from '../../values/trusted';
import { insteadOfOperator } from '../core/unknown-operator';
import { ARITHMETIC } from './arithmetic';
import { ARRAYS } from './arrays';
import { COMPARISONS } from './comparisons';
import { CONDITIONALS } from './conditionals';
import { CONVERSIONS } from './conversions';
import { DATES } from './dates';
import { fieldPath, fieldValue, nested } from './fields';
import { sharedShape } from './keys';
import { OBJECTS } from './objects';
import { REGEXES } from './regexes';
import { SETS } from './sets';
import { type Context, type Operator, Site } from './site';
import { STRINGS } from './strings';
import { SUMMARIES } from './summaries';
import { json, listShape, MISSING, NULL, objectOf, shapeOf, type Value } from './value';

const OPERATORS = new Map<string, Operator>(
  [
    ARITHMETIC,
    ARRAYS,
    COMPARISONS,
    CONDITIONALS,
    CONVERSIONS,
    DATES,
    OBJECTS,
    REGEXES,
    SETS,
    STRINGS,
    SUMMARIES,
  ].flatMap(Object.entries),
);

function variable({ writer, root, variables }: Context, name: string): Value {
  if (name === 'ROOT' || name === 'CURRENT') return root;
  if (name === 'REMOVE') return MISSING;
  if (name === 'NOW')
    return {
      ...writer.typed('date', `${writer.scope.schema.prefix}pgx_instant(statement_timestamp())`, true),
      plain: true,
    };
  return variables.get(name) ?? writer.refuse(`There is no variable ${shown(`$$${name}`)}`);
}

function reference(context: Context, text: string): Value {
  const { writer, root } = context;
  // A declared name is never split, whatever it holds.
  if (!text.startsWith('$$')) {
    const name = text.slice(1);
    return fieldValue(writer, root, root.fields.has(name) ? [name] : fieldPath(writer, name, shown(text)));
  }
  const dot = text.indexOf('.');
  if (dot < 0) return variable(context, text.slice(2));
  return fieldValue(writer, variable(context, text.slice(2, dot)), fieldPath(writer, text.slice(dot + 1), shown(text)));
}

function list({ writer }: Context, items: readonly Value[]): Value {
  const shape = listShape(sharedShape(items.filter((item) => item !== NULL).map(shapeOf)));
  const constants = items.flatMap((item) => writer.constantOf(item) ?? []);
  return writer.asConstant(
    { ...json(writer.call('list', writer.array(items)), shape), neverMissing: true },
    constants.length === items.length ? { value: constants.map(({ value }) => value) } : undefined,
  );
}

const isScalarLiteral = (item: unknown) => (typeof item === 'string' ? !item.startsWith('$') : Number.isFinite(item));

const MAY_OVERFLOW = ['$add', '$subtract', '$multiply', '$divide', '$pow', '$sum', '$avg', '$stdDevPop', '$stdDevSamp'];

export function siteOf(context: Context, name: string, operand: unknown): Site {
  const isCount = operand === 1;
  if (MAY_OVERFLOW.includes(name) && !isCount) (context.writer.scope.parameters.mayOverflow ??= new Set()).add(name);
  return new Site(context, name, untrusted(operand), evaluate);
}

export function evaluate(outer: Context, given: unknown): Value {
  const { writer } = outer;
  const expression = untrusted(given);
  checkDepth(outer.depth, 'An expression');
  writer.spend('expressions');
  const context = { ...outer, depth: outer.depth + 1 };
  if (expression === undefined) writer.refuse('An expression is undefined; pass a value, or null');
  if (typeof expression === 'string' && expression.startsWith('$')) {
    const value = reference(context, expression);
    if (value.kind === 'object') writer.spend('characters of SQL', value.fields.size * 10);
    return value;
  }
  if (Array.isArray(expression)) {
    const items = Array.from(expression);
    return items.every(isScalarLiteral)
      ? writer.literal(items)
      : list(
          context,
          items.map((item) => evaluate(context, item)),
        );
  }
  if (!isPlainObject(expression)) return writer.literal(expression);

  const keys = Object.keys(expression);
  const name = keys.find((key) => key.startsWith('$'));
  if (name === undefined) {
    const dotted = keys.find((key) => key === '' || key.includes('.'));
    if (dotted !== undefined)
      writer.refuse(`An object in an expression cannot have the key ${shown(dotted)}; nest it, or use $setField`);
    return objectOf(keys.map((key) => [key, nested(writer, evaluate(context, expression[key]))]));
  }
  if (keys.length > 1) writer.refuse(`${shown(name)} must be the only key of its object`);
  const operator =
    OPERATORS.get(name) ??
    writer.refuse(`pgx has no expression operator ${shown(name)}${insteadOfOperator(name, OPERATORS.keys())}`);
  return operator(siteOf(context, name, expression[name]));
}
