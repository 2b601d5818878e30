import type { Warn } from '../records';
import type { DateOrder } from './dates';
import type { DecimalMark } from './numbers';
import type { CsvOptions } from './options';

/** What is known once the whole file has been seen. */
export interface Conventions {
  options: CsvOptions;
  delimiter: string;
  /** What the columns of numbers, and of dates, prove between them. */
  marks: ReadonlySet<DecimalMark>;
  orders: ReadonlySet<DateOrder>;
  /** The cells of the file that look like an absent value, and that `--null` does not name. */
  markers: ReadonlySet<string>;
  warn: Warn;
}

/** Gives undefined for an absent value, or throws a ValueError. */
export type CellReader = (cell: string, quoted: boolean) => unknown;

/** A column sees all its cells, keeping only a summary, and then says how to read them. Neither meets a bare empty cell. */
export interface Column {
  /** Whether it is text by its nature, and not numbers or booleans that a few cells spoil. */
  holdsWords?(): boolean;
  see?(cell: string, quoted: boolean): void;
  marks?(): Iterable<DecimalMark>;
  orders?(): Iterable<DateOrder>;
  reader(conventions: Conventions): CellReader;
}

export function only<T>(values: ReadonlySet<T>): T | undefined {
  return values.size === 1 ? [...values][0] : undefined;
}
