// ORDER BY, and the condition that continues such an order after a given document.
import { asStored, withHashes } from '../../documents/populated';
import { naming } from '../../documents/view';
import { PgxError } from '../../errors';
import type { Order, Position } from '../../options/call-options';
import type { Field, Schema } from '../../schema/model';
import { joinPath, pathIn } from '../../schema/paths';
import { type Location, resolvePath, resolveSchema } from '../../schema/resolve';
import { SqlFragment } from '../../sql/fragment';
import { type Codec, scalarOf } from '../../values/codec';
import { decodeJson } from '../../values/extended-json';
import { type Document, getOwn, isPlainObject, setOwn } from '../../values/kinds';
import { comparable, elementsOf } from '../core/expression';
import { columnValue, fragmentSql, joinWith, jsonValue, textValue } from '../core/operands';
import { type Place, placeOf } from '../core/places';
import { type Scope, type Search, subScope } from '../core/scope';
import { guardedCondition } from '../filter/compile';
import { searchRank } from '../filter/search';
import { conjuncts, EVERYTHING, type Filter, nearestTo } from '../filter/tree';
import { distanceFrom } from '../geo/compile';
import { isScalar, keyOperand, sortKeyAt } from '../indexes/keys';

export interface SortKey extends Order {
  sql: string;
  /** The same key for a document in hand, or a position; null where that is known to be NULL. */
  of(after: Document | Position): string | null;
  neverNull: boolean;
  /** A plain column, whose `of` is NULL only where it says so. */
  isColumn?: boolean;
  /** Where an index on this path would have the key's order. */
  path?: readonly string[];
}

/** A list sorts by its least element, or its greatest. `give` is what to select of the value that counts. */
function keySql(scope: Scope, place: Place, descending: boolean, give = comparable): string {
  if (place.kind === 'json') return sortKeyAt(scope, place, descending);
  const { element } = place.codec;
  if (!element) return give(place);
  const item = { sql: 'items.v', codec: element };
  return scope.parameters.subquery({
    columns: [give(item)],
    from: elementsOf(place.sql, element, 'items'),
    orderBy: [{ sql: give === comparable ? '1' : comparable(item), descending, nullsFirst: false }],
    limit: 1,
  });
}

/** No setting of the server changes their text. */
const PLAIN_KINDS: readonly Codec['kind'][] = ['text', 'enum', 'integer', 'boolean'];

/** The key that one text of a position stands for. */
function keyFromText(scope: Scope, place: Place, text: string | null): string | null {
  if (text === null) return null;
  if (place.kind === 'json') return textValue(scope, text, place.label, 'jsonb');
  const codec = scalarOf(place.codec);
  return comparable({ sql: textValue(scope, text, place.label, codec.cast), codec });
}

function cannotContinue(scope: Scope, reason: string): never {
  throw new PgxError('bad_option', `after cannot continue this read: ${reason}`, { schema: scope.schema.name });
}

/** A Date has lost the microseconds that plain SQL may have stored; without them its own row would come again. */
function storedInstant(scope: Scope, field: Field, instant: string, document: Document): string {
  const { schema, table, from } = subScope(scope, scope.schema);
  const hash = columnValue(scope, schema.hash.codec, getOwn(document, schema.hash.name) ?? null, schema.hash.name);
  const stored = from + field.column;
  const sameMillisecond = `${stored} > ${instant} AND ${stored} < ${instant} + interval '1 millisecond'`;
  const where = [`${from}${schema.hash.column} = ${hash}`, sameMillisecond];
  return `coalesce(${scope.parameters.subquery({ columns: [stored], from: table, where })}, ${instant})`;
}

