import { DRAFT, type StandardSchema } from './standard-schema';
import { isValibot, isZod, outline } from './validator-outline';

function keysOf(validator: StandardSchema): string[] {
  if (isZod(validator) || isValibot(validator)) {
    const { members = {}, options = [], next = [] } = outline(validator);
    return [...Object.keys(members), ...[...options, ...next].flatMap(keysOf)];
  }
  try {
    return Object.keys(validator['~standard'].jsonSchema?.input({ target: DRAFT }).properties ?? {});
  } catch {
    return [];
  }
}

/** The top-level fields that a schema's validator names, as far as it can be asked. */
export function validatorKeys(validator: unknown): string[] {
  return validator ? [...new Set(keysOf(validator as StandardSchema))] : [];
}
