// A cursor says where the next page begins: after some sort values or, where an order has none to give, at an offset.
import { PgxError } from '../../errors';
import type { Position } from '../../options/call-options';
import { joinPath, leadsThroughReference, pathIn } from '../../schema/paths';
import { digest } from '../../sql/quote';
import { attempt } from '../../values/attempt';
import { nearestTo } from '../filter/tree';
import { totalOrder } from '../read/ordering';
import type { ReadPlan } from '../read/plan';
import { staysHidden } from '../read/shaping';

const CHECK_LENGTH = 12;

/** Whether the order is by the schema's own fields, so that a document has a position in it. */
export function hasPositions({ schema, filter, options: { orderby = [] } }: ReadPlan): boolean {
  if (orderby.length === 0) return !nearestTo(filter);
  return orderby.every(({ col }) => !col.startsWith('$') && !leadsThroughReference(schema, pathIn(schema, col)));
}

/** A cursor can be read by whoever has it, so it must not hold a hidden value. */
export function cursorHoldsPosition(plan: ReadPlan): boolean {
  const { orderby = [] } = plan.options;
  return hasPositions(plan) && !orderby.some(({ col }) => staysHidden(plan, pathIn(plan.schema, col)));
}

/** It covers each key's type too: a field that has moved or changed its type may sort otherwise. */
function check({ schema, options: { orderby = [] } }: ReadPlan, body: string): string {
  const keys = orderby.map(({ col, fragment, descending, nullsFirst }) => {
    const path = pathIn(schema, col);
    return [fragment?.strings ?? joinPath(path), descending, nullsFirst, schema.fields.get(path[0]!)?.type.sql];
  });
  return digest(JSON.stringify([schema.name, keys, body]), CHECK_LENGTH);
}

export function cursorAt(plan: ReadPlan, start: Position | number): string {
  const body = Buffer.from(JSON.stringify(start)).toString('base64url');
  return check(plan, body) + body;
}

function opened(plan: ReadPlan, cursor: string): unknown {
  const body = cursor.slice(CHECK_LENGTH);
  if (cursor.slice(0, CHECK_LENGTH) !== check(plan, body)) return undefined;
  return attempt<unknown>(() => JSON.parse(Buffer.from(body, 'base64url').toString()));
}

/** The plan with its cursor turned into `after` or `offset`. The cursor alone says where the page begins. */
export function atCursor(plan: ReadPlan, cursor: string): ReadPlan {
  const { schema, options } = plan;
  const refuse = (message: string): never => {
    throw new PgxError('bad_option', message, { schema: schema.name });
  };
  if (options.after) refuse('Give either cursor or after, not both');
  const content = opened(plan, cursor);
  if (Number.isSafeInteger(content) && (content as number) >= 0)
    return { ...plan, options: { ...options, offset: content as number } };
  const isPosition =
    cursorHoldsPosition(plan) &&
    Array.isArray(content) &&
    content.length === totalOrder(schema, options.orderby ?? []).length &&
    content.every((text) => text === null || typeof text === 'string');
  if (!isPosition) refuse('The cursor is damaged, or is from another order; begin again without it');
  return { ...plan, options: { ...options, after: content as Position, offset: undefined } };
}
