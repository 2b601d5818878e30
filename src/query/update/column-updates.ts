// The operators that a whole column takes in its own type.
import { withHashes } from '../../documents/populated';
import { PgxError } from '../../errors';
import type { Field } from '../../schema/model';
import { SqlFragment } from '../../sql/fragment';
import { quoteLiteral } from '../../sql/quote';
import { mayHoldList, NO_CONTEXT, scalarOf } from '../../values/codec';
import { decimalCodec } from '../../values/numbers';
import { compared, isNull } from '../core/expression';
import { columnOperand, columnValue, encodeOperand } from '../core/operands';
import type { Scope } from '../core/scope';
import { type Assignment, isMergeable } from './assignments';

export function refusal({ schema }: Scope, field: string, reason: string): PgxError {
  return new PgxError('bad_value', `${schema.name}.${field} ${reason}`, { schema: schema.name, field });
}

const ANY_NUMBER = decimalCodec(NO_CONTEXT);
const BIT_OPERATORS = { and: '&', or: '|', xor: '#' };

function arithmetic(scope: Scope, field: Field, op: 'inc' | 'mul', value: unknown): string {
  const { name, type } = field;
  // A factor is no amount, so the field's `encode` does not apply to it.
  const codec = op === 'inc' ? field.codec : field.plainCodec;
  const [stored, operator] = [scope.from + field.column, op === 'inc' ? '+' : '*'];
  // An assignment would round without a word.
  const exact = (result: string, scale: number | string) =>
    `${scope.schema.prefix}pgx_exact(${result}::numeric, ${scale}, ${quoteLiteral(name)})`;
  if (codec.cast === 'money') {
    const operand = columnOperand(scope, op === 'inc' ? codec : ANY_NUMBER, value, name);
    return `${exact(`(coalesce(${stored}::numeric, 0) ${operator} ${operand}::numeric)`, 'scale(0::money::numeric)')}::money`;
  }
  if (!['integer', 'decimal', 'float'].includes(codec.kind))
    throw refusal(scope, name, `is ${type.sql}, and $${op} needs a number`);
  const result = `(coalesce(${stored}, 0::${codec.cast}) ${operator} ${columnOperand(scope, codec, value, name)})`;
  if (codec.kind !== 'integer') return codec.scale === undefined ? result : exact(result, codec.scale);
  const staysWhole = !(value instanceof SqlFragment) && encodeOperand(scope, codec, value, name).cast === codec.cast;
  return staysWhole ? result : exact(result, 0);
}

/** Undefined for a change that is made on the column's JSON form instead. */
export function changeColumn(scope: Scope, field: Field, change: Assignment): string | undefined {
  const { codec, name, type } = field;
  const stored = scope.from + field.column;
  const given = (value: unknown) => columnValue(scope, codec, withHashes(scope.schema, field, value), name);
  const isJson = scalarOf(codec).kind === 'json';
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
    case 'max': {
      if (isJson || codec.element?.comparable) return undefined;
      const value = given(change.value);
      if (!codec.comparable) return `${change.op === 'min' ? 'least' : 'greatest'}(${stored}, ${value})`;
      const wins = compared({ sql: value, codec }, change.op === 'min' ? '<' : '>', stored);
      return `CASE WHEN ${isNull({ sql: stored, codec })} OR ${wins} THEN ${value} ELSE ${stored} END`;
    }
    case 'bit': {
      if (codec.kind === 'json' || codec.kind === 'decimal' || codec.kind === 'float') return undefined;
      if (codec.kind !== 'integer') throw refusal(scope, name, `is ${type.sql}, and $bit needs a whole number`);
      return change.operations.reduce(
        (bits, [operation, mask]) =>
          `(${bits} ${BIT_OPERATORS[operation]} ${scope.parameters.add(String(mask), 'int8')})`,
        `coalesce(${stored}::int8, 0)`,
      );
    }
    case 'currentDate':
      if (codec.kind === 'json') return undefined;
      if (codec.kind === 'date') return `(${scope.dialect.now(scope)} AT TIME ZONE 'UTC')::date`;
      if (codec.kind === 'instant') return codec.fromSql!(scope.dialect.now(scope));
      throw refusal(scope, name, `is ${type.sql}, and $currentDate needs a date or a timestamp`);
    default:
      if (!mayHoldList(codec)) throw refusal(scope, name, `is ${type.sql}, and $${change.op} needs a list`);
      if (change.op !== 'push' || !codec.element || (change.position ?? change.slice ?? change.sort) !== undefined)
        return undefined;
      return change.items.some((item) => item instanceof SqlFragment)
        ? undefined
        : `array_cat(${stored}::${codec.cast}, ${given(change.items)})`;
  }
}
