// Values to and from the text that the server reads, and that pgx_js_text writes.
import { arrayLiteral } from '../../sql/quote';
import { type Document, kindOf, setOwn } from '../../values/kinds';
import { under, ValueError } from '../../values/value-error';
import { type Items, rowLiteral, splitArray, splitRow } from './literals';
import { codecOf, holdsJson, type Shape } from './shape';

const INSTANT = /^(\d+)-(\d\d)-(\d\d)(?: (\d\d):(\d\d):(\d\d)(?:\.(\d{1,3})\d*)?(?:\+00)?)?( BC)?$/;

export function parseInstant(text: string): Date | number {
  const match = INSTANT.exec(text);
  if (!match) return text.startsWith('-') ? -Infinity : Infinity;
  const part = (i: number) => Number(match[i] ?? 0);
  const date = new Date(0);
  date.setUTCFullYear(match[8] ? 1 - part(1) : part(1), part(2) - 1, part(3));
  date.setUTCHours(part(4), part(5), part(6), Number((match[7] ?? '').padEnd(3, '0')));
  return date;
}

/** The value as a read gives it. */
export function fromText(shape: Shape, text: string | null | Items): unknown {
  if (text === null) return null;
  if (Array.isArray(text)) return text.map((item) => fromText(shape, item));
  if ('element' in shape) return fromText(shape.element, splitArray(text));
  if ('fields' in shape) {
    const cells = splitRow(text);
    const record: Document = {};
    shape.fields.forEach(([name, field], i) => setOwn(record, name, fromText(field, cells[i] ?? null)));
    return record;
  }
  const codec = codecOf(shape);
  if (codec.kind === 'instant') return parseInstant(text);
  if (codec.kind === 'date') return text;
  return codec.decode(codec.cast === 'bytea' ? text.slice(2) : text);
}

/** Runs `work`, and notes `key` in the path of its ValueError. */
export function at<T>(key: string | number, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw under(key, error);
  }
}

export function itemsOf(value: unknown): unknown[] {
  if (Array.isArray(value) || ArrayBuffer.isView(value)) return Array.from(value as unknown[]);
  throw new ValueError(`must be a list, not ${kindOf(value)}`);
}

export function toText(shape: Shape, value: unknown): string | null {
  if (value === null || value === undefined) return null;
  if ('type' in shape) return codecOf(shape).encode(value);
  if ('element' in shape) {
    const items = itemsOf(value);
    if (items.length > 0 && items.every(Array.isArray) && !holdsJson(shape.element))
      return `{${items.map((item, i) => at(i, () => toText(shape, item))).join(',')}}`;
    return arrayLiteral(items.map((item, i) => at(i, () => toText(shape.element, item))));
  }
  if (typeof value !== 'object' || Array.isArray(value))
    throw new ValueError(`must be an object, not ${kindOf(value)}`);
  const cells = shape.fields.map(([name, field]) => at(name, () => toText(field, (value as Document)[name])));
  return shape.row ? arrayLiteral(cells) : rowLiteral(cells);
}

/** What is wrong with a value, as one sentence about `subject`. */
export function describeValueError(subject: string, { path, message }: ValueError): string {
  return `${subject}${path.length > 0 ? ` at ${path.slice(0, 12).join('.').slice(0, 200)}` : ''} ${message}`;
}
