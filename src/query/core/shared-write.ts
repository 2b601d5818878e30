// The writes of several calls as one statement, which reads each call's values from a row of a list.
import { type ParameterOrigin, Parameters, type Statement } from '../../sql/parameters';
import { arrayLiteral, quoteLiteral } from '../../sql/quote';
import type { Scope } from './scope';

/** Each row of its answer is what one call's own statement would give, and then that call's position. */
export type SharedWrite = (valuesOfEach: readonly Statement['values'][]) => Statement;

export interface SharedSql {
  /** A SELECT for each call, whose columns are added to the list. A call for which it finds no row is left out. */
  match?: string;
  write: string;
}

/** The name of the list, and the column of it that has a call's position. */
export const CALLS = 'pgx_calls';
export const POSITION = `${CALLS}.n`;

/** The column of the list that stands for the parameter `$number`. */
export const callValue = (number: number) => `${CALLS}.p${number}`;

class CallValues extends Parameters {
  readonly casts: (string | null)[] = [];

  override add(text: string | null, cast: string | null, origin?: ParameterOrigin): string {
    const slot = super.add(text, cast, origin);
    return this.inline ? slot : callValue(this.casts.push(cast));
  }
}

/** A condition that holds if a write to these columns, by their names, cannot have to wait for another transaction. */
export function neverWaits({ schema }: Scope, which: 'only' | 'all but', columns: readonly string[]): string {
  const names = quoteLiteral(arrayLiteral(columns));
  return `${schema.prefix}pgx_never_waits(${quoteLiteral(schema.table)}, ${which === 'all but'}, ${names})`;
}

/** `compile` must add the same values, in the same order, as for the call's own statement. */
export function sharedWrite(given: Scope, compile: (scope: Scope) => SharedSql): SharedWrite | undefined {
  if (given.dialect.placement(given.schema) !== 'local') return undefined;
  const parameters = new CallValues();
  const { match, write } = compile({ ...given, parameters });
  const { casts } = parameters;
  // These may be slow, take locks, or read what another of the calls writes.
  if (parameters.holdsFragment || parameters.subqueries > 0 || casts.includes(null)) return undefined;
  const list = `${CALLS}(${['n', ...casts.map((_, i) => `p${i + 1}`)].join(', ')})`;
  const row = (n: number) => [n, ...casts.map((cast, i) => `$${n * casts.length + i + 1}::${cast}`)].join(', ');
  function textFor(count: number): string {
    const rows = `(VALUES ${Array.from({ length: count }, (_, n) => `(${row(n)})`).join(', ')})`;
    if (!match) return `WITH ${list} AS ${rows} ${write}`;
    // Otherwise a plan that was made while the table was nearly empty runs `match` anew for each of the table's rows.
    return `WITH ${CALLS} AS MATERIALIZED (SELECT * FROM ${rows} AS ${list}, LATERAL (${match}) AS pgx_match) ${write}`;
  }
  const texts: string[] = [];
  return (valuesOfEach) => ({
    text: (texts[valuesOfEach.length] ??= textFor(valuesOfEach.length)),
    values: ([] as Statement['values']).concat(...valuesOfEach),
  });
}
