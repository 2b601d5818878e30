// Operators on lists.
import { storedKeys } from '../../documents/view';
import { quoteLiteral } from '../../sql/quote';
import { valuesOf } from '../core/expression';
import { sortSpec } from './accumulators';
import { asLeaf } from './fields';
import { sharedShape } from './keys';
import { type Operators, operatorsOf, type Site } from './site';
import { itemShape, json, type Json, jsonOrNull, type JsonShape, listShape, shapeOf, type Value } from './value';

const SHORT_LIST = 20;

/** What `body` makes of a list, or null if that is null or missing. */
function overList(site: Site, input: unknown, body: (list: Json) => { sql: string; shape?: JsonShape }): Value {
  return site.bind([site.asList(site.evaluate(input))], (list) => {
    const { sql, shape } = body(list as Json);
    return jsonOrNull(`CASE WHEN ${(list as Json).sql} IS NOT NULL THEN ${sql} END`, shape);
  });
}

/** The shape of a list of the elements of these. An empty list that is written out says nothing of it. */
export function joinedShape(lists: readonly Value[]): JsonShape | undefined {
  return listShape(
    sharedShape(lists.filter((list) => list.kind !== 'json' || list.sql !== "'[]'::jsonb").map(itemShape)),
  );
}

export const ARRAYS: Operators = {
  $size: (site) =>
    site.writer.typed('int', `jsonb_array_length(${site.call('expect', site.arg(), "'array'", true)})`, true),
  $isArray: (site) => site.writer.typed('bool', `(jsonb_typeof(${site.writer.present(site.arg())}) = 'array')`, true),

  $arrayElemAt(site) {
    const [list, position] = site.args(2);
    return json(site.call('element', list!, position!), itemShape(list!));
  },
  ...operatorsOf({ $first: "'0'", $last: "'-1'" }, (site, position) => {
    const list = site.arg();
    return json(site.call('element', list, position), itemShape(list));
  }),
  ...operatorsOf({ $firstN: 0, $lastN: 0, $minN: 0, $maxN: 0 }, (site) => {
    const { input, n } = site.named(['input', 'n']);
    const list = site.evaluate(input);
    return jsonOrNull(site.call('take', list, site.evaluate(n)), joinedShape([list]));
  }),

  $in(site) {
    const { writer } = site;
    const [value, list] = site.args(2);
    const written = writer.constantOf(list!)?.value;
    if (!Array.isArray(written) || written.length <= SHORT_LIST)
      return writer.typed('bool', site.call('in', value!, list!), true);
    // The subquery is hashed once, where the function would walk the list for every row.
    const { parameters } = writer.scope;
    const alias = parameters.alias();
    const from = valuesOf(`jsonb_array_elements(${writer.json(list!)})`, alias);
    const items = parameters.subquery({ columns: [writer.call('identity', `${alias}.v`)], from });
    return writer.typed('bool', `((${writer.call('identity', writer.json(value!))} IN ${items}) IS TRUE)`, true);
  },
  $indexOfArray(site) {
    const [list, value, start = "'0'", end = "'2147483647'"] = site.args(2, 4);
    return site.writer.typed('int', site.call('index_of_item', list!, value!, start, end));
  },
  $concatArrays(site) {
    const lists = site.args(0, Infinity);
    return jsonOrNull(site.call('combined', site.writer.array(lists)), joinedShape(lists));
  },
  $slice(site) {
    const args = site.args(2, 3);
    return jsonOrNull(site.call('slice', site.writer.array(args)), joinedShape(args.slice(0, 1)));
  },
  $reverseArray(site) {
    const list = site.asList(site.arg());
    return jsonOrNull(site.writer.call('reversed', list.sql), list.shape);
  },
  $range(site) {
    const [start, end, step = "'1'"] = site.args(2, 3);
    return jsonOrNull(site.call('range', start!, end!, step));
  },

  $sortArray(site) {
    const { input, sortBy } = site.named(['input', 'sortBy']);
    const list = site.asList(site.evaluate(input));
    const spec = sortBy === 1 || sortBy === -1 ? [{ path: [], descending: sortBy === -1 }] : sortSpec(site, sortBy);
    const { scope } = site.writer;
    const sort = spec.map(({ path, descending }) => ({ keys: storedKeys(scope, path, path.join('.')), descending }));
    const sorted = `${scope.schema.prefix}pgx_sort_items(${site.writer.call('items', list.sql)}, ${quoteLiteral(JSON.stringify(sort))})`;
    return jsonOrNull(`${scope.schema.prefix}pgx_json(${sorted})`, list.shape);
  },

  $zip(site) {
    const { inputs, useLongestLength = false, defaults } = site.named(['inputs'], ['useLongestLength', 'defaults']);
    if (!Array.isArray(inputs) || inputs.length === 0) return site.needs('a list of one or more inputs');
    if (typeof useLongestLength !== 'boolean') return site.needs('true or false for useLongestLength');
    if (defaults !== undefined && !(useLongestLength && Array.isArray(defaults) && defaults.length === inputs.length))
      site.needs('useLongestLength with defaults, and one default for each input');
    const all = (list: unknown[]) => site.writer.array(Array.from(list, (item) => site.evaluate(item)));
    return jsonOrNull(site.call('zip', all(inputs), useLongestLength, all((defaults as unknown[] | undefined) ?? [])));
  },

  $map(site) {
    const { input, as = 'this', in: body } = site.named(['input', 'in'], ['as']);
    return overList(site, input, (list) => {
      const { from, item } = site.elements(list);
      const value = asLeaf(site.writer, site.evaluate(body, [[site.variableName(as), item]]));
      const items = site.writer.scope.parameters.subquery({ columns: [site.writer.json(value)], from });
      return { sql: site.writer.call('list', `ARRAY${items}`), shape: listShape(shapeOf(value)) };
    });
  },

  $filter(site) {
    const { input, as = 'this', cond, limit } = site.named(['input', 'cond'], ['as', 'limit']);
    return overList(site, input, (list) => {
      const { from, item, position } = site.elements(list);
      const condition = site.writer.truth(site.evaluate(cond, [[site.variableName(as), item]]));
      // Tied to the element, so that it is not worked out for an empty list.
      const where = [`CASE WHEN ${position} > 0 THEN ${condition} END`];
      const items = `ARRAY${site.writer.scope.parameters.subquery({ columns: [item.sql], from, where })}`;
      const count =
        limit === undefined ? '' : `[:coalesce(${site.call('whole', site.evaluate(limit), 1, false)}, 2147483647)]`;
      return { sql: site.writer.call('list', count ? `(${items})${count}` : items), shape: list.shape };
    });
  },

  $reduce(site) {
    const { writer } = site;
    const { input, initialValue, in: body } = site.named(['input', 'initialValue', 'in']);
    writer.needsOneServer(site.name);
    return site.bind([site.asList(site.evaluate(input))], (bound) => {
      const list = bound as Json;
      const name = writer.scope.parameters.alias();
      const from = { table: name, as: name };
      const value = site.evaluate(body, [
        ['value', { ...json(`${name}.v`), plain: true }],
        ['this', { ...json(`(${list.sql} -> ${name}.n)`, itemShape(list)), plain: true, neverMissing: true }],
      ]);
      const length = `jsonb_array_length(${list.sql})`;
      const step = { columns: [`${name}.n + 1`, writer.json(value)], from, where: [`${name}.n < ${length}`] };
      const select = { columns: ['0 AS n', `${writer.json(site.evaluate(initialValue))} AS v`], unionAll: step };
      const last = site.subquery(json(`${name}.v`), {
        with: { name, select, recursive: true },
        from,
        where: [`${name}.n = ${length}`],
      });
      return json(`CASE WHEN ${list.sql} IS NULL THEN 'null' ELSE ${last.sql} END`);
    });
  },
};
