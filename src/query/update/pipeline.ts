// A pipeline as an update's data. A field that it gives a written value, or removes, becomes an ordinary assignment,
// which validators see. All else is worked out by the server, as one jsonb object that the columns then take from.
import partition from 'lodash/partition';
import { badUpdate } from '../../documents/entries';
import { PgxError, shown } from '../../errors';
import type { Field, Schema } from '../../schema/model';
import { isPosition } from '../../schema/paths';
import { checkSchemaAccess, type Roles } from '../../schema/resolve';
import type { Source } from '../../sql/select';
import { getOwn } from '../../values/kinds';
import type { Caller } from '../core/command';
import { ddlScope, ROOT, type Scope } from '../core/scope';
import { siteOf } from '../expression/evaluate';
import { member } from '../expression/fields';
import { Columns } from '../expression/site';
import { storedDocument } from '../expression/stored';
import { type Fields, isRepeatable, type Leaf, MISSING, objectOf, revealing, type Value } from '../expression/value';
import { Writer } from '../expression/writer';
import { operatorName } from '../filter/parse';
import { atStep, parseStages } from '../pipeline/parse';
import { RESHAPES } from '../pipeline/reshape';
import type { Assignment, UpdatePipeline } from './assignments';
import { keptFields } from './replace';

/** The value with each part that is dear to work out as a column. The other parts stay the same objects. */
function heldInColumns<V extends Value>(writer: Writer, value: V, columns: Columns): V {
  if (isRepeatable(value)) return value;
  if (value.kind !== 'object') return writer.asConstant(columns.hold(value), writer.constantOf(value));
  const fields = new Map([...value.fields].map(([key, field]) => [key, heldInColumns(writer, field, columns)]));
  return { ...value, fields, rest: value.rest && heldInColumns(writer, value.rest, columns) };
}

/** What the stages make of `before`, and the subqueries that its SQL reads from. */
function applied(writer: Writer, before: Fields, stages: readonly unknown[]): { after: Fields; sources: Source[] } {
  const sources: Source[] = [];
  let after = before;
  for (const step of parseStages(writer, stages)) {
    const { name, operand } = step;
    const columns = new Columns(writer);
    const root = heldInColumns(writer, after, columns);
    if (root !== after) sources.push(columns.source());
    after = atStep(step, () =>
      Object.hasOwn(RESHAPES, name)
        ? RESHAPES[name]!(siteOf({ writer, root, variables: new Map(), depth: 0 }, name, operand))
        : writer.refuse(`An update takes only the stages ${Object.keys(RESHAPES).join(', ')}, not ${shown(name)}`),
    );
  }
  return { after, sources };
}

/** Each key that the stages name, by what becomes of it. */
function outcomes(writer: Writer, before: Fields, after: Fields) {
  const { schema } = writer.scope;
  const found = { same: [] as string[], removed: [] as string[], written: [] as string[], computed: [] as string[] };
  for (const [key, value] of after.fields) {
    if (key === schema.xattrsName || (key === schema.storedHashName && key !== schema.hash.name))
      throw badUpdate(schema, `A pipeline cannot write ${key}; name the field as documents have it`, key);
    const old = member(writer, before, key);
    const isSame =
      value === old || (value.kind !== 'object' && (value.partOf === key || value.sql === (old as Leaf).sql));
    const kind = isSame ? 'same' : value === MISSING ? 'removed' : writer.constantOf(value) ? 'written' : 'computed';
    found[schema.virtuals?.has(key) ? 'same' : kind].push(key);
  }
  return found;
}

/** A stage may name what is hidden, but `$$ROOT` lacks it, so that a copy of the document cannot show it. */
const documentOf = (scope: Scope, roles: Roles) => revealing(storedDocument({ ...scope, roles, shaping: {} }));

/** Those that only pgx or the database sets. */
const isSetByPgx = (schema: Schema, field: Field | undefined) =>
  field === schema.hash || field?.generated !== undefined || field?.onUpdate !== undefined;

