// The writes of several calls as one statement, which reads each call's values from a row of a list.
import { type ParameterOrigin, Parameters, type Statement } from '../../sql/parameters';
import { arrayLiteral, quoteLiteral } from '../../sql/quote';
import type { Scope } from './scope';

/** Each row of its answer is what one call's own statement would give, and then that call's position. */
export type SharedWrite = (valuesOfEach: readonly Statement['values'][]) => Statement;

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
export function neverWaits({ schema }: Scope, columns: readonly string[]): string {
  return `${schema.prefix}pgx_never_waits(${quoteLiteral(schema.table)}, ${quoteLiteral(arrayLiteral(columns))})`;
}

/** `compile` must add the same values, in the same order, as for the call's own statement. */
export function sharedWrite(given: Scope, compile: (scope: Scope) => string): SharedWrite | undefined {
  if (given.dialect.placement(given.schema) !== 'local') return undefined;
  const parameters = new CallValues();
  const write = compile({ ...given, parameters });
  const { casts } = parameters;
  // These may be slow, take locks, or read what another of the calls writes.
  if (parameters.holdsFragment || parameters.subqueries > 0 || casts.includes(null)) return undefined;
  const names = ['n', ...casts.map((_, i) => `p${i + 1}`)];
  const row = (n: number) => [n, ...casts.map((cast, i) => `$${n * casts.length + i + 1}::${cast}`)].join(', ');
  const texts: string[] = [];
  return (valuesOfEach) => ({
    text: (texts[valuesOfEach.length] ??=
      `WITH ${CALLS}(${names.join(', ')}) AS (VALUES ${valuesOfEach.map((_, n) => `(${row(n)})`).join(', ')}) ${write}`),
    values: ([] as Statement['values']).concat(...valuesOfEach),
  });
}
