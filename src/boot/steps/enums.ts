// The enum types that the map declares.
import difference from 'lodash/difference';
import isEqual from 'lodash/isEqual';
import uniqBy from 'lodash/uniqBy';
import { PgxError } from '../../errors';
import { columnDefault } from '../../query/core/supplied';
import { createIndexSql } from '../../query/indexes/ddl';
import type { Field, Model, Schema } from '../../schema/model';
import { digest, dollarQuoted, quoteLiteral, quoteName } from '../../sql/quote';
import { scalarOf } from '../../values/codec';
import type { PlanInputs, TableDiff } from '../diff/tables';
import type { Script, Step } from '../plan/step';
import { bareName } from '../state/catalog';
import { inTurn, joinSql } from './shared';

type Diffs = ReadonlyMap<string, TableDiff>;
type EnumUse = { schema: Schema; field: Field; name: string };
type EnumChange = { steps: Step[]; made?: string; replaced?: string };

const enumType = ({ plainCodec }: Field) => scalarOf(plainCodec).cast;
/** What stands before the type's own name. */
const homeOf = (field: Field) => enumType(field).replace(/(?:"(?:[^"]|"")+"|[^."]+)$/, '');

/** As the catalog lists it. */
function enumName(model: Model, field: Field): string | undefined {
  if (!field.enum) return undefined;
  const home = bareName(homeOf(field).slice(0, -1));
  return (home === model.namespace ? '' : `${home}.`) + bareName(field.type.base);
}

/** A value that ADD VALUE gave cannot be used before the commit. This says whether the boot might. */
function mightUse(model: Model, schema: Schema, diff: TableDiff | undefined, name: string, added: string[]): boolean {
  const fields = [...schema.fields.values()];
  if (!fields.some((field) => enumName(model, field) === name)) return false;
  const ddl = joinSql(
    ...fields.flatMap((field) => [columnDefault(model, schema, field), field.generated]),
    ...schema.indexes.map((index) => createIndexSql(model, schema, index)),
  );
  if (added.some((label) => /['"\\\r\n]/.test(label) || ddl.includes(label))) return true;
  if (!diff) return false;
  const written = diff.columns.some(
    ({ field, old, keys, retyped }) =>
      enumName(model, field) === name && (!old || retyped || keys.length > 0 || field.defval?.kind === 'function'),
  );
  return written || diff.rewrites.length > 0;
}

function addValuesSql(type: string, labels: readonly string[], live: readonly string[]): string[] {
  const statements = labels.map((label, i) => {
    const next = labels.slice(i).find((each) => live.includes(each));
    const before = next === undefined ? '' : ` BEFORE ${quoteLiteral(next)}`;
    return next !== label && `ALTER TYPE ${type} ADD VALUE ${quoteLiteral(label)}${before}`;
  });
  return inTurn(...statements);
}

/** What becomes of the enum of `field`, which is the first to have it. */
function planEnum({ model, catalog, records }: PlanInputs, diffs: Diffs, { schema, field, name }: EnumUse): EnumChange {
  const [type, labels] = [enumType(field), field.enum!];
  const where = { schema: schema.name, field: field.name };
  const step = (action: string, what: string, sql: Script): Step => ({
    ...where,
    phase: 'setup',
    action,
    description: `${what} the enum ${name}`,
    sql,
  });
  const create = `CREATE TYPE ${type} AS ENUM (${labels.map(quoteLiteral).join(', ')})`;
  const live = catalog.enums.get(name);
  if (!live)
    return {
      made: name,
      steps: [{ ...step('create', 'create', create), ahead: true, undo: `DROP TYPE IF EXISTS ${type}` }],
    };
  const added = labels.filter((label) => !live.includes(label));
  if (isEqual(live, labels) || (!records.enum.has(name) && added.length === 0)) return { steps: [] };
  if (!records.enum.has(name)) {
    const message = `${schema.name}.${field.name}: pgx did not make the enum ${name}, which lacks ${added.join(', ')}. Add that with ALTER TYPE, or give the type another name`;
    throw new PgxError('boot', message, where);
  }
  const onlyGains = isEqual(live, difference(labels, added));
  if (
    onlyGains &&
    ![...model.schemas.values()].some((each) => mightUse(model, each, diffs.get(each.name), name, added))
  )
    return { steps: [step('alter', `add ${added.join(', ')} to`, addValuesSql(type, labels, live))] };

  const aside = `pgx_replaced_${digest(name, 8)}`;
  const steps: Step[] = [
    {
      ...step('alter', 'replace', [`ALTER TYPE ${type} RENAME TO ${aside}`, create]),
      online: { impossible: `the enum ${name} is replaced` },
    },
    { ...step('drop', 'drop the former values of', `DROP TYPE ${homeOf(field)}${aside}`), phase: 'finish' },
  ];
  return { replaced: name, steps };
}

/** `withRetyped` gives a diff in which the columns of a type that has to be replaced are retyped. */
export function planEnums(inputs: PlanInputs, diffs: Diffs) {
  const { model } = inputs;
  const uses = [...model.schemas.values()].flatMap((schema) =>
    [...schema.fields.values()].flatMap((field) =>
      field.enum ? { schema, field, name: enumName(model, field)! } : [],
    ),
  );
  const changes = uniqBy(uses, 'name').map((use) => planEnum(inputs, diffs, use));
  const isReplaced = (field: Field) =>
    field.enum && changes.some(({ replaced }) => replaced === enumName(model, field));
  return {
    steps: changes.flatMap(({ steps }) => steps),
    made: changes.flatMap(({ made }) => made ?? []),
    withRetyped: (diff: TableDiff): TableDiff => ({
      ...diff,
      columns: diff.columns.map((each) => (each.old && isReplaced(each.field) ? { ...each, retyped: true } : each)),
    }),
  };
}

/** For an enum that boot made and no recorded schema has now. It stays if something else has come to use it. */
export function dropEnumStep(prefix: string, name: string): Step {
  const body = `BEGIN DROP TYPE IF EXISTS ${prefix}${quoteName(name)}; EXCEPTION WHEN dependent_objects_still_exist THEN NULL; END`;
  return { phase: 'finish', action: 'drop', description: `drop the enum ${name}`, sql: `DO ${dollarQuoted(body)}` };
}