export function parseUpdatePipeline(
  { model, roles }: Caller,
  schema: Schema,
  stages: readonly unknown[],
  seed: UpdatePipeline['seed'],
): Assignment[] {
  checkSchemaAccess(schema, 'read', roles);
  if (stages.length === 0) throw badUpdate(schema, 'A pipeline as data needs one or more stages');
  const writer = new Writer({ ...ddlScope(model, schema), from: `${ROOT}.` });
  const before = documentOf(writer.scope, roles);
  let after: Fields;
  try {
    ({ after } = applied(writer, before, stages));
  } catch (error) {
    if (!(error instanceof PgxError) || error.code !== 'bad_filter') throw error;
    throw new PgxError('bad_value', error.message, { schema: schema.name, field: error.field, index: error.index });
  }
  const { same, removed, written, computed } = outcomes(writer, before, after);
  const outOfReach = keptFields(schema, {}, roles);
  const replaces = after.rest !== before.rest;
  const unnamed = replaces ? [...schema.columns.values()].filter(({ name }) => !after.fields.has(name)) : [];
  const dropped = after.rest ? [] : unnamed.map(({ name }) => name).filter((name) => !outOfReach.includes(name));
  const kept = replaces ? [...same, ...written, ...outOfReach] : undefined;
  const pipeline = { stages, roles, written, computed, kept, unsure: after.rest ? unnamed : [], seed };
  return [
    ...[...removed, ...dropped].flatMap((key): Assignment | [] =>
      isSetByPgx(schema, schema.columns.get(key)) ? [] : { op: 'unset', path: [key] },
    ),
    ...written.map((key): Assignment => ({ op: 'set', path: [key], ...writer.constantOf(after.fields.get(key)!)! })),
    ...[...computed, ...(replaces ? [schema.xattrsName] : [])].map((key): Assignment => ({
      op: 'compute',
      path: [key],
      pipeline,
    })),
  ];
}

/** A hook may take a pipeline for an object, and add fields to it. They become its last stage. */
export function hookedStages(schema: Schema, data: unknown): unknown {
  const [stages, added] = partition(Object.entries(data as object), ([key]) => isPosition(key));
  if (stages.length === 0) return data;
  const fields = added.flatMap(([key, value]): [string, unknown][] => {
    if (key === '$set' || !operatorName(key)) return key === '$set' ? Object.entries(value as object) : [[key, value]];
    throw badUpdate(schema, `The beforeUpdate hook of ${schema.name} cannot add ${key} to a pipeline; add a stage`);
  });
  const literals = fields.flatMap(([key, $literal]) => ($literal === undefined ? [] : [[key, { $literal }]]));
  return [
    ...stages.map(([, stage]) => stage),
    ...(literals.length > 0 ? [{ $set: Object.fromEntries(literals) }] : []),
  ];
}

/** SQL for an object of the computed fields, or of a whole replacement. A value that is missing has no key in it. */
export function changesSql(scope: Scope, pipeline: UpdatePipeline, isInserting: boolean): string {
  const { stages, roles, written, computed, kept } = pipeline;
  const compile = (on: Scope) => {
    const writer = new Writer(on);
    const stored = documentOf(on, roles);
    const fields = new Map(stored.fields);
    // The row that is about to be inserted has the written values already, and the stages must not see them yet.
    const seed = isInserting ? pipeline.seed() : undefined;
    for (const key of seed ? written : []) {
      const value = getOwn(seed!, key);
      fields.set(key, value === undefined ? MISSING : writer.literal(value));
    }
    const { after, sources } = applied(writer, { ...stored, fields }, stages);
    const object = writer.json({
      ...objectOf([...after.fields].map(([key, value]) => [key, computed.includes(key) ? value : MISSING])),
      rest: kept && after.rest,
    });
    const [from, ...rest] = sources;
    const laterals = rest.map((source) => ({ source }));
    return from ? on.parameters.subquery({ columns: [object], from, laterals }) : object;
  };
  return isInserting ? compile(scope) : scope.dialect.onRow(scope, 'jsonb', compile);
}
