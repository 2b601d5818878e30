// What Citus cannot do, found before anything is changed.
import type { Model, Problem, Schema } from '../schema/model';
import { joinPath } from '../schema/paths';

function ownProblems(schema: Schema): Omit<Problem, 'schema'>[] {
  const problems: Omit<Problem, 'schema'>[] = [];
  if (schema.history)
    problems.push({
      message: 'history needs triggers, which Citus does not run on a distributed table; remove history or distribute',
    });
  if ((schema.definition.triggers as unknown[] | undefined)?.length)
    problems.push({ message: 'Citus runs no triggers on a distributed table; remove triggers or distribute' });
  if (schema.distribute === 'reference') return problems;
  for (const { unique, on } of schema.indexes) {
    if (!unique || on.some(([key]) => key === schema.hash.name)) continue;
    problems.push({
      field: joinPath(on[0]!),
      message:
        "Citus cannot keep a field other than the hash unique across nodes; use it as the hash, or distribute: 'reference'",
    });
  }
  for (const { name, identity, type } of schema.fields.values()) {
    if (identity && type.base !== 'int8')
      problems.push({
        field: name,
        message: 'on a distributed table, Citus counts an identity or serial field only as bigint',
      });
  }
  return problems;
}

function foreignKeyProblems(model: Model, schema: Schema): Omit<Problem, 'schema'>[] {
  return [...schema.fields.values()].flatMap(({ name, jointype, onDelete }) => {
    const target = onDelete && model.schemas.get(jointype!);
    if (!target || target.distribute === 'reference' || (!target.distribute && !schema.distribute)) return [];
    return {
      field: name,
      message: `onDelete needs a foreign key, which Citus allows here only if ${target.name} has distribute: 'reference'`,
    };
  });
}

export function citusProblems(model: Model): Problem[] {
  return [...model.schemas.values()].flatMap((schema) =>
    [...(schema.distribute ? ownProblems(schema) : []), ...foreignKeyProblems(model, schema)].map((problem) => ({
      schema: schema.name,
      ...problem,
    })),
  );
}
