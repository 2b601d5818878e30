// A schema's `triggers`, as objects for boot.
import type { ManagedObject } from '../boot/plan/step';
import { PgxError, shown } from '../errors';
import { oneOf } from '../options/parse';
import type { Schema } from '../schema/model';
import { objectName, quoteLiteral, quoteName } from '../sql/quote';
import { suggestion } from '../suggest';
import type { Document } from '../values/kinds';
import { qualified } from './sql-text';
import { type Layout, LAYOUT_MARK } from './wire/plan';

const KEYS = ['when', 'on', 'call', 'args', 'each'];
const EVENTS = ['insert', 'update', 'delete', 'truncate'] as const;

export interface Trigger {
  schema: Schema;
  position: number;
  when: string;
  on: string[];
  call: string;
  args: string[];
  each: string;
}

export interface TriggerFunction {
  schema: string;
  name: string;
}

function refuse(schema: Schema, position: number, message: string): never {
  throw new PgxError('bad_schema', `${schema.name}: triggers[${position}] ${message}`, { schema: schema.name });
}

const isArgument = (value: unknown) =>
  typeof value === 'boolean' || Number.isFinite(value) || (typeof value === 'string' && !value.includes('\u0000'));

export function triggersOf(schema: Schema): Trigger[] {
  return ((schema.definition.triggers ?? []) as Document[]).map((entry, position) => {
    const fail = (message: string) => refuse(schema, position, message);
    for (const key of Object.keys(entry))
      if (!KEYS.includes(key)) fail(`has no option ${shown(key)}${suggestion(key, KEYS)}`);
    const { call, args = [] } = entry;
    const when = oneOf(entry.when, ['before', 'after']) ?? fail("needs when: 'before' or 'after'");
    const each = oneOf(entry.each ?? 'row', ['row', 'statement']) ?? fail("needs each: 'row' or 'statement'");
    const events = `needs on: one or more of ${EVENTS.join(', ')}`;
    const on = [...new Set([entry.on].flat().map((event) => oneOf(event, EVENTS) ?? fail(events)))];
    if (on.length === 0) fail(events);
    if (on.includes('truncate') && each === 'row') fail("is on truncate, which needs each: 'statement'");
    if (typeof call !== 'string') return fail("needs call: a function's name");
    if (!Array.isArray(args) || !args.every(isArgument))
      return fail('needs args: a list of strings, numbers or booleans');
    return { schema, position, when, on, call, args: args.map(String), each };
  });
}

export function triggerObject(trigger: Trigger, functions: readonly TriggerFunction[], prefix: string): ManagedObject {
  const { schema, position, when, on, call, args, each } = trigger;
  const names = functions.map(({ name }) => name);
  const target =
    functions.find(({ name }) => name === prefix + call) ??
    functions.find(({ name }) => name === call) ??
    refuse(
      schema,
      position,
      `calls ${shown(call)}, but the option functions exports no @pgx_trigger of that name${suggestion(call, names)}`,
    );
  const layout: Layout = {
    hash: schema.hash.name,
    xattrs: schema.xattrsName,
    fields: [...schema.columns.keys()].sort(),
  };
  const passed = [...args, LAYOUT_MARK + JSON.stringify(layout)].map(quoteLiteral).join(', ');
  // PostgreSQL fires triggers in the order of their names.
  const name = objectName(`pgx_js_${String(position).padStart(3, '0')}_${call}`, schema.name);
  const timing = `${when} ${on.join(' or ')}`.toUpperCase();
  return {
    key: `trigger:${name}`,
    schema: schema.name,
    description: `the trigger that calls ${call}`,
    phase: 'attach',
    provides: [{ kind: 'trigger', name }],
    create: `CREATE TRIGGER ${quoteName(name)} ${timing} ON ${schema.table} FOR EACH ${each.toUpperCase()} EXECUTE FUNCTION ${qualified(target.schema, target.name)}(${passed})`,
    drop: `DROP TRIGGER IF EXISTS ${quoteName(name)} ON ${schema.table}`,
  };
}
