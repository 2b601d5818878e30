// A table's row as the document that expressions see.
import { columnWithout, jsonWithout } from '../../documents/hiding';
import { selectionFor } from '../../documents/selection';
import { isConcealed } from '../../schema/behaviour';
import { concealedPaths, hiddenFields } from '../../schema/hidden-paths';
import type { Field } from '../../schema/model';
import { joinPath, type Paths, pathsBelow } from '../../schema/paths';
import { permits, resolveField } from '../../schema/resolve';
import { quoteLiteral } from '../../sql/quote';
import { storedKey } from '../../values/tags';
import type { Scope } from '../core/scope';
import { type Fields, json, type Leaf, objectOf } from './value';

function columnOf({ schema, from }: Scope, field: Field): Leaf {
  const neverNull = field === schema.hash || field.required;
  return { kind: 'typed', sql: from + field.column, codec: field.codec, plain: true, declared: true, neverNull };
}

function wholeField(scope: Scope, name: string): Leaf {
  const { schema, from } = scope;
  const field = schema.fields.get(name);
  const undeclared = json(`(${from}${schema.xattrsColumn} -> ${quoteLiteral(storedKey(name))})`);
  return field ? columnOf(scope, field) : { ...undeclared, plain: true };
}

function withoutPaths(scope: Scope, name: string, paths: Paths): Leaf {
  const { schema, from } = scope;
  const [field, whole] = [schema.fields.get(name), wholeField(scope, name)];
  const sql = field
    ? columnWithout(schema, from, field, paths)
    : jsonWithout(schema, whole.sql, pathsBelow(paths, name));
  return { ...whole, sql: `(${sql})`, partOf: name };
}

/** It holds what a read would give. */
export function storedDocument(scope: Scope): Fields {
  const { schema, roles, shaping: { reveal } = {} } = scope;
  const isStored = (name: string) =>
    !schema.virtuals?.has(name) &&
    [schema, schema.fields.get(name)].every((each) => permits(each?.permissions, 'read', roles));
  const hidden = hiddenFields(schema).filter((name) => isConcealed(schema, name, reveal));
  const paths = concealedPaths(schema, { reveal });
  const partial = [...new Set(paths.map(([name]) => name!))].filter((name) => isStored(name) && !hidden.includes(name));
  const concealed = [...hidden.filter(isStored), ...partial];
  // Each field with hidden paths is a value of its own, so that the others cost no more for it.
  const shaping = { reveal: [...(reveal ?? []), ...paths.map(joinPath)] };
  const { fields, xattrs } = selectionFor({ ...scope, shaping }, undefined);
  const rest = xattrs && partial.reduce((sql, name) => `(${sql} - ${quoteLiteral(storedKey(name))})`, xattrs);
  const alias = { name: schema.storedHashName, of: schema.hash.name };
  return {
    ...objectOf([
      ...fields.map((field) => [field.name, columnOf(scope, field)] as const),
      ...partial.map((name) => [name, withoutPaths(scope, name, paths)] as const),
    ]),
    rest: rest === undefined ? undefined : { kind: 'json', sql: rest, plain: true, neverMissing: true },
    concealed: concealed.length > 0 ? objectOf(concealed.map((name) => [name, wholeField(scope, name)])) : undefined,
    alias,
    check: (key) => void resolveField(schema, key === alias.name ? alias.of : key, 'read', roles),
    schema:
      schema.virtuals && permits(schema.permissions, 'read', roles)
        ? { ...schema, hidden: new Set(hidden) }
        : undefined,
  };
}
