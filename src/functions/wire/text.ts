// Values to and from the text that the server reads, and that pgx_js_text writes.
import { arrayLiteral } from '../../sql/quote';
import { parseArray, quoteItem } from '../../values/array-text';
import { type Document, kindOf, setOwn } from '../../values/kinds';
import { under, ValueError } from '../../values/value-error';
import { rowLiteral, splitRow } from './row-text';
import { codecOf, holdsJson, type Shape } from './shape';

const delimiterOf = (element: Shape) => ('type' in element && codecOf(element).delimiter) || ',';

export function splitArray(element: Shape, text: string, decode = (item: string): unknown => item): unknown[] {
  return parseArray(text, delimiterOf(element), decode);
}

export function joinArray(element: Shape, items: readonly (string | null)[]): string {
  return `{${items.map((item) => (item === null ? 'NULL' : quoteItem(item))).join(delimiterOf(element))}}`;
}

/** Money's own text has the symbols and separators of the server's locale. */
function plainAmount(text: string): string {
  const [, whole = text, fraction] = /^(.*)[.,](\d\d?)\D*$/.exec(text) ?? [];
  return `${/[-(]/.test(text) ? '-' : ''}${whole.replace(/\D/g, '')}${fraction ? `.${fraction}` : ''}`;
}

/** The value as a read gives it. */
export function fromText(shape: Shape, text: string | null): unknown {
  if (text === null) return null;
  if ('element' in shape) return splitArray(shape.element, text, (item) => fromText(shape.element, item));
  if ('fields' in shape) {
    const cells = splitRow(text);
    const record: Document = {};
    shape.fields.forEach(([name, field], i) => setOwn(record, name, fromText(field, cells[i] ?? null)));
    return record;
  }
  const { cast, decode, decodeItem = decode } = codecOf(shape);
  return cast === 'money' ? plainAmount(text) : decodeItem(text);
}

/** Runs `work`, and notes `key` in the path of its ValueError. */
export function atKey<T>(key: string | number, work: () => T): T {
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
      return `{${items.map((item, i) => atKey(i, () => toText(shape, item))).join(delimiterOf(shape.element))}}`;
    return joinArray(
      shape.element,
      items.map((item, i) => atKey(i, () => toText(shape.element, item))),
    );
  }
  if (typeof value !== 'object' || Array.isArray(value))
    throw new ValueError(`must be an object, not ${kindOf(value)}`);
  const cells = shape.fields.map(([name, field]) => atKey(name, () => toText(field, (value as Document)[name])));
  return shape.row ? arrayLiteral(cells) : rowLiteral(cells);
}

/** What is wrong with a value, as one sentence about `subject`. */
export function describeValueError(subject: string, { path, message }: ValueError): string {
  return `${subject}${path.length > 0 ? ` at ${path.slice(0, 12).join('.').slice(0, 200)}` : ''} ${message}`;
}
