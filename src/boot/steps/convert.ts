// SQL that turns a stored value into another type, and names the document where that would lose something.
import type { Field, Schema } from '../../schema/model';
import { digest, dollarQuoted, quoteLiteral } from '../../sql/quote';
import { type Codec, scalarOf } from '../../values/codec';
import type { ColumnType } from '../../values/column-type';

export interface Converter {
  create: string;
  /** SQL for the column's value, given SQL for a jsonb. */
  call(json: string): string;
  drop: string;
}

export const scalarKind = ({ plainCodec }: Field): Codec['kind'] => scalarOf(plainCodec).kind;

/** A cast reads '007' as 7 and 'yes' as true, and the text would be lost. */
function readBackSql({ prefix }: Schema, field: Field): string {
  const { cast } = scalarOf(field.plainCodec);
  if (['json', 'enum', 'instant'].includes(scalarKind(field)) || cast === 'text' || cast === 'varchar') return '';
  const back = scalarKind(field) === 'decimal' ? 'to_jsonb(converted)' : field.plainCodec.toJson('converted');
  const pads = scalarKind(field) === 'decimal' || cast === 'money';
  return `
    IF jsonb_typeof(stored) IN ('string', 'array') AND NOT ${prefix}pgx_reads_back(stored, ${back}, ${pads}) THEN RAISE data_exception; END IF;`;
}

/**
 * A function that lives for one step. Only a function can catch the error and add the hash,
 * and Citus lets an UPDATE call nothing on a column but what is declared IMMUTABLE.
 */
export function converter(schema: Schema, field: Field): Converter {
  const { prefix } = schema;
  const name = `${prefix}pgx_convert_${digest(schema.table + field.name, 8)}`;

  const misfit = field.enum
    ? `has a value that is not one of the enum ${field.definition.type}. Replace it with a map, or add it to the enum`
    : `has a value that does not fit ${field.definition.type}, or would be cut, rounded or spelled differently. Convert it with a map, or choose a wider type`;
  const body = `
BEGIN
  DECLARE converted ${field.typeSql} := ${field.plainCodec.fromJson('stored')};
  BEGIN${readBackSql(schema, field)}
    RETURN converted;
  END;
EXCEPTION WHEN data_exception OR integrity_constraint_violation OR syntax_error OR internal_error OR SQLSTATE 'PX001' THEN
  PERFORM ${prefix}pgx_refuse_document(hash, ${quoteLiteral(field.name)}, ${quoteLiteral(misfit)});
END`;
  return {
    create: `CREATE FUNCTION ${name}(stored jsonb, hash text) RETURNS ${field.typeSql} LANGUAGE plpgsql IMMUTABLE STRICT AS ${dollarQuoted(body)}`,
    call: (json) => `${name}(${json}, ${schema.hash.column})`,
    drop: `DROP FUNCTION ${name}(jsonb, text)`,
  };
}

/** The value of `column`, which has the type of `old`, as the jsonb that `field` is converted from. */
export function sourceJson(schema: Schema, old: Field, field: Field, column: string): string {
  // As an undeclared value an interval is an object, which no text column takes.
  if (old.type.base === 'interval' && !old.type.isArray && field.plainCodec.kind === 'text')
    return `to_jsonb(${schema.prefix}pgx_text(${column}))`;
  const json = old.plainCodec.toJson(column);
  // An amount is a string only to keep its digits, so its spelling need not survive.
  const isAmount = old.plainCodec.cast === 'money' && ['integer', 'decimal', 'float'].includes(field.plainCodec.kind);
  return isAmount ? `to_jsonb((${json} #>> '{}')::numeric)` : json;
}

const WIDER: Record<string, readonly string[]> = {
  int2: ['int4', 'int8', 'numeric'],
  int4: ['int8', 'numeric'],
  int8: ['numeric'],
  numeric: ['numeric'],
  varchar: ['varchar', 'text'],
  text: ['varchar'],
};

/** True where every value fits as it is, so that PostgreSQL's own cast will do, often with no rewrite. */
export function widens(from: ColumnType, to: ColumnType): boolean {
  if (from.isArray !== to.isArray || !Object.hasOwn(WIDER, from.base) || !WIDER[from.base]!.includes(to.base))
    return false;
  if (to.modifiers.length === 0) return true;
  const [size = Infinity, scale = 0] = from.modifiers.map(Number);
  const [newSize = 0, newScale = 0] = to.modifiers.map(Number);
  return newScale >= scale && newSize - newScale >= size - scale;
}
