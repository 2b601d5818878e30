// The little of Node that the codecs use, for plv8, which has none of it.
import { atob, btoa } from './base64';

const tagged = (...tags: string[]) => {
  const spelled = tags.map((tag) => `[object ${tag}]`);
  return (value: unknown) => typeof value === 'object' && spelled.includes(Object.prototype.toString.call(value));
};

export const types = {
  isDate: tagged('Date'),
  isRegExp: tagged('RegExp'),
  isUint8Array: tagged('Uint8Array'),
  isBoxedPrimitive: tagged('Number', 'String', 'Boolean', 'BigInt', 'Symbol'),
};

/** Loose, since the server checks the address too. */
export const isIP = (text: string) => (text.includes(':') ? 6 : 0);

/** Imported beside what the codecs use, and never called by them. */
export const createHash = undefined;

const HEX = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, '0'));

class Bytes extends Uint8Array {
  readDoubleLE(offset: number): number {
    return new DataView(this.buffer, this.byteOffset).getFloat64(offset, true);
  }

  override toString(encoding = 'utf8'): string {
    if (encoding === 'hex') return Array.from(this, (byte) => HEX[byte]).join('');
    if (encoding === 'base64') return btoa(Array.from(this, (byte) => String.fromCharCode(byte)).join(''));
    return decodeURIComponent(this.toString('hex').replace(/../g, '%$&'));
  }
}

export const Buffer = {
  byteLength: (text: string) => encodeURIComponent(text).replace(/%../g, '.').length,
  from(source: string | ArrayBuffer, encodingOrOffset?: string | number, length?: number): Uint8Array {
    if (typeof source !== 'string') return new Bytes(source, encodingOrOffset as number, length);
    if (encodingOrOffset === 'hex')
      return new Bytes(source.length / 2).map((_, i) => parseInt(source.slice(i * 2, i * 2 + 2), 16));
    // Like Node, this passes over what is not base64.
    const digits = source.replace(/[^A-Za-z0-9+/]/g, '');
    return Bytes.from(atob(digits.length % 4 === 1 ? digits.slice(0, -1) : digits), (byte) => byte.charCodeAt(0));
  },
};
