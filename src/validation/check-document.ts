// A new document: its fields' validators, and then its schema's on what they give.
import { randomUUID } from 'node:crypto';
import { rememberDefaulted } from '../documents/defaulted';
import type { Field, Schema } from '../schema/model';
import { namedMember, outline } from '../schema/validator-outline';
import { SqlFragment } from '../sql/fragment';
import { type Document, getOwn, setOwn } from '../values/kinds';
import { untrusted } from '../values/trusted';
import { checksOf, isSupplied } from './checks';
import { respelled } from './members';
import { type Checking, type Issues, runValidator } from './run';
import { runMarked } from './run-marked';
import { markMembers } from './stored-marks';
import { isHidden, keptValue, outputByMembers, runWhole, shownValue } from './whole';

/** The fields that are yet to come, and those that hold what is already stored. */
type Exempt = Record<'pending' | 'stored', readonly string[]>;

const NOW = /^(now\(\)|current_(timestamp|date)|\w+_timestamp\(\))$/i;

/** A value like the one that the database will supply, so that a validator that needs the field can go on to its refinements. */
function standIn({ defval, identity, codec, type }: Field): unknown {
  if (identity) return codec.decode('1');
  if (defval?.kind === 'value') return defval.value;
  if (defval?.kind !== 'sql') return undefined;
  if (type.sql === 'uuid') return randomUUID();
  if (!NOW.test(defval.fragment.strings.join('?').trim())) return undefined;
  if (codec.kind === 'instant') return new Date();
  return codec.kind === 'date' ? new Date().toISOString().slice(0, 10) : undefined;
}

function* checkFields(schema: Schema, document: Document, pending: readonly string[], issues: Issues): Checking<void> {
  for (const [field, validator] of checksOf(schema).fields) {
    const { name } = field;
    const value = getOwn(document, name);
    if (value === null || value instanceof SqlFragment || pending.includes(name)) continue;
    if (value === undefined && (isSupplied(field) || !outline(validator).takesAbsent)) continue;
    const verdict = yield* runValidator(validator, respelled(field, validator, value));
    if (verdict.issues.length === 0) document[name] = verdict.value;
    else if (value !== undefined) issues.add(verdict, [name]);
  }
}

/** What the schema's validator sees. It does not judge, nor give the values of, the fields that are `unknown`. */
function view(schema: Schema, document: Document, pending: readonly string[]) {
  const unknown = new Set([schema.hash.name, ...pending]);
  const shown: Document = {};
  const nulls: string[] = [];
  for (const [key, value] of Object.entries(document)) {
    if (value instanceof SqlFragment) unknown.add(key);
    if (value === undefined || unknown.has(key) || (value === null && schema.fields.has(key))) continue;
    setOwn(shown, key, shownValue(schema, key, value));
  }
  for (const field of schema.fields.values()) {
    const { name, defval } = field;
    const given = getOwn(document, name);
    if (unknown.has(name)) continue;
    const hidden = isHidden(schema, name);
    if (hidden || field.generated || (field.identity ? (given ?? null) === null : given === undefined && defval)) {
      unknown.add(name);
      if (given === undefined && defval?.kind === 'function') document[name] = defval.call();
      const value = hidden ? undefined : (getOwn(document, name) ?? standIn(field));
      if (value === undefined || value === null || value instanceof SqlFragment) delete shown[name];
      else shown[name] = shownValue(schema, name, value);
    } else if (given === undefined || given === null) nulls.push(name);
  }
  return { shown, unknown, nulls };
}

function* checkWhole(schema: Schema, document: Document, { pending, stored }: Exempt, issues: Issues): Checking<void> {
  const { shown, unknown, nulls } = view(schema, document, pending);
  const marked = markMembers(checksOf(schema).whole!, shown, stored);
  const verdict = yield* runWhole(schema, marked, nulls, marked === shown ? runValidator : runMarked);
  issues.add({ ...verdict, issues: verdict.issues.filter(({ path }) => !unknown.has(path[0] as string)) });
  if (issues.size > 0) {
    // The defaults still count, or a required field that has one would be listed as missing.
    const defaults = yield* outputByMembers(
      schema,
      shown,
      nulls.filter((key) => getOwn(document, key) === undefined),
      issues,
    );
    Object.assign(document, defaults);
    return;
  }
  const keys = (others: Iterable<string>) =>
    [...new Set([...Object.keys(shown), ...others])].filter((key) => !unknown.has(key) && !stored.includes(key));
  const output =
    verdict.issues.length === 0
      ? (verdict.value as Document)
      : yield* outputByMembers(schema, shown, keys(checksOf(schema).named), issues);
  for (const key of keys(Object.keys(output))) {
    // A null that the caller gave stays, as it does against a defval.
    if (nulls.includes(key) && (getOwn(document, key) === null || output[key] === null)) continue;
    setOwn(document, key, keptValue(schema, key, getOwn(shown, key), output));
  }
}

/** A field that a transform works out from the others is no default. */
function isDefault(schema: Schema, key: string): boolean {
  const { whole } = checksOf(schema);
  const field = schema.fields.get(key);
  if (!whole || field?.defval || field?.definition.validate || !outline(whole).reshapes) return true;
  const member = namedMember(outline(whole), key);
  return member !== undefined && outline(member).hasDefault === true;
}

/** Gives the document to store, and adds what is wrong with it to `issues`. */
export function* checkDocument(schema: Schema, given: Document, exempt: Exempt, issues: Issues): Checking<Document> {
  const document: Document = {};
  for (const key of Object.keys(given)) setOwn(document, key, untrusted(given[key]));
  yield* checkFields(schema, document, [...exempt.pending, ...exempt.stored], issues);
  if (checksOf(schema).whole) yield* checkWhole(schema, document, exempt, issues);
  const added = Object.keys(document).filter((key) => document[key] !== undefined && getOwn(given, key) === undefined);
  rememberDefaulted(
    document,
    added.filter((key) => isDefault(schema, key)),
  );
  return document;
}
