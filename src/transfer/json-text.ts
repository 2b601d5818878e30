import { encodeJson } from '../values/extended-json';

export function stringifyJson(value: unknown): string {
  return encodeJson(value);
}
