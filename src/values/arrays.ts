import { arrayLiteral } from '../sql/quote';
import type { Codec, CodecContext } from './codec';
import { kindOf } from './kinds';
import { under, ValueError } from './value-error';

export function arrayCodec(element: Codec, { prefix }: CodecContext): Codec {
  const cast = `${element.cast}[]`;
  const eachOf = (column: string, aggregate: string, empty: string) =>
    `CASE WHEN ${column} IS NOT NULL THEN (SELECT coalesce(${aggregate}, ${empty}) FROM unnest(${column}) WITH ORDINALITY AS items(item, n)) END`;
  return {
    kind: 'array',
    cast,
    element,
    encode(value) {
      if (!Array.isArray(value)) throw new ValueError(`must be a list, not ${kindOf(value)}`);
      return arrayLiteral(
        Array.from(value, (item: unknown, i) => {
          try {
            return item === null || item === undefined ? null : element.encode(item);
          } catch (error) {
            throw under(i, error);
          }
        }),
      );
    },
    select: (column) =>
      element.select(column) === column
        ? `to_json(${column}::text[])`
        : eachOf(column, `json_agg((${element.select('item')})::text ORDER BY n)`, "'[]'"),
    decode: (text) =>
      (JSON.parse(text) as (string | null)[]).map((item) => (item === null ? null : element.decode(item))),
    toJson: (column) =>
      element.kind === 'json' || element.toJson(column) === `${prefix}pgx_json(${column})`
        ? `${prefix}pgx_json(${column})`
        : eachOf(column, `jsonb_agg(${element.toJson('item')} ORDER BY n)`, "'[]'"),
    fromJson: (json) =>
      `CASE WHEN jsonb_typeof(${json}) <> 'null' THEN ARRAY(SELECT ${element.fromJson('item')} FROM jsonb_array_elements(${json}) WITH ORDINALITY AS items(item, n) ORDER BY n) END`,
  };
}
