// What a column's type says of its values, once a document has been through JSON.stringify.
import type { Field } from '../../schema/model';
import { type Codec, scalarOf } from '../../values/codec';
import type { Document } from '../../values/kinds';
import { isKnownType } from '../../values/registry';
import { holdsDigits } from '../checks';

const OBJECTS = ['interval', 'point', 'circle', 'bytea'];
const UNDESCRIBED = ['geography', 'geometry'];

function elementSchema({ type, enum: labels }: Field, codec: Codec): Document {
  if (labels) return { type: 'string', enum: [...labels] };
  if (holdsDigits(codec))
    return {
      type: 'string',
      pattern: codec.cast === 'int8' ? '^-?[0-9]+$' : '^(-?([0-9]+(\\.[0-9]+)?|Infinity)|NaN)$',
    };
  switch (codec.kind) {
    case 'integer': {
      const bound = codec.cast === 'int2' ? 2 ** 15 : 2 ** 31;
      return { type: 'integer', minimum: -bound, maximum: bound - 1 };
    }
    case 'float':
      return { type: 'number' };
    case 'boolean':
      return { type: 'boolean' };
    case 'instant':
      return { type: 'string', format: 'date-time' };
    case 'date':
      return { type: 'string', format: 'date' };
    case 'json':
      return {};
    case 'text':
      return { type: 'string', ...(type.modifiers[0] !== undefined && { maxLength: Number(type.modifiers[0]) }) };
    default:
      if (codec.cast === 'uuid') return { type: 'string', format: 'uuid' };
      if (OBJECTS.includes(codec.cast)) return { type: 'object' };
      return isKnownType(type) && !UNDESCRIBED.includes(type.base) ? { type: 'string' } : {};
  }
}

/** Null aside. Only the user knows what a `parse` gives. */
export function columnSchema(field: Field): Document {
  const { plainCodec: codec, type } = field;
  if (field.definition.parse) return {};
  let json = elementSchema(field, scalarOf(codec));
  for (let i = 0; codec.element && i < Math.max(1, type.dimensions); i++) json = { type: 'array', items: json };
  return json;
}