/** The key of a document in hand, from the same SQL run on its value. `measure` gives a key other than the value. */
function keyOf(
  scope: Scope,
  location: Location,
  descending: boolean,
  document: Document,
  measure?: (place: Place) => string,
): string | null {
  const { field, path } = location;
  const name = path[0]!;
  const read = asStored(scope.schema, document, name, getOwn(document, name));
  const value = field ? withHashes(scope.schema, field, read) : read;
  if (value === undefined && field) cannotContinue(scope, `the document has no ${name}; keep it in returning`);
  if (value === undefined || value === null) return null;
  const inJson = field?.codec.kind === 'json' && !field.codec.element && !(value instanceof SqlFragment);
  const stored = inJson ? decodeJson(naming(scope, name, () => field.codec.encode(value))) : value;
  const inside = path
    .slice(1)
    .reduce<unknown>((outer, key) => (isPlainObject(outer) ? getOwn(outer, key) : undefined), stored);
  if ((!field || inJson) && !measure && isScalar(inside)) return keyOperand(scope, inside, name);
  const root: Document = {};
  setOwn(root, name, value);
  const alias = scope.parameters.alias();
  const given = field ? columnValue(scope, field.codec, value, name) : jsonValue(scope, root, name);
  const place = placeOf({ ...scope, from: `${alias}.` }, location);
  if (field?.codec.kind === 'instant' && path.length === 1) return storedInstant(scope, field, given, document);
  if (place.kind === 'column' && path.length === 1 && !place.codec.element && !measure)
    return comparable({ ...place, sql: given });
  const row = { columns: [`${given} AS ${field?.column ?? scope.schema.xattrsColumn}`] };
  return scope.parameters.subquery({
    columns: [measure?.(place) ?? keySql(scope, place, descending)],
    from: { select: row, as: alias },
  });
}

/** `at` is its place among the keys. */
function sortKey(scope: Scope, order: Order, filter: Filter, at: number): SortKey {
  const { schema, roles } = scope;
  if (order.fragment) {
    const of = () => cannotContinue(scope, 'it is ordered by sql``; use offset');
    return { ...order, sql: fragmentSql(scope, order.fragment, 'orderby'), neverNull: false, of };
  }
  if (order.col === '$rank') {
    const search = conjuncts(filter).find((node) => node.kind === 'search');
    if (!search)
      throw new PgxError('bad_option', 'Ordering by $rank needs $search in the filter', { schema: schema.name });
    return {
      ...order,
      sql: searchRank(scope, search.words),
      neverNull: true,
      of: () => cannotContinue(scope, 'it is ordered by $rank; use offset'),
    };
  }
  const location = resolvePath(schema, pathIn(schema, order.col), 'read', roles);
  const { field, keys } = location;
  if (field?.jointype !== undefined && !field.type.isArray && keys.length > 0) {
    const other = subScope(scope, resolveSchema(scope.model, field.jointype, 'read', roles));
    const target = resolvePath(other.schema, keys, 'read', roles);
    if (!scope.dialect.correlates(schema, other.schema)) {
      throw new PgxError('bad_option', `orderby cannot reach through ${field.name} on a distributed schema`, {
        schema: schema.name,
        field: field.name,
      });
    }
    const key = keySql(other, placeOf(other, target), order.descending);
    const where = [
      `${other.from}${other.schema.hash.column} = ${scope.from}${field.column}`,
      guardedCondition(other, EVERYTHING),
    ];
    const sql = scope.parameters.subquery({ columns: [key], from: other.table, where });
    return {
      ...order,
      sql,
      neverNull: false,
      of: () => cannotContinue(scope, 'it is ordered through a reference; use offset'),
    };
  }
  const place = placeOf(scope, location);
  if (field?.jointype !== undefined && keys.length > 0 && place.kind === 'json') {
    throw new PgxError('bad_option', `orderby cannot reach through ${field.name}, which is a list of references`, {
      schema: schema.name,
      field: field.name,
    });
  }
  const isColumn = keys.length === 0 && place.kind === 'column' && !place.codec.element;
  const neverNull = isColumn && (field === schema.hash || field?.required === true);
  const sortKeyOf = (after: Document | Position) =>
    Array.isArray(after) ? keyFromText(scope, place, after[at]!) : keyOf(scope, location, order.descending, after);
  const { col, descending, nullsFirst } = order;
  const path = isColumn || place.kind === 'json' ? location.path : undefined;
  // Spelled out: spreading and then adding keys takes microseconds.
  return {
    col,
    descending,
    nullsFirst,
    sql: keySql(scope, place, descending),
    neverNull,
    isColumn,
    path,
    of: sortKeyOf,
  };
}

