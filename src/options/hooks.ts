import { isPlainObject } from '../values/kinds';
import { badOption, callable, withKnownKeys } from './parse';

const HOOKS = ['beforeInsert', 'beforeUpdate', 'beforeErase', 'afterInsert', 'afterUpdate', 'afterErase'] as const;

export type Hooks = Partial<Record<(typeof HOOKS)[number], (subject: unknown, context: object) => unknown>>;

/** By schema. */
export function hooks(value: unknown, name: string): Record<string, Hooks> {
  if (!isPlainObject(value)) badOption(name, 'an object, as {tour: {beforeInsert(doc, ctx) {...}}}');
  const given = Object.entries(value).filter(([, entry]) => entry !== undefined);
  for (const [schema, entry] of given) {
    for (const [key, hook] of Object.entries(withKnownKeys(entry, HOOKS, `${name}.${schema}`)))
      if (hook !== undefined) callable(hook, `${name}.${schema}.${key}`);
  }
  return Object.assign(Object.create(null), value) as Record<string, Hooks>;
}
