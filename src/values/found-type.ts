import type { Currency } from './codec';
import type { ColumnType } from './column-type';

/** What the database says about a type's name. */
export interface FoundType {
  /** Its name with its namespace, where the name in the map would not lead to it. */
  qualified?: string;
  isDomain: boolean;
  /** SQL for a domain's default. */
  typeDefault: string | null;
  /** The type under all domains; for any other type, itself. */
  base: ColumnType;
  /** The name that pgx may have a codec under: that of a built-in type, or of an extension's. */
  family?: string;
  /** Whether the search path leads to the base type. */
  isVisible: boolean;
  isEnum: boolean;
  isComposite: boolean;
  /** Whether `=` and `<` can be used on the base type. */
  isOrdered: boolean;
  delimiter: string;
  currency?: Currency;
}
