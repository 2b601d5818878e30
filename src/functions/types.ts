export type Volatility = 'volatile' | 'stable' | 'immutable';

export interface FunctionsOptions {
  /** The TypeScript or JavaScript file whose exported functions are deployed. */
  entry: string;
  /** Where the code lives, and when it is evaluated. The default is `bundle`. */
  mode?: 'bundle' | 'inline' | 'start_proc';
  /** Goes before the SQL name of each function. */
  prefix?: string;
  /** For functions with no `@pgx_volatility`. The default is `volatile`. */
  volatility?: Volatility | Uppercase<Volatility>;
  /** Constants that replace global names. A string that is valid JSON is read as JSON. */
  define?: Readonly<Record<string, unknown>>;
  /** The SQL type for a TypeScript type, by its name. */
  typeMap?: Readonly<Record<string, string>>;
  /** The SQL type for what nothing else maps. The default is `jsonb`. */
  fallbackType?: string;
}
