// Signatures from Regres's decorators. Each is put as the tags that mean the same.
import camelCase from 'lodash/camelCase';
import snakeCase from 'lodash/snakeCase';
import type TS from 'typescript';
import { suggestion } from '../../suggest';
import { ALL_VARIABLES, type Keys } from '../wire/plan';
import type { Decoration, Evaluated } from './regres-source';
import { type Parameter, type Reading, type Signature, typeIn, withTags } from './signature';
import type { Composite, SqlType } from './sql-types';
import type { Tag } from './tags';

const OPTIONS = ['behavior', 'isPublic', 'allowNull'];

const nameOf = ({ node }: Decoration) => (node.parent as TS.NamedDeclaration).name!.getText();

const failureOf =
  ({ source }: Reading, { node, name }: Decoration) =>
  (message: string) =>
    source.fail(node, `@${name} ${message}`);

/** The `@PGType` classes, with no columns yet. */
export function regresTypes({ decorations }: Evaluated, schema: string): Map<Decoration, Composite> {
  const classes = decorations.filter(({ name }) => name === 'PGType');
  return new Map(classes.map((each) => [each, { schema, name: snakeCase(nameOf(each)), columns: [] }]));
}

/** A decorator names a type by its text, or by a class. */
function typeText(given: unknown, { decorations }: Evaluated, fail: Tag['fail']): string {
  if (typeof given === 'string') return given;
  const decoration = decorations.find(({ name, owner }) => name === 'PGType' && owner === given);
  return decoration ? snakeCase(nameOf(decoration)) : fail('takes a type as a string, or as a @PGType class');
}

export function regresColumns(reading: Reading, evaluated: Evaluated, decoration: Decoration): Composite['columns'] {
  const fail = failureOf(reading, decoration);
  const [fields] = decoration.args;
  if (typeof fields !== 'object' || fields === null) fail("takes the type of each field, as {id: 'integer'}");
  return Object.entries(fields as object).map(([key, type]) => ({
    name: snakeCase(key),
    type: typeIn(reading, { fail }, typeText(type, evaluated, fail)),
  }));
}

function columnKeys(type: SqlType | undefined): Keys {
  if (typeof type?.base !== 'object') return null;
  return type.base.columns.map((column) => [column.name, camelCase(column.name), columnKeys(column.type)]);
}

function signatureOf(
  reading: Reading,
  evaluated: Evaluated,
  schema: string,
  key: string,
  shape: Decoration,
): Signature {
  const { source, settings } = reading;
  const fail = failureOf(reading, shape);
  const [given, returns, options = {}] = shape.args as [unknown, unknown, Record<string, unknown>?];
  const types = given ?? [];
  if (!Array.isArray(types) || typeof options !== 'object' || options === null)
    return fail("takes a list of types, the result's type and options, as (['text'], 'text', {behavior: STABLE})");
  for (const option of Object.keys(options))
    if (!OPTIONS.includes(option)) fail(`has no option ${option}${suggestion(option, OPTIONS)}`);

  const result = typeText(returns, evaluated, fail);
  const isTrigger = /^(event_)?trigger$/i.test(result);
  const declared = isTrigger ? [] : (shape.node.parent as TS.MethodDeclaration).parameters;
  if (!isTrigger && declared.length !== types.length)
    fail(`has ${types.length} types for the ${declared.length} parameters of ${nameOf(shape)}`);
  const parameters = declared.map(({ name, dotDotDotToken }, i): Parameter => ({
    name: (source.ts.isIdentifier(name) && snakeCase(name.text)) || `arg${i + 1}`,
    type: typeIn(reading, { fail }, typeText(types[i], evaluated, fail), 'parameter'),
    hint: 'plv8',
    isOptional: false,
    isRest: dotDotDotToken !== undefined,
    admitsNull: Boolean(options.allowNull),
    omitsNull: false,
  }));
  const tag = (name: Tag['name'], text = ''): Tag => ({ name, text, fail });
  const tags = [
    isTrigger ? tag(result.toLowerCase() as Tag['name']) : tag('returns', `{${result}}`),
    options.behavior !== undefined && tag('volatility', String(options.behavior)),
    Boolean(options.isPublic) && !isTrigger && tag('grant', 'public'),
    !options.allowNull && tag('not_null'),
  ].filter((each) => each !== false);
  const name = `${settings.prefix}${snakeCase(key)}_${snakeCase(nameOf(shape))}`;
  const signature = withTags(
    reading,
    { exportName: key, schema, name, parameters, result: { isSet: false } },
    tags,
    shape.node,
  );
  return {
    ...signature,
    variables: [ALL_VARIABLES],
    method: {
      name: nameOf(shape),
      keys: parameters.map(({ type }) => columnKeys(type)),
      resultKeys: columnKeys(signature.result.type),
      isHex: signature.result.type?.base === 'bytea',
    },
  };
}

/** The decorated methods of an exported instance, or class. Of two with one name, a subclass's comes later and wins. */
function shapesOf(value: unknown, { decorations }: Evaluated): Decoration[] {
  const instance: unknown = typeof value === 'function' ? Object.create(value.prototype ?? null) : value;
  const own = decorations.filter(
    ({ name, owner }) => name === 'PGShape' && Object.prototype.isPrototypeOf.call(owner.prototype, instance as object),
  );
  return [...new Map(own.map((each) => [nameOf(each), each])).values()];
}

export function regresFunctions(reading: Reading, evaluated: Evaluated, schema: string) {
  const shapes = Object.entries(evaluated.exports).flatMap(([key, value]) =>
    shapesOf(value, evaluated).map((shape) => ({ key, shape })),
  );
  const unreached = evaluated.decorations.filter(
    (each) => each.name === 'PGShape' && !shapes.some(({ shape }) => nameOf(shape) === nameOf(each)),
  );
  return {
    functions: shapes.map(({ key, shape }) => ({
      node: shape.node as TS.Node,
      signature: signatureOf(reading, evaluated, schema, key, shape),
    })),
    warnings: unreached.map(
      (each) => `The method ${nameOf(each)} has @PGShape, and is not deployed; export an instance of its class`,
    ),
  };
}
