// The parts of the schemas for routes, in Valibot.
import * as v from 'valibot';
import { PgxError } from '../../errors';
import { andThen, isPromise } from '../../maybe-async';
import type { Document } from '../../values/kinds';
import type { Library, Primitive, Refinement } from './library';

type Schema = v.GenericSchema;

const PRIMITIVES: Record<Primitive, () => Schema> = {
  unknown: v.unknown,
  null: v.null,
  boolean: v.boolean,
  string: v.string,
  number: () => v.pipe(v.number(), v.finite()),
  nan: v.nan,
  bigint: v.bigint,
  date: v.date,
  bytes: () => v.instance(Uint8Array),
};

const SYNC = {
  pipe: v.pipe,
  transform: v.rawTransform,
  keep: v.looseObject,
  drop: v.object,
  refuse: v.strictObject,
  rest: v.objectWithRest,
};

// Their types differ only in being marked async, which `Schema` does not follow.
const ASYNC = {
  pipe: v.pipeAsync,
  transform: v.rawTransformAsync,
  keep: v.looseObjectAsync,
  drop: v.objectAsync,
  refuse: v.strictObjectAsync,
  rest: v.objectWithRestAsync,
} as unknown as typeof SYNC;

function followedBy(schema: Schema, step: Refinement<never>, make = SYNC): Schema {
  const action = make.transform(({ dataset, addIssue }) => {
    const verdict = step(dataset.value as never);
    if (make === SYNC && isPromise(verdict))
      throw new PgxError('bad_schema', 'A validator gave a promise: write its function with the word async');
    return andThen(verdict, ({ value, issues }) => {
      for (const { path, message } of issues) {
        const steps = path.map((key) => ({
          type: 'unknown',
          origin: 'value',
          input: undefined,
          key,
          value: undefined,
        }));
        addIssue({ message, path: steps.length > 0 ? (steps as [v.UnknownPathItem]) : undefined });
      }
      return value;
    });
  });
  return make.pipe(schema, action);
}

const NO_OBJECT = v.custom(() => false, 'must be an object');

/** Valibot leaves these out of an object's other keys. A document may have them, and a filter without one would find more. */
const SKIPPED_KEYS = ['constructor', 'prototype'];

/** Valibot takes a list for an object, sees inherited keys, and keeps a key whose value came out undefined. */
function tightened(object: Schema, others: 'keep' | 'drop' | 'refuse' | Schema): Schema {
  const tight: Schema = {
    ...object,
    get '~standard'() {
      return v.lazy(() => tight)['~standard'];
    },
    '~run'(given, config) {
      if (typeof given.value !== 'object' || given.value === null || Array.isArray(given.value))
        return NO_OBJECT['~run'](given, config);
      const own = Object.assign(Object.create(null) as Document, given.value);
      const { entries } = this as Schema & { entries: Record<string, Schema> };
      const skipped = SKIPPED_KEYS.filter((key) => key in own && !Object.hasOwn(entries, key));
      const rest = others === 'keep' ? v.unknown() : others;
      const named = typeof rest === 'string' ? [] : skipped.map((key) => [key, rest]);
      const self = named.length > 0 ? { ...this, entries: { ...entries, ...Object.fromEntries(named) } } : this;
      return andThen(object['~run'].call(self, { value: own }, config), (result) => {
        const present = Object.entries(result.value as Document).filter(([, value]) => value !== undefined);
        return { ...result, value: Object.fromEntries(present) };
      }) as never;
    },
  };
  return tight;
}

/** PostgreSQL counts characters, where a string's length counts an emoji twice. */
const atMost = (max: number) =>
  v.check((text: string) => text.length <= max || [...text].length <= max, `must have at most ${max} characters`);

/** A Valibot schema must say beforehand whether it waits for a validator. */
export function valibotLibrary(waits: boolean): Library<Schema> {
  const make = waits ? ASYNC : SYNC;
  return {
    primitive: (name) => PRIMITIVES[name](),
    oneOf: (values) => v.picklist(values),
    integer: (minimum, maximum) => v.pipe(v.number(), v.integer(), v.minValue(minimum), v.maxValue(maximum)),
    string: ({ min = 0, max }) => v.pipe(v.string(), v.minLength(min), atMost(max)),
    union: (options) => v.union(options),
    list: (item) => v.array(item),
    nullable: (schema) => v.nullable(schema),
    optional: (schema) => v.optional(schema),
    prepared: (convert, schema) => v.pipe(v.unknown(), v.transform(convert), schema),
    checked: (schema, issuesOf) => followedBy(schema, (value) => ({ value, issues: [...issuesOf(value)] })),
    // Only an entry that has a default is run when its key is absent.
    judged: (step) =>
      followedBy(
        v.optional(v.unknown(), () => undefined),
        step,
        make,
      ),
    object(shape, others, last) {
      const hasSteps = last !== undefined || Object.values(shape).some((entry) => entry.async);
      const kinds = hasSteps ? make : SYNC;
      const object = tightened(
        typeof others === 'string' ? (kinds[others] as typeof v.object)(shape) : kinds.rest(shape, others),
        others,
      );
      return last ? followedBy(object, last, make) : object;
    },
  };
}
