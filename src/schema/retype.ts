// Rebuilds the fields whose types the database has described.
import type { FoundType } from '../values/found-type';
import { needsLookUp } from '../values/registry';
import { buildField } from './build-field';
import { describeProblem } from './build-model';
import type { Field, Findings, Model, ModelOptions, Schema } from './model';

const isOpen = (field: Field) => !field.enum && needsLookUp(field.type);

/** The fields whose codecs depend on the database. */
export function openFields(model: Model): Field[] {
  return [...model.schemas.values()].flatMap((schema) => [...schema.fields.values()].filter(isOpen));
}

export function withColumnTypes(
  model: Model,
  options: ModelOptions,
  types: ReadonlyMap<string, FoundType | undefined>,
): Model {
  const problems = new Map(model.problems.map((problem) => [describeProblem(problem), problem]));
  const warnings = new Set(model.warnings);

  function retypedField(schema: Schema, field: Field): Field {
    const found = isOpen(field) ? types.get(field.type.base) : undefined;
    if (!found) return field;
    const about = (message: string) => ({ schema: schema.name, field: field.name, message });
    const findings: Findings = {
      problem: (message) => problems.set(describeProblem(about(message)), about(message)),
      warn: (message) => warnings.add(describeProblem(about(message))),
    };
    return buildField(field.name, field.definition, model.prefix, options, findings, schema.name, found) ?? field;
  }

  const schemas = new Map(model.schemas);
  for (const schema of model.schemas.values()) {
    if (![...schema.fields.values()].some(isOpen)) continue;
    const fields = new Map([...schema.fields].map(([name, field]) => [name, retypedField(schema, field)]));
    schemas.set(schema.name, Object.freeze({ ...schema, fields, columns: new Map([...schema.columns, ...fields]) }));
  }
  return Object.freeze({ ...model, schemas, problems: [...problems.values()], warnings: [...warnings] });
}
