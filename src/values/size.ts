// Refuses a value that is far too large, before validators, merges or the encoder spend time on it.
import { PgxError } from '../errors';
import { MAX_DEPTH, MAX_DOCUMENT_BYTES } from '../limits';
import { type Document, isPlainObject } from './kinds';
import { Trusted } from './trusted';

export const TOO_LARGE = 'is larger than 64 MB; split it';

/** Remembering sizes costs more than walking a small value, so it starts after this many objects. */
const UNREMEMBERED = 2000;

/** An object that is shared counts wherever it stands, as it would be stored, but is walked only once. */
class Measure {
  private objects = 0;
  private sizes: Map<object, number> | undefined;

  /** No more than the length of the value's JSON. A cycle, or too much depth, gives -Infinity: the encoder names those. */
  of(value: unknown, depth: number): number {
    if (typeof value === 'string') return value.length + 2;
    if (typeof value !== 'object' || value === null) return value === undefined ? 0 : 1;
    if (value instanceof Date) return 1;
    if (++this.objects === UNREMEMBERED) this.sizes = new Map();
    const known = depth > MAX_DEPTH ? -Infinity : this.sizes?.get(value);
    if (known !== undefined) return known;
    this.sizes?.set(value, -Infinity);
    const size = this.inside(value, depth + 1);
    this.sizes?.set(value, size);
    return size;
  }

  private inside(value: object, depth: number): number {
    let size = 1;
    if (Array.isArray(value)) {
      // A list that is nearly all holes takes no memory, whatever its length.
      size += value.length;
      for (let i = 0; i < value.length && size <= MAX_DOCUMENT_BYTES; i++) size += this.of(value[i], depth);
      return size;
    }
    if (!isPlainObject(value)) {
      if (ArrayBuffer.isView(value)) return value.byteLength;
      if (value instanceof Trusted) return this.of(value.value, depth);
      if ('toJSON' in value) return size;
    }
    for (const key in value) {
      const member = this.of((value as Document)[key], depth);
      if (member !== 0) size += member + key.length + 4;
      if (size > MAX_DOCUMENT_BYTES) break;
    }
    return size;
  }
}

/** About the length of the value's JSON, and no more. */
export function sizeOf(value: unknown): number {
  return new Measure().of(value, 0);
}

export function isTooLarge(value: unknown): boolean {
  return sizeOf(value) > MAX_DOCUMENT_BYTES;
}

export function checkSize(value: unknown, what: string, schema: string, index?: number): void {
  if (isTooLarge(value)) throw new PgxError('limit', `${what} ${TOO_LARGE}`, { schema, index });
}
