// The DDL of a schema's indexes, from the same expressions that filters use.
import { PgxError } from '../../errors';
import type { Field, Index, Model, Schema } from '../../schema/model';
import { resolvePath } from '../../schema/resolve';
import { quoteName } from '../../sql/quote';
import { comparable } from '../core/expression';
import { asJson, type Place, placeOf } from '../core/places';
import { ddlScope, type Scope } from '../core/scope';
import { compileFilter } from '../filter/compile';
import { parseFilter } from '../filter/parse';
import { searchVector } from '../filter/search';
import { conjuncts, EVERYTHING, type Filter, testedPaths } from '../filter/tree';
import { hasOddSpelling } from './containment';
import { elementHashes, indexKey, isList } from './keys';
import { spacedText } from './strings';

function refuse(schema: Schema, message: string): never {
  throw new PgxError('bad_schema', `An index of ${schema.name} ${message}`, { schema: schema.name });
}

export interface IndexParts {
  method: 'btree' | 'gin';
  /** The indexed expressions, in parentheses. */
  keys: string;
  /** The same with their directions, classes and settings, where they have any. */
  inFull?: string;
  /** For a partial index. */
  condition?: string;
}

function parseWhere(model: Model, schema: Schema, { where }: Index): Filter | undefined {
  return where && parseFilter({ model, sanitize: false }, schema, where);
}

/** By default a GIN index keeps new entries in a list, all of which every read must go through. */
const NO_PENDING_LIST = 'WITH (fastupdate = off)';

/** Any change to the JSON adds an entry, so the btree is built only as full as it would be once its pages had split. */
const ROOM_FOR_UPDATES = 'WITH (fillfactor = 70)';

function trigramParts(scope: Scope, places: Place[]): IndexParts {
  const texts = places.map((place) => `(${spacedText(scope, place)})`);
  return {
    method: 'gin',
    keys: `(${texts.join(', ')})`,
    inFull: `(${texts.map((text) => `${text} gin_trgm_ops`).join(', ')})`,
  };
}

function keyParts(scope: Scope, { unique, descending }: Index, places: Place[]): IndexParts {
  const expressions = places.map((place) => {
    if (place.kind === 'json') return `(${indexKey(scope, place, unique)})`;
    if (place.codec.element)
      return place.codec.element.comparable ? `(${indexKey(scope, asJson(place), false)})` : place.sql;
    const expression = comparable(place);
    return scope.schema.columns.get(place.label)?.column === expression ? expression : `(${expression})`;
  });
  const keys = `(${expressions.join(', ')})`;
  const [only] = places;
  if (places.length === 1 && only?.kind === 'column' && only.codec.element && !only.codec.element.comparable)
    return { method: 'gin', keys };
  const directed = `(${expressions.map((each, i) => (descending?.[i] ? `${each} DESC` : each)).join(', ')})`;
  const isOnJson = places.some(({ kind }) => kind === 'json');
  return { method: 'btree', keys, inFull: isOnJson ? `${directed} ${ROOM_FOR_UPDATES}` : directed };
}

export function indexParts(model: Model, schema: Schema, index: Index): IndexParts {
  const scope = ddlScope(model, schema);
  if (index.kind === 'xattrs') return { method: 'gin', keys: `(${schema.xattrsColumn} jsonb_path_ops)` };
  if (index.kind === 'search') return { method: 'gin', keys: `((${searchVector(scope)}))` };

  if (index.kind === 'spellings')
    return { method: 'btree', keys: `(${schema.hash.column})`, condition: hasOddSpelling(scope) };

  const places = index.on.map((path) => placeOf(scope, resolvePath(schema, path, 'read', undefined)));
  if (index.kind === 'lists') {
    const place = asJson(places[0]!);
    const keys = `((${elementHashes(scope, place)}))`;
    return { method: 'gin', keys, inFull: `${keys} ${NO_PENDING_LIST}`, condition: isList(scope, place) };
  }
  const where = parseWhere(model, schema, index);
  const condition = where && compileFilter(scope, where);
  const parts = index.kind === 'text' ? trigramParts(scope, places) : keyParts(scope, index, places);
  if (scope.parameters.subqueries > 0) {
    refuse(
      schema,
      'cannot be built: its `where` may use equality, $in, ranges, $exists, $and and $or, and its paths may not lead into a typed array',
    );
  }
  return { ...parts, condition };
}

const withCondition = (text: string, condition?: string) =>
  condition === undefined ? text : `${text} WHERE ${condition}`;

/** What goes after ON CONFLICT. */
export function indexTarget({ keys, condition }: IndexParts): string {
  return withCondition(keys, condition);
}

/** What goes after the table's name in CREATE INDEX. */
export function indexDefinition({ method, keys, inFull = keys, condition }: IndexParts): string {
  return withCondition(`USING ${method} ${inFull}`, condition);
}

/** The declared fields whose columns the index reads. */
export function indexedColumns(model: Model, schema: Schema, index: Index): Field[] {
  const where = parseWhere(model, schema, index) ?? EVERYTHING;
  const searched = conjuncts(where).some(({ kind }) => kind === 'search') ? (schema.search?.fields ?? []) : [];
  return [...index.on, ...testedPaths(where), ...searched].flatMap(
    (path) => resolvePath(schema, path, 'read', undefined).field ?? [],
  );
}

export function createIndexSql(model: Model, schema: Schema, index: Index): string {
  const parts = indexParts(model, schema, index);
  return `CREATE ${index.unique ? 'UNIQUE ' : ''}INDEX ${quoteName(index.name)} ON ${schema.table} ${indexDefinition(parts)}`;
}
