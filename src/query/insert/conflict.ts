import { PgxError } from '../../errors';
import type { Options } from '../../options/call-options';
import type { Index, Schema } from '../../schema/model';
import { canonicalPath, joinPath, pathIn } from '../../schema/paths';
import { resolvePath, type Roles } from '../../schema/resolve';
import { quoteLiteral } from '../../sql/quote';
import { storedKey } from '../../values/tags';
import { columnValue } from '../core/operands';
import { keysLiteral } from '../core/places';
import type { Scope } from '../core/scope';
import type { OnUpdates } from '../core/supplied';
import { scopeCondition } from '../filter/compile';
import { indexParts, indexTarget } from '../indexes/ddl';
import { keepHidden } from '../update/keep-hidden';
import { type NewValues, setClause } from '../update/new-values';
import { type Given, spareMerged } from '../update/spare';
import type { Group } from './groups';

/** What only a merge has. */
export interface Merging {
  readonly onUpdates?: OnUpdates;
  /** For each document, the values that validators changed, as they were given. */
  readonly transformed?: readonly Given[][];
}

export const OUT_OF_SCOPE = 'has the same value for onConflict.on, outside the scope; to merge with it, pass unscoped';

/** A merge must not reach a document that the schema's scope leaves out, nor be skipped in silence. */
function withinScope(scope: Scope): string {
  const condition = scopeCondition(scope);
  if (condition === undefined) return '';
  const { prefix, hash } = scope.schema;
  const refusal = `${prefix}pgx_refuse('', ${quoteLiteral(OUT_OF_SCOPE)}, ${scope.from}${hash.column})`;
  return ` WHERE CASE WHEN ${condition} THEN TRUE ELSE ${refusal} IS NULL END`;
}

/** The unique index that `on` names; undefined for the hash. */
export function conflictIndex(schema: Schema, on: readonly string[], roles: Roles): Index | undefined {
  const sorted = (paths: readonly (readonly string[])[]) =>
    JSON.stringify(paths.map((path) => joinPath(canonicalPath(schema, path))).sort());
  const wanted = sorted(on.map((text) => resolvePath(schema, pathIn(schema, text), 'read', roles).path));
  const index = schema.indexes.find((each) => each.unique && sorted(each.on) === wanted);
  if (!index && wanted !== sorted([[schema.hash.name]])) {
    throw new PgxError(
      'bad_option',
      `onConflict.on must name the hash, a unique field, or the paths of a unique index of ${schema.name}`,
      { schema: schema.name },
    );
  }
  return index;
}

export function conflictClause(
  scope: Scope,
  { on, do: action }: NonNullable<Options['onConflict']>,
  { given = [], defaulted = [], rows, positions }: Group,
  { onUpdates, transformed }: Merging,
): string {
  const { schema, model } = scope;
  const index = conflictIndex(schema, on, scope.roles);
  const target = `ON CONFLICT ${index ? indexTarget(indexParts(model, schema, index)) : `(${schema.hash.column})`}`;
  if (action === 'ignore') return `${target} DO NOTHING`;
  const values: NewValues = new Map();
  for (const field of schema.fields.values()) {
    if (field.onUpdate) values.set(field, columnValue(scope, field.codec, onUpdates!.get(field), field.name));
    else if (given.includes(field) && !field.generated) values.set(field, `excluded.${field.column}`);
  }
  const { xattrsColumn } = schema;
  const incoming =
    defaulted.length === 0
      ? `excluded.${xattrsColumn}`
      : `(excluded.${xattrsColumn} - ${keysLiteral(defaulted.map(storedKey))})`;
  values.set(undefined, `${scope.from}${xattrsColumn} || ${incoming}`);
  spareMerged(scope, values, new Map(rows.map(({ cells }, i) => [cells.at(-1), transformed![positions[i]!]!])));
  keepHidden(scope, values, schema.hiddenPaths ?? [], false);
  return `${target} DO UPDATE SET ${setClause(scope, values)}${withinScope(scope)}`;
}
