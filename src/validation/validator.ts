import clone from 'lodash/clone';
import groupBy from 'lodash/groupBy';
import mapValues from 'lodash/mapValues';
import noop from 'lodash/noop';
import type { Issue } from '../errors';
import { validationError } from '../operations/explain-error';
import { type Assignment, touchedPaths } from '../query/update/assignments';
import type { Validator } from '../query/validator';
import type { Schema } from '../schema/model';
import { type Document, getOwn } from '../values/kinds';
import { checkDocument } from './check-document';
import { checkSaved } from './check-saved';
import { checkAssignments } from './check-update';
import { checksOf, requiredIssue, strictIssues } from './checks';
import { missingIssue } from './missing';
import { ruleSources } from './rules/sources';
import { type Checking, finish, Issues } from './run';
import { transformsField } from './transforms';

const NONE: readonly string[] = [];

/** What `required` and `strict` say of a new document. */
function documentIssues(schema: Schema, document: Document, pending: readonly string[]): Issue[] {
  const issues = schema.strictAllows
    ? strictIssues(
        schema,
        Object.keys(document).filter((key) => document[key] !== undefined),
      )
    : [];
  for (const { name, defval } of checksOf(schema).required) {
    const value = getOwn(document, name);
    if ((value === null || (value === undefined && !defval)) && !pending.includes(name))
      issues.push(requiredIssue(name));
  }
  return issues;
}

/** What `required` and `strict` say of an update. */
function updateIssues(schema: Schema, assignments: readonly Assignment[]): Issue[] {
  const issues = schema.strictAllows
    ? strictIssues(
        schema,
        new Set(assignments.flatMap(touchedPaths).flatMap(([key]) => (key === schema.xattrsName ? [] : key!))),
      )
    : [];
  for (const assignment of assignments) {
    const { op, path } = assignment;
    if (path.length > 1 || (op === 'set' ? assignment.value !== null : op !== 'unset' && op !== 'rename')) continue;
    const field = schema.fields.get(path[0]!);
    if (field?.required && !field.generated && !field.onUpdate) issues.push(requiredIssue(field.name));
  }
  return issues;
}

/** `basics` are asked of the validators' output, since a default may fill a required field. */
function* checkedWithBasics<T>(
  schema: Schema,
  check: (issues: Issues) => Checking<T>,
  basics: (output: T) => Issue[],
  index?: number,
): Checking<T> {
  const issues = new Issues();
  const output = yield* check(issues);
  const found = issues.list;
  // One issue is enough for a field that is missing, and the validator's may carry the user's own message.
  const reported = new Set(found.filter(({ path }) => path.length === 1).map(({ path }) => path[0]));
  const all: Issue[] = [];
  for (const issue of basics(output).filter(({ path }) => !reported.has(path[0]))) {
    // `strict` finds no fault with a declared field, so such an issue is that it is missing.
    const field = schema.fields.get(issue.path[0] as string);
    all.push(field ? yield* missingIssue(field) : issue);
  }
  all.push(...found);
  if (all.length > 0) throw validationError(schema, all, { index, cause: issues.cause });
  return output;
}

export const validator: Validator = {
  document(schema, document, { index, pending = NONE, stored = NONE }) {
    if (checksOf(schema).hasValidators) {
      const check = (issues: Issues) => checkDocument(schema, document, { pending, stored }, issues);
      return finish(checkedWithBasics(schema, check, (output) => documentIssues(schema, output, pending), index));
    }
    const issues = documentIssues(schema, document, pending);
    if (issues.length > 0) throw validationError(schema, issues, { index });
    return document;
  },

  assignments(schema, assignments, stored) {
    if (checksOf(schema).hasValidators) {
      const check = (issues: Issues) =>
        stored ? checkSaved(schema, assignments, stored, issues) : checkAssignments(schema, assignments, issues);
      return finish(checkedWithBasics(schema, check, (output) => updateIssues(schema, output)));
    }
    const issues = updateIssues(schema, assignments);
    if (issues.length > 0) throw validationError(schema, issues);
    return assignments;
  },

  transforms: transformsField,

  // The copy lacks the hidden `~standard` key, for which zod's JSON Schema would be taken for a validator.
  rules: (schema) =>
    mapValues(
      groupBy(ruleSources(schema, noop), ({ field = '' }) => field),
      (sources) => sources.map(({ root }) => clone(root)),
    ),
};
