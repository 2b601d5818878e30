// Comparisons as a SQL/JSON path, which walks lists in C: it looks inside each on its way, and one deep at its end, as MongoDB does.
import { naming } from '../../documents/view';
import { encodeComparable } from '../../values/extended-json';
import type { JsonPlace } from '../core/places';
import type { Scope } from '../core/scope';
import { hasPosition, pathSteps } from '../indexes/keys';

interface PathComparison {
  operator: string;
  value: unknown;
}

export const suitsPath = (place: JsonPlace) => place.spreads && !hasPosition(place);

/** NULL where nothing passes and some value is of another type than its operand, as a BigInt is beside a number. */
export function comparedByPath(
  scope: Scope,
  { root, keys, label }: JsonPlace,
  joiner: '&&' | '||',
  comparisons: readonly PathComparison[],
): string {
  const encode = (operands: readonly unknown[]) => {
    const spelled = naming(scope, label, () => operands.map(encodeComparable));
    const texts = comparisons.map(({ operator }, i) => `$${pathSteps(keys)} ${operator} ${spelled[i]}`);
    return { text: texts.join(` ${joiner} `), cast: 'jsonpath' };
  };
  const operands = comparisons.map(({ value }) => value);
  return `${root} @@ ${scope.parameters.derive(operands, encode, { field: label })}`;
}
