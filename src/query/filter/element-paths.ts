// $elemMatch as SQL/JSON paths, which walk a list in C, and unlike a subquery let several processes share a scan.
import { naming, storedKeys } from '../../documents/view';
import { isPosition } from '../../schema/paths';
import { encodeJson } from '../../values/extended-json';
import { TAG_PATHS } from '../../values/tags';
import { FEW_VALUES } from '../core/operands';
import { directValue, type JsonPlace, listOnTheWay } from '../core/places';
import type { Scope } from '../core/scope';
import { hasPosition, pathSteps } from '../indexes/keys';
import { either } from './path-tests';
import { conjuncts, type Filter, type Test } from './tree';

/** A condition that a path can state: what `steps` lead to stands in this relation to one of the values. */
interface Stated {
  steps: string;
  comparison: string;
  values: readonly unknown[];
}

const MAX_CONDITIONS = 16;

function stated(scope: Scope, filter: Filter, label: string): Stated[] {
  if (filter.kind !== 'test' || filter.path.some(isPosition)) return [];
  const { test, path } = filter;
  const steps = pathSteps(storedKeys(scope, path, label));
  // A path orders strings by code point, and not by the collation, so only numbers have ranges here.
  if (test.op === 'compare' && Number.isFinite(test.value))
    return [{ steps, comparison: test.comparison, values: [test.value] }];
  if (test.op !== 'in' || test.values.length === 0 || test.values.length > FEW_VALUES) return [];
  const isPlain = (value: unknown) => typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value);
  return test.values.every(isPlain) ? [{ steps, comparison: '==', values: test.values }] : [];
}

/** Lets through a BigInt, which a path cannot compare, and a list in a list, which it would look inside. */
function loosely({ steps, comparison, values }: Stated, texts: string[]): string {
  const orBigInt = values.some(Number.isFinite) ? [`exists(@${steps}${pathSteps(TAG_PATHS.bigint)})`] : [];
  return either([...texts.map((text) => `@${steps} ${comparison} ${text}`), ...orBigInt]);
}

function exactly({ steps, comparison }: Stated, texts: string[]): string {
  const passes = `${either(texts.map((text) => `@ ${comparison} ${text}`))} && @.type() != "array"`;
  return steps === '' ? passes : `exists(@${steps} ? (${passes}))`;
}

/** Conditions that every match meets, and whether nothing else does. */
export function elementPaths(
  scope: Scope,
  place: JsonPlace,
  { filter, ofObjects }: Extract<Test, { op: 'elemMatch' }>,
): { conditions: string[]; areExact: boolean } {
  const all = conjuncts(filter);
  const parts = all.slice(0, MAX_CONDITIONS).flatMap((each) => stated(scope, each, place.label));
  if (parts.length === 0 || hasPosition(place)) return { conditions: [], areExact: false };
  const path = (start: string, spell: typeof exactly) => {
    const encode = (operands: readonly unknown[]) => {
      const texts = naming(scope, place.label, () => operands.map(encodeJson));
      const conditions = parts.map((part) => spell(part, texts.splice(0, part.values.length)));
      return { text: `${start}${conditions.join(' && ')})`, cast: 'jsonpath' };
    };
    const operands = parts.flatMap(({ values }) => values);
    return scope.parameters.derive(operands, encode, { field: place.label });
  };
  const conditions = [`${place.root} @? ${path(`$${pathSteps(place.keys)} ? (`, loosely)}`];
  const areExact = parts.length === all.length && listOnTheWay(place, false) === undefined;
  if (areExact) {
    const exact = path(ofObjects ? '$ ? (@.type() == "object" && ' : '$ ? (', exactly);
    conditions.push(`${scope.schema.prefix}pgx_some_element(${directValue(place)}, ${exact})`);
  }
  return { conditions, areExact };
}
