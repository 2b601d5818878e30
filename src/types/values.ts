// What each PostgreSQL type reads as, and what it accepts, from the text of its name.

/** The type of whatever the map does not say enough about. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any
export type Loose = any;

export interface Interval {
  years?: number;
  months?: number;
  days?: number;
  hours?: number;
  minutes?: number;
  seconds?: number;
  milliseconds?: number;
}

interface Both<Read, Write = Read> {
  read: Read;
  write: Write;
}

type Small = 'smallint' | 'int2' | 'int' | 'integer' | 'int4' | 'smallserial' | 'serial2' | 'serial' | 'serial4';
type Float = 'real' | 'float' | 'float4' | 'float8' | 'double precision';
type Exact = 'bigint' | 'int8' | 'bigserial' | 'serial8' | 'numeric' | 'decimal' | 'dec' | 'money';
type Textual =
  | 'text'
  | 'varchar'
  | 'char'
  | 'character'
  | 'bpchar'
  | 'name'
  | 'citext'
  | 'uuid'
  | 'xml'
  | 'bit'
  | 'varbit'
  | 'inet'
  | 'cidr'
  | 'macaddr'
  | 'macaddr8'
  | 'time'
  | 'timetz'
  | 'tsvector'
  | 'tsquery'
  | 'line'
  | 'lseg'
  | 'box'
  | 'path'
  | 'polygon'
  | 'geometry'
  | 'geography';

type WithoutModifiers<Name extends string> = Name extends `${infer Head}(${string})${infer Tail}`
  ? `${Head extends `${infer Trimmed} ` ? Trimmed : Head}${Tail}`
  : Name;

export type ElementName<Name extends string> = Lowercase<Name extends `${infer Element}[${string}` ? Element : Name>;

export type IsList<Name extends string> = Name extends `${string}[${string}` ? true : false;

export type BaseName<Name extends string> = WithoutModifiers<ElementName<Name>>;

/** A domain or a custom type is loose, since only the database knows what it reads as. */
type Plain<Base extends string> = Base extends Small | Float
  ? Both<number>
  : Base extends Exact
    ? Both<string, string | number | bigint>
    : Base extends 'boolean' | 'bool'
      ? Both<boolean>
      : Base extends `timestamp${string}`
        ? Both<Date, Date | string | number>
        : Base extends 'date'
          ? Both<string, string | Date>
          : Base extends `interval${string}`
            ? Both<Interval, Interval | string>
            : Base extends 'bytea'
              ? Both<Buffer, Uint8Array>
              : Base extends 'json' | 'jsonb'
                ? Both<unknown>
                : Base extends 'point'
                  ? Both<{ x: number; y: number }, { x: number; y: number } | string>
                  : Base extends 'circle'
                    ? Both<{ x: number; y: number; radius: number }, { x: number; y: number; radius: number } | string>
                    : Base extends Textual | `${'character' | 'char' | 'bit' | 'time'} ${string}` | `${string}range`
                      ? Both<string>
                      : Both<Loose>;

export type ValueOf<Name extends string> =
  ElementName<Name> extends `geography(point${string}` ? Both<{ lon: number; lat: number }> : Plain<BaseName<Name>>;
