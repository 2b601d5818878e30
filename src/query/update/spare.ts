// A value that is written back as it was read has been through its validator's transform once, and must not go again.
// Only the server knows what each match holds, so it is sent the value as given too.
import { isDeepStrictEqual } from 'node:util';
import type { Field } from '../../schema/model';
import { SqlFragment } from '../../sql/fragment';
import { quoteItem } from '../../values/array-text';
import { attempt } from '../../values/attempt';
import type { Codec } from '../../values/codec';
import { encodeJson } from '../../values/extended-json';
import { type Document, getOwn } from '../../values/kinds';
import { storedKey } from '../../values/tags';
import { untrusted } from '../../values/trusted';
import { compared } from '../core/expression';
import type { Scope } from '../core/scope';
import type { Assignment } from './assignments';
import type { NewValues } from './new-values';

/** A value as the caller gave it. */
export interface Given {
  path: readonly string[];
  selectors?: Assignment['selectors'];
  value: unknown;
}

/** The values of `unchecked` that validators have changed. */
export function transformedValues(unchecked: readonly Assignment[], checked: readonly Assignment[]): Given[] {
  if (unchecked === checked) return [];
  const outputs = new Map(checked.map((each) => [JSON.stringify(each.path), each]));
  return unchecked.flatMap((given) => {
    const output = outputs.get(JSON.stringify(given.path));
    if (given.op !== 'set' || output?.op !== 'set' || given.value instanceof SqlFragment) return [];
    return isDeepStrictEqual(given.value, output.value) ? [] : given;
  });
}

/** The fields of a new document that validators have changed. */
export function transformedFields(unchecked: Document, checked: Document): Given[] {
  return Object.entries(unchecked === checked ? {} : unchecked).flatMap(([key, given]) => {
    const value = untrusted(given);
    const isSame =
      value === undefined || value instanceof SqlFragment || isDeepStrictEqual(value, getOwn(checked, key));
    return isSame ? [] : { path: [key], value };
  });
}

/** One column's given values, as the text that the server is sent, and what the server does with it. */
interface Sparing {
  /** A value that could not be stored is left out, since it is not the stored one. */
  encode(given: readonly Given[]): string | undefined;
  /** `text` is SQL for what `encode` gave, or for NULL. */
  spared(text: string, output: string): string;
}

const keysOrWildcards = ({ path, selectors }: Given) => path.map((key, i) => (selectors?.[i] ? null : storedKey(key)));

/** NULL for what only the server can tell is no value of the type. */
const fromText = ({ schema }: Scope, text: string, cast: string) =>
  `${schema.prefix}pgx_if_valid(${text}, NULL::${cast})`;

/** Some text types ignore case. */
const comparesAsText = ({ kind }: Codec) => kind === 'text' || kind === 'enum';

function inJson(scope: Scope, field: Field | undefined): Sparing {
  const { schema, from } = scope;
  return {
    encode(given) {
      const places = given.flatMap((each) => {
        const [keys, { value }] = [keysOrWildcards(each).slice(field ? 1 : 0), each];
        const isColumn = field?.codec.kind === 'json' && keys.length === 0;
        const text = attempt(() => (isColumn ? field.codec.encode(value) : encodeJson(value)));
        return text === undefined ? [] : `{"keys":${JSON.stringify(keys)},"given":${text}}`;
      });
      return `[${places.join(',')}]`;
    },
    spared(text, output) {
      const call = (stored: string, made: string) =>
        `${schema.prefix}pgx_spare_all(${stored}, ${made}, ${text}::jsonb)`;
      if (!field) return call(from + schema.xattrsColumn, output);
      const { codec } = field;
      return scope.dialect.fromJson(scope, codec, call(codec.toJson(from + field.column), codec.toJson(`(${output})`)));
    },
  };
}

/** An array column. Only the server knows its elements' JSON, so they are sent apart, and `given` holds their numbers. */
function inElements(scope: Scope, field: Field, element: Codec): Sparing {
  const { prefix } = scope.schema;
  return {
    encode(given) {
      const items: string[] = [];
      const numbered = (value: unknown): unknown => {
        if (Array.isArray(value)) return value.map(numbered);
        if (value === null || value === undefined) return null;
        const text = attempt(() => element.encode(value));
        return text === undefined ? { isUnfit: true } : items.push(quoteItem(text)) - 1;
      };
      const places = given.map((each) => ({ keys: keysOrWildcards(each).slice(1), given: numbered(each.value) }));
      return JSON.stringify({ places, items: `{${items.join(element.delimiter ?? ',')}}` });
    },
    spared(text, output) {
      const list = (cast: string) => fromText(scope, `${text}::jsonb ->> 'items'`, cast);
      const items = comparesAsText(element)
        ? `${prefix}pgx_json(${list('text[]')})`
        : field.codec.toJson(list(field.codec.cast));
      const places = `${prefix}pgx_with_items(${text}::jsonb -> 'places', ${items})`;
      return inJson(scope, field).spared(places, output);
    },
  };
}

function inColumn(scope: Scope, { codec, column }: Field): Sparing {
  const stored = scope.from + column;
  const same = (text: string) =>
    comparesAsText(codec)
      ? `(${codec.select(stored)})::text = ${text}`
      : compared({ sql: stored, codec }, '=', fromText(scope, text, codec.cast));
  return {
    encode: ([given]) => (given!.value === null ? undefined : attempt(() => codec.encode(given!.value))),
    spared: (text, output) => `CASE WHEN ${same(text)} THEN ${stored} ELSE ${output} END`,
  };
}

function sparingFor(scope: Scope, field: Field | undefined, [first]: readonly Given[]): Sparing {
  const { kind } = field?.codec.element ?? field?.codec ?? { kind: 'json' };
  if (!field || kind === 'json') return inJson(scope, field);
  if (field.codec.element) return inElements(scope, field, field.codec.element);
  return first!.path.length > 1 ? inJson(scope, field) : inColumn(scope, field);
}

function storedIn({ schema }: Scope, field: Field | undefined, given: readonly Given[]): Given[] {
  return field?.onUpdate ? [] : given.filter(({ path }) => schema.columns.get(path[0]!) === field);
}

/** Changes `values` so that each of `given` stays where it is what is stored. */
export function spareStored(scope: Scope, values: NewValues, given: readonly Given[]): void {
  for (const [field, output] of given.length > 0 ? values : []) {
    const own = storedIn(scope, field, given);
    const sparing = own.length > 0 ? sparingFor(scope, field, own) : undefined;
    const text = sparing?.encode(own);
    if (text !== undefined) values.set(field, sparing!.spared(scope.parameters.add(text, 'text'), output));
  }
}

/** The same for an `onConflict` merge, where `byHash` holds what each new row was given. */
export function spareMerged(scope: Scope, values: NewValues, byHash: ReadonlyMap<unknown, readonly Given[]>): void {
  for (const [field, output] of values) {
    const rows = [...byHash]
      .map(([hash, given]) => ({ hash, own: storedIn(scope, field, given) }))
      .filter(({ own }) => own.length > 0);
    if (rows.length === 0) continue;
    const sparing = sparingFor(scope, field, rows[0]!.own);
    const texts = JSON.stringify(Object.fromEntries(rows.map(({ hash, own }) => [hash, sparing.encode(own)])));
    const text = `(${scope.parameters.add(texts, 'jsonb')} ->> excluded.${scope.schema.hash.column})`;
    values.set(field, sparing.spared(text, output));
  }
}
