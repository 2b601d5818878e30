// The operators that a whole column takes in its own type.
import { PgxError } from '../errors';
import type { Field } from '../schema/model';
import { SqlFragment } from '../sql/fragment';
import { quoteLiteral } from '../sql/quote';
import { isMergeable } from './json-updates';
import { columnOperand, columnValue, encodeOperand } from './operands';
import type { Assignment } from './parse-update';
import { withHashes } from './populated';
import type { Scope } from './scope';

export function refusal({ schema }: Scope, field: string, reason: string): PgxError {
  return new PgxError('bad_value', `${schema.name}.${field} ${reason}`, { schema: schema.name, field });
}

function arithmetic(scope: Scope, field: Field, op: 'inc' | 'mul', value: unknown): string {
  const { codec, name, type } = field;
  if (!['integer', 'decimal', 'float'].includes(codec.kind))
    throw refusal(scope, name, `is ${type.sql}, and $${op} needs a number`);
  const result = `(coalesce(${scope.from}${field.column}, 0::${codec.cast}) ${op === 'inc' ? '+' : '*'} ${columnOperand(scope, codec, value, name)})`;
  const staysWhole =
    codec.kind === 'integer' &&
    !(value instanceof SqlFragment) &&
    encodeOperand(scope, codec, value, name).cast === codec.cast;
  if (staysWhole || codec.kind === 'float' || (codec.kind === 'decimal' && type.modifiers.length === 0)) return result;
  // An assignment would round without a word.
  return `${scope.schema.prefix}pgx_exact(${result}::numeric, ${Number(type.modifiers[1] ?? 0)}, ${quoteLiteral(name)})`;
}

/** Undefined for a change that is made on the column's JSON form instead. */
export function changeColumn(scope: Scope, field: Field, change: Assignment): string | undefined {
  const { codec, name, type } = field;
  const stored = scope.from + field.column;
  const given = (value: unknown) => columnValue(scope, codec, withHashes(scope.schema, field, value), name);
  const isJson = (codec.element ?? codec).kind === 'json';
  switch (change.op) {
    case 'set':
      return isJson && change.merge && isMergeable(change.value) ? undefined : given(change.value);
    case 'setOnInsert':
      return given(change.value);
    case 'unset':
      return given(null);
    case 'inc':
    case 'mul':
      return codec.kind === 'json' ? undefined : arithmetic(scope, field, change.op, change.value);
    case 'min':
    case 'max':
      return isJson || codec.comparable
        ? undefined
        : `${change.op === 'min' ? 'least' : 'greatest'}(${stored}, ${given(change.value)})`;
    case 'currentDate':
      if (codec.kind === 'json') return undefined;
      if (codec.kind === 'date') return "(now() AT TIME ZONE 'UTC')::date";
      if (codec.kind === 'instant') return codec.fromSql!('now()');
      throw refusal(scope, name, `is ${type.sql}, and $currentDate needs a date or a timestamp`);
    default:
      if (!codec.element && codec.kind !== 'json')
        throw refusal(scope, name, `is ${type.sql}, and $${change.op} needs a list`);
      if (change.op !== 'push' || !codec.element || change.position !== undefined || change.slice !== undefined)
        return undefined;
      return change.items.some((item) => item instanceof SqlFragment)
        ? undefined
        : `array_cat(${stored}::${codec.cast}, ${given(change.items)})`;
  }
}
