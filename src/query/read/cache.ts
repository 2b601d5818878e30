// Reads that differ only in their operands share one compiled statement. The compiler says how it made each
// parameter from the operands, and the next read's are put through the same steps.
import { selectionKey } from '../../documents/selection';
import type { Model } from '../../schema/model';
import type { Derivation, Parameters, Statement } from '../../sql/parameters';
import { isDate } from '../../values/kinds';
import type { Compiled } from '../core/command';
import { type Compiler, type Scope, scopeOn } from '../core/scope';
import { formsOf } from '../filter/patterns';
import type { Filter, Test } from '../filter/tree';
import type { ReadPlan } from './plan';

/** A parsed read taken apart: its operands, and a key for all the rest. */
interface Shape {
  key: string;
  operands: unknown[];
}

interface Template<C> {
  /** A join names other schemas than the root, so the whole model must be the same. */
  model: Model;
  compiled: C;
  /** For each parameter. Its `operands` are positions among the shape's, or null for null. */
  derivations: Derivation[];
}

const MAX_OPERANDS = 100;
/** A template keeps alive the operands that it was compiled with. */
const MAX_STRING_LENGTH = 1000;

/** All that a statement's text may depend on in an operand, besides its cast. Undefined for one that is not plain. */
function operandClass(value: unknown): string | undefined {
  if (typeof value === 'string') return value.length <= MAX_STRING_LENGTH ? 's' : undefined;
  if (typeof value === 'number') return Number.isInteger(value) ? 'i' : Number.isFinite(value) ? 'f' : undefined;
  return typeof value === 'boolean' ? 'b' : isDate(value) ? 'd' : undefined;
}

const spelled = (text: string) => `${text.length}"${text}`;

function addOperand(shape: Shape, value: unknown): boolean {
  const spelling = value === null ? 'n' : operandClass(value);
  shape.key += spelling;
  return spelling !== undefined && (value === null || shape.operands.push(value) <= MAX_OPERANDS);
}

function addTest(shape: Shape, test: Test): boolean {
  shape.key += test.op;
  switch (test.op) {
    case 'in':
      return test.values.every((value) => addOperand(shape, value));
    case 'compare':
      shape.key += test.comparison;
      return addOperand(shape, test.value);
    case 'regex':
    case 'like': {
      const { how, pattern, inC, inEnglish } = formsOf(test);
      shape.key += `${how}${+!inC}${+!inEnglish}${test.op === 'regex' && test.inLists}`;
      return pattern.length <= MAX_STRING_LENGTH && shape.operands.push(test) <= MAX_OPERANDS;
    }
    case 'elemMatch':
      shape.key += test.ofObjects;
      return addFilter(shape, test.filter);
    default:
      return test.op === 'exists' || test.op === 'empty';
  }
}

function addFilter(shape: Shape, filter: Filter): boolean {
  shape.key += `(${filter.kind}`;
  let isPlain = false;
  if ('children' in filter) isPlain = filter.children.every((child) => addFilter(shape, child));
  else if (filter.kind === 'not') isPlain = addFilter(shape, filter.child);
  else if (filter.kind === 'test') {
    for (const key of filter.path) shape.key += spelled(key);
    isPlain = addTest(shape, filter.test);
  }
  shape.key += ')';
  return isPlain;
}

function addPlan(shape: Shape, { filter, options, joins, aside, positions }: ReadPlan): boolean {
  const { returning, orderby = [], limit, offset, after, lock } = options;
  if (after || orderby.some(({ fragment }) => fragment)) return false;
  if (!addFilter(shape, filter) || (offset !== undefined && !addOperand(shape, offset))) return false;
  shape.key += `|${limit}|${lock}|${positions}|${aside?.map(spelled).join('')}|${spelled(selectionKey(undefined, returning, options))}|`;
  for (const { col, descending, nullsFirst } of orderby) shape.key += `${spelled(col)}${+descending}${+nullsFirst},`;
  return joins.every((join) => {
    const { schema, as, parentKey, childKey, forward, keepsHashes } = join;
    // The decoder pages a list of references itself, so this offset is no mere operand.
    shape.key += `[${spelled(schema.name)}${spelled(as)}${spelled(parentKey)}${spelled(childKey)}${+forward}${+keepsHashes}${join.counts}${join.options.offset}`;
    const isPlain = addPlan(shape, join);
    shape.key += ']';
    return isPlain;
  });
}

/** Undefined unless every parameter is known to come from certain operands. Two that are equal cannot be told apart. */
function byPosition({ operands }: Shape, { derivations }: Parameters, count: number): Derivation[] | undefined {
  const positions = new Map<unknown, number | null>([[null, null], ...operands.map((value, i) => [value, i] as const)]);
  const known = derivations.filter((each): each is Derivation => each!.operands.every((value) => positions.has(value)));
  if (positions.size <= operands.length || known.length < count) return undefined;
  return known.map((each) => ({ ...each, operands: each.operands.map((value) => positions.get(value)) }));
}

/** Undefined if an operand needs another cast than the text has. */
function valuesFor({ derivations }: Template<unknown>, { operands }: Shape): Statement['values'] | undefined {
  const values: Statement['values'] = [];
  for (const derivation of derivations) {
    const { text, cast } = derivation.encode(
      derivation.operands.map((at) => (at === null ? at : operands[at as number])),
    );
    if (cast !== derivation.cast) return undefined;
    values.push(text);
  }
  return values;
}

/** `compile` makes one statement, from nothing in the plan that the shape leaves out. `kind` tells it from others. */
export function cachedRead<C extends Compiled<unknown>>(
  compiler: Compiler,
  kind: string,
  plan: ReadPlan,
  compile: (scope: Scope, plan: ReadPlan) => C,
): C {
  const { cache, model, roles } = compiler;
  const shape: Shape = { key: roles ? kind + JSON.stringify(roles) : kind, operands: [] };
  if (!cache || compiler.inline || !addPlan(shape, plan))
    return compile(scopeOn(compiler, plan.schema, plan.options), plan);

  const template = cache.find<Template<C>>(plan.schema, shape.key);
  const values = template?.model === model && valuesFor(template, shape);
  if (values) {
    const { text, origins, isIntricate, onRow } = template.compiled.statements[0]!;
    return { ...template.compiled, statements: [{ text, values, origins, isIntricate, onRow }] };
  }
  const scope = scopeOn(compiler, plan.schema, plan.options);
  const compiled = compile(scope, plan);
  const derivations = byPosition(shape, scope.parameters, compiled.statements[0]!.values.length);
  if (derivations) cache.keep(plan.schema, shape.key, { model, compiled, derivations });
  return compiled;
}
