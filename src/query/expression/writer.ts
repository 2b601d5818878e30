// Writes the SQL that turns a value into the form that an operator needs. A value's own SQL appears once in each.
import { naming, storedKeys } from '../../documents/view';
import { PgxError } from '../../errors';
import { MAX_CONDITIONS } from '../../limits';
import type { Schema } from '../../schema/model';
import { quoteLiteral } from '../../sql/quote';
import { type Codec, scalarOf } from '../../values/codec';
import { encodeJson } from '../../values/extended-json';
import { jsonOperand } from '../../values/instances';
import { instantCodec } from '../../values/instants';
import { isDate } from '../../values/kinds';
import { booleanCodec, decimalCodec, floatCodec, integerCodec } from '../../values/numbers';
import { TAG_JSON } from '../../values/tags';
import { textCodec } from '../../values/text';
import { keysLiteral } from '../core/places';
import type { Scope } from '../core/scope';
import { RegexBudget } from '../filter/regex-budget';
import {
  type Family,
  familyOf,
  type Fields,
  isExact,
  type Leaf,
  MISSING,
  NULL,
  sourceCodec,
  type Typed,
  type Value,
} from './value';

const LIMITS = { stages: 200, expressions: 5000, conditions: MAX_CONDITIONS, 'characters of SQL': 2_000_000 };
/** jsonb_build_object takes 100 arguments. */
const PAIRS_IN_A_CALL = 50;
const SHORT_LITERAL = 100;

interface Constant {
  value: unknown;
}

/** A value as a SQL/JSON path. shortcuts.ts makes and uses them. */
export interface Shortcut {
  /** SQL for the jsonb that `path` starts from, unless that is a written number. */
  root?: string;
  path: string;
  isArithmetic?: boolean;
}

export class Writer {
  /** By the value's identity, so that a copy with other SQL has none. */
  readonly shortcuts = new Map<Value, Shortcut>();
  private readonly constants = new Map<Value, Constant>();
  private readonly spent = { stages: 0, expressions: 0, conditions: 0, 'characters of SQL': 0 };
  private spread?: Schema;
  private local?: string;
  readonly regexBudget = new RegexBudget();
  readonly codecs: Record<Family | 'int', Codec>;

  /** With `mayBeStable` it uses to_jsonb, which is quick, but which an index, or a write on Citus, would refuse. */
  constructor(
    readonly scope: Scope,
    private readonly mayBeStable = false,
  ) {
    const context = { prefix: scope.schema.prefix, modifiers: [] };
    this.codecs = {
      number: floatCodec('float8', context),
      int: integerCodec('int4', context),
      decimal: decimalCodec(context),
      string: textCodec('text', context),
      bool: booleanCodec(context),
      date: instantCodec('timestamptz', context),
    };
  }

  refuse(message: string): never {
    throw new PgxError('bad_filter', message, { schema: this.scope.schema.name });
  }

  spend(what: keyof typeof LIMITS, amount = 1): void {
    if ((this.spent[what] += amount) <= LIMITS[what]) return;
    const message = `A pipeline or $expr may come to ${LIMITS[what]} ${what}; split it`;
    throw new PgxError('limit', message, { schema: this.scope.schema.name });
  }

  /** Notes a table that the statement reads. */
  reads(schema: Schema): void {
    if (this.scope.dialect.placement(schema) === 'sharded') this.spread ??= schema;
    this.checkSpread();
  }

  /** Notes something that Citus cannot do in a statement that also reads a table which is distributed by hash. */
  needsOneServer(what: string): void {
    this.local ??= what;
    this.checkSpread();
  }

  private checkSpread(): void {
    if (this.spread && this.local)
      this.refuse(`${this.local} cannot share a pipeline with ${this.spread.name}, which is distributed by hash`);
  }

  /** A call of one of the functions in this folder's .sql files. */
  call(name: string, ...args: (string | number | boolean)[]): string {
    return `${this.scope.schema.prefix}pgx_expr_${name}(${args.join(', ')})`;
  }

  typed(family: Family | 'int', sql: string, neverNull = false): Typed {
    return { kind: 'typed', sql, codec: this.codecs[family], neverNull };
  }

  /** What the pipeline has written for this value, if no document has a part in it. */
  constantOf(value: Value): Constant | undefined {
    if (value.kind !== 'object') return value === NULL ? { value: null } : this.constants.get(value);
    const entries = [...value.fields].map(([key, field]) => [key, this.constantOf(field)] as const);
    if (value.rest || entries.some(([, constant]) => !constant)) return undefined;
    return { value: Object.fromEntries(entries.map(([key, constant]) => [key, constant!.value])) };
  }

  asConstant<V extends Value>(value: V, constant: Constant | undefined): V {
    if (constant) this.constants.set(value, constant);
    return value;
  }

  /** It is written into the text: a later stage may drop it, and the server refuses a parameter that nothing mentions. */
  literal(value: unknown): Leaf {
    return value === null ? NULL : this.asConstant(this.spelled(value), { value });
  }

