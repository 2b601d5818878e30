// Schemas for what a route is about to write.
import isEqual from 'lodash/isEqual';
import { andThen } from '../../maybe-async';
import type { Assignment } from '../../query/update/assignments';
import type { Field, Schema } from '../../schema/model';
import { type StandardSchema, validatorOf } from '../../schema/standard-schema';
import { outline } from '../../schema/validator-outline';
import { type Document, getOwn } from '../../values/kinds';
import { checkDocument } from '../check-document';
import { checkAssignments } from '../check-update';
import { checksOf, isSupplied, strictIssues } from '../checks';
import { respelled } from '../members';
import { missingIssue } from '../missing';
import { type Checking, finish, Issues, runValidator, type Verdict } from '../run';
import { columnIssues, type ColumnSchemas } from './columns';
import type { Refinement } from './library';

export type Purpose = 'input' | 'create' | 'update';

/**
 * The write will validate the result again. So the output replaces the value only if a second pass leaves it as it is,
 * as with trimming; a transform such as hashing is left for the write, and so is applied once.
 */
function* settled(
  check: (value: unknown) => Checking<Verdict>,
  value: unknown,
): Checking<Verdict & { stored?: unknown }> {
  const first = yield* check(value);
  if (first.issues.length > 0 || isEqual(first.value, value)) return { ...first, stored: first.value };
  const second = yield* check(first.value);
  const isStable = second.issues.length === 0 && isEqual(second.value, first.value);
  return { issues: [], value: isStable ? first.value : value, stored: first.value };
}

function validatedField(field: Field, validator: StandardSchema, purpose: Purpose): Refinement {
  const mayLack = purpose === 'update' || isSupplied(field);
  function* check(value: unknown): Checking<Verdict> {
    if (value === undefined && mayLack) return { issues: [] };
    const isShown = value === undefined ? outline(validator).takesAbsent : value !== null;
    const verdict = isShown ? yield* runValidator(validator, respelled(field, validator, value)) : undefined;
    if (verdict && (value !== undefined || (verdict.issues.length === 0 && verdict.value !== undefined)))
      return verdict;
    return { value, issues: field.required ? [{ ...(yield* missingIssue(field)), path: [] }] : [] };
  }
  return (given) =>
    andThen(finish(settled(check, given)), ({ value, issues, stored }) => ({
      value,
      issues: issues.length > 0 ? issues : columnIssues(field, stored),
    }));
}

function writtenField<T>(columns: ColumnSchemas<T>, schema: Schema, field: Field, purpose: Purpose): T {
  const { library } = columns;
  const validator = validatorOf(field);
  // The schema's validator may coerce it or give it a default, so its column is asked afterwards.
  if (checksOf(schema).named.has(field.name)) return library.optional(library.primitive('unknown'));
  if (validator) return library.judged(validatedField(field, validator, purpose));
  const written = columns.written(field);
  const column = field.required || field === schema.hash ? written : library.nullable(written);
  return field.required && !isSupplied(field) && purpose !== 'update' ? column : library.optional(column);
}

function* checkWhole(schema: Schema, given: Document, purpose: Purpose): Checking<Verdict> {
  const issues = new Issues();
  let value: Document;
  if (purpose === 'update') {
    const entries = Object.entries(given).filter(([, each]) => each !== undefined);
    const assignments = yield* checkAssignments(
      schema,
      entries.map(([key, each]): Assignment => ({ op: 'set', path: [key], value: each })),
      issues,
    );
    value = Object.fromEntries(assignments.map((each) => [each.path[0], 'value' in each ? each.value : undefined]));
  } else value = yield* checkDocument(schema, given, { pending: [], stored: [] }, issues);
  for (const field of issues.size === 0 ? schema.fields.values() : []) {
    const stored = getOwn(value, field.name);
    const isMissing =
      stored === null ? !field.identity : stored === undefined && purpose !== 'update' && !isSupplied(field);
    if (field.required && isMissing) issues.add({ issues: [yield* missingIssue(field)] });
    issues.add({ issues: columnIssues(field, stored) }, [field.name]);
  }
  return { value, issues: issues.list };
}

/** In a filter or an update such a key would be an operator, or lead past the checks on the fields. */
export function operatorIssues(schema: Schema, document: Document) {
  return Object.keys(document)
    .filter((key) => key.startsWith('$') || key === schema.xattrsName)
    .map((key) => ({ path: [key], message: 'is not a field' }));
}

export function writeSchema<T>(columns: ColumnSchemas<T>, schema: Schema, purpose: Purpose): T {
  const isAssigned = (field: Field) => field === schema.hash || field.identity || field.generated !== undefined;
  const all = [...schema.columns.values()];
  const omitted = purpose === 'input' ? [] : all.filter(isAssigned);
  const fields = all.filter((field) => !omitted.includes(field));
  const shape = Object.fromEntries(fields.map((field) => [field.name, writtenField(columns, schema, field, purpose)]));
  // A write takes the hash under its column's name too, and ignores virtuals.
  const hashColumn = purpose === 'input' ? [] : [schema.storedHashName];
  const dropped = [...omitted.map(({ name }) => name), ...hashColumn, ...(schema.virtuals?.keys() ?? [])];
  const { whole } = checksOf(schema);
  // `pick` and `omit` work only on an object with no last step.
  if (purpose === 'input' && !whole && !schema.virtuals)
    return columns.library.object(shape, schema.strictAllows ? 'refuse' : 'keep');
  return columns.library.object(shape, 'keep', (document) => {
    for (const name of dropped) delete document[name];
    const operators = operatorIssues(schema, document);
    const issues = operators.length > 0 ? operators : strictIssues(schema, Object.keys(document));
    if (!whole || operators.length > 0) return { value: document, issues };
    const checking = settled((value) => checkWhole(schema, value as Document, purpose), document);
    return andThen(finish(checking), (verdict) => ({ value: verdict.value, issues: [...issues, ...verdict.issues] }));
  });
}
