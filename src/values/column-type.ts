export interface ColumnType {
  /** The type for DDL, with its modifiers and brackets. */
  sql: string;
  /** One name for all of the element type's spellings: `int4` for `int` and `integer`. */
  base: string;
  /** What stands in parentheses: `['8', '2']` for `numeric(8,2)`. */
  modifiers: string[];
  /** An interval's fields, as `day to second`. */
  fields?: string;
  isArray: boolean;
  /** How many pairs of brackets it was written with. */
  dimensions: number;
  isSerial: boolean;
}

const SERIALS = new Map(
  Object.entries({
    smallserial: 'int2',
    serial2: 'int2',
    serial: 'int4',
    serial4: 'int4',
    bigserial: 'int8',
    serial8: 'int8',
  }),
);

const ALIASES = new Map(
  Object.entries({
    smallint: 'int2',
    int: 'int4',
    integer: 'int4',
    bigint: 'int8',
    decimal: 'numeric',
    dec: 'numeric',
    real: 'float4',
    float: 'float8',
    'double precision': 'float8',
    boolean: 'bool',
    'character varying': 'varchar',
    'char varying': 'varchar',
    character: 'bpchar',
    char: 'bpchar',
    nchar: 'bpchar',
    'bit varying': 'varbit',
    'timestamp without time zone': 'timestamp',
    'timestamp with time zone': 'timestamptz',
    'time without time zone': 'time',
    'time with time zone': 'timetz',
  }),
);

const NAME = String.raw`(?:"(?:[^"\0]|"")+"|[\p{L}_][\p{L}\p{N}_$]*)`;
const WORD = '(?:precision|varying|with|without|time|zone|year|month|day|hour|minute|second|to)';
const TYPE = new RegExp(
  String.raw`^(${NAME}(?:\.${NAME})?(?: ${WORD})*)(?: ?\(([\w ,-]+)\))?((?: ${WORD})*)((?: ?\[\d*\])+| array(?: ?\[\d*\])?)?$`,
  'iu',
);

/** Undefined for text that is not a type's name, so that nothing else reaches DDL. */
export function parseColumnType(text: string): ColumnType | undefined {
  const match = TYPE.exec(text.trim().replace(/\s+/g, ' '));
  if (!match) return undefined;
  const [, head = '', parenthesised, tail = '', brackets] = match;
  const spelled = (head + tail).replace(/"[^"]*"|[A-Z]+/g, (part) =>
    part.startsWith('"') ? part : part.toLowerCase(),
  );
  let modifiers = parenthesised?.split(',').map((part) => part.trim()) ?? [];
  let base = SERIALS.get(spelled) ?? ALIASES.get(spelled) ?? spelled;
  if (spelled === 'float' && modifiers.length > 0)
    [base, modifiers] = [Number(modifiers[0]) <= 24 ? 'float4' : 'float8', []];
  if (['char', 'character', 'nchar', 'bit'].includes(spelled) && modifiers.length === 0) modifiers = ['1'];
  const isArray = brackets !== undefined;
  const sql = base + (modifiers.length > 0 ? `(${modifiers.join(',')})` : '') + (isArray ? '[]' : '');
  return {
    sql,
    base: base.startsWith('interval ') ? 'interval' : base,
    modifiers,
    fields: base.startsWith('interval ') ? base.slice('interval '.length) : undefined,
    isArray,
    dimensions: isArray ? Math.max(1, brackets.split('[').length - 1) : 0,
    isSerial: SERIALS.has(spelled),
  };
}
