// Checks a pipeline's outline, and puts its stages in the order that costs least. Each stage checks its own operand.
import { PgxError, shown } from '../../errors';
import { OPTIONS_OF, parseOptions } from '../../options/call-options';
import { resolveSchema } from '../../schema/resolve';
import { isPlainObject, kindOf } from '../../values/kinds';
import { type Caller, type Command, withOptions } from '../core/command';
import type { Writer } from '../expression/writer';

export interface PipelineCommand extends Command {
  readonly caller: Caller;
  readonly stages: unknown;
}

export interface GivenStage {
  name: string;
  operand: unknown;
  /** Where the caller wrote it, from 0. */
  position: number;
}

export function parsePipeline(
  instance: Caller,
  call: string,
  name: unknown,
  stages: unknown,
  given: unknown,
): PipelineCommand {
  const schema = resolveSchema(instance.model, name, 'read', instance.roles);
  const options = parseOptions(given, OPTIONS_OF.distinct, call);
  return { schema, options, caller: withOptions(instance, options), stages };
}

/** Runs `work`, and says which stage any refusal is about. */
export function atStep<T>({ name, position }: Pick<GivenStage, 'position'> & Partial<GivenStage>, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof PgxError)) throw error;
    const stage = `Stage ${position}${name === undefined ? '' : ` (${shown(name).slice(1, -1)})`}`;
    const { code, message, schema, field, cause } = error;
    throw new PgxError(code, `${stage}: ${message}`, { schema, field, index: position, cause });
  }
}

export function parseStages(writer: Writer, stages: unknown): GivenStage[] {
  if (!Array.isArray(stages)) return writer.refuse(`A pipeline must be a list of stages, not ${kindOf(stages)}`);
  writer.spend('stages', stages.length);
  return Array.from(stages, (stage: unknown, position) => {
    const [name, ...others] = isPlainObject(stage) ? Object.keys(stage) : [];
    if (name !== undefined && others.length === 0)
      return { name, operand: (stage as Record<string, unknown>)[name], position };
    return atStep({ position }, () => writer.refuse('A stage must be an object with one key, as {$match: {...}}'));
  });
}

/** These give one document for each that they take. */
const ONE_FOR_ONE = [
  '$project',
  '$addFields',
  '$set',
  '$unset',
  '$lookup',
  '$graphLookup',
  '$replaceRoot',
  '$replaceWith',
];

/** The paths that a stage changes, if it leaves all others as they are. */
function changedPaths({ name, operand }: GivenStage): unknown[] | undefined {
  if (name === '$sort') return [];
  if (name === '$unwind' && typeof operand === 'string') return [operand.slice(1)];
  if (!isPlainObject(operand)) return undefined;
  if (name === '$unwind') return [String(operand.path).slice(1), operand.includeArrayIndex];
  if (name === '$lookup' || name === '$graphLookup') return [operand.as];
  return name === '$set' || name === '$addFields' ? Object.keys(operand) : undefined;
}

const fieldOf = (path: unknown) => String(path).split('.', 1)[0];

/** Whether the filter asks about none of these fields. A key that may stand for any field counts as one of them. */
function avoids(filter: unknown, fields: readonly unknown[], depth = 0): boolean {
  if (depth > 5 || !isPlainObject(filter)) return false;
  return Object.entries(filter).every(([key, value]) =>
    ['$and', '$or', '$nor'].includes(key)
      ? Array.isArray(value) && value.every((child) => avoids(child, fields, depth + 1))
      : !/^_?\$|\\|_xattrs|_hash/.test(key) && !fields.includes(fieldOf(key)),
  );
}

function goesBefore(step: GivenStage, earlier: GivenStage): boolean {
  if (step.name === '$match') {
    const changed = changedPaths(earlier);
    return changed !== undefined && (changed.length === 0 || avoids(step.operand, changed.map(fieldOf)));
  }
  return (step.name === '$limit' || step.name === '$skip') && ONE_FOR_ONE.includes(earlier.name);
}

/** The same result from less work: a filter before a sort or a join, and a page before the work on each of its documents. */
export function reordered(steps: readonly GivenStage[]): GivenStage[] {
  const result: GivenStage[] = [];
  for (const step of steps) {
    let at = result.findLastIndex((earlier) => !goesBefore(step, earlier)) + 1;
    let { operand } = step;
    const skipped = result[at - 1]?.name === '$skip' ? result[at - 1]!.operand : undefined;
    // The server keeps only the top of a sort if the limit comes straight after it.
    if (step.name === '$limit' && isCount(operand) && isCount(skipped) && isCount(operand + skipped)) {
      operand += skipped;
      at--;
    }
    result.splice(at, 0, { ...step, operand });
  }
  return result;
}

export const isCount = (value: unknown): value is number => Number.isSafeInteger(value) && (value as number) > 0;
