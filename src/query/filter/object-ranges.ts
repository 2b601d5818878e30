// A range whose bound is, or holds, an object. MongoDB compares objects key by key in their stored order, which
// jsonb does not keep, so the keys are taken in the order in which the bound has them.
import { naming } from '../../documents/view';
import { encodeJson } from '../../values/extended-json';
import { isPlainObject } from '../../values/kinds';
import { storedKey } from '../../values/tags';
import { type JsonPlace, someValue } from '../core/places';
import type { Scope } from '../core/scope';

export function holdsObject(value: unknown): boolean {
  return isPlainObject(value) || (Array.isArray(value) && value.some(holdsObject));
}

/** The form that pgx_order_as_written takes. */
function asWritten(value: unknown): string {
  if (Array.isArray(value)) return `{"value":[],"items":[${value.map(asWritten).join(',')}]}`;
  if (!isPlainObject(value)) return `{"value":${encodeJson(value)}}`;
  const keys = encodeJson(Object.keys(value).map(storedKey));
  return `{"value":{},"keys":${keys},"items":[${Object.values(value).map(asWritten).join(',')}]}`;
}

export function objectRange(scope: Scope, place: JsonPlace, comparison: string, bound: unknown): string {
  const { prefix } = scope.schema;
  const text = naming(scope, place.label, () => asWritten(bound));
  const operand = scope.parameters.add(text, 'jsonb', { field: place.label });
  const type = Array.isArray(bound) ? 'array' : 'object';
  const passes = (value: string) =>
    `(${prefix}pgx_type(${value}) = '${type}' AND ${prefix}pgx_order_as_written(${value}, ${operand}) ${comparison} 0)`;
  return someValue(scope, place, true, passes);
}
