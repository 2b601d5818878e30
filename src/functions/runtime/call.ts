// Runs an ordinary function: its arguments in, and its result or rows out.
import { revive } from '../../values/extended-json';
import { isDate, isUint8Array, kindOf } from '../../values/kinds';
import { ValueError } from '../../values/value-error';
import { shapeIn, type Types, TYPES_QUERY } from '../wire/catalog';
import { type CallPlan, nameOf, type Planned } from '../wire/plan';
import { codecOf, holdsJson, type Shape } from '../wire/shape';
import { atKey, fromText, itemsOf, toText } from '../wire/text';
import { engine, lookUp } from './engine';
import { badValue, converting, refusePromise } from './errors';
import { inFrame } from './frame';
import { hinted } from './hints';
import { emitRecord } from './record';

export type Exported = (...args: unknown[]) => unknown;

let known = { statement: '', byOids: new Map<string, Shape[]>() };

/** Asked anew in each statement, since a table may have changed between two. */
function foreignShapes(oids: string, statement: string): Shape[] {
  if (known.statement !== statement) known = { statement, byOids: new Map() };
  let shapes = known.byOids.get(oids);
  if (!shapes) {
    const types = lookUp<Types>(TYPES_QUERY, [oids]);
    known.byOids.set(oids, (shapes = oids.match(/\d+/g)!.map((oid) => shapeIn(types, oid))));
  }
  return shapes;
}

function resolved(planned: Planned, foreign: Shape[] | undefined): Shape {
  if (!foreign || 'type' in planned) return planned as Shape;
  if ('foreign' in planned) return foreign[planned.foreign]!;
  if ('element' in planned) return { ...planned, element: resolved(planned.element, foreign) };
  return { ...planned, fields: planned.fields.map(([name, field]) => [name, resolved(field, foreign)]) };
}

const NATIVE: Record<string, (value: unknown) => boolean> = {
  int2: (value) => typeof value === 'number',
  int4: (value) => typeof value === 'number',
  int8: (value) => typeof value === 'bigint',
  float8: (value) => typeof value === 'number',
  bool: (value) => typeof value === 'boolean',
  timestamptz: isDate,
};

/** plv8 would wrap or round what does not fit. So the codec checks it, and plv8 gets text unless it is exact without. */
function toNative(shape: Shape, value: unknown): unknown {
  if (value === null || value === undefined) return null;
  if ('element' in shape) return itemsOf(value).map((item, i) => atKey(i, () => toNative(shape.element, item)));
  const cast = 'type' in shape ? codecOf(shape).cast : '';
  if (cast === 'bytea' && isUint8Array(value)) return value;
  const text = toText(shape, value);
  return NATIVE[cast]?.(value) ? value : text;
}

function argumentsOf(plan: CallPlan, given: ArrayLike<unknown>, foreign: Shape[] | undefined): unknown[] {
  return plan.parameters.flatMap(({ name, shape: planned, hint, omitsNull, refusesNull, isRest }, i) => {
    const subject = `The argument ${name} of ${nameOf(plan)}`;
    const raw = given[i] ?? null;
    if (raw === null && refusesNull) throw badValue(`${subject} must not be null`);
    if (raw === null) return isRest ? [] : [omitsNull ? undefined : null];
    const shape = resolved(planned, foreign);
    const read = () => (plan.asText ? fromText(shape, raw as string) : holdsJson(shape) ? revive(raw) : raw);
    const value = converting(subject, () => hinted(shape, read(), hint));
    return isRest ? (value as unknown[]) : [value];
  });
}

function rowsOf(result: unknown): Iterable<unknown> {
  if (result === undefined || result === null) return [];
  if (typeof result === 'object' && Symbol.iterator in result) return result as Iterable<unknown>;
  throw new ValueError(`must be a list or a generator, not ${kindOf(result)}`);
}

export function call(exported: Exported, plan: CallPlan, given: ArrayLike<unknown>): unknown {
  const count = plan.parameters.length;
  const foreign = plan.hasForeign ? foreignShapes(given[count] as string, given[count + 1] as string) : undefined;
  const args = argumentsOf(plan, given, foreign);
  const shape = plan.result && resolved(plan.result, foreign);
  const subject = `The result of ${nameOf(plan)}`;
  const convert = (value: unknown) =>
    shape && converting(subject, () => (plan.asText ? toText : toNative)(shape, value));
  const emitRow = (value: unknown) =>
    plan.isRecord ? converting(subject, () => emitRecord(value)) : engine.plv8.return_next(convert(value));
  const emit = plan.isSet ? emitRow : undefined;
  return inFrame({ emit, variables: {} }, () => {
    const result = exported(...args);
    refusePromise(nameOf(plan), result);
    if (!emit && plan.isRecord) return result === null || result === undefined ? undefined : emitRow(result);
    if (!emit) return convert(result);
    for (const row of converting(subject, () => rowsOf(result))) emit(row);
    return undefined;
  });
}
