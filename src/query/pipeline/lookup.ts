// $lookup: a subquery for each document.
import { isPlainObject } from '../../values/kinds';
import { asLeaf, fieldPath, followKnownKeys, withValue } from '../expression/fields';
import { Columns, type Site } from '../expression/site';
import { isRepeatable, revealing, type Value } from '../expression/value';
import { joinedSchema, joinOn, type Wanted, wantedOf } from './join';
import { asList, held, type Rows, type StageCompiler, wrapped } from './rows';

/** What the document has at `localField`, through lists, and by position in them. */
function localValues(site: Site, rows: Rows, localField: unknown): Wanted {
  const { writer } = site;
  const [found, keys] = followKnownKeys(
    writer,
    revealing(rows.document),
    rows.document.fields.has(localField as string)
      ? [localField as string]
      : fieldPath(writer, localField, 'localField'),
  );
  const value = asLeaf(writer, found);
  const values = writer.call('wanted', writer.json(value), writer.path(keys));
  return keys.length === 0 ? wantedOf(writer, value, values) : { values };
}

/** The rows with the values of `let` worked out beside them. */
function withVariables(site: Site, rows: Rows, given: unknown): [Rows, [string, Value][]] {
  if (!isPlainObject(given)) return site.needs('an object for let');
  const variables = Object.entries(given).map(([name, value]): [string, Value] => [
    site.variableName(name),
    site.evaluate(value),
  ]);
  if (variables.every(([, value]) => isRepeatable(value))) return [rows, variables];
  const columns = new Columns(site.writer);
  const [values, bound] = [
    held(columns, rows),
    variables.map(([name, value]): [string, Value] => [name, columns.hold(value)]),
  ];
  return [{ ...values, select: { from: columns.source(rows.select) } }, bound];
}

export const lookup: StageCompiler = (site, given, outer) => {
  const { writer } = site;
  const named = site.named(['from', 'as'], ['localField', 'foreignField', 'let', 'pipeline']);
  const { localField, foreignField, pipeline = [] } = named;
  const isByFields = localField !== undefined || foreignField !== undefined;
  if (isByFields ? typeof foreignField !== 'string' : named.pipeline === undefined)
    site.needs('localField and foreignField, or a pipeline');
  const schema = joinedSchema(site, named.from);
  const [rows, variables] = withVariables(site, given, named.let ?? {});
  const join = isByFields ? joinOn(writer, foreignField as string, localValues(site, rows, localField)) : undefined;
  const found = outer.opened(schema, pipeline, new Map([...site.context.variables, ...variables]), join);
  return withJoined(site, rows, named.as, asList(writer, found));
};

/** It becomes a column at once: a later stage may drop it, and the server refuses a parameter that nothing mentions. */
export function withJoined({ writer }: Site, rows: Rows, as: unknown, list: Value): Rows {
  return wrapped(writer, {
    ...rows,
    document: withValue(writer, rows.document, fieldPath(writer, as, 'as'), list, false),
  });
}
