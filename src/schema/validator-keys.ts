import { attempt } from '../values/attempt';
import { DRAFT, type StandardSchema } from './standard-schema';
import { isValibot, isZod, outline } from './validator-outline';

function namedKeys(validator: StandardSchema): string[] {
  if (isZod(validator) || isValibot(validator)) {
    const { members = {}, options = [], next = [] } = outline(validator);
    return [...Object.keys(members), ...[...options, ...next].flatMap(namedKeys)];
  }
  return Object.keys(attempt(() => validator['~standard'].jsonSchema?.input({ target: DRAFT }).properties) ?? {});
}

/** The top-level fields that a schema's validator names, as far as it can be asked. */
export function validatorKeys(validator: unknown): string[] {
  return validator ? [...new Set(namedKeys(validator as StandardSchema))] : [];
}
