// Arithmetic on one object's fields that is only summed can be a SQL/JSON path. That stays in numeric, as the sum does,
// and saves the way through doubles, which takes most of the time.
import { quoteLiteral } from '../../sql/quote';
import { storedKey } from '../../values/tags';
import { pathSteps } from '../indexes/keys';
import type { Value } from './value';
import type { Shortcut, Writer } from './writer';

/** Notes that the value is at these keys of `root`, wherever no list is in the way. */
export function foundAt<V extends Value>({ shortcuts }: Writer, value: V, root: string, keys: readonly string[]): V {
  shortcuts.set(value, { root, path: `$${pathSteps(keys.map(storedKey))}` });
  return value;
}

export function calculatedFrom(writer: Writer, value: Value, operator: string, operands: readonly Value[]): Value {
  const { shortcuts } = writer;
  const parts = operands.flatMap((operand): Shortcut | [] => {
    const written = writer.constantOf(operand)?.value;
    return Number.isFinite(written) ? { path: `(${written as number})` } : (shortcuts.get(operand) ?? []);
  });
  const [root, ...others] = new Set(parts.flatMap((part) => part.root ?? []));
  if (parts.length > 1 && parts.length === operands.length && root !== undefined && others.length === 0)
    shortcuts.set(value, {
      root,
      path: `(${parts.map(({ path }) => path).join(` ${operator} `)})`,
      isArithmetic: true,
    });
  return value;
}

/** SQL for the value as a numeric, but for its last digits. It is NULL where an operand is no plain number. */
export function numericShortcut({ shortcuts }: Writer, value: Value): string | undefined {
  const { root, path, isArithmetic } = shortcuts.get(value) ?? {};
  return isArithmetic
    ? `jsonb_path_query_first(${root}, ${quoteLiteral(`strict ${path}`)}, '{}', TRUE)::numeric`
    : undefined;
}
