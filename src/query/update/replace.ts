// A replacement is an update that sets every field, and drops the undeclared ones that it does not name.
import { badUpdate, isUpdateOperator } from '../../documents/entries';
import { hiddenFields } from '../../schema/hidden-paths';
import type { Schema } from '../../schema/model';
import { suppliedValue } from '../../schema/read-supplied';
import { permits, type Roles } from '../../schema/resolve';
import { type Document, getOwn } from '../../values/kinds';
import { untrusted } from '../../values/trusted';
import type { Assignment } from './assignments';

export function settingAll(schema: Schema, document: Document): Assignment[] {
  return Object.entries(document).flatMap(([key, value]): Assignment | [] => {
    if (isUpdateOperator(key) && !schema.columns.has(key))
      throw badUpdate(schema, `replaceOne takes a whole document, not ${key}; for operators, use updateOne`, key);
    const field = schema.columns.get(key);
    const isSupplied = field?.generated || (value === null && (field?.identity || field === schema.hash));
    return value === undefined || isSupplied ? [] : { op: 'set', path: [key], value: untrusted(value) };
  });
}

/** The fields that stay as they are stored, since `given` leaves them out and the caller could not have seen or set them. */
export function keptFields(schema: Schema, given: Document, roles: Roles): string[] {
  const outOfReach = [...schema.fields.values(), ...(schema.displaced?.values() ?? [])]
    .filter(
      ({ identity, permissions }) =>
        identity || !permits(permissions, 'read', roles) || !permits(permissions, 'write', roles),
    )
    .map(({ name }) => name);
  const hidden = hiddenFields(schema).filter((name) => !schema.virtuals?.has(name));
  return [...new Set([...hidden, ...outOfReach])].filter((name) => {
    const value = getOwn(given, name);
    return value === undefined || (value === null && schema.fields.get(name)?.identity);
  });
}

/** What makes a row the validated `document`. A column that it leaves out gets what an insert would give. */
export function replacing(schema: Schema, document: Document, kept: readonly string[]): Assignment[] {
  const rest = [...schema.fields.values()]
    .filter(({ name, generated, onUpdate }) => getOwn(document, name) === undefined && !generated && !onUpdate)
    .map(({ name, defval }): Assignment => ({ op: 'set', path: [name], value: defval ? suppliedValue(defval) : null }));
  return [...settingAll(schema, document), ...rest].filter(({ path }) => !kept.includes(path[0]!));
}
