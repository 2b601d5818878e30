import { type Document, isPlainObject } from '../values/kinds';

interface ObjectValidator {
  shape?: unknown;
  entries?: unknown;
  in?: unknown;
  '~standard'?: { jsonSchema?: { input(options: { target: string }): Document } };
}

/** The top-level fields that a schema's validator names. Standard Schema has no way to ask, so each known spelling is tried. */
export function validatorKeys(validator: unknown): string[] {
  if (!validator) return [];
  const { shape, entries, in: piped, '~standard': standard } = validator as ObjectValidator;
  const named = shape ?? entries;
  if (isPlainObject(named)) return Object.keys(named);
  if (piped && typeof piped === 'object') return validatorKeys(piped);
  try {
    return Object.keys(standard?.jsonSchema?.input({ target: 'draft-2020-12' }).properties ?? {});
  } catch {
    return [];
  }
}
