// Ranges and multiranges are strings. Bounds that are days or instants follow the rules of those types.
import { type Codec, type CodecContext, matchingText } from './codec';
import { dayText, instantText } from './instants';
import { literalCodec, opaqueCodec } from './literals';
import { encodeText } from './text';

const RANGE = /([[(])([^,]*),([^\])]*)([\])])/g;
const NO_TIME_OF_DAY = /^[^:]*$/;

export function rangeCodec(cast: string, context: CodecContext): Codec {
  const isDays = cast.startsWith('date');
  if (!isDays && !cast.startsWith('ts')) return literalCodec(cast, context);
  const bound = (given: string) => {
    const text = given.trim().replace(/^"(.*)"$/, '$1');
    return text === '' ? '' : `"${isDays ? dayText(text) : instantText(text)}"`;
  };
  const codec = opaqueCodec(cast, context);
  return {
    ...codec,
    encode: (value) =>
      encodeText(value).replace(
        RANGE,
        (_, open: string, lower: string, upper: string, close: string) =>
          `${open}${bound(lower)},${bound(upper)}${close}`,
      ),
    fromJson: isDays
      ? (json) => codec.fromJson(`to_jsonb(${matchingText(context, json, NO_TIME_OF_DAY)})`)
      : codec.fromJson,
  };
}
