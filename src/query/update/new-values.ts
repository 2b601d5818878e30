// Turns assignments into one expression for each column that they change.
import { PgxError } from '../../errors';
import type { Field } from '../../schema/model';
import { resolvePath } from '../../schema/resolve';
import { quoteLiteral } from '../../sql/quote';
import { selectSql, type Source } from '../../sql/select';
import { comparable, compared } from '../core/expression';
import { columnOperand, columnValue } from '../core/operands';
import { asJson, keysLiteral, placeOf } from '../core/places';
import type { Scope } from '../core/scope';
import type { OnUpdates } from '../core/supplied';
import type { Assignment, UpdatePipeline } from './assignments';
import { changeColumn, refusal } from './column-updates';
import { addComputed, type RowCheck } from './computed';
import { JsonSteps } from './json-updates';
import { sortedColumn } from './typed-elements';

/** The new value of each changed column; the key `undefined` is xattrs. They may read from `source`, which has one row. */
export type NewValues = Map<Field | undefined, string> & { source?: Source };

class UpdateCompiler {
  private readonly values: NewValues = new Map();
  private readonly steps = new Map<Field | undefined, JsonSteps>();
  private readonly checks: RowCheck[] = [];
  private pipeline?: UpdatePipeline;
  private readonly inserting: boolean;

  constructor(
    private readonly scope: Scope,
    private readonly onUpdates: OnUpdates | undefined,
  ) {
    this.inserting = onUpdates === undefined;
  }

  add(assignment: Assignment): void {
    const { scope } = this;
    if (assignment.op === 'compute') {
      const [key] = assignment.path;
      if (key !== scope.schema.xattrsName) resolvePath(scope.schema, assignment.path, 'write', scope.roles);
      return void (this.pipeline = assignment.pipeline);
    }
    const location = resolvePath(scope.schema, assignment.path, 'write', scope.roles);
    const { field } = location;
    // Which elements change, and whether any does, tells what the field holds.
    if (assignment.selectors || assignment.op === 'bit')
      resolvePath(scope.schema, assignment.path, 'read', scope.roles);
    if (field === scope.schema.hash || field?.generated) return this.keep(field, assignment);
    if (field?.onUpdate && !this.inserting) {
      // A document that was read holds the field, and may be written back.
      if (location.keys.length === 0 && ['set', 'setOnInsert', 'currentDate'].includes(assignment.op)) return;
      throw refusal(scope, field.name, `is set by its onUpdate, so $${assignment.op} cannot apply`);
    }
    if (assignment.op === 'rename') return this.rename(assignment);
    if (assignment.op === 'setOnInsert' && !this.inserting) return;
    const direct =
      field && location.keys.length === 0
        ? (sortedColumn(scope, field, assignment) ?? changeColumn(scope, field, assignment))
        : undefined;
    if (direct === undefined) this.stepsFor(field).add(location, assignment);
    else this.values.set(field, direct);
  }

  finish(): NewValues {
    const { scope, values } = this;
    const { schema } = scope;
    for (const [field, steps] of this.steps) values.set(field, steps.compile());
    if (this.pipeline) this.checks.push(...addComputed(scope, values, this.pipeline, this.inserting));
    for (const [field, value] of this.onUpdates ?? [])
      values.set(field, columnValue(scope, field.codec, value, field.name));
    if (values.size > 0 && this.checks.length === 0) return values;
    // The checks ride on xattrs, since a SET may not name a generated column, nor on Citus the hash.
    const xattrs = values.get(undefined) ?? scope.from + schema.xattrsColumn;
    const refusals = this.checks.map(({ unchanged, field, reason }) => {
      return `WHEN (${unchanged}) IS NOT TRUE THEN ${schema.prefix}pgx_refuse(${quoteLiteral(field)}, ${quoteLiteral(reason)}, ${scope.from}${schema.hash.column})`;
    });
    return values.set(
      undefined,
      refusals.length === 0 ? xattrs : `${xattrs} || CASE ${refusals.join(' ')} ELSE '{}' END`,
    );
  }

  private stepsFor(field: Field | undefined): JsonSteps {
    if (!this.steps.has(field)) this.steps.set(field, new JsonSteps(this.scope, field, this.inserting));
    return this.steps.get(field)!;
  }

  /** A document that was read may be written back, so these may be set, but only to what they are. */
  private keep(field: Field, assignment: Assignment): void {
    const { scope } = this;
    const reason = field.generated ? 'is generated, and cannot be set' : 'is the hash, and cannot be changed';
    if ((assignment.op !== 'set' && assignment.op !== 'setOnInsert') || assignment.path.length > 1)
      throw refusal(scope, field.name, reason);
    if (this.inserting || assignment.op === 'setOnInsert') return;
    resolvePath(scope.schema, assignment.path, 'read', scope.roles);
    const { value } = assignment;
    const stored = { sql: scope.from + field.column, codec: field.codec };
    const unchanged =
      value === null
        ? `${comparable(stored)} IS NULL`
        : compared(stored, '=', columnOperand(scope, field.codec, value, field.name));
    this.checks.push({ unchanged, field: field.name, reason });
  }

  private rename({ path, to }: Extract<Assignment, { op: 'rename' }>): void {
    const { scope } = this;
    const source = resolvePath(scope.schema, path, 'read', scope.roles);
    const target = resolvePath(scope.schema, to, 'write', scope.roles);
    resolvePath(scope.schema, to, 'read', scope.roles);
    const { field } = target;
    if (field === scope.schema.hash || field?.generated || field?.onUpdate) {
      throw new PgxError('bad_value', `$rename cannot write ${field.name}, which pgx or the database sets`, {
        schema: scope.schema.name,
        field: field.name,
      });
    }
    const from = asJson(placeOf(scope, source));
    const value =
      from.keys.length === 0 ? `nullif(${from.root}, 'null')` : `(${from.root} #> ${keysLiteral(from.keys)})`;
    if (field && target.keys.length === 0)
      this.values.set(
        field,
        `CASE WHEN ${value} IS NULL THEN ${scope.from}${field.column} ELSE ${scope.dialect.fromJson(scope, field.codec, value)} END`,
      );
    else this.stepsFor(field).addMove(target, value);
    if (source.field && source.keys.length === 0) this.values.set(source.field, `NULL::${source.field.codec.cast}`);
    else this.stepsFor(source.field).addMove(source);
  }
}

/** Without `onUpdates`, the assignments apply to the row that an upsert is about to insert. */
export function newValues(scope: Scope, assignments: readonly Assignment[], onUpdates?: OnUpdates): NewValues {
  const compiler = new UpdateCompiler(scope, onUpdates);
  for (const assignment of assignments) compiler.add(assignment);
  return compiler.finish();
}

export function setClause({ schema }: Scope, values: NewValues): string {
  if (values.source) {
    const columns = [...values.keys()].map((field) => field?.column ?? schema.xattrsColumn);
    return `(${columns.join(', ')}) = (${selectSql({ columns: [...values.values()], from: values.source })})`;
  }
  let clause = '';
  for (const [field, value] of values) clause += `${clause && ', '}${field?.column ?? schema.xattrsColumn} = ${value}`;
  return clause;
}
