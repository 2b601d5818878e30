// $bitsAllSet, $bitsAllClear, $bitsAnySet and $bitsAnyClear.
import { isUint8Array } from '../../values/kinds';
import { asJson, type Place, someValue } from '../core/places';
import type { Scope } from '../core/scope';
import type { BitsTest } from './tree';

/** Every higher bit of a number repeats this one. */
const SIGN_BIT = 63;
const MAX_MASK_BYTES = 8192;

const isBitPosition = (given: unknown) =>
  Number.isInteger(given) && (given as number) >= 0 && (given as number) < 2 ** 31;

/** The bits that a mask names, or undefined if it is no mask. */
export function bitPositions(mask: unknown): number[] | undefined {
  if (Array.isArray(mask)) return Array.from(mask).every(isBitPosition) ? (mask as number[]) : undefined;
  const where = (count: number, isSet: (at: number) => boolean) => [...Array(count).keys()].filter(isSet);
  if (isUint8Array(mask))
    return mask.length > MAX_MASK_BYTES
      ? undefined
      : where(mask.length * 8, (at) => !!((mask[at >> 3]! >> (at & 7)) & 1));
  if (typeof mask !== 'bigint' && !Number.isInteger(mask)) return undefined;
  const bits = BigInt(mask as number);
  return bits >> BigInt(SIGN_BIT) === 0n ? where(SIGN_BIT, (at) => !!((bits >> BigInt(at)) & 1n)) : undefined;
}

export function bitsTest(scope: Scope, place: Place, { positions, all, set }: BitsTest): string {
  const { parameters, schema } = scope;
  if (place.kind === 'column' && place.codec.kind === 'integer') {
    const bits = positions.reduce((sum, at) => sum | (1n << BigInt(Math.min(at, SIGN_BIT))), 0n);
    const mask = parameters.add(String(BigInt.asIntN(64, bits)), 'int8');
    return `(${set ? '' : '~'}(${place.sql}::int8) & ${mask}) ${all ? `= ${mask}` : '<> 0'}`;
  }
  const list = parameters.add(`{${positions.join(',')}}`, 'int[]');
  const passes = (value: string) => `${set} = ${all ? 'ALL' : 'ANY'}(${schema.prefix}pgx_bits(${value}, ${list}))`;
  return someValue(scope, asJson(place), true, passes);
}
