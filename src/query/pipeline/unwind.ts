// $unwind: a document for each element of a list.
import { isPlainObject } from '../../values/kinds';
import { fieldPath, fieldValue, withValue } from '../expression/fields';
import { itemShape, json, type Json, shapeOf } from '../expression/value';
import type { StageCompiler } from './rows';

export const unwind: StageCompiler = (site, rows) => {
  const { writer } = site;
  const named = isPlainObject(site.operand)
    ? site.named(['path'], ['includeArrayIndex', 'preserveNullAndEmptyArrays'])
    : { path: site.operand };
  const {
    path: text,
    includeArrayIndex,
    preserveNullAndEmptyArrays: preserves = false,
  } = named as Record<string, unknown>;
  if (typeof text !== 'string' || !text.startsWith('$')) return site.needs("a path that starts with $, as '$tags'");
  if (typeof preserves !== 'boolean') return site.needs('true or false for preserveNullAndEmptyArrays');
  const path = fieldPath(writer, text.slice(1), site.name);
  const value = fieldValue(writer, rows.document, path, false);
  const list = writer.json(value);
  const isColumnOfLists = value.kind === 'typed' && value.codec.element !== undefined;
  const { from, item, position } = site.elements(
    json(isColumnOfLists ? `nullif(${list}, 'null')` : writer.call('spread', list)),
  );

  const shape = itemShape(value) ?? shapeOf(value);
  // A document that is kept without an element keeps its null, and loses its empty list.
  const element: Json = preserves ? json(`coalesce(${item.sql}, nullif(${list}, '[]'))`, shape) : { ...item, shape };
  let document = withValue(writer, rows.document, path, element, false);
  if (preserves && path.length > 1) {
    const [before, after] = [rows.document, document].map((each) => fieldValue(writer, each, path.slice(0, 1)));
    if (after!.kind !== 'object') {
      const changed = json(
        `CASE WHEN ${list} IS NULL THEN ${writer.json(before!)} ELSE ${writer.json(after!)} END`,
        shapeOf(after!),
      );
      document = withValue(writer, rows.document, path.slice(0, 1), changed, false);
    }
  }
  if (includeArrayIndex !== undefined) {
    const index = writer.typed('int', `CASE WHEN jsonb_typeof(${list}) = 'array' THEN ${position}::int4 - 1 END`);
    document = withValue(writer, document, fieldPath(writer, includeArrayIndex, 'includeArrayIndex'), index, false);
  }
  // A virtual may count on the schema's own list being one, but knows nothing of what a $lookup added.
  const isJoined = shape !== undefined && 'fields' in shape;
  return {
    select: { ...rows.select, laterals: [...(rows.select.laterals ?? []), { source: from, optional: preserves }] },
    document: isJoined ? document : { ...document, schema: undefined },
    order: rows.order,
    ties: [...rows.ties, { sql: position }],
  };
};
