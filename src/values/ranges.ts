// Ranges and multiranges are strings, whose bounds follow the rules of their own types.
import { type Codec, type CodecContext, matchingText } from './codec';
import { dayText, instantText, parseIso } from './instants';
import { literalCodec, opaqueCodec } from './literals';
import { integerCodec, numberText } from './numbers';
import { encodeText } from './text';
import { under, ValueError } from './value-error';

const RANGE = /([[(])([^,[(]*),([^,[\]()]*)([\])])|empty/gi;
const NO_TIME_OF_DAY = /^[^:]*$/;

function boundEncoder(cast: string, context: CodecContext): Codec['encode'] {
  if (cast.startsWith('int')) return integerCodec(cast.startsWith('int4') ? 'int4' : 'int8', context).encode;
  if (cast.startsWith('num')) return numberText;
  return cast.startsWith('date') ? dayText : instantText;
}

export function rangeCodec(cast: string, context: CodecContext): Codec {
  const isMulti = cast.endsWith('multirange');
  const isNumeric = /^(int|num)/.test(cast);
  const encodeBound = boundEncoder(cast, context);
  const magnitude = isNumeric ? Number : parseIso;
  // What is left of the text once each range in it has become a dot.
  const frame = isMulti ? /^\{(\.(,\.)*)?\}$/ : /^\.$/;

  function bound(given: string, side: string): string | undefined {
    const text = given.trim().replace(/^"(.*)"$/, '$1');
    try {
      return text === '' ? undefined : encodeBound(text);
    } catch (error) {
      throw under(side, error);
    }
  }

  function range(whole: string, open: string | undefined, from: string, to: string, close: string): string {
    if (open === undefined) return whole;
    const [lower, upper] = [bound(from, 'lower'), bound(to, 'upper')];
    if (lower && upper && magnitude(lower) > magnitude(upper))
      throw new ValueError('has its lower bound above its upper');
    return `${open}${lower ? `"${lower}"` : ''},${upper ? `"${upper}"` : ''}${close}`;
  }

  function encode(value: unknown): string {
    const text = encodeText(value);
    if (!frame.test(text.replace(RANGE, '.').replace(/\s/g, '')))
      throw new ValueError(`must be a string such as ${isMulti ? "'{[lower,upper)}'" : "'[lower,upper)'"}`);
    return text.replace(RANGE, range);
  }

  if (isNumeric) return literalCodec(cast, context, encode);
  const codec = { ...opaqueCodec(cast, context), encode };
  if (!cast.startsWith('date')) return codec;
  return { ...codec, fromJson: (json) => codec.fromJson(`to_jsonb(${matchingText(context, json, NO_TIME_OF_DAY)})`) };
}
