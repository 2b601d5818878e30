// Maps are shared with other tools, so a key that pgx uses counts only when its value has pgx's shape.
import { SqlFragment } from '../sql/fragment';
import { type Document, isPlainObject } from '../values/kinds';
import type { Findings } from './model';

type Shape = [expected: string, test: (value: unknown) => boolean];

const isString = (value: unknown) => typeof value === 'string';
export const isStringList = (value: unknown): value is string[] => Array.isArray(value) && value.every(isString);

const flag: Shape = ['true or false', (value) => typeof value === 'boolean'];
const name: Shape = ['a string', (value) => isString(value) && value !== ''];
const callable: Shape = ['a function', (value) => typeof value === 'function'];
const anything: Shape = ['anything', () => true];

const COMMON: Record<string, Shape> = {
  renamedFrom: name,
  permissions: [
    '{read: [roles], write: [roles]}',
    (value) =>
      isPlainObject(value) &&
      Object.entries(value).every(
        ([side, roles]) => (side === 'read' || side === 'write') && (roles === undefined || isStringList(roles)),
      ),
  ],
  validate: [
    'a Standard Schema',
    (value) => typeof (value as { '~standard'?: Document })['~standard']?.validate === 'function',
  ],
  jsonSchema: ['a JSON Schema', (value) => isPlainObject(value) || typeof value === 'boolean'],
  enforce: flag,
};

export const FIELD_SHAPES: Record<string, Shape> = {
  ...COMMON,
  type: name,
  required: flag,
  defval: anything,
  devfal: anything,
  onUpdate: [
    "'now()', sql`` or a function",
    (value) => isString(value) || typeof value === 'function' || value instanceof SqlFragment,
  ],
  jointype: name,
  onDelete: [
    "'restrict', 'cascade' or 'set null'",
    (value) => value === 'restrict' || value === 'cascade' || value === 'set null',
  ],
  enum: ['a list of strings', isStringList],
  identity: flag,
  generated: name,
  index: flag,
  unique: flag,
  parse: callable,
  encode: callable,
};

export const SCHEMA_SHAPES: Record<string, Shape> = {
  ...COMMON,
  tableName: name,
  fields: ['an object', isPlainObject],
  indexes: [
    'a list of {on: [paths]}',
    (value) => Array.isArray(value) && value.every((index) => isPlainObject(index) && 'on' in index),
  ],
  indexXattrs: flag,
  search: ['{fields: [paths]}', (value) => isPlainObject(value) && isStringList(value.fields)],
  strict: flag,
  history: flag,
  triggers: [
    'a list of {when, on, call}',
    (value) => Array.isArray(value) && value.every((trigger) => isPlainObject(trigger) && 'call' in trigger),
  ],
  distribute: ["true or 'reference'", (value) => typeof value === 'boolean' || value === 'reference'],
};

export function pickShaped(entry: Document, shapes: Record<string, Shape>, findings: Findings): Readonly<Document> {
  const picked: Document = {};
  for (const [key, [expected, test]] of Object.entries(shapes)) {
    const value = entry[key];
    if (value === undefined || value === null) continue;
    if (test(value)) picked[key] = value;
    else findings.warn(`"${key}" is ignored, since pgx reads it only when it is ${expected}`);
  }
  return Object.freeze(picked);
}
