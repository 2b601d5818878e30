// Checking one part of a value by the validator of that part.
import type { Field } from '../schema/model';
import type { StandardSchema } from '../schema/standard-schema';
import { namedMember, outline } from '../schema/validator-outline';
import { scalarOf } from '../values/codec';
import { getOwn, isDate, isPlainObject, setOwn } from '../values/kinds';
import { holdsDigits } from './checks';
import { type Checking, runValidator, type Verdict } from './run';

export type Key = string | number;

export function memberAt(validator: StandardSchema | undefined, path: readonly Key[]): StandardSchema | undefined {
  if (!validator || path.length === 0) return validator;
  const parts = outline(validator);
  return memberAt(namedMember(parts, String(path[0])) ?? parts.rest, path.slice(1));
}

/** Undefined where the validator says nothing of that part, or cannot be asked. */
export function* checkMember(
  validator: StandardSchema,
  path: readonly Key[],
  value: unknown,
): Checking<Verdict | undefined> {
  if (path.length === 0) return yield* runValidator(validator, value);
  const parts = outline(validator);
  const { kind, options } = parts;
  if (kind === 'opaque') return undefined;
  if (!options) {
    const fits = kind === 'list' ? /^\d+$/.test(String(path[0])) : kind === 'object' && typeof path[0] === 'string';
    if (!fits) return { issues: [{ path: [], message: 'does not fit the validator of the field that holds it' }] };
    const member = namedMember(parts, String(path[0])) ?? parts.rest;
    return member && (yield* checkMember(member, path.slice(1), value));
  }
  // Which option of a union the stored value follows is not known, so any may accept the part.
  let outcome: Verdict | undefined;
  for (const option of options) {
    const verdict = yield* checkMember(option, path, value);
    if (verdict && (verdict.issues.length === 0) === (kind === 'union')) return verdict;
    if (verdict && (!outcome || (kind === 'intersection' && verdict.value !== value))) outcome = verdict;
  }
  return outcome;
}

/** `output`, with what object validators at any depth left out of it only because they do not name it. */
export function withUnmentioned(validator: StandardSchema | undefined, input: unknown, output: unknown): unknown {
  if (!validator || input === output || typeof input !== 'object') return output;
  const parts = outline(validator);
  if (parts.reshapes) return output;
  const inner = (key: string) => namedMember(parts, key) ?? parts.rest;
  if (parts.kind === 'list' && Array.isArray(input) && Array.isArray(output))
    return output.map((item, i) => withUnmentioned(inner(String(i)), input[i], item));
  if (!isPlainObject(input) || !isPlainObject(output) || parts.kind === 'opaque') return output;
  if (parts.options) {
    const { options } = parts;
    if (options.some((option) => outline(option).reshapes)) return output;
    return options.reduce<unknown>((merged, option) => withUnmentioned(option, input, merged), output);
  }
  if (parts.kind !== 'object') return output;
  const merged = { ...output };
  for (const [key, value] of Object.entries(input)) {
    if (Object.hasOwn(output, key)) setOwn(merged, key, withUnmentioned(inner(key), value, getOwn(output, key)));
    else if (!inner(key)) setOwn(merged, key, value);
  }
  return merged;
}

/** A column may read in another form than its validator takes, as numeric does. What was read must be writable back. */
export function respelled(field: Field, validator: StandardSchema | undefined, value: unknown): unknown {
  if (!validator) return value;
  const { kind, rest } = outline(validator);
  if (Array.isArray(value))
    return field.type.isArray && kind === 'list' ? value.map((item) => respelled(field, rest, item)) : value;
  const stored = scalarOf(field.codec).kind;
  if (stored === 'instant')
    return kind === 'string' && isDate(value) && !Number.isNaN(+value) ? value.toISOString() : value;
  if (typeof value !== 'string') return value;
  if (stored === 'date')
    return kind === 'date' && /^\d{4}-\d\d-\d\d$/.test(value) && new Date(value).toJSON()?.startsWith(value)
      ? new Date(value)
      : value;
  if (!holdsDigits(scalarOf(field.codec))) return value;
  if (kind === 'bigint') return /^-?\d+$/.test(value) ? BigInt(value) : value;
  const digits = value.includes('.') ? value.replace(/\.?0*$/, '') : value;
  return kind === 'number' && String(Number(value)) === digits ? Number(value) : value;
}
