// A schema's validator, run on top-level fields of which some cannot be known in Node.
import { PgxError } from '../errors';
import type { Schema } from '../schema/model';
import { namedMember, outline } from '../schema/validator-outline';
import { type Document, getOwn, setOwn } from '../values/kinds';
import { checksOf, isSupplied } from './checks';
import { checkMember, respelled, withUnmentioned } from './members';
import { type Checking, type Issues, runValidator, type Verdict } from './run';

/** A null column is an absent value, so the validator may take it as either. `nulls` are the columns that are null or absent. */
export function* runWhole(
  schema: Schema,
  shown: Document,
  nulls: readonly string[],
  judge = runValidator,
): Checking<Verdict> {
  const whole = checksOf(schema).whole!;
  const first = yield* judge(whole, { ...shown });
  const wanted = nulls.filter((key) => first.issues.some(({ path }) => path[0] === key));
  const nullable: string[] = [];
  for (const key of wanted) {
    // A coercion would take null too, and make a value of it.
    const verdict = yield* checkMember(whole, [key], null);
    if (!verdict || (verdict.issues.length === 0 && verdict.value === null)) nullable.push(key);
  }
  const verdict =
    nullable.length === 0
      ? first
      : yield* judge(whole, { ...shown, ...Object.fromEntries(nullable.map((key) => [key, null])) });
  if (verdict.issues.length > 0 || Object.prototype.toString.call(verdict.value) === '[object Object]') return verdict;
  throw new PgxError(
    'bad_schema',
    `The validator of ${schema.name} must give an object: it validates the whole document`,
    {
      schema: schema.name,
    },
  );
}

/** A validator that refuses unknown keys need not name the fields that pgx or the database fills in. */
export function isHidden(schema: Schema, key: string): boolean {
  const { whole, named } = checksOf(schema);
  const field = schema.fields.get(key);
  return (
    field !== undefined &&
    (isSupplied(field) || field.onUpdate !== undefined) &&
    !named.has(key) &&
    outline(whole!).closed === true
  );
}

/** The value of a top-level field as the schema's validator is shown it. */
export function shownValue(schema: Schema, key: string, value: unknown): unknown {
  const field = schema.fields.get(key);
  return field ? respelled(field, namedMember(outline(checksOf(schema).whole!), key), value) : value;
}

/** What to store for a field, given the validator's output for the whole. */
export function keptValue(schema: Schema, key: string, input: unknown, output: Document): unknown {
  const { whole, named } = checksOf(schema);
  if (!Object.hasOwn(output, key)) return named.has(key) ? undefined : input;
  const parts = outline(whole!);
  const member = namedMember(parts, key) ?? parts.rest;
  if (member) return withUnmentioned(member, input, output[key]);
  return (withUnmentioned(whole, { [key]: input }, { [key]: output[key] }) as Document)[key];
}

/** A validator that found issues gives no output, even if none of them counts. Its members then give theirs. */
export function* outputByMembers(
  schema: Schema,
  shown: Document,
  keys: Iterable<string>,
  issues: Issues,
): Checking<Document> {
  const whole = checksOf(schema).whole!;
  const output: Document = {};
  for (const key of keys) {
    const value = getOwn(shown, key);
    const member = namedMember(outline(whole), key);
    if (value === undefined && !(member && outline(member).takesAbsent)) continue;
    const verdict = yield* checkMember(whole, [key], value);
    if (verdict && value !== undefined) issues.add(verdict, [key]);
    setOwn(output, key, verdict ? verdict.value : value);
  }
  return output;
}
