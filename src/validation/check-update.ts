// An update is judged only by what it sets, and gets nothing from a validator but the new form of those values.
import groupBy from 'lodash/groupBy';
import type { Issue } from '../errors';
import type { Assignment } from '../query/update/assignments';
import type { Schema } from '../schema/model';
import type { StandardSchema } from '../schema/standard-schema';
import { outline } from '../schema/validator-outline';
import type { Document } from '../values/kinds';
import { checksOf } from './checks';
import { checkMember, memberAt, respelled, withUnmentioned } from './members';
import { type Part, pathKey, skeleton, split, valueAt } from './patch';
import { type Checking, Issues, runValidator, type Verdict } from './run';
import { isHidden, keptValue, runWhole, shownValue } from './whole';

/** Adds the issues of `verdict` that lie under `parts`, and gives the parts that have none. */
function sift(verdict: Verdict, parts: readonly Part[], base: Issue['path'], issues: Issues): Part[] {
  const passing = new Map(parts.map((part) => [pathKey(part.path), part]));
  const all = new Set(passing.keys());
  for (const issue of verdict.issues) {
    const path = [...base, ...issue.path];
    const owner = path.map((_, i) => pathKey(path.slice(0, i + 1))).find((key) => all.has(key));
    if (owner === undefined) continue;
    issues.add({ issues: [issue] }, base);
    passing.delete(owner);
  }
  return [...passing.values()];
}

/** `verdict` is on the skeleton, whose output stands in where the part has no validator of its own. */
function* checkPart(
  validator: StandardSchema,
  part: Part,
  depth: number,
  verdict: Verdict,
  issues: Issues,
): Checking<void> {
  const path = part.path.slice(depth);
  const own = yield* checkMember(validator, path, part.value);
  if (own) issues.add(own, [...part.path]);
  else if (verdict.cause !== undefined) issues.add(verdict, [...part.path]);
  if (own?.issues.length === 0) part.value = own.value;
  else if (verdict.issues.length === 0) part.value = valueAt(verdict.value, path) ?? part.value;
}

function* checkChangedFields(schema: Schema, parts: readonly Part[], issues: Issues): Checking<void> {
  for (const [field, validator] of checksOf(schema).fields) {
    const inside = parts.filter(({ path }) => path[0] === field.name);
    const [first] = inside;
    if (!first) continue;
    if (first.path.length > 1) {
      if (field.type.isArray)
        for (const part of inside) part.value = respelled(field, outline(validator).rest, part.value);
      const verdict = yield* runValidator(validator, skeleton(validator, inside, 1));
      for (const part of sift(verdict, inside, [field.name], issues))
        if (part.value !== undefined) yield* checkPart(validator, part, 1, verdict, issues);
    } else if (first.value !== undefined && first.value !== null) {
      const verdict = yield* runValidator(validator, respelled(field, validator, first.value));
      issues.add(verdict, [field.name]);
      if (verdict.issues.length === 0) first.value = verdict.value;
    }
  }
}

function* checkChangesTogether(schema: Schema, parts: readonly Part[], issues: Issues): Checking<void> {
  const whole = checksOf(schema).whole!;
  const isNullColumn = ({ path, value }: Part) =>
    path.length === 1 && (value ?? null) === null && schema.fields.has(path[0] as string);
  const valued = parts.filter((part) => !isNullColumn(part));
  for (const part of valued)
    if (part.path.length === 1) part.value = shownValue(schema, part.path[0] as string, part.value);
  const nulls = parts.filter(isNullColumn).map(({ path }) => path[0] as string);
  const verdict = yield* runWhole(schema, skeleton(whole, valued, 0) as Document, nulls);
  for (const part of sift(verdict, parts, [], issues)) {
    const { path, value } = part;
    if (value === undefined || isNullColumn(part)) continue;
    if (path.length === 1 && verdict.issues.length === 0)
      part.value = keptValue(schema, path[0] as string, value, verdict.value as Document);
    else {
      yield* checkPart(whole, part, 0, verdict, issues);
      part.value = withUnmentioned(memberAt(whole, path), value, part.value);
    }
  }
}

function* checkParts(schema: Schema, parts: readonly Part[], issues: Issues): Checking<void> {
  yield* checkChangedFields(schema, parts, issues);
  const seen = checksOf(schema).whole ? parts.filter(({ path }) => !isHidden(schema, path[0] as string)) : [];
  if (seen.length > 0) yield* checkChangesTogether(schema, seen, issues);
}

/** The keys of a path up to its last positional one. */
function elementPath({ path, selectors = [] }: Assignment): readonly string[] {
  return path.slice(0, selectors.map(Boolean).lastIndexOf(true) + 1);
}

/** In a tuple each position has a validator of its own, and which of them applies is not known. */
function choosesInTuple(schema: Schema, { path, selectors = [] }: Assignment): boolean {
  const { whole, fields } = checksOf(schema);
  const own = fields.find(([field]) => field.name === path[0])?.[1];
  const lists = path.flatMap((_, i) =>
    selectors[i] ? [memberAt(whole, path.slice(0, i)), memberAt(own, path.slice(1, i))] : [],
  );
  return lists.some((list) => list && outline(list).kind === 'list' && outline(list).members);
}

/** `parts` lie in the elements that `assignment` chooses. Issues name those as its path does. */
function* checkElements(
  schema: Schema,
  assignment: Assignment,
  parts: readonly Part[],
  issues: Issues,
): Checking<void> {
  const { path: spelled, selectors } = assignment;
  const found = new Issues();
  if (choosesInTuple(schema, assignment))
    found.add({ issues: [{ path: [...elementPath(assignment)], message: 'is in a tuple; name its position' }] });
  else yield* checkParts(schema, parts, found);
  const respelt = found.list.map(({ path, message }) => ({
    path: path.map((key, i) => (selectors![i] ? spelled[i]! : key)),
    message,
  }));
  issues.add({ issues: respelt, cause: found.cause });
}

/** Gives the assignments to make, and adds what is wrong with them to `issues`. */
export function* checkAssignments(
  schema: Schema,
  assignments: readonly Assignment[],
  issues: Issues,
): Checking<Assignment[]> {
  const splits = assignments.map((assignment) => ({ assignment, ...split(schema, assignment) }));
  // Different positional keys find different elements, so each is checked apart.
  for (const group of Object.values(groupBy(splits, ({ assignment }) => pathKey(elementPath(assignment))))) {
    const [{ assignment }, parts] = [group[0]!, group.flatMap((each) => each.parts)];
    if (!assignment.selectors) yield* checkParts(schema, parts, issues);
    else if (parts.length > 0) yield* checkElements(schema, assignment, parts, issues);
  }
  return splits.flatMap((each) => each.rebuild() ?? []);
}
