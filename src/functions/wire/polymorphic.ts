// Gives a polymorphic function the types that the values of one call have.
import { isDate, isUint8Array } from '../../values/kinds';
import { argumentsFor, type FoundFunction } from './catalog';

/** The oids of a built-in type and of its array, which are the same in every database. */
type Oids = readonly [element: string, array: string];

const JSONB: Oids = ['3802', '3807'];
const BY_KIND: Readonly<Record<string, Oids>> = {
  string: ['25', '1009'],
  number: ['701', '1022'],
  bigint: ['20', '1016'],
  boolean: ['16', '1000'],
  date: ['1184', '1185'],
  bytes: ['17', '1001'],
};

/** anyelement, anynonarray and anyarray; then the same three of anycompatible. All of a family stand for one type. */
const FAMILIES = [
  { elements: ['2283', '2776'], array: '2277' },
  { elements: ['5077', '5079'], array: '5078' },
];

/** Values of several kinds have only jsonb in common. */
function commonType(values: readonly unknown[]): Oids {
  const kindOf = (value: unknown) => (isDate(value) ? 'date' : isUint8Array(value) ? 'bytes' : typeof value);
  const [kind = 'string', other] = new Set(values.filter((value) => value !== null && value !== undefined).map(kindOf));
  return (other === undefined && BY_KIND[kind]) || JSONB;
}

/** Undefined if a parameter has a pseudo-type that no value tells the meaning of, as `anyenum`. */
export function specialised(found: FoundFunction, given: readonly unknown[]): FoundFunction | undefined {
  const passed = argumentsFor(found, given);
  const actual = new Map<string, string>();
  for (const { elements, array } of FAMILIES) {
    const values = passed.flatMap(({ type, value }) =>
      type === array ? value : elements.includes(type) ? [value] : [],
    );
    const [element, list] = commonType(values);
    for (const oid of elements) actual.set(oid, element);
    actual.set(array, list);
  }
  if (found.pseudoTypes.some((oid) => !actual.has(oid))) return undefined;
  const typeFor = (oid: string) => actual.get(oid) ?? oid;
  return { ...found, types: found.types.map(typeFor), returns: typeFor(found.returns) };
}
