import { PgxError } from '../../errors';
import { DRAFT, type StandardSchema } from '../../schema/standard-schema';
import { isValibot, isZod } from '../../schema/validator-outline';
import type { Document } from '../../values/kinds';
import type { SchemaConversion } from './conversion';
import { fromValibot } from './from-valibot';
import { fromZod } from './from-zod';

/** A JSON Schema for what a validator gives, and so for what is stored. The caller may change it. */
export function convertValidator(validator: StandardSchema, conversion: SchemaConversion): Document {
  if (isValibot(validator)) return fromValibot(validator, conversion);
  const { jsonSchema, vendor } = validator['~standard'];
  try {
    if (isZod(validator)) return fromZod(validator, conversion);
    if (jsonSchema) return JSON.parse(JSON.stringify(jsonSchema.output({ target: DRAFT }))) as Document;
    conversion.lose(`a validator of ${vendor}, which offers no JSON Schema,`);
  } catch (error) {
    if (error instanceof PgxError) throw error;
    conversion.lose(`its validator, which ${vendor} cannot convert (${(error as Error).message}),`);
  }
  return {};
}
