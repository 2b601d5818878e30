// The SQL for where a value lives: a column, or a path inside some jsonb.
import { storedKeys } from '../../documents/view';
import { isPosition, joinPath } from '../../schema/paths';
import type { Location } from '../../schema/resolve';
import { arrayLiteral, quoteLiteral } from '../../sql/quote';
import { scalarOf } from '../../values/codec';
import { type Expression, someRow, valuesOf } from './expression';
import type { Scope } from './scope';

export interface ColumnPlace extends Expression {
  kind: 'column';
  label: string;
  /** For a position in an array, which unlike a column can tell null from absent: whether the array reaches it. */
  isThere?: string;
}

export interface JsonPlace {
  kind: 'json';
  root: string;
  /** As stored, with tag-like keys escaped. */
  keys: readonly string[];
  /** True where the root cannot be a list, as xattrs cannot. */
  rootIsObject: boolean;
  /** False for one element of a list, whose own elements do not count. */
  spreads: boolean;
  /** A whole column, where absent and null are one. */
  isColumn: boolean;
  label: string;
}

export type Place = ColumnPlace | JsonPlace;

export function jsonPlace(
  root: string,
  keys: readonly string[],
  label: string,
  traits: Partial<JsonPlace> = {},
): JsonPlace {
  return { kind: 'json', root, keys, label, rootIsObject: false, spreads: true, isColumn: false, ...traits };
}

/** Any place as JSON, which every operator has a meaning for. */
export function asJson(place: Place): JsonPlace {
  return place.kind === 'json' ? place : jsonPlace(place.codec.toJson(place.sql), [], place.label, { isColumn: true });
}

export function placeOf(scope: Scope, { field, keys, path }: Location): Place {
  const label = path.length === 1 ? path[0]! : joinPath(path);
  if (!field)
    return jsonPlace(scope.from + scope.schema.xattrsColumn, storedKeys(scope, keys, label), label, {
      rootIsObject: true,
    });
  const { codec } = field;
  const column: ColumnPlace = { kind: 'column', sql: scope.from + field.column, codec, label };
  if (keys.length === 0) return scalarOf(codec).kind === 'json' ? asJson(column) : column;
  if (keys.length === 1 && codec.element && codec.element.kind !== 'json' && isPosition(keys[0]!)) {
    const n = Number(keys[0]) + 1;
    return {
      ...column,
      sql: `${column.sql}[${n}]`,
      codec: codec.element,
      isThere: `cardinality(${column.sql}) >= ${n}`,
    };
  }
  return jsonPlace(codec.toJson(column.sql), storedKeys(scope, keys, label), label);
}

function descend(root: string, keys: readonly string[]): string {
  return keys.length === 0 ? root : `(${root}${keys.map((key) => ` -> ${quoteLiteral(key)}`).join('')})`;
}

/** The value, where only objects lead to it. */
export function directValue(place: JsonPlace): string {
  return descend(place.root, place.keys);
}

export function keysLiteral(keys: readonly string[]): string {
  return `${quoteLiteral(arrayLiteral(keys))}::text[]`;
}

/** SQL that is true where a list is in the way, so that `directValue` is not the whole answer; undefined if none can be. */
export function listOnTheWay(place: JsonPlace, spread: boolean): string | undefined {
  if (place.keys.length > 8) return 'TRUE';
  const types: string[] = [];
  const last = place.keys.length - (spread && place.spreads ? 0 : 1);
  for (let length = place.rootIsObject ? 1 : 0; length <= last; length++)
    types.push(`jsonb_typeof(${descend(place.root, place.keys.slice(0, length))})`);
  if (types.length === 0) return undefined;
  return types.length === 1 ? `${types[0]} = 'array'` : `'array' IN (${types.join(', ')})`;
}

/** A jsonb[] of every value that the path reaches, NULL where it is missing; with `spread`, lists' elements too. */
export function reached(scope: Scope, place: JsonPlace, spread: boolean): string {
  return `${scope.schema.prefix}pgx_reach2(${place.root}, ${keysLiteral(place.keys)}, ${spread && place.spreads})`;
}

/** Whether some reached value passes `test`. Most rows have no list in the way, and skip the general search. */
export function someValue(
  scope: Scope,
  place: JsonPlace,
  spread: boolean,
  test: (value: string) => string,
  inList?: (values: string) => string,
): string {
  const condition = listOnTheWay(place, spread);
  if (condition === undefined) return test(directValue(place));
  const values = reached(scope, place, spread);
  const alias = inList ? '' : scope.parameters.alias();
  const general = inList ? inList(values) : someRow(scope, valuesOf(`unnest(${values})`, alias), test(`${alias}.v`));
  return `CASE WHEN ${condition} THEN ${general} ELSE ${test(directValue(place))} END`;
}
