// Each value once, in order. A list gives its elements. Null is left out, as absent is, since a column cannot tell them apart.
import { jsonWithout, pathsInColumn } from '../../documents/hiding';
import { PgxError } from '../../errors';
import { OPTIONS_OF } from '../../options/call-options';
import { isConcealed } from '../../schema/behaviour';
import { concealedPaths, leadsTo, surrounds } from '../../schema/hidden-paths';
import { pathIn } from '../../schema/paths';
import { resolvePath } from '../../schema/resolve';
import { type Select, selectSql, VOLATILE } from '../../sql/select';
import { scalarOf } from '../../values/codec';
import { decodeJson } from '../../values/extended-json';
import type { Caller, Compiled } from '../core/command';
import { comparable, isNull, toMillisecond } from '../core/expression';
import { placeOf } from '../core/places';
import { type Compiler, rootTable, scopeOn } from '../core/scope';
import { guardedCondition } from '../filter/compile';
import { valueAt } from '../indexes/keys';
import { parseRead } from './parse';
import type { ReadPlan } from './plan';

export interface DistinctCommand extends ReadPlan {
  readonly path: readonly string[];
}

export function parseDistinct(
  caller: Caller,
  name: unknown,
  path: unknown,
  filter: unknown,
  given: unknown,
): DistinctCommand {
  const plan = parseRead(caller, 'distinct', OPTIONS_OF.distinct, name, filter, given);
  if (typeof path === 'string') return { ...plan, path: pathIn(plan.schema, path) };
  throw new PgxError('bad_option', "distinct needs a field's name or a dotted path", { schema: plan.schema.name });
}

/** `values` has the column `v`. */
function eachOnce(values: Select, key: string, column: string, isThere: string): Select {
  const from = { select: values, as: 'found' };
  return { distinct: { on: key }, columns: [column], from, where: [isThere], orderBy: [{ sql: key }] };
}

export function compileDistinct(
  compiler: Compiler,
  { schema, options, filter, path }: DistinctCommand,
): Compiled<unknown[]> {
  const scope = scopeOn(compiler, schema, options);
  const location = resolvePath(schema, path, 'read', scope.roles);
  const hiddenPaths = concealedPaths(schema, options);
  const hidden = isConcealed(schema, path[0]!, options.reveal)
    ? [path[0]!]
    : hiddenPaths.find((each) => leadsTo(path, each));
  if (hidden) {
    const message = `${schema.name}.${hidden.join('.')} is hidden; to get its values, name it in reveal`;
    throw new PgxError('bad_option', message, { schema: schema.name, field: path[0] });
  }
  const place = placeOf(scope, location);
  const inside = hiddenPaths.filter((each) => surrounds(path, each));
  if (place.kind === 'json')
    place.root = jsonWithout(schema, place.root, pathsInColumn(schema, location.field, inside));
  if (location.field?.jointype !== undefined && location.keys.length > 0 && place.kind === 'json') {
    throw new PgxError(
      'bad_option',
      `distinct cannot reach through ${location.field.name}; ask ${location.field.jointype} itself, with $select`,
      { schema: schema.name },
    );
  }
  const matches = { from: rootTable(schema), where: [guardedCondition(scope, filter)] };
  let select: Select;
  let decode = decodeJson;
  if (place.kind === 'column') {
    const value = { sql: 'v', codec: scalarOf(place.codec) };
    // Hashing away the repeats first spares a sort of every row.
    const distinct = value.codec.comparable ? undefined : true;
    const values: Select = {
      distinct,
      columns: [`${place.codec.element ? `unnest(${place.sql})` : place.sql} AS v`],
      ...matches,
    };
    select = eachOnce(values, comparable(toMillisecond(scope, value)), value.codec.select('v'), isNull(value, true));
    decode = value.codec.decode;
  } else {
    // Seeing the path, the planner would expect as many values as rows, and not share the scan among processes.
    const apart = scope.dialect.correlates(schema) ? [VOLATILE] : [];
    const stored: Select = { columns: [`${valueAt(scope, place)} AS v`, ...apart], ...matches };
    // Most rows repeat a value, so the keys are made only for the few that differ.
    const lists: Select = { columns: ['v'], from: { select: stored, as: 'stored' }, groupBy: ['v'] };
    const elements = "jsonb_array_elements(CASE WHEN jsonb_typeof(v) = 'array' THEN v ELSE '[]'::jsonb || v END)";
    const values: Select = { distinct: true, columns: [`${elements} AS v`], from: { select: lists, as: 'reached' } };
    select = eachOnce(values, `${schema.prefix}pgx_key2(v)`, 'v', "v <> 'null'");
  }
  return {
    statements: [scope.parameters.statement(selectSql(select))],
    readOnly: true,
    // The planner expects a hundred elements in each value, and would spend longer on compiling than on the scan.
    settings: place.kind === 'json' ? { jit: 'off' } : undefined,
    decode: ([result]) => result!.rows.map(([cell]) => decode(cell!)),
  };
}
