// SQL that takes hidden paths out of JSON, before a `parse`, a virtual or a pipeline can see them.
import type { Field, Schema } from '../schema/model';
import { type Paths, pathsBelow } from '../schema/paths';
import { quoteLiteral } from '../sql/quote';
import { scalarOf } from '../values/codec';
import { storedKey } from '../values/tags';

/** The paths from the root of a field's column, or with no field from that of xattrs. */
export function pathsInColumn(schema: Schema, field: Field | undefined, paths: Paths): Paths {
  if (!field) return paths.filter(([key]) => !schema.columns.has(key!));
  return scalarOf(field.codec).kind === 'json' ? pathsBelow(paths, field.name) : [];
}

function tree(paths: Paths): unknown {
  if (paths.some((path) => path.length === 0)) return true;
  return Object.fromEntries(paths.map(([key]) => [storedKey(key!), tree(pathsBelow(paths, key!))]));
}

/** The paths as nested objects, with `true` where one ends. */
export const treeLiteral = (paths: Paths) => `${quoteLiteral(JSON.stringify(tree(paths)))}::jsonb`;

export function jsonWithout({ prefix }: Schema, json: string, paths: Paths): string {
  return paths.length === 0 ? json : `${prefix}pgx_expr_project(${json}, ${treeLiteral(paths)}, false)`;
}

/** A field's column, in its own type. `paths` begin at the document. */
export function columnWithout(schema: Schema, from: string, field: Field, paths: Paths): string {
  const [column, inner] = [from + field.column, pathsInColumn(schema, field, paths)];
  if (inner.length === 0) return column;
  const { cast, element } = field.codec;
  if (!element) return `${jsonWithout(schema, `${column}::jsonb`, inner)}::${cast}`;
  const items = `ARRAY(SELECT ${jsonWithout(schema, 'item::jsonb', inner)} FROM unnest(${column}) AS item)`;
  return `(CASE WHEN ${column} IS NOT NULL THEN ${items} END)::${cast}`;
}
