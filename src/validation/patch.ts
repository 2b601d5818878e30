// An update as the values that it sets, each at its path.
import { groupedBy } from '../collections';
import { withHashes } from '../documents/populated';
import { type Assignment, isMergeable } from '../query/update/assignments';
import type { Schema } from '../schema/model';
import { isPosition } from '../schema/paths';
import type { StandardSchema } from '../schema/standard-schema';
import { namedMember, outline } from '../schema/validator-outline';
import { SqlFragment } from '../sql/fragment';
import { scalarOf } from '../values/codec';
import { type Document, getOwn, setOwn } from '../values/kinds';
import type { Key } from './members';

export interface Part {
  /** A number is a position among the items that the update gives. */
  readonly path: readonly Key[];
  /** Undefined where the update removes the value. Validators replace it with their output. */
  value: unknown;
}

/** `rebuild` gives the assignment with its parts' final values, or nothing if a validator left it no value to set. */
export interface Split {
  parts: Part[];
  rebuild(): Assignment | undefined;
}

/** The same for a position, whether it is a number or text. */
export const pathKey = (path: readonly Key[]) => JSON.stringify(path.map(String));

function mergedObject(path: readonly Key[], object: Document) {
  const parts = Object.entries(object)
    .filter(([, value]) => value !== undefined)
    .map(([key, value]): Part => ({ path: [...path, key], value }));
  return { parts, value: () => Object.fromEntries(parts.map((part) => [part.path.at(-1), part.value])) };
}

export function split(schema: Schema, assignment: Assignment): Split {
  const { selectors } = assignment;
  // The first element stands in for those that a positional key will find.
  const path = assignment.path.map((key, i) => (selectors?.[i] ? 0 : key));
  const field = schema.columns.get(assignment.path[0]!);
  const untouched: Split = { parts: [], rebuild: () => assignment };
  if (field === schema.hash || field?.generated || field?.onUpdate) return untouched;
  const stored = (value: unknown) => (field && path.length === 1 ? withHashes(schema, field, value) : value);
  switch (assignment.op) {
    case 'unset':
    case 'rename':
      return { ...untouched, parts: [{ path, value: undefined }] };
    case 'push':
    case 'addToSet': {
      const parts = (stored(assignment.items) as unknown[]).map((value, i): Part => ({ path: [...path, i], value }));
      return {
        parts: parts.filter(({ value }) => !(value instanceof SqlFragment)),
        rebuild: () => ({ ...assignment, items: parts.map(({ value }) => value) }),
      };
    }
    case 'set':
    case 'setOnInsert':
    case 'min':
    case 'max': {
      const { op, value } = assignment;
      // A whole field that only a new document gets is checked with that document.
      if (value instanceof SqlFragment || (op === 'setOnInsert' && path.length === 1)) return untouched;
      const isJson = !field || scalarOf(field.codec).kind === 'json';
      if (assignment.op === 'set' && assignment.merge && isJson && isMergeable(value)) {
        const isList = Array.isArray(value);
        const objects = isList
          ? value.map((item, i) => mergedObject([...path, i], item))
          : [mergedObject(path, value as Document)];
        return {
          parts: objects.flatMap(({ parts }) => parts),
          rebuild: () => ({ ...assignment, value: isList ? objects.map((each) => each.value()) : objects[0]!.value() }),
        };
      }
      const part: Part = { path, value: stored(value) };
      return {
        parts: [part],
        rebuild: () => (part.value === undefined ? undefined : { ...assignment, value: part.value }),
      };
    }
    default:
      return untouched;
  }
}

export const byKeyAt = (parts: readonly Part[], depth: number) => groupedBy(parts, ({ path }) => String(path[depth]));

// A validator walks every hole before a position, so a far one is left to the validator of the element.
const MAX_POSITION = 1000;

/** The value that holds `parts` and nothing else. The first `depth` keys of their paths lead to it. */
export function skeleton(validator: StandardSchema | undefined, parts: readonly Part[], depth: number): unknown {
  if (parts[0]?.path.length === depth) return parts[0].value;
  const known = validator && outline(validator);
  const isList =
    depth > 0 &&
    parts.every(
      ({ path: { [depth]: key } }) =>
        typeof key === 'number' || (known?.kind !== 'object' && isPosition(key!) && +key! < MAX_POSITION),
    );
  const container = (isList ? [] : {}) as Document;
  for (const [key, inside] of byKeyAt(parts, depth)) {
    const value = skeleton(known && (namedMember(known, key) ?? known.rest), inside, depth + 1);
    if (value !== undefined) setOwn(container, key, value);
  }
  return container;
}

export function valueAt(root: unknown, path: readonly Key[]): unknown {
  return path.reduce(
    (value, key) => (typeof value === 'object' && value !== null ? getOwn(value as Document, String(key)) : undefined),
    root,
  );
}
