// Runs Zod or Valibot on a value with marks in it. Marked values pass as they are, and the rules around them still run.
import mapValues from 'lodash/mapValues';
import { oncePer } from '../collections';
import { andThen, type MaybeAsync } from '../maybe-async';
import type { StandardSchema } from '../schema/standard-schema';
import { isZod, type ValibotNode, valibotSteps, type ZodNode } from '../schema/validator-outline';
import { type Checking, runValidator, type Verdict } from './run';
import { hasMarks, mapMembers, markedAgain, Stored, unmarked } from './stored-marks';

/** What both libraries hand from one validator to the next. */
interface State {
  value: unknown;
  issues?: unknown[];
  typed?: boolean;
}

type Run = (state: State, context: object) => MaybeAsync<State>;

/** `opened` gives the same validator with members that know marks, or nothing if it has no members. */
function knowingMarks(original: Run, opened: () => Run | undefined): Run {
  return (state, context) => {
    const { value } = state;
    if (value instanceof Stored) return Object.assign(state, { value: value.value, typed: true });
    const inner = hasMarks(value) ? opened() : undefined;
    if (!inner) return original(Object.assign(state, { value: unmarked(value) }), context);
    // An object may pass on a key that it does not name.
    return andThen(inner(state, context), (result) =>
      Object.assign(result, { value: mapMembers(result.value, unmarked) }),
    );
  };
}

/** For those of `keys` that `node` has, the validators there after `change`. */
function changedMembers<T>(node: object, keys: readonly string[], change: (member: T, key: string) => T) {
  const changed = (key: string, found: unknown) => {
    if (Array.isArray(found)) return found.map((member: T) => change(member, key));
    const isMap = key === 'shape' || key === 'entries';
    return isMap ? mapValues(found as Record<string, T>, (member) => change(member, key)) : change(found as T, key);
  };
  const present = keys.filter((key) => typeof Reflect.get(node, key) === 'object' && Reflect.get(node, key) !== null);
  return Object.fromEntries(present.map((key) => [key, changed(key, Reflect.get(node, key))]));
}

type ZodInternals = ZodNode['_zod'] & { run: Run; constr: new (def: object) => ZodNode };

const ZOD_MEMBERS = 'shape catchall valueType element items rest options left right in out innerType'.split(' ');
const internals = (node: ZodNode) => node._zod as ZodInternals;

function zodMember(node: ZodNode, key?: string): ZodNode {
  const knowing = knowingMarks(
    (state, context) => internals(node).run(state, context),
    () => openedZod(node) && internals(openedZod(node)!).run,
  );
  const beforeNext: Run = (state, context) => {
    const given = state.value;
    return andThen(knowing(state, context), (result) =>
      Object.assign(result, { value: markedAgain(result.value, given) }),
    );
  };
  return { _zod: Object.create(node._zod, { run: { value: key === 'in' ? beforeNext : knowing } }) } as ZodNode;
}

const openedZod = oncePer((node: ZodNode): ZodNode | undefined => {
  const { def, constr, innerType } = internals(node);
  const members =
    def.type === 'lazy'
      ? { getter: () => zodMember(innerType!), _cachedInner: undefined }
      : changedMembers(def, ZOD_MEMBERS, zodMember);
  if (Object.keys(members).length === 0) return undefined;
  // Spreading would call the getter of a default value.
  const properties = { ...Object.getOwnPropertyDescriptors(def), ...Object.getOwnPropertyDescriptors(members) };
  return new constr(Object.defineProperties({}, properties));
});

type Step = ValibotNode & { '~run': Run };

const VALIBOT_MEMBERS = 'entries rest value item items options wrapped'.split(' ');

function valibotRun(node: Step): Run {
  return knowingMarks(
    (state, context) => node['~run'](state, context),
    () => openedValibot(node),
  );
}

const valibotMember = (node: Step): Step => ({ ...node, '~run': valibotRun(node) });

function valibotPipe(node: Step): Run {
  const steps = (valibotSteps(node) as Step[]).filter(({ kind }) => kind !== 'metadata');
  return (start, context) => {
    const given = start.value;
    const next = (step: Step, state: State) => {
      if (state.issues && step.kind !== 'validation') return Object.assign(state, { typed: false });
      if (step.kind !== 'schema') return step['~run'](state, context);
      return valibotRun(step)(Object.assign(state, { value: markedAgain(state.value, given) }), context);
    };
    return steps.reduce<MaybeAsync<State>>((last, step) => andThen(last, (state) => next(step, state)), start);
  };
}

const openedValibot = oncePer((node: Step): Run | undefined => {
  if ('fallback' in node) return undefined;
  if (node.pipe) return valibotPipe(node);
  // What `config` or `message` has wrapped runs the original, whatever members its copy has.
  if (!String(node['~run']).includes('this.')) return undefined;
  const members =
    node.type === 'lazy'
      ? { getter: (input: unknown) => andThen(node.getter!(input) as Step, valibotMember) }
      : changedMembers(node, node.type === 'picklist' || node.type === 'enum' ? [] : VALIBOT_MEMBERS, valibotMember);
  if (Object.keys(members).length === 0) return undefined;
  const copy = { ...node, ...members } as Step;
  return (state, context) => copy['~run'](state, context);
});

const valibotRoot = oncePer((node: Step) => {
  const validate = (value: unknown) => valibotRun(node)({ value }, {});
  return { '~standard': { version: 1, vendor: 'pgx', validate } } as StandardSchema;
});

export function* runMarked(validator: StandardSchema, value: unknown): Checking<Verdict> {
  if (value instanceof Stored) return { value: value.value, issues: [] };
  // The caller may have copied the outermost object.
  const marked = mapMembers(value, (item) => item);
  const opened = hasMarks(marked) && (isZod(validator) ? openedZod(validator) : valibotRoot(validator as Step));
  if (!opened) return yield* runValidator(validator, unmarked(marked));
  const verdict = yield* runValidator(opened, marked);
  return { ...verdict, value: mapMembers(verdict.value, unmarked) };
}
