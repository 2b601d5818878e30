// Comparisons as a SQL/JSON path, which walks lists in C: it looks inside each on its way, and one deep at its end, as MongoDB does.
import { naming } from '../../documents/view';
import { isPosition } from '../../schema/paths';
import { quoteLiteral } from '../../sql/quote';
import { encodeComparable } from '../../values/extended-json';
import { directValue, type JsonPlace } from '../core/places';
import type { Scope } from '../core/scope';
import { hasPosition, pathSteps } from '../indexes/keys';

interface PathComparison {
  operator: string;
  value: unknown;
}

export const suitsPath = (place: JsonPlace) => place.spreads && !hasPosition(place);

export const either = (options: string[]) => (options.length === 1 ? options[0]! : `(${options.join(' || ')})`);

/** Each one doubles the routes. */
const MAX_POSITIONS = 2;

/** The steps of each way along the keys: a position picks an element of a list, and is also a key of an object. */
function routes({ keys, rootIsObject }: JsonPlace): string[] {
  return keys.reduce(
    (before, key, i) => {
      const steps = [pathSteps([key]), ...(isPosition(key) && (i > 0 || !rootIsObject) ? [`[${key}]`] : [])];
      return before.flatMap((route) => steps.map((step) => route + step));
    },
    ['$'],
  );
}

/** NULL where nothing passes and some value is of another type than its operand, as a BigInt is beside a number. */
export function comparedByPath(
  scope: Scope,
  place: JsonPlace,
  joiner: '&&' | '||',
  comparisons: readonly PathComparison[],
): string {
  const { root, label } = place;
  const all = routes(place);
  const encode = (operands: readonly unknown[]) => {
    const spelled = naming(scope, label, () => operands.map(encodeComparable));
    const texts = comparisons.map(({ operator }, i) =>
      either(all.map((route) => `${route} ${operator} ${spelled[i]}`)),
    );
    return { text: texts.join(` ${joiner} `), cast: 'jsonpath' };
  };
  const operands = comparisons.map(({ value }) => value);
  return `${root} @@ ${scope.parameters.derive(operands, encode, { field: label })}`;
}

/** `exact`, for the few rows that the path does not turn away. */
const narrowed = (byPath: string, exact: string) => `(coalesce(${byPath}, true) AND ${exact})`;

/** With a position, a path only narrows, since it takes a single value for a list of one. */
export function narrowedAtPosition(place: JsonPlace, byPath: () => string, exact: string): string {
  return hasPosition(place) && place.keys.filter(isPosition).length <= MAX_POSITIONS
    ? narrowed(byPath(), exact)
    : exact;
}

/** For a test of null where a list may be on the way: some key must be missing, or the last one null. */
export function narrowedToGaps(place: JsonPlace, exact: string): string {
  if (hasPosition(place)) return exact;
  const lacks = ([key, ...rest]: readonly string[]): string => {
    const member = `@${pathSteps([key!])}`;
    return `? (!exists(${member}) || ${rest.length > 0 ? `exists(${member} ${lacks(rest)})` : `${member} == null`})`;
  };
  const known = +place.rootIsObject;
  const start = directValue({ ...place, keys: place.keys.slice(0, known) });
  return narrowed(`${start} @? ${quoteLiteral(`$ ${lacks(place.keys.slice(known))}`)}`, exact);
}
