// A query string holds only text. This says what a text stands for, in a given field.
import type { Schema } from '../../schema/model';
import { isPosition } from '../../schema/paths';
import { type StandardSchema, validatorOf } from '../../schema/standard-schema';
import { isValibot, namedMember, outline, valibotSteps } from '../../schema/validator-outline';
import { type Codec, scalarOf } from '../../values/codec';

export type TextType = 'string' | 'number' | 'boolean' | 'date';

const OF_COLUMN: Partial<Record<Codec['kind'], TextType>> = {
  integer: 'number',
  float: 'number',
  boolean: 'boolean',
  instant: 'date',
};

const NUMBER = /^-?(\d+(\.\d+)?|\.\d+)(e[+-]?\d+)?$/i;
const PADDED = /^-?0\d/;
// A + in a URL arrives as a space.
const ISO_DATE = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[ +-]\d\d:?\d\d)?)?$/;

function asNumber(text: string): number | bigint | undefined {
  const number = NUMBER.test(text) ? Number(text) : NaN;
  if (!Number.isFinite(number)) return undefined;
  return /^-?\d+$/.test(text) && !Number.isSafeInteger(number) ? BigInt(text) : number;
}

/** Without a zone it is UTC, as in a column. */
function asDate(text: string): Date | undefined {
  const [, day, time = '00:00', zone = 'Z'] = ISO_DATE.exec(text) ?? [];
  const date = new Date(`${day}T${time}${zone.replace(' ', '+')}`);
  // JavaScript would roll February 30 over into March.
  return day && !Number.isNaN(date.getTime()) && new Date(day).toISOString().startsWith(day) ? date : undefined;
}

const READERS: Record<TextType, (text: string) => unknown> = {
  number: asNumber,
  date: asDate,
  boolean: (text) => (text === 'true' ? true : text === 'false' ? false : undefined),
  string: (text) => text,
};

/** Valibot's trim and toLowerCase are transformations too, and keep a string a string. */
const mayChangeType = (validator: StandardSchema) =>
  !isValibot(validator) ||
  valibotSteps(validator).some(({ kind, type }) => kind === 'transformation' && !/^trim|_case$/.test(type));

/** The types that a validator allows at a path, a list standing for its items. Undefined where it does not say. */
function validatedTypes(
  validator: StandardSchema | undefined,
  path: readonly string[],
  depth = 0,
): TextType[] | undefined {
  // A validator may hold itself.
  if (!validator || depth > 8) return undefined;
  const shape = outline(validator);
  // What is stored is what comes out of the last step.
  if (shape.next?.length && path.length === 0) return validatedTypes(shape.next.at(-1), path, depth + 1);
  if (shape.options) {
    const each = shape.options.map((option) => validatedTypes(option, path, depth + 1));
    return each.includes(undefined) ? undefined : (each.flat() as TextType[]);
  }
  const [key, ...rest] = path;
  if (key !== undefined && (shape.kind === 'object' || (shape.kind === 'list' && isPosition(key))))
    return validatedTypes(namedMember(shape, key) ?? shape.rest, rest, depth);
  if (shape.kind === 'list') return validatedTypes(shape.rest, path, depth + 1);
  const types = (shape.gives ?? [shape.kind]).map((type) => (type === 'bigint' ? 'number' : type));
  if (key !== undefined || (shape.reshapes && mayChangeType(validator))) return undefined;
  return types.every((type) => type in READERS) ? ([...new Set(types)] as TextType[]) : undefined;
}

/** A column of any other type reads its own text. Undefined where neither a column nor a validator says. */
export function typesAt(schema: Schema, path: readonly string[]): readonly TextType[] | undefined {
  const field = schema.columns.get(path[0]!) ?? schema.displaced?.get(path[0]!);
  const kind = field && scalarOf(field.codec).kind;
  if (kind && kind !== 'json') return [OF_COLUMN[kind] ?? 'string'];
  return (field && validatedTypes(validatorOf(field), path.slice(1))) ?? validatedTypes(validatorOf(schema), path);
}

/** All that the text may stand for, the string last. */
export function readings(text: string, types: readonly TextType[] | undefined): unknown[] {
  // 007 is a code, unless the field holds nothing but numbers.
  if (PADDED.test(text) && NUMBER.test(text) && (types?.includes('string') ?? true)) return [text];
  return Object.entries(READERS)
    .filter(([type]) => types?.includes(type as TextType) ?? true)
    .map(([, read]) => read(text))
    .filter((value) => value !== undefined);
}
