// From recorded JSON to the values that a read gives today.
import type { RunOptions } from '../driver/executor';
import type { Session } from '../operations/session';
import { run } from '../operations/statements';
import type { Schema } from '../schema/model';
import { Parameters } from '../sql/parameters';
import { decodeJson } from '../values/extended-json';
import { userKey } from '../values/tags';
import { fromRecorded } from './recorded-form';

/** Each field's JSON, kept as text because parsing it would round long numbers. */
export type FieldTexts = Map<string, string>;

/** SQL for the text that `parseFields` reads, from a jsonb object. `spell` gives SQL for the text of a value. */
export function selectFields(object: string, spell = (value: string) => `${value}::text`): string {
  return `(SELECT coalesce(json_agg(ARRAY[key, ${spell('value')}]), '[]') FROM jsonb_each(${object}))`;
}

export function parseFields(text: string): FieldTexts {
  return new Map((JSON.parse(text) as [string, string][]).map(([key, json]) => [userKey(key), json]));
}

export interface Decoder {
  /** The text that a read would get from the field's column; undefined if it has none, or the value does not fit it. */
  cell(name: string, json: string): string | undefined;
  /** A value that no longer fits its field's type comes as it was recorded. */
  value(name: string, json: string): unknown;
}

/** The cell of a value so plain that its JSON tells it. */
function plainCell(schema: Schema, name: string, json: string): string | undefined {
  const { cast } = schema.fields.get(name)!.plainCodec;
  if (cast === 'jsonb' || cast === 'json') return json;
  if (cast === 'text' || cast === 'varchar') return json.startsWith('"') ? (JSON.parse(json) as string) : undefined;
  if (cast === 'bool') return json === 'true' || json === 'false' ? json : undefined;
  return (cast === 'int4' || cast === 'int8') && /^-?\d{1,9}$/.test(json) ? json : undefined;
}

/** Only the server can convert every type, so the values that need it go there, in one statement. */
export async function decoderFor(
  { executor }: Session,
  schema: Schema,
  states: readonly FieldTexts[],
  options: RunOptions | undefined,
): Promise<Decoder> {
  const cells = new Map<string, Map<string, string | undefined>>();
  const parameters = new Parameters();
  const pending: { known: Map<string, string | undefined>; jsons: string[]; sql: string }[] = [];
  for (const [name, field] of schema.fields) {
    const given = new Set(states.flatMap((state) => state.get(name) ?? []));
    given.delete('null');
    const known = new Map([...given].map((json) => [json, plainCell(schema, name, json)]));
    cells.set(name, known);
    const jsons = [...given].filter((json) => known.get(json) === undefined);
    if (jsons.length === 0) continue;
    const expression = parameters.add(field.plainCodec.select(fromRecorded(field, 'recorded.value')), 'text');
    const items = parameters.add(`[${jsons.join(',')}]`, 'jsonb');
    pending.push({ known, jsons, sql: `to_json(${schema.prefix}pgx_history_convert(${expression}, ${items}))` });
  }
  if (pending.length > 0) {
    const text = `SELECT ${pending.map(({ sql }) => sql).join(', ')} WHERE ${schema.guard}`;
    const { rows } = await run(executor, schema, parameters.statement(text), options);
    pending.forEach(({ known, jsons }, i) => {
      const converted = JSON.parse(rows[0]![i]!) as (string | null)[];
      jsons.forEach((json, j) => known.set(json, converted[j] ?? undefined));
    });
  }
  const cell: Decoder['cell'] = (name, json) => cells.get(name)?.get(json);
  return {
    cell,
    value(name, json) {
      const text = cell(name, json);
      return text === undefined ? decodeJson(json) : schema.fields.get(name)!.codec.decode(text);
    },
  };
}
