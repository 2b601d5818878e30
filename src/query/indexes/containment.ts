// Equality through `indexXattrs`, whose GIN index answers a SQL/JSON path.
import { naming } from '../../documents/view';
import { isWhole, wholeText } from '../../values/exact-number';
import { encodeComparable } from '../../values/extended-json';
import { tagLeaf } from '../../values/tags';
import { joinWith } from '../core/operands';
import type { JsonPlace } from '../core/places';
import type { Scope } from '../core/scope';
import type { Test } from '../filter/tree';
import { hasPosition, isScalar, pathSteps } from './keys';

const MAX_VALUES = 50;

/** The index goes by spelling. The few rows that plain SQL spelled in another way have a small index of their own. */
export function hasOddSpelling({ schema, from }: Scope): string {
  return `${schema.prefix}pgx_has_odd_spelling(${from}${schema.xattrsColumn})`;
}

type Spelling = (place: JsonPlace, operand: unknown) => string;

const bare: Spelling = ({ keys }, operand) => `$${pathSteps(keys)} ? (@ == ${encodeComparable(operand)})`;

/** A Date, Buffer or BigInt is found by the string inside its tag. */
const tagged: Spelling = ({ keys }, operand) => {
  const value = typeof operand === 'number' ? BigInt(wholeText(operand)) : (operand as Date | bigint | Uint8Array);
  const [inside, text] = tagLeaf(value);
  return `$${pathSteps([...keys, ...inside])} ? (@ == "${text}")`;
};

/** A whole number may be stored as a number or as a BigInt. */
function spellings(value: unknown): Spelling[] {
  if (isWhole(value)) return [bare, tagged];
  return typeof value === 'object' ? [tagged] : [bare];
}

export function byContainment(
  scope: Scope,
  [first]: readonly string[],
  place: JsonPlace,
  test: Test,
): string | undefined {
  if (
    scope.schema.columns.has(first!) ||
    !scope.schema.indexes.some(({ kind }) => kind === 'xattrs') ||
    scope.parameters.areScarce
  )
    return undefined;
  if (test.op !== 'in' || test.values.length === 0 || test.values.length > MAX_VALUES) return undefined;
  if (!test.values.every(isScalar) || hasPosition(place)) return undefined;
  const conditions = test.values.flatMap((value) =>
    spellings(value).map((spell) => {
      const encode = ([operand]: readonly unknown[]) => ({
        text: naming(scope, place.label, () => spell(place, operand)),
        cast: 'jsonpath',
      });
      return `${place.root} @? ${scope.parameters.derive([value], encode, { field: place.label })}`;
    }),
  );
  const mayBeTagged = test.values.some((value) => typeof value !== 'string' && typeof value !== 'boolean');
  return joinWith('OR', mayBeTagged ? [...conditions, hasOddSpelling(scope)] : conditions);
}
