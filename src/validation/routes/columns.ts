// A column's type as schemas: for what a write gives, what a read gives, and what a query string compares it with.
import type { Issue } from '../../errors';
import type { Field } from '../../schema/model';
import { type Codec, scalarOf } from '../../values/codec';
import { ValueError } from '../../values/value-error';
import { holdsDigits } from '../checks';
import { columnSchema } from '../describe/column-schema';
import type { Library, Primitive } from './library';

/** Why the column would refuse the value, if it would. */
export function columnIssues({ codec }: Field, value: unknown): Issue[] {
  try {
    if (value !== undefined && value !== null) codec.encode(value);
    return [];
  } catch (error) {
    if (!(error instanceof ValueError)) throw error;
    return [{ path: error.path, message: error.message }];
  }
}

const elementOf = ({ plainCodec: codec }: Field) => scalarOf(codec);

function fromText(codec: Codec, value: unknown): unknown {
  if (typeof value !== 'string' || holdsDigits(codec)) return value;
  if (codec.kind === 'boolean') return value === 'true' || (value === 'false' ? false : value);
  return (codec.kind === 'integer' || codec.kind === 'float') && /^-?\d+(\.\d+)?$/.test(value) ? Number(value) : value;
}

export class ColumnSchemas<T> {
  /** An object in a filter would be read as operators. */
  readonly scalar: T;
  private readonly anyValue: T;

  constructor(readonly library: Library<T>) {
    this.scalar = this.either('string', 'number', 'boolean', 'bigint', 'date', 'null');
    this.anyValue = library.checked(library.primitive('unknown'), (value) =>
      value === undefined || value === null ? [{ path: [], message: 'is required' }] : [],
    );
  }

  read(field: Field): T {
    return field.definition.parse ? this.anyValue : this.listed(field, this.readElement(field));
  }

  /** The codec has the last word, so that what passes here is never a `bad_value`. */
  written(field: Field): T {
    const schema = field.definition.encode ? this.anyValue : this.listed(field, this.writtenElement(field));
    return this.library.checked(schema, (value) => columnIssues(field, value));
  }

  /** One value to compare with; for a list, also one of its elements. */
  queried(field: Field): T {
    const { library } = this;
    const codec = elementOf(field);
    const typed = this.writtenElement(field);
    const parsed = library.prepared((value) => fromText(codec, value), typed === this.anyValue ? this.scalar : typed);
    const one = library.checked(parsed, (value) => columnIssues({ ...field, codec }, value));
    return field.plainCodec.element ? library.union([one, library.list(one)]) : one;
  }

  private either(...names: Primitive[]): T {
    return this.library.union(names.map((name) => this.library.primitive(name)));
  }

  private readElement(field: Field): T {
    const { library } = this;
    const { kind, cast } = elementOf(field);
    const orInfinite = (schema: T) => library.union([schema, library.oneOf([Infinity, -Infinity])]);
    if (field.enum) return library.oneOf(field.enum);
    if (kind === 'instant') return orInfinite(library.primitive('date'));
    if (kind === 'float') return orInfinite(this.either('number', 'nan'));
    if (cast === 'bytea') return library.primitive('bytes');
    let json = columnSchema({ ...field, definition: {} });
    while (json.items) json = json.items as typeof json;
    if (json.type === 'integer') return library.integer(json.minimum as number, json.maximum as number);
    if (json.type === 'string' && json.maxLength !== undefined)
      return library.string({ max: json.maxLength as number });
    return json.type === 'string' || json.type === 'boolean' ? library.primitive(json.type) : this.anyValue;
  }

  private writtenElement(field: Field): T {
    const codec = elementOf(field);
    if (holdsDigits(codec)) return this.either('string', 'number', 'bigint');
    if (codec.kind === 'instant') return this.either('date', 'string', 'number');
    return codec.kind === 'date' ? this.either('string', 'date') : this.readElement(field);
  }

  private listed({ plainCodec: codec, type }: Field, element: T): T {
    if (!codec.element) return element;
    let schema = this.library.nullable(element);
    for (let i = 0; i < Math.max(1, type.dimensions); i++) schema = this.library.list(schema);
    return schema;
  }
}
