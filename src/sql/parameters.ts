import { PgxError } from '../errors';
import { MAX_PARAMETERS } from '../limits';
import { quoteLiteral } from './quote';
import { depthOf, type Select, selectSql } from './select';

/** Where a parameter came from, so that a value the server refuses can be named. */
export interface ParameterOrigin {
  field: string;
  /** For a batch: the text sent for each document, and where each stands in it. */
  cells?: readonly (string | null)[];
  positions?: readonly number[];
}

/** Every value is already text: `pg` encodes nothing. */
export interface Statement {
  text: string;
  values: (string | null)[];
  origins?: (ParameterOrigin | undefined)[];
  /** It has many subqueries, or one inside a walk through a list, and so a plan that looks far dearer than it is. */
  isIntricate?: boolean;
  /** It has ON CONFLICT DO UPDATE. */
  merges?: boolean;
  /** The paths in typed columns whose new values the server works out, and so may find not to fit. */
  computes?: readonly { field: string; path: string }[];
  /** The operators of its expressions that can give more than a double holds. */
  mayOverflow?: ReadonlySet<string>;
  /** Sees each row as it arrives, if Node would otherwise be idle while the server makes the rest. It must not throw. */
  onRow?: (row: readonly (string | null)[]) => void;
}

export interface Encoded {
  text: string | null;
  cast: string | null;
}

/** How a parameter is made from the call's operands, so that a cached statement can make it from the next call's. */
export interface Derivation {
  operands: readonly unknown[];
  encode(operands: readonly unknown[]): Encoded;
  /** What the statement's text casts it to. */
  cast: string | null;
}

const MANY_SUBQUERIES = 12;

/** Collects a statement's values, or with `inline` writes them into its text. */
export class Parameters {
  private readonly values: (string | null)[] = [];
  private readonly origins: (ParameterOrigin | undefined)[] = [];
  /** For each alias, how many subqueries there were when it was given out. */
  private aliases: Map<string, number> | undefined;
  private nestsInList = false;
  /** By position; `add` leaves a gap. */
  readonly derivations: (Derivation | undefined)[] = [];
  subqueries = 0;
  /** Some of the statement is SQL that the user wrote. */
  holdsFragment = false;
  mayOverflow?: Set<string>;
  /** Where the time is Node's rather than the server's: the one that the whole statement uses. */
  time?: string;

  constructor(public inline = false) {}

  /** For values that are the same in every call, which an index's condition or a cached statement can then count on. */
  asConstants(compile: () => string): string {
    const { inline } = this;
    this.inline = true;
    try {
      return compile();
    } finally {
      this.inline = inline;
    }
  }

  /** SQL for the value. Use it at least once: the server refuses a parameter that nothing mentions. */
  add(text: string | null, cast: string | null, origin?: ParameterOrigin): string {
    let slot: string;
    if (this.inline) slot = quoteLiteral(text);
    else {
      if (this.values.length === MAX_PARAMETERS) {
        throw new PgxError('limit', `One call may hold ${MAX_PARAMETERS} separate values; use $in, or split the call`);
      }
      this.origins.push(origin);
      slot = `$${this.values.push(text)}`;
    }
    return cast === null ? slot : `${slot}::${cast}`;
  }

  /** As `add`, for a value that follows from `operands` and from nothing else in the call. */
  derive(operands: readonly unknown[], encode: Derivation['encode'], origin?: ParameterOrigin): string {
    const { text, cast } = encode(operands);
    if (!this.inline) this.derivations[this.values.length] = { operands, encode, cast };
    return this.add(text, cast, origin);
  }

  /** The SELECT in parentheses. It is counted, since an index takes no subquery, and Citus only some. */
  subquery(select: Select): string {
    const { from } = select;
    // What is asked of a list's elements is compiled between the making of their alias and here.
    if (from && 'rows' in from) this.nestsInList ||= this.subqueries > (this.aliases?.get(from.as) ?? Infinity);
    this.subqueries += depthOf(select);
    return `(${selectSql(select)})`;
  }

  /** From here on a list should be one parameter, though one for each item would plan better. */
  get areScarce(): boolean {
    return this.values.length > MAX_PARAMETERS / 4;
  }

  /** A table alias that the statement has not used yet. */
  alias(): string {
    const alias = `t${(this.aliases ??= new Map()).size + 1}`;
    this.aliases.set(alias, this.subqueries);
    return alias;
  }

  statement(text: string): Statement {
    const isIntricate = this.nestsInList || this.subqueries > MANY_SUBQUERIES;
    return { text, values: this.values, origins: this.origins, isIntricate, mayOverflow: this.mayOverflow };
  }
}
