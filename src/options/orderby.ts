// The spellings of `orderby`: {col, order}, '-price name', {price: -1, name: 1}, and lists of those.
import { SqlFragment } from '../sql/fragment';
import { type Document, isPlainObject } from '../values/kinds';
import { badOption, withKnownKeys } from './parse';

export interface Order {
  /** A path, `$rank`, or `$sql` where `fragment` is given. */
  col: string;
  fragment?: SqlFragment;
  descending: boolean;
  nullsFirst: boolean;
}

const MAX_KEYS = 32;
const FORMS = "'-price name', {price: -1, name: 1}, {col, order}, or a list of those";

function ordered(col: string | SqlFragment, descending: boolean, nullsFirst = descending): Order {
  return typeof col === 'string'
    ? { col, descending, nullsFirst }
    : { col: '$sql', fragment: col, descending, nullsFirst };
}

function inDirection(col: string | SqlFragment, order: unknown): Order | undefined {
  if (order === 1 || order === -1) return ordered(col, order === -1);
  if (typeof order !== 'string') return undefined;
  const match = /^(asc|desc)(?:ending)?(?:\s+nulls\s+(first|last))?$/.exec(order.trim().toLowerCase());
  return match ? ordered(col, match[1] === 'desc', match[2] ? match[2] === 'first' : undefined) : undefined;
}

function fromText(text: string): Order[] {
  return text
    .split(/[\s,]+/, MAX_KEYS + 2)
    .filter((word) => word !== '')
    .map((word, i) => {
      const col = word.replace(/^[-+]/, '');
      // 'price desc' would otherwise sort by a field named desc.
      if (col === '' || (i > 0 && /^(asc|desc)$/i.test(word))) badOption('orderby', FORMS);
      return ordered(col, word.startsWith('-'));
    });
}

function fromObject(entry: Document): Order[] {
  if (!('col' in entry) || entry.col === 1 || entry.col === -1)
    return Object.entries(entry).map(([col, order]) => inDirection(col, order) ?? badOption('orderby', FORMS));
  const { col, order = 'asc' } = withKnownKeys(entry, ['col', 'order'], 'orderby');
  if (typeof col !== 'string' && !(col instanceof SqlFragment)) badOption('orderby.col', "a field's name, or sql``");
  return [
    inDirection(col, order) ??
      badOption('orderby.order', "'asc' or 'desc', optionally followed by 'nulls first' or 'nulls last'"),
  ];
}

export function orderby(value: unknown): Order[] {
  const orders: Order[] = [];
  for (const entry of Array.isArray(value) ? (value as unknown[]) : [value]) {
    if (entry instanceof SqlFragment) orders.push(ordered(entry, false));
    else if (typeof entry === 'string') orders.push(...fromText(entry));
    else if (isPlainObject(entry)) orders.push(...fromObject(entry).slice(0, MAX_KEYS + 1));
    else badOption('orderby', FORMS);
    if (orders.length > MAX_KEYS) badOption('orderby', `at most ${MAX_KEYS} keys`);
  }
  return orders;
}
