// What there is to check on a schema, worked out once.
import { oncePer } from '../collections';
import type { Issue } from '../errors';
import type { Field, Schema } from '../schema/model';
import { type StandardSchema, validatorOf } from '../schema/standard-schema';
import { validatorKeys } from '../schema/validator-keys';
import { suggestion } from '../suggest';
import type { Codec } from '../values/codec';

export interface Checks {
  required: readonly Field[];
  fields: readonly (readonly [Field, StandardSchema])[];
  whole: StandardSchema | undefined;
  /** The fields that `whole` names. */
  named: ReadonlySet<string>;
  hasValidators: boolean;
}

export const checksOf = oncePer((schema: Schema): Checks => {
  const written = [...schema.fields.values()].filter((field) => !field.generated);
  const fields = written.filter(validatorOf).map((field) => [field, validatorOf(field)!] as const);
  const whole = validatorOf(schema);
  return {
    required: written.filter((field) => field.required && !field.identity),
    fields,
    whole,
    named: new Set(validatorKeys(whole)),
    hasValidators: whole !== undefined || fields.length > 0,
  };
});

/** A new document gets this field without giving it. */
export function isSupplied(field: Field): boolean {
  return field.defval !== undefined || field.identity || field.generated !== undefined;
}

/** bigint, numeric and money are numbers that read as strings. */
export function holdsDigits({ kind, cast }: Codec): boolean {
  return kind === 'decimal' || cast === 'int8' || cast === 'money';
}

export const requiredIssue = (key: string): Issue => ({ path: [key], message: 'is required' });

const MAX_SUGGESTIONS = 20;

export function strictIssues({ strictAllows, columns }: Schema, keys: Iterable<string>): Issue[] {
  const unknown = strictAllows ? [...keys].filter((key) => !columns.has(key) && !strictAllows.has(key)) : [];
  if (unknown.length === 0) return [];
  const names = [...columns.keys(), ...strictAllows!].filter((name) => !columns.get(name)?.permissions?.read);
  return unknown.map((key, i) => ({
    path: [key],
    message: `is not a field of this strict schema${i < MAX_SUGGESTIONS ? suggestion(key, names) : ''}`,
  }));
}
