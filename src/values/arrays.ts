import { parseArray, quoteItem } from './array-text';
import type { Codec, CodecContext } from './codec';
import { kindOf } from './kinds';
import { under, ValueError } from './value-error';

/** The length at each level, as the first items have it. */
function lengthsOf(value: unknown, dimensions: number): number[] {
  const shape: number[] = [];
  for (let list = value; Array.isArray(list) && shape.length < dimensions; list = list[0]) shape.push(list.length);
  return shape;
}

/** Lists may be nested as deep as the type has `dimensions`. Reads keep whatever nesting is stored. */
export function arrayCodec(element: Codec, { prefix }: CodecContext, dimensions: number): Codec {
  const { delimiter = ',', decodeItem = element.decode } = element;
  // A list inside json[] is one of its values.
  const nests = element.kind !== 'json';

  function encodeList(list: unknown, shape: readonly number[] | undefined, level: number): string {
    if (!Array.isArray(list)) throw new ValueError(`must be a list, not ${kindOf(list)}`);
    if (level > 0 && (list.length !== shape![level] || list.length === 0))
      throw new ValueError('must be as long as the lists beside it, and not empty; jsonb takes lists of any shape');
    const holdsLists = shape !== undefined && level + 1 < shape.length;
    let text = '{';
    for (let i = 0; i < list.length; i++) {
      const item: unknown = list[i];
      if (i > 0) text += delimiter;
      try {
        if (holdsLists) text += encodeList(item, shape, level + 1);
        else text += item === null || item === undefined ? 'NULL' : quoteItem(element.encode(item));
      } catch (error) {
        throw under(i, error);
      }
    }
    return `${text}}`;
  }

  return {
    kind: 'array',
    cast: `${element.cast}[]`,
    element,
    encode: (value) => encodeList(value, nests && dimensions > 1 ? lengthsOf(value, dimensions) : undefined, 0),
    select: element.selectList ?? ((column) => column),
    decode: (text) => parseArray(text, delimiter, decodeItem),
    comparable: element.comparable && (element.comparableList ?? ((value) => `(${value})::text[]`)),
    toJson: element.listToJson ?? ((column) => `${prefix}pgx_json(${column})`),
    fromJson(json) {
      const leaves = nests ? `unnest(${prefix}pgx_leaves(given.list))` : 'jsonb_array_elements(given.list)';
      const flat = `ARRAY(SELECT ${element.fromJson('items.item')} FROM ${leaves} WITH ORDINALITY AS items(item, n) ORDER BY items.n)`;
      return `(SELECT ${nests ? `${prefix}pgx_nest(${flat}, given.list)` : flat} FROM unnest(ARRAY[${json}]) AS given(list) WHERE given.list <> 'null')`;
    },
  };
}
