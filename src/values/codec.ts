import { quoteLiteral } from '../sql/quote';

/** Everything pgx knows about one PostgreSQL type. Null never reaches `encode` or `decode`. */
export interface Codec {
  readonly kind:
    'text' | 'enum' | 'integer' | 'decimal' | 'float' | 'boolean' | 'instant' | 'date' | 'json' | 'array' | 'other';
  /** The type that parameters are cast to. It has no length, since a cast would cut what an assignment refuses. */
  readonly cast: string;
  /** How many decimals a `decimal` keeps, if that is limited. */
  readonly scale?: number;
  /** The codec of an array's elements. */
  readonly element?: Codec;
  /** The text to store, or a ValueError. */
  encode(value: unknown): string;
  /** The text to compare with, which need not fit the column; by default `encode`. */
  operand?(value: unknown): { text: string; cast: string };
  /** SQL for the text that `decode` reads: the same under any server setting, and the same when cast to text. */
  select(column: string): string;
  decode(text: string): unknown;
  /** The user's `parse`, which `decode` ends with; for a value that was read in another way. */
  parse?(value: unknown): unknown;
  /** SQL that `=` and `<` work on; by default the value itself. */
  comparable?(value: string): string;
  /** IMMUTABLE SQL for the jsonb that the value is as an undeclared field. NULL gives NULL. */
  toJson(column: string): string;
  /** SQL for the reverse. JSON null gives NULL, and a value that does not fit raises an error. */
  fromJson(json: string): string;
  /** SQL that adapts a user's expression to the column, as `now()` to UTC milliseconds. */
  fromSql?(expression: string): string;
  /** SQL for a domain's own default, which a column without one takes. */
  readonly typeDefault?: string;
  /** True for a row type, which `unnest` in a FROM list spreads into columns. */
  readonly isComposite?: boolean;
  /** True for PostGIS's geometry and geography. */
  readonly isPostgis?: boolean;
  /** True for a type that pgx does not know. Its `select` calls a function that boot installs. */
  readonly isOpaque?: boolean;
  /** What parts the items in the text of this type's arrays, where that is not a comma. */
  readonly delimiter?: string;
  /** `select` for an array of this type: SQL for an array's text. By default the array itself. */
  selectList?(column: string): string;
  /** Reads one item of that text; by default `decode`. */
  decodeItem?(text: string): unknown;
  /** `comparable` for a whole array of this type; by default its items as text. */
  comparableList?(value: string): string;
  /** `toJson` for an array of this type; by default PostgreSQL's own JSON. */
  listToJson?(column: string): string;
}

/** How the server's locale writes money. */
export interface Currency {
  point: string;
  decimals: number;
}

export interface CodecContext {
  modifiers: readonly string[];
  /** An interval's fields, as `day to second`. */
  fields?: string;
  /** The name of an extension's type, where the search path does not lead to it. */
  qualified?: string;
  currency?: Currency;
  /** What goes before the name of a pgx function: the quoted namespace and a dot, or nothing. */
  prefix: string;
}

export type CodecFactory = (context: CodecContext) => Codec;

type Essentials = Pick<Codec, 'kind' | 'cast' | 'encode'> & Partial<Codec>;

/** A codec that, unless told otherwise, reads as a string and is a string in JSON. */
export function defineCodec({ prefix }: CodecContext, essentials: Essentials): Codec {
  return {
    select: (column) => column,
    decode: (text) => text,
    toJson: (column) => `${prefix}pgx_json(${column})`,
    fromJson: (json) => `${prefix}pgx_scalar_text(${json})::${essentials.cast}`,
    ...essentials,
  };
}

/** For a codec that is used apart from any field, and only to encode and decode. */
export const NO_CONTEXT: CodecContext = { modifiers: [], prefix: '' };

/** The codec of one value: for an array, that of its elements. */
export const scalarOf = (codec: Codec): Codec => codec.element ?? codec;

/** True for an array, and for JSON. */
export const mayHoldList = (codec: Codec) => codec.element !== undefined || codec.kind === 'json';

/** Whether a plain `=` between values of the two types means what it does for documents. */
export function comparesDirectly(a: Codec, b: Codec): boolean {
  return !a.comparable && (a.cast === b.cast || (a.kind === 'text' && b.kind === 'text'));
}

/** SQL for a value's text as it is under PostgreSQL's default settings, in UTC. */
export function fixedText({ prefix }: CodecContext): (value: string) => string {
  return (value) => `${prefix}pgx_text(${value})`;
}

/** A `listToJson` that gives each item one of the forms that `pgx_items_json` knows. */
export function itemsAs(
  { prefix }: CodecContext,
  form: 'text' | 'number' | 'float' | 'money' | 'instant' | 'interval' | 'bytes' | 'shape' | 'place',
): (column: string) => string {
  return (column) => `${prefix}pgx_list_json(${column}, '${form}')`;
}

/** SQL for a JSON scalar's text, which raises an error unless it matches. The pattern must mean the same to PostgreSQL. */
export function matchingText({ prefix }: CodecContext, json: string, pattern: RegExp): string {
  return `${prefix}pgx_matching(${prefix}pgx_scalar_text(${json}), ${quoteLiteral(pattern.source)})`;
}

/** SQL for `value`, which raises an error if the cast to `type` would round or cut it. */
export function unchangedAs({ prefix }: CodecContext, value: string, type: string): string {
  return `${prefix}pgx_unchanged(${value}, ${value}::${type})`;
}
