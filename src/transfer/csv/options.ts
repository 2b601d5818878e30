import type { DateOrder } from './dates';
import type { DecimalMark } from './numbers';

/** What the command's flags say of a table. Whatever is left out is told from the content. */
export interface CsvOptions {
  delimiter?: string;
  /** False where a quote is a character like any other. */
  quotes?: boolean;
  /** From 1; 0 where there is no header. */
  headerLine?: number;
  /** Names in place of the header's. */
  columns?: string[];
  padRows?: boolean;
  /** What to do with a last row that looks like a spreadsheet's totals. */
  totalRow?: 'keep' | 'skip';
  decimal?: DecimalMark;
  dateOrder?: DateOrder;
  /** The cells that are read as empty ones. */
  nulls?: string[];
  mongoexport?: boolean;
}
