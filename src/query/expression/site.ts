// One use of an operator, an accumulator or a stage: its operand, and the means to check and evaluate it.
import { shown } from '../../errors';
import { quoteLiteral } from '../../sql/quote';
import { type Select, type Source, VOLATILE } from '../../sql/select';
import { suggestion } from '../../suggest';
import { type Document, isPlainObject } from '../../values/kinds';
import { asLeaf } from './fields';
import {
  type Family,
  type Fields,
  isRepeatable,
  itemShape,
  type Json,
  json,
  type Leaf,
  moved,
  type Value,
} from './value';
import type { Writer } from './writer';

export type Variables = ReadonlyMap<string, Value>;

export interface Context {
  writer: Writer;
  /** The document that `$field` and `$$ROOT` mean. */
  root: Fields;
  variables: Variables;
  depth: number;
}

export type Operator = (site: Site) => Value;
export type Operators = Record<string, Operator>;

/**
 * What keeps the planner from copying a column's expression to each place that names it. A volatile column lets a
 * WHERE around the subquery do so still, but unlike OFFSET it lets several processes share the work of a GROUP BY.
 */
export type Fence = 'offset' | 'volatile' | 'none';

/** The columns of a subquery, which are added as the query around it asks for them. */
export class Columns {
  private readonly names = new Map<string, string>();
  readonly alias: string;

  constructor(private readonly writer: Writer) {
    this.alias = writer.scope.parameters.alias();
  }

  readonly add = (sql: string): string => {
    if (!this.names.has(sql)) this.names.set(sql, `c${this.names.size + 1}`);
    return `${this.alias}.${this.names.get(sql)}`;
  };

  hold<V extends Value>(value: V): V {
    return moved(value, this.add);
  }

  get list(): string[] {
    const columns = [...this.names].map(([sql, name]) => `${sql} AS ${name}`);
    this.writer.spend(
      'characters of SQL',
      columns.reduce((sum, column) => sum + column.length, 0),
    );
    // Citus cannot pass on rows that have no column.
    return columns.length > 0 ? columns : ['1'];
  }

  source(select: Omit<Select, 'columns'> = {}, fence: Fence = 'offset'): Source {
    const columns = fence === 'volatile' ? [...this.list, VOLATILE] : this.list;
    return {
      select: { ...select, columns, offset: select.offset ?? (fence === 'offset' ? '0' : undefined) },
      as: this.alias,
    };
  }
}

export class Site {
  readonly writer: Writer;

  constructor(
    readonly context: Context,
    readonly name: string,
    readonly operand: unknown,
    private readonly evaluator: (context: Context, expression: unknown) => Value,
  ) {
    this.writer = context.writer;
  }

  needs(what: string): never {
    return this.writer.refuse(`${this.name} needs ${what}`);
  }

  evaluate(expression: unknown, variables: Iterable<readonly [string, Value]> = []): Value {
    const added = [...variables];
    const context =
      added.length === 0
        ? this.context
        : { ...this.context, variables: new Map([...this.context.variables, ...added]) };
    return this.evaluator(context, expression);
  }

  /** The operand as a list of arguments, unevaluated. One argument may stand without a list. */
  list(least: number, most = least): unknown[] {
    const list = Array.isArray(this.operand) ? Array.from(this.operand) : [this.operand];
    if (list.length >= least && list.length <= most) return list;
    const count = most === least ? least : most === Infinity ? `${least} or more` : `${least} to ${most}`;
    return this.needs(`${count} argument${most === 1 ? '' : 's'}, not ${list.length}`);
  }

  args(least: number, most = least): Value[] {
    return this.list(least, most).map((arg) => this.evaluate(arg));
  }

  arg(): Value {
    return this.args(1)[0]!;
  }

  /** The operand, or a part of it, as an object with just these keys. */
  named(required: readonly string[], optional: readonly string[] = [], given = this.operand): Document {
    const known = [...required, ...optional];
    if (!isPlainObject(given)) this.needs(`an object, as {${known.join(', ')}}`);
    for (const key of Object.keys(given))
      if (!known.includes(key)) this.writer.refuse(`${this.name} does not take ${shown(key)}${suggestion(key, known)}`);
    for (const key of required) if (given[key] === undefined) this.needs(key);
    return given;
  }

  /** A whole number that is written in the pipeline itself. */
  whole(given: unknown, least: number, what: string): number {
    const number = typeof given === 'bigint' ? Number(given) : given;
    if (Number.isSafeInteger(number) && (number as number) >= least) return number as number;
    return this.needs(`a whole number${least === -Infinity ? '' : ` from ${least} up`} for ${what}`);
  }

  variableName(name: unknown): string {
    if (typeof name === 'string' && /^[a-z\u0080-\uffff][\w\u0080-\uffff]*$/.test(name)) return name;
    return this.needs(`a variable's name to start with a small letter and hold no punctuation, unlike ${shown(name)}`);
  }

  as(family: Family, value: Value): string {
    return this.writer.as(family, value, this.name);
  }

  /** A call of a function whose first argument is the operator's name, for its errors. */
  call(name: string, ...args: (string | number | boolean | Value)[]): string {
    const sql = args.map((arg) => (typeof arg === 'object' ? this.writer.json(arg) : arg));
    return this.writer.call(name, quoteLiteral(this.name), ...sql);
  }

  /** The value's jsonb if it is a list, NULL if it is null or missing, and otherwise an error. */
  asList(value: Value): Json {
    const items = itemShape(value);
    return { ...json(this.call('expect', value, "'array'"), items && { items }) };
  }

  /** What `body` makes of the values, which it may repeat: each is worked out once. */
  bind(values: readonly Value[], body: (...bound: Value[]) => Value): Value {
    if (values.every(isRepeatable)) return body(...values);
    const columns = new Columns(this.writer);
    const result = asLeaf(
      this.writer,
      body(...values.map((value) => (isRepeatable(value) ? value : columns.hold(value)))),
    );
    return this.subquery(result, { from: columns.source() });
  }

  /** The value, as the one column of a SELECT. */
  subquery(value: Leaf, select: Omit<Select, 'columns'>): Leaf {
    return { ...value, plain: false, sql: this.writer.scope.parameters.subquery({ ...select, columns: [value.sql] }) };
  }

  /** A row for each element of a list: the element, and its position from 1. */
  elements(list: Json): { from: Source; item: Json; position: string } {
    const as = this.writer.scope.parameters.alias();
    return {
      from: { rows: `jsonb_array_elements(${list.sql}) WITH ORDINALITY`, as, columns: ['v', 'n'] },
      item: { ...json(`${as}.v`, itemShape(list)), plain: true, neverMissing: true },
      position: `${as}.n`,
    };
  }
}

/** The same kind of operator for each entry of a table. */
export function operatorsOf<T>(table: Record<string, T>, make: (site: Site, entry: T) => Value): Operators {
  return Object.fromEntries(Object.entries(table).map(([name, entry]) => [name, (site: Site) => make(site, entry)]));
}
