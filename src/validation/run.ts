// Runs validators, and waits only for those that are asynchronous.
import { oncePer } from '../collections';
import { type Issue, PgxError } from '../errors';
import { isPromise, type MaybeAsync } from '../maybe-async';
import type { StandardIssue, StandardResult, StandardSchema } from '../schema/standard-schema';
import { isZod, type ZodNode } from '../schema/validator-outline';
import { isPlainObject } from '../values/kinds';

/** `value` is the validator's output, and counts only when there are no issues. */
export interface Verdict {
  value?: unknown;
  issues: Issue[];
  /** What the validator threw, if it did. */
  cause?: unknown;
}

/** Work that yields each promise that it has to wait for. */
export type Checking<T> = Generator<Promise<Verdict>, T, Verdict>;

export function finish<T>(work: Checking<T>, verdict?: Verdict): MaybeAsync<T> {
  const step = work.next(verdict!);
  return step.done ? step.value : step.value.then((next) => finish(work, next));
}

function toIssues(issue: StandardIssue): Issue[] {
  const path = Array.from(issue.path ?? [], (step) => {
    const key = typeof step === 'object' ? step.key : step;
    return typeof key === 'number' ? key : String(key);
  });
  // Zod reports unknown keys at their object, where an update would take them for someone else's.
  const { code, keys } = issue as { code?: string; keys?: string[] };
  const paths = code === 'unrecognized_keys' && keys ? keys.map((key) => [...path, key]) : [path];
  return paths.map((each) => ({ path: each, message: issue.message }));
}

function toVerdict(result: StandardResult): Verdict {
  const { issues } = result;
  if (!issues) return { value: result.value, issues: [] };
  return { issues: issues.length > 0 ? Array.from(issues).flatMap(toIssues) : [{ path: [], message: 'is not valid' }] };
}

function thrown(cause: unknown): Verdict {
  if (cause instanceof PgxError) throw cause;
  return { issues: [{ path: [], message: "made its validator throw; see the error's cause" }], cause };
}

function holdsAsyncFunction(part: unknown, seen = new Set<unknown>()): boolean {
  if (typeof part === 'function') return part.constructor.name === 'AsyncFunction';
  if (typeof part !== 'object' || part === null || seen.has(part)) return false;
  seen.add(part);
  const inner = (part as Partial<ZodNode>)._zod?.def ?? part;
  if (!Array.isArray(inner) && !isPlainObject(inner)) return false;
  // Reading `defaultValue` would call the user's function.
  return Object.keys(inner).some((key) => key !== 'defaultValue' && holdsAsyncFunction(Reflect.get(inner, key), seen));
}

/** As far as can be told without running it. Valibot marks what it may wait for. */
export function isAsync(validator: StandardSchema | undefined): boolean {
  return (validator as { async?: boolean } | undefined)?.async === true || holdsAsyncFunction(validator);
}

type Validate = StandardSchema['~standard']['validate'];
type AsyncZod = { safeParseAsync?(value: unknown): Promise<{ data?: unknown; error?: StandardResult }> };

/** Zod's own `validate` first tries synchronously, so an async refinement would run twice, and its first rejection go unhandled. */
const entryPoint = oncePer((validator: StandardSchema): Validate => {
  const zod = validator as AsyncZod;
  if (!isZod(validator) || !zod.safeParseAsync || !holdsAsyncFunction(validator)) {
    const standard = validator['~standard'];
    return (value) => standard.validate(value);
  }
  return (value) => zod.safeParseAsync!(value).then(({ data, error }) => error ?? { value: data });
});

export function* runValidator(validator: StandardSchema, value: unknown): Checking<Verdict> {
  const validate = entryPoint(validator);
  let result: MaybeAsync<StandardResult>;
  try {
    result = validate(value);
  } catch (cause) {
    return thrown(cause);
  }
  return isPromise(result) ? yield result.then(toVerdict, thrown) : toVerdict(result);
}

/** The issues of one write. */
export class Issues {
  private readonly byText = new Map<string, Issue>();
  cause: unknown;

  add({ issues, cause }: Verdict, under: Issue['path'] = []): void {
    this.cause ??= cause;
    for (const { path, message } of issues) {
      const issue = { path: [...under, ...path], message };
      // A position is a string in an update's path, and a number in a validator's.
      this.byText.set(JSON.stringify([message, ...issue.path.map(String)]), issue);
    }
  }

  get list(): Issue[] {
    return [...this.byText.values()];
  }

  get size(): number {
    return this.byText.size;
  }
}
