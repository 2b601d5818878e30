/** Everything pgx knows about one PostgreSQL type. Null never reaches `encode` or `decode`. */
export interface Codec {
  readonly kind:
    'text' | 'enum' | 'integer' | 'decimal' | 'float' | 'boolean' | 'instant' | 'date' | 'json' | 'array' | 'other';
  /** The type that parameters are cast to. It has no length, since a cast would cut what an assignment refuses. */
  readonly cast: string;
  /** The codec of an array's elements. */
  readonly element?: Codec;
  /** The text to store, or a ValueError. */
  encode(value: unknown): string;
  /** The text to compare with, which need not fit the column; by default `encode`. */
  operand?(value: unknown): { text: string; cast: string };
  /** SQL for the text that `decode` reads: the same under any server setting, and the same when cast to text. */
  select(column: string): string;
  decode(text: string): unknown;
  /** SQL that `=` and `<` work on; by default the value itself. */
  comparable?(value: string): string;
  /** IMMUTABLE SQL for the jsonb that the value is as an undeclared field. NULL gives NULL. */
  toJson(column: string): string;
  /** SQL for the reverse. JSON null gives NULL, and a value that does not fit raises an error. */
  fromJson(json: string): string;
  /** SQL that adapts a user's expression to the column, as `now()` to UTC milliseconds. */
  fromSql?(expression: string): string;
}

export interface CodecContext {
  modifiers: readonly string[];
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
