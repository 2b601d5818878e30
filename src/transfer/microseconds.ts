// A read gives a timestamp to the millisecond, as a Date holds it. An export must not drop what the column has beyond that.
import type { Codec } from '../values/codec';

class FineDate extends Date {
  constructor(
    date: Date,
    private readonly microseconds: string,
  ) {
    super(date);
  }

  override toISOString(): string {
    return super.toISOString().replace('Z', `${this.microseconds.padStart(3, '0')}Z`);
  }
}

export function keepingMicroseconds(codec: Codec): Codec {
  if (codec.kind !== 'instant') return codec;
  return {
    ...codec,
    select: (column) =>
      `(${codec.select(column)}) || ' ' || coalesce(extract(microseconds FROM ${column})::int % 1000, 0)`,
    decode(text) {
      const [milliseconds = '', microseconds = '0'] = text.split(' ');
      const value = codec.decode(milliseconds);
      return microseconds !== '0' && value instanceof Date ? new FineDate(value, microseconds) : value;
    },
  };
}