/** A filter with `$near` gives the nearest first. */
function distanceKeys(scope: Scope, filter: Filter): SortKey[] {
  const near = nearestTo(filter);
  if (!near) return [];
  const location = resolvePath(scope.schema, near.path, 'read', scope.roles);
  if (location.field?.jointype !== undefined) {
    const message = '$near cannot order a read through a reference; give an orderby, or use $geoWithin';
    throw new PgxError('bad_filter', message, { schema: scope.schema.name, field: location.field.name });
  }
  const distance = (place: Place) => distanceFrom(scope, place, near.origin);
  const of = (after: Document | Position) => keyOf(scope, location, false, after as Document, distance);
  const sql = distance(placeOf(scope, location));
  return [{ col: joinPath(near.path), descending: false, nullsFirst: false, sql, neverNull: true, of }];
}

/** The order with the hash to break its ties. */
export function totalOrder(schema: Schema, orders: readonly Order[]): readonly Order[] {
  const hash = schema.hash.name;
  const isHash = ([key, ...inside]: string[]) => key === hash && inside.length === 0;
  return orders.some(({ col }) => isHash(pathIn(schema, col)))
    ? orders
    : [...orders, { col: hash, descending: false, nullsFirst: false }];
}

/** With `total`, the hash breaks ties. */
export function sortKeys(scope: Scope, orders: readonly Order[], filter: Filter, total: boolean): SortKey[] {
  const keys = (total ? totalOrder(scope.schema, orders) : orders).map((order, at) =>
    sortKey(scope, order, filter, at),
  );
  return orders.length === 0 ? [...distanceKeys(scope, filter), ...keys] : keys;
}

/** SQL for a row's `Position`, in an order by the schema's own fields. */
export function positionColumns(scope: Scope, orders: readonly Order[]): string[] {
  const { schema, roles } = scope;
  const text: typeof comparable = ({ sql, codec }) =>
    PLAIN_KINDS.includes(codec.kind) ? sql : `${schema.prefix}pgx_text(${sql})`;
  return totalOrder(schema, orders).map(({ col, descending }) =>
    keySql(scope, placeOf(scope, resolvePath(schema, pathIn(schema, col), 'read', roles)), descending, text),
  );
}

/** The first keys, as far as an index could have their order. The hash that breaks ties needs none. */
export function indexableOrder({ schema }: Scope, keys: readonly SortKey[]): Search['order'] {
  const end = keys.findIndex(({ path }) => !path || path[0] === schema.hash.name);
  return keys.slice(0, end < 0 ? undefined : end).map(({ path, descending }) => ({ path: path!, descending }));
}

/** The rows that come after `document`: later on the first key, or level on it and after on the rest. */
export function afterCondition(scope: Scope, keys: readonly SortKey[], document: Document | Position): string {
  const [key, ...rest] = keys;
  if (!key) return 'FALSE';
  const { sql, descending, nullsFirst, neverNull } = key;
  const bound = key.of(document);
  if (bound === null && neverNull) cannotContinue(scope, `the document has no ${key.col}`);
  const beyond = descending ? '<' : '>';
  if (neverNull && rest.length === 0) return `${sql} ${beyond} ${bound}`;
  const [early, late] = nullsFirst ? [bound ?? 'NULL', sql] : [sql, bound ?? 'NULL'];
  const options = [`(${early} IS NULL AND ${late} IS NOT NULL)`];
  if (bound !== null) options.push(`${sql} ${beyond} ${bound}`);
  if (rest.length > 0)
    options.push(`(${sql} IS NOT DISTINCT FROM ${bound ?? 'NULL'} AND ${afterCondition(scope, rest, document)})`);
  // Where no NULL can follow, a plain bound lets an index start at the right row.
  const start = key.isColumn && bound !== null && (neverNull || nullsFirst) ? `${sql} ${beyond}= ${bound} AND ` : '';
  return start + joinWith('OR', options);
}
