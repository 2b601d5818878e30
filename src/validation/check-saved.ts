// Changes to a document whose stored form is known: validators judge all of it, and transform only what changes.
import { isDeepStrictEqual } from 'node:util';
import type { Issue } from '../errors';
import type { Assignment } from '../query/update/assignments';
import type { Schema } from '../schema/model';
import type { StandardSchema } from '../schema/standard-schema';
import { namedMember, outline } from '../schema/validator-outline';
import { type Document, getOwn, isPlainObject, setOwn } from '../values/kinds';
import { checksOf } from './checks';
import { checkMember, type Key, memberAt, respelled, withUnmentioned } from './members';
import { byKeyAt, type Part, type Split, split, valueAt } from './patch';
import type { Checking, Issues, Verdict } from './run';
import { runMarked } from './run-marked';
import { markStored } from './stored-marks';
import { transforms } from './transforms';
import { isHidden, runWhole, shownValue } from './whole';

/** `root` with the parts' values in it. The first `depth` keys of their paths lead to it. */
function overlaid(root: unknown, parts: readonly Part[], depth: number): unknown {
  if (parts.length === 0) return root;
  if (parts[0]!.path.length === depth) return parts[0]!.value;
  const isList = Array.isArray(root) || (!isPlainObject(root) && typeof parts[0]!.path[depth] === 'number');
  const copy = Object.assign(isList ? [] : {}, typeof root === 'object' ? root : undefined) as Document;
  for (const [key, inside] of byKeyAt(parts, depth)) {
    const value = overlaid(getOwn(copy, key), inside, depth + 1);
    if (value === undefined) delete copy[key];
    else setOwn(copy, key, value);
  }
  return copy;
}

const overlap = (a: readonly Key[], b: readonly Key[]) =>
  a.every((key, i) => i >= b.length || String(key) === String(b[i]));

interface Judge {
  /** The value in the form that the validator takes. */
  show(value: unknown): unknown;
  run(shown: unknown): Checking<Verdict>;
}

function* checkPart(validator: StandardSchema, marked: unknown, path: readonly Key[], value: unknown) {
  const member = memberAt(validator, path);
  return yield* member ? runMarked(member, valueAt(marked, path) ?? value) : checkMember(validator, path, value);
}

/** Judges `stored` with `parts` in it, and gives those their validated values. */
function* checkChanged(
  validator: StandardSchema,
  judge: Judge,
  stored: unknown,
  given: readonly Part[],
  base: readonly string[],
  issues: Issues,
): Checking<void> {
  const parts = given.filter(({ path, value }) => !isDeepStrictEqual(value, valueAt(stored, path.slice(base.length))));
  const paths = parts.map(({ path }) => path.slice(base.length));
  const isChanged = (path: readonly Key[]) => paths.some((changed) => overlap(path, changed));
  const was = judge.show(stored);
  const marked = markStored(validator, judge.show(overlaid(stored, parts, base.length)), was, paths);
  const verdict = yield* judge.run(marked);

  // Where a transform could not be set aside, what it says of its own stored output does not count.
  const { reshapes, members } = outline(validator);
  const mayBeOutput = ({ path }: Issue) => {
    const member = namedMember(outline(validator), String(path[0]));
    if (isChanged(path)) return false;
    return reshapes || (members && member ? transforms(member) && isChanged([path[0]!]) : transforms(validator));
  };
  const before = verdict.issues.some(mayBeOutput) ? (yield* judge.run(markStored(validator, was, was, []))).issues : [];
  const known = new Set(before.map((issue) => JSON.stringify(issue)));
  const found = verdict.issues.filter((issue) => !(known.has(JSON.stringify(issue)) && mayBeOutput(issue)));

  // A validator that finds fault gives no output, so then each part is checked by itself.
  for (const [i, part] of parts.entries()) {
    if (part.value === undefined || part.value === null) continue;
    const path = paths[i]!;
    const own = verdict.issues.length > 0 ? yield* checkPart(validator, marked, path, part.value) : undefined;
    if (own?.issues.length && !found.some((issue) => issue.path.length >= path.length && overlap(issue.path, path)))
      issues.add(own, [...part.path]);
    const output = (own ? own.value : valueAt(verdict.value, path)) ?? part.value;
    part.value = base.length > 0 ? output : withUnmentioned(memberAt(validator, path), part.value, output);
  }
  issues.add({ ...verdict, issues: found }, [...base]);
}

/** The items that are pushed come after those that are stored. */
function placed(found: Split, { op, path }: Assignment, stored: Document): Split {
  const list = op === 'push' || op === 'addToSet' ? valueAt(stored, path) : undefined;
  for (const part of Array.isArray(list) ? found.parts : [])
    Object.assign(part, { path: [...path, (list as unknown[]).length + (part.path.at(-1) as number)] });
  return found;
}

function wholeJudge(schema: Schema): Judge {
  return {
    show(document) {
      const shown: Document = {};
      for (const [key, value] of Object.entries(document as Document)) {
        const isAbsent =
          key === schema.hash.name || isHidden(schema, key) || (value === null && schema.fields.has(key));
        if (!isAbsent) setOwn(shown, key, shownValue(schema, key, value));
      }
      return shown;
    },
    run(shown) {
      const isNull = (key: string) => !Object.hasOwn(shown as Document, key) && !isHidden(schema, key);
      return runWhole(schema, shown as Document, [...schema.fields.keys()].filter(isNull), runMarked);
    },
  };
}

/** Gives the assignments to make, and adds what is wrong with the document that they lead to to `issues`. */
export function* checkSaved(
  schema: Schema,
  assignments: readonly Assignment[],
  stored: Document,
  issues: Issues,
): Checking<Assignment[]> {
  const { whole, fields } = checksOf(schema);
  const splits = assignments.map((assignment) => placed(split(schema, assignment), assignment, stored));
  const parts = splits.flatMap((each) => each.parts);
  for (const [field, validator] of fields) {
    const inside = parts.filter(({ path }) => path[0] === field.name);
    const value = getOwn(stored, field.name);
    if ((overlaid(value, inside, 1) ?? null) === null || (inside.length === 0 && transforms(validator))) continue;
    const judge: Judge = {
      show: (each) => respelled(field, validator, each),
      run: (shown) => runMarked(validator, shown),
    };
    yield* checkChanged(validator, judge, value, inside, [field.name], issues);
  }
  if (whole) yield* checkChanged(whole, wholeJudge(schema), stored, parts, [], issues);
  return splits.flatMap((each) => each.rebuild() ?? []);
}
