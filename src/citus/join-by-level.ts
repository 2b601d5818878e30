// Citus cannot run a correlated subquery between distributed tables, so there a join is one statement for each level.
import { asideOf, positionOf } from '../documents/aside';
import { attachCount, attachList, attachReferences, pageOfJoin } from '../documents/attach';
import { cloneRemembered } from '../documents/origin';
import { FIRST_FETCH, rowsThatFit } from '../driver/fetched-rows';
import { readAtOnce } from '../operations/read/read';
import type { Session } from '../operations/session';
import type { Options } from '../options/call-options';
import { allOf } from '../query/filter/tree';
import { hasPositions } from '../query/page/cursor';
import { type Join, type ReadPlan, returningWithJoins } from '../query/read/plan';
import { resolveField } from '../schema/resolve';
import { encodeJson } from '../values/extended-json';
import { type Document, getOwn } from '../values/kinds';
import { sizeOf } from '../values/size';

/** The plan without its joins. Beside each document it reads these keys, and those that join it to others. */
function oneLevel(plan: ReadPlan, keys: readonly string[] = []): ReadPlan {
  const aside = [...new Set([...(plan.aside ?? []), ...keys, ...plan.joins.map(({ parentKey }) => parentKey)])];
  return { ...plan, joins: [], aside, options: { ...plan.options, returning: returningWithJoins(plan) } };
}

function joinValues(document: Document, name: string): unknown[] {
  return [getOwn(asideOf(document), name)].flat().filter((value) => value !== null && value !== undefined);
}

async function attachJoin(
  session: Session,
  parents: Document[],
  parentKeys: unknown[][],
  join: Join,
  call: Options,
): Promise<void> {
  const hashName = join.schema.hash.name;
  const values = [...new Set(parentKeys.flat())].filter((value) => !join.forward || typeof value === 'string');
  const filter = allOf([join.filter, { kind: 'test', path: [join.childKey], test: { op: 'in', values } }]);
  const { timeout, signal, primary } = call;
  // An offset of 0 has the hash break ties.
  const options = { ...join.options, timeout, signal, primary, limit: undefined, offset: 0 };
  if (join.counts) options.returning = [];
  const children = await readAtOnce(session, oneLevel({ ...join, filter, options }, [join.childKey, hashName]));
  const hashes = children.map((child) => asideOf(child)[hashName] as string);
  const positionsByKey = new Map<string, number[]>();
  children.forEach((child, position) => {
    for (const key of joinValues(child, join.childKey).map(encodeJson))
      (positionsByKey.get(key) ?? positionsByKey.set(key, []).get(key)!).push(position);
  });
  await attachLevels(session, children, { ...join, options });

  const used = new Set<number>();
  const take = (position: number) =>
    used.has(position) ? cloneRemembered(children[position]!) : (used.add(position), children[position]!);
  parents.forEach((parent, i) => {
    const positions = [...new Set(parentKeys[i]!.flatMap((key) => positionsByKey.get(encodeJson(key)) ?? []))].sort(
      (a, b) => a - b,
    );
    if (join.counts) attachCount(parent, join, positions.length);
    else if (!join.forward) attachList(parent, join, pageOfJoin(positions, join).map(take));
    else
      attachReferences(
        parent,
        join,
        positions.map((position) => ({ hash: hashes[position]!, build: () => take(position) })),
      );
  });
}

/** Joins all that the plan asks for to `documents`, which were read by `oneLevel`. */
async function attachLevels(session: Session, documents: Document[], plan: ReadPlan): Promise<Document[]> {
  const keys = plan.joins.map(({ parentKey }) => {
    resolveField(plan.schema, parentKey, 'read', session.roles);
    return documents.map((document) => joinValues(document, parentKey));
  });
  for (const [i, join] of plan.joins.entries()) await attachJoin(session, documents, keys[i]!, join, plan.options);
  return documents;
}

export function readByLevel(session: Session, plan: ReadPlan): Promise<Document[]> {
  return readAtOnce(session, oneLevel(plan)).then((documents) => attachLevels(session, documents, plan));
}

/** Pages rather than a cursor, which would hold one connection while the other levels need a second. */
export async function* batchesByLevel(
  session: Session,
  plan: ReadPlan,
  size: number,
): AsyncGenerator<Document[], void> {
  const { options } = plan;
  const level = { ...oneLevel(plan), positions: hasPositions(plan) };
  let { after, offset, limit: left = Infinity } = options;
  let fitting = FIRST_FETCH;
  while (left > 0) {
    const limit = Math.min(size, left, fitting);
    const documents = await readAtOnce(session, { ...level, options: { ...level.options, after, offset, limit } });
    if (documents.length === 0) return;
    if (level.positions) [after, offset] = [positionOf(documents.at(-1)!), undefined];
    else offset = (offset ?? 0) + limit;
    left = documents.length < limit ? 0 : left - limit;
    await attachLevels(session, documents, plan);
    fitting = rowsThatFit(documents.length, sizeOf(documents));
    yield documents;
  }
}
