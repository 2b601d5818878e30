// Values that `sql` interpolates, where no column says what type they are.
import type { SqlFragment } from '../sql/fragment';
import type { Parameters } from '../sql/parameters';
import { arrayLiteral } from '../sql/quote';
import { bytesCodec } from './bytes';
import { NO_CONTEXT } from './codec';
import { encodeJson } from './extended-json';
import { instantCodec } from './instants';
import { isDate, isUint8Array } from './kinds';
import { checkText, ValueError } from './value-error';

const instants = instantCodec('timestamptz', NO_CONTEXT);
const bytes = bytesCodec(NO_CONTEXT);

/** Strings and lists get no cast, so that the server infers one from where they stand. */
function encodeUntyped(value: unknown): [text: string | null, cast: string | null] {
  if (value === undefined) throw new ValueError('has undefined inside its sql``; pass null or a value');
  if (value === null) return [null, null];
  if (typeof value === 'string') return [checkText(value), null];
  if (typeof value === 'boolean') return [String(value), 'bool'];
  if (typeof value === 'bigint') return [String(value), 'numeric'];
  if (typeof value === 'number') return [String(value), (value | 0) === value ? 'int4' : 'numeric'];
  if (isDate(value)) return [instants.encode(value), instants.cast];
  if (isUint8Array(value)) return [bytes.encode(value), bytes.cast];
  if (Array.isArray(value))
    return [arrayLiteral(value.map((item) => (Array.isArray(item) ? encodeJson(item) : encodeUntyped(item)[0]))), null];
  return [encodeJson(value), 'jsonb'];
}

export function renderStatement(fragment: SqlFragment, parameters: Parameters): string {
  parameters.holdsFragment = true;
  return fragment.render((value) => parameters.add(...encodeUntyped(value)));
}

export function renderFragment(fragment: SqlFragment, parameters: Parameters): string {
  return `(${renderStatement(fragment, parameters)})`;
}
