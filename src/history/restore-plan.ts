// What a restore must write, and whether it may.
import { isDeepStrictEqual } from 'node:util';
import type { Difference } from '../documents/snapshot';
import type { Session } from '../operations/session';
import type { Schema } from '../schema/model';
import { resolveField } from '../schema/resolve';
import { decodeJson } from '../values/extended-json';
import { type Document, setOwn } from '../values/kinds';
import { nameValueError, ValueError } from '../values/value-error';
import { checkWritable, type HistorySchema } from './access';
import type { Decoder, FieldTexts } from './decode';

/** The JSON to store in each field, or undefined to remove it. */
export type Writes = Map<string, string | undefined>;

/** `current` is undefined for a document that is gone. */
export function plannedWrites(
  schema: Schema,
  wanted: FieldTexts,
  current: FieldTexts | undefined,
  { cell }: Decoder,
): Writes {
  const writes: Writes = new Map();
  for (const name of new Set([...wanted.keys(), ...(current?.keys() ?? [])])) {
    const field = schema.fields.get(name);
    if (field?.generated || (field?.onUpdate && current) || name === schema.hash.name) continue;
    const json = field && wanted.get(name) === 'null' ? undefined : wanted.get(name);
    const stored = current?.get(name);
    if (json === stored) continue;
    // A state from before the field existed has no value for it, and the column cannot be without one.
    if (json === undefined && (field?.identity || (field?.required && field.defval))) continue;
    const same = (a: string, b: string) =>
      field ? cell(name, a) === cell(name, b) : isDeepStrictEqual(decodeJson(a), decodeJson(b));
    if (json === undefined || stored === undefined || !same(json, stored)) writes.set(name, json);
  }
  return writes;
}

/** The server would round some values that no longer fit, where a write refuses them. */
function checkFits(schema: Schema, name: string, json: string, decoder: Decoder): void {
  const field = schema.fields.get(name);
  if (!field) return;
  const cell = decoder.cell(name, json);
  try {
    if (cell === undefined)
      throw new ValueError(`held a value that does not fit its present type, ${field.type.sql}; resolve it and update`);
    if (field.type.modifiers.length > 0) field.plainCodec.encode(field.plainCodec.decode(cell));
  } catch (error) {
    throw nameValueError(error, schema.name, name);
  }
}

export function checkWrites({ roles }: Session, schema: HistorySchema, writes: Writes, decoder: Decoder): void {
  for (const name of writes.keys()) if (!schema.fields.get(name)?.onUpdate) checkWritable(schema, name, roles);
  for (const [name, json] of writes) {
    if (json === undefined) continue;
    resolveField(schema, name, 'write', undefined);
    checkFits(schema, name, json, decoder);
  }
}

export function asAssignments(writes: Writes, { value }: Decoder): Difference[] {
  return [...writes].map(([name, json]) =>
    json === undefined ? { op: 'unset', path: [name] } : { op: 'set', path: [name], value: value(name, json) },
  );
}

/** The validators judge, but their output is not stored: these values have been through their transforms once. */
export async function validateWrites(
  { instance: { validator } }: Session,
  schema: Schema,
  writes: Writes,
  decoder: Decoder,
  exists: boolean,
  pending: readonly string[],
): Promise<void> {
  if (exists) {
    await validator.assignments(schema, asAssignments(writes, decoder));
    return;
  }
  const document: Document = {};
  for (const [name, json] of writes) setOwn(document, name, decoder.value(name, json!));
  await validator.document(schema, document, { pending });
}
