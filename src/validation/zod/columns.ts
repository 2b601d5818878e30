// A column's type as Zod schemas: for what a write gives, what a read gives, and what a query string compares it with.
import { z } from 'zod';
import type { Issue } from '../../errors';
import type { Field } from '../../schema/model';
import type { Codec } from '../../values/codec';
import { ValueError } from '../../values/value-error';
import { holdsDigits } from '../checks';
import { columnSchema } from '../describe/column-schema';

/** Why the column would refuse the value, if it would. */
export function columnIssues({ codec }: Field, value: unknown): Issue[] {
  try {
    if (value !== undefined && value !== null) codec.encode(value);
    return [];
  } catch (error) {
    if (!(error instanceof ValueError)) throw error;
    return [{ path: error.path, message: error.message }];
  }
}

export function report(payload: z.core.ParsePayload, issues: readonly Issue[]): void {
  for (const { path, message } of issues)
    payload.issues.push({ code: 'custom', path: [...path], message, input: payload.value });
}

const anyNumber = z.union([z.number(), z.nan(), z.literal([Infinity, -Infinity])]);
const given = z.unknown().refine((value) => value !== undefined && value !== null, 'is required');

function readElement(field: Field, codec: Codec): z.ZodType {
  if (field.enum) return z.enum(field.enum);
  if (codec.kind === 'instant') return z.union([z.date(), z.literal([Infinity, -Infinity])]);
  if (codec.kind === 'float') return anyNumber;
  if (codec.cast === 'bytea') return z.instanceof(Uint8Array);
  let json = columnSchema({ ...field, definition: {} });
  while (json.items) json = json.items as typeof json;
  const { type, minimum, maximum, maxLength } = json as { type?: string } & Record<
    'minimum' | 'maximum' | 'maxLength',
    number
  >;
  if (type === 'integer') return z.int().min(minimum).max(maximum);
  if (type === 'boolean') return z.boolean();
  if (type !== 'string') return given;
  return maxLength === undefined ? z.string() : z.string().max(maxLength);
}

function writtenElement(field: Field, codec: Codec): z.ZodType {
  if (holdsDigits(codec)) return z.union([z.string(), z.number(), z.bigint()]);
  if (codec.kind === 'instant') return z.union([z.date(), z.string(), z.number()]);
  if (codec.kind === 'date') return z.union([z.string(), z.date()]);
  return readElement(field, codec);
}

function listed({ plainCodec: codec, type }: Field, element: z.ZodType): z.ZodType {
  let schema = codec.element ? element.nullable() : element;
  for (let i = 0; codec.element && i < Math.max(1, type.dimensions); i++) schema = z.array(schema);
  return schema;
}

const elementOf = ({ plainCodec: codec }: Field) => codec.element ?? codec;

export function readColumn(field: Field): z.ZodType {
  return field.definition.parse ? given : listed(field, readElement(field, elementOf(field)));
}

/** The codec has the last word, so that what passes here is never a `bad_value`. */
export function writtenColumn(field: Field): z.ZodType {
  const schema = field.definition.encode ? given : listed(field, writtenElement(field, elementOf(field)));
  return schema.check((payload) => {
    if (payload.issues.length === 0) report(payload, columnIssues(field, payload.value));
  });
}

/** An object in a filter would be read as operators. */
export const scalar = z.union([z.string(), z.number(), z.boolean(), z.bigint(), z.date(), z.null()]);

function fromText(codec: Codec, value: unknown): unknown {
  if (typeof value !== 'string' || holdsDigits(codec)) return value;
  if (codec.kind === 'boolean') return value === 'true' || (value === 'false' ? false : value);
  return (codec.kind === 'integer' || codec.kind === 'float') && /^-?\d+(\.\d+)?$/.test(value) ? Number(value) : value;
}

/** One value to compare with; for a list, also one of its elements. */
export function queriedColumn(field: Field): z.ZodType {
  const codec = elementOf(field);
  const typed = writtenElement(field, codec);
  const one = z
    .preprocess((value) => fromText(codec, value), typed === given ? scalar : typed)
    .check((payload) => {
      if (payload.issues.length === 0) report(payload, columnIssues({ ...field, codec }, payload.value));
    });
  return field.plainCodec.element ? z.union([one, z.array(one)]) : one;
}