  private spelled(value: unknown): Leaf {
    const cast = (codec: Codec) => `${quoteLiteral(codec.encode(value))}::${codec.cast}`;
    const isInt = typeof value === 'number' && (value | 0) === value;
    const family = isInt
      ? 'int'
      : isDate(value)
        ? 'date'
        : ({ number: 'number', string: 'string', boolean: 'bool' } as const)[typeof value as 'number'];
    const sql = naming(this.scope, '$literal', () =>
      family ? cast(this.codecs[family]) : `${quoteLiteral(encodeJson(jsonOperand(value)))}::jsonb`,
    );
    this.spend('characters of SQL', sql.length);
    const plain = sql.length < SHORT_LITERAL;
    return family ? { ...this.typed(family, sql, true), plain } : { kind: 'json', sql, plain, neverMissing: true };
  }

  /** An object's key as it is stored. */
  key(key: string): string {
    return quoteLiteral(storedKeys(this.scope, [key], key)[0]!);
  }

  path(keys: readonly string[]): string {
    return keysLiteral(storedKeys(this.scope, keys, keys.join('.')));
  }

  /** jsonb, which is NULL where the value is missing. */
  json(value: Value): string {
    if (value.kind === 'object') return this.object(value);
    if (value.kind === 'json') return value.sql;
    // JSON has no Infinity. This number is above every double, and reads back as Infinity.
    const written = this.constants.get(value)?.value;
    if (written === Infinity || written === -Infinity) return `'${Math.sign(written)}e309'::jsonb`;
    const { kind, cast } = scalarOf(value.codec);
    const isAsItIs =
      this.mayBeStable && (kind === 'text' || kind === 'enum' || ['bool', 'int2', 'int4'].includes(cast));
    const sql = isAsItIs ? `to_jsonb(${value.sql})` : value.codec.toJson(value.sql);
    return value.neverNull ? sql : `coalesce(${sql}, 'null')`;
  }

  /** jsonb, with null in place of missing. */
  present(value: Value): string {
    return value.kind === 'json' && !value.neverMissing ? `coalesce(${value.sql}, 'null')` : this.json(value);
  }

  /** A jsonb[]. */
  array(values: readonly Value[]): string {
    return `ARRAY[${values.map((value) => this.json(value)).join(', ')}]::jsonb[]`;
  }

  private object({ fields, rest }: Fields): string {
    const isUnsure = ([, value]: [string, Value]) => value.kind === 'json' && !value.neverMissing;
    const sure = [...fields].filter((field) => !isUnsure(field));
    const unsure = [...fields].filter((field) => isUnsure(field) && (rest || field[1] !== MISSING));
    const parts = rest ? [rest.sql] : [];
    if (unsure.length > 0) {
      const values = this.array(unsure.map(([, value]) => value));
      parts[0] = this.call('with_fields', rest?.sql ?? "'{}'", this.path(unsure.map(([key]) => key)), values);
    }
    for (let i = 0; i < sure.length; i += PAIRS_IN_A_CALL) {
      const pairs = sure.slice(i, i + PAIRS_IN_A_CALL).map(([key, value]) => `${this.key(key)}, ${this.json(value)}`);
      parts.push(`jsonb_build_object(${pairs.join(', ')})`);
    }
    const sql = parts.length > 1 ? `(${parts.join(' || ')})` : (parts[0] ?? "'{}'::jsonb");
    this.spend('characters of SQL', sql.length);
    return sql;
  }

  /** The value as the family's own type: NULL if it is null or missing, and an error of `operator` if it is something else. */
  as(family: Family, value: Value, operator: string): string {
    const origin = sourceCodec(value);
    const { sql } = value as Leaf;
    if (isExact(origin) && (family === 'number' || family === 'decimal')) {
      const exact = value.kind === 'typed' ? sql : `${this.scope.schema.prefix}pgx_scalar_text(${sql})`;
      return `${exact}::numeric${family === 'number' ? '::float8' : ''}`;
    }
    if (family === 'decimal') {
      if (familyOf(value) !== 'number')
        return this.call('digits', this.call('expect', quoteLiteral(operator), this.json(value), "'number'"));
      // A plain cast of a double keeps only 15 digits.
      return `${sql}${origin!.kind === 'integer' ? '' : '::text'}::numeric`;
    }
    if (family === 'date' && origin?.kind === 'date')
      return `(${value.kind === 'typed' ? sql : origin.fromJson(sql)}::timestamp AT TIME ZONE 'UTC')`;
    if (familyOf(value) !== family) return this.call(`as_${family}`, this.json(value), quoteLiteral(operator));
    if (origin!.cast === this.codecs[family].cast) return sql;
    if (origin!.cast === 'timestamp') return `(${sql} AT TIME ZONE 'UTC')`;
    // A float4 reads as the shortest decimal that spells it, which a plain cast would not keep.
    return `${sql}${origin!.cast === 'float4' ? '::text' : ''}::${this.codecs[family].cast}`;
  }

  /** A boolean that is never NULL: false for false, zero, null and missing. */
  truth(value: Value): string {
    const family = familyOf(value);
    if (family === 'bool')
      return (value as Typed).neverNull ? (value as Typed).sql : `(${(value as Typed).sql} IS TRUE)`;
    if (family === 'number') return `((${(value as Typed).sql} <> 0) IS TRUE)`;
    return `(coalesce(${this.json(value)}, 'null') NOT IN ('null', 'false', '0', '${TAG_JSON.bigint(0n)}'))`;
  }
}
