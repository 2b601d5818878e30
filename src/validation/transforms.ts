// Whether a validator may give something else than it takes.
import { oncePer } from '../collections';
import type { Schema } from '../schema/model';
import { type StandardSchema, validatorOf } from '../schema/standard-schema';
import { isValibot, isZod, namedMember, outline } from '../schema/validator-outline';

/** In any of its parts. */
export const transforms = oncePer((validator: StandardSchema): boolean => {
  if (!isZod(validator) && !isValibot(validator)) return true;
  const parts = new Set<StandardSchema>([validator]);
  for (const part of parts) {
    const { reshapes, members = {}, rest, options = [] } = outline(part);
    // A getter can make new validators without end.
    if (reshapes || parts.size > 10_000) return true;
    for (const inner of [...Object.values(members), ...options, ...(rest ? [rest] : [])]) parts.add(inner);
  }
  return false;
});

export function transformsField(schema: Schema, name: string): boolean {
  const field = schema.fields.get(name);
  const [own, whole] = [field && validatorOf(field), validatorOf(schema)];
  if (own && transforms(own)) return true;
  if (!whole) return false;
  const parts = outline(whole);
  if (parts.reshapes || !parts.members) return transforms(whole);
  const member = namedMember(parts, name) ?? parts.rest;
  return member !== undefined && transforms(member);
}
