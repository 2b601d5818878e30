// A document that was read may not say where it stands in an order. JSON turns a Date or a BigInt into a string, bytes
// into an object, and NaN or Infinity into null. A read rounds what plain SQL stored, and `parse` need have no inverse.
// Where `after` may have lost something so, the database is asked.
import get from 'lodash/get';
import { asideOf, positionOf } from '../../documents/aside';
import { PgxError } from '../../errors';
import { checkDepth } from '../../limits';
import { allOf, type Filter } from '../../query/filter/tree';
import { hasPositions } from '../../query/page/cursor';
import { compileRead } from '../../query/read/compile';
import type { ReadPlan } from '../../query/read/plan';
import { hasHash } from '../../query/update/target';
import type { Schema } from '../../schema/model';
import { type Path, pathIn } from '../../schema/paths';
import { type Document, getOwn, isPlainObject, setOwn } from '../../values/kinds';
import { execute } from '../runner';
import { compiler, type Session } from '../session';

const DATE_AS_JSON = /^([+-]\d\d)?\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/;
const BIGINT_AS_JSON = /^-?(0|[1-9]\d*)$/;

function looksFlattened(value: unknown, patterns = [DATE_AS_JSON, BIGINT_AS_JSON], depth = 0): boolean {
  checkDepth(depth, 'after');
  if (typeof value === 'string') return patterns.some((pattern) => pattern.test(value));
  if (!Array.isArray(value) && !isPlainObject(value)) return false;
  return (
    (value as Document).type === 'Buffer' ||
    Object.values(value).some((item) => looksFlattened(item, patterns, depth + 1))
  );
}

/** What a sort by this path looks at: its value, or the first list on the way to it. */
function sortedValue(document: unknown, path: Path): unknown {
  return path.reduce((value, key) => (isPlainObject(value) ? getOwn(value, key) : value), document);
}

function holdsNumber(value: unknown, depth = 0): boolean {
  checkDepth(depth, 'after');
  if (!Array.isArray(value) && !isPlainObject(value)) return typeof value === 'number';
  return Object.values(value).some((item) => holdsNumber(item, depth + 1));
}

function hasNoInverse({ fields }: Schema, [name]: Path): boolean {
  const { parse, encode } = fields.get(name!)?.definition ?? {};
  return parse !== undefined && encode === undefined;
}

const sortPaths = ({ schema, options: { orderby = [] } }: ReadPlan) => orderby.map(({ col }) => pathIn(schema, col));

function mayHaveLostType({ columns }: Schema, after: Document, path: Path): boolean {
  const kind = columns.get(path[0]!)?.codec.kind ?? 'json';
  const value = sortedValue(after, path);
  return kind === 'float' || kind === 'instant' ? value === null : kind === 'json' && looksFlattened(value);
}

/** Whether a sort value of `after` may not be what is stored. A timestamp is looked up by the read's own statement. */
export function isAfterDoubtful(plan: ReadPlan): boolean {
  const { schema, options } = plan;
  const { after } = options;
  if (!isPlainObject(after) || !hasPositions(plan)) return false;
  return sortPaths(plan).some((path) => {
    const { kind = 'json', element } = schema.columns.get(path[0]!)?.codec ?? {};
    if (mayHaveLostType(schema, after, path) || hasNoInverse(schema, path) || element?.kind === 'instant') return true;
    return (element?.kind ?? kind) === 'json' && holdsNumber(sortedValue(after, path));
  });
}

const asJson = (value: unknown) => JSON.stringify(value, (_, item) => (typeof item === 'bigint' ? `${item}` : item));

function withValue(document: unknown, [key, ...rest]: Path, value: unknown): unknown {
  if (key === undefined || !isPlainObject(document)) return value;
  const copy = { ...document };
  setOwn(copy, key, withValue(getOwn(document, key), rest, value));
  return copy;
}

/** The plan, with `after` as the position of its document, or else with the types that its values most likely had. */
export async function withStoredAfter(session: Session, plan: ReadPlan): Promise<ReadPlan> {
  const { schema, options } = plan;
  const { orderby, unscoped } = options;
  const { hash } = schema;
  const [document, paths] = [options.after as Document, sortPaths(plan)];
  async function firstMatch(filter: Filter, more?: Partial<ReadPlan>): Promise<Document | undefined> {
    const probe = { schema, filter, joins: [], options: { returning: [hash.name], limit: 1, unscoped }, ...more };
    return (await execute(session, plan, compileRead(compiler(session), probe)))[0];
  }
  const someMatchHas = (path: Path, type: string) =>
    firstMatch(allOf([plan.filter, { kind: 'test', path, test: { op: 'type', types: [type] } }]));

  /** Its document has changed or gone, so the rest of the matches have to tell. */
  async function guessed(path: Path, given: unknown): Promise<unknown> {
    if (given === null) return given;
    const isOneString = typeof given === 'string' && get(document, path) === given;
    if (isOneString) {
      const isDate = DATE_AS_JSON.test(given);
      if (!(await someMatchHas(path, isDate ? 'date' : 'long'))) return given;
      if (!(await someMatchHas(path, 'string'))) return isDate ? new Date(given) : BigInt(given);
    }
    // Digits inside a list or an object are far more often a string than a BigInt.
    if (!isOneString && !looksFlattened(given, [DATE_AS_JSON])) return given;
    const message = `after cannot continue this read: its ${path.join('.')} may have lost its type in JSON; use page`;
    throw new PgxError('bad_option', message, { schema: schema.name, field: path[0] });
  }

  const own = await firstMatch(hasHash(schema, [getOwn(document, hash.name) ?? null]), {
    aside: paths.map((path) => path[0]!),
    positions: true,
    options: { returning: [hash.name], orderby, unscoped },
  });
  const stored = own && asideOf(own);
  const isStored = (path: Path) =>
    asJson(sortedValue(stored, path) ?? null) === asJson(sortedValue(document, path) ?? null);
  if (own && paths.every(isStored)) return { ...plan, options: { ...options, after: positionOf(own) } };
  let after = document;
  for (const path of paths) {
    if (!mayHaveLostType(schema, document, path)) continue;
    const value = own && isStored(path) ? sortedValue(stored, path) : await guessed(path, sortedValue(document, path));
    after = withValue(after, path, value) as Document;
  }
  return { ...plan, options: { ...options, after } };
}
