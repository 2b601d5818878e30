// Compares the managed objects that are wanted with those that were recorded and those that exist.
import union from 'lodash/union';
import type { Executor } from '../../driver/executor';
import { serverError } from '../../driver/translate-error';
import type { ObjectRecord, Records } from '../../live-model/records';
import { digest, dollarQuoted } from '../../sql/quote';
import { type ManagedObject, scriptText, type Step } from './step';

export interface WantedObject extends ManagedObject, Pick<ObjectRecord, 'wantedBy' | 'serves'> {}

export interface ObjectRules {
  /** Whether this boot may drop a recorded object that it does not want. */
  owns(key: string, record: ObjectRecord): boolean;
  /** Whether the schema's table is made, altered or rewritten. */
  isTouched(schema: string): boolean;
  exists(object: ManagedObject): boolean;
  /** What a recorded schema is called after this boot. */
  nameNow(schema: string): string;
}

const LOCKS = { setup: undefined, detach: 'ACCESS EXCLUSIVE', attach: 'SHARE ROW EXCLUSIVE' } as const;

const ALREADY_GONE = ['42P01', '42704', '42883'];

export const digestOf = ({ create }: Pick<ManagedObject, 'create'>) => digest(scriptText(create));

function dropStep(key: string, { drop, description }: ObjectRecord, schema: string | undefined): Step {
  // The record is one text. In a block the server runs each statement by itself, as a `Script` must be run.
  const block = `DO ${dollarQuoted(`BEGIN ${drop}; END`)}`;
  const run = (executor: Executor) =>
    executor
      .transaction((savepoint) => savepoint.script(block))
      .catch((error: unknown) => {
        if (!ALREADY_GONE.includes(serverError(error)?.code ?? '')) throw error;
      });
  return {
    phase: 'detach',
    lock: LOCKS.detach,
    object: key,
    schema,
    action: 'drop',
    description: `drop ${description}`,
    sql: drop!,
    run,
  };
}

/** The steps, and the records as they are after them. */
export function planObjects(
  wanted: ReadonlyMap<string, WantedObject>,
  recorded: Records['object'],
  rules: ObjectRules,
) {
  const dropped = new Map([...recorded].filter(([key, record]) => !wanted.has(key) && rules.owns(key, record)));
  const records = new Map([...recorded].filter(([key]) => !dropped.has(key)));
  let position = Math.max(0, ...[...recorded.values()].map((record) => record.position));
  const creates: Step[] = [];

  for (const object of wanted.values()) {
    const { key, schema, field, description, create, drop, inherits, culprits, online } = object;
    const record = recorded.get(key);
    const exists = record !== undefined && rules.exists(object);
    const isInherited =
      inherits !== undefined &&
      (inherits.key === key || (!record && !wanted.has(inherits.key) && dropped.has(inherits.key))) &&
      recorded.get(inherits.key)?.digest === digestOf(inherits) &&
      rules.exists({ ...object, provides: inherits.provides });
    const changed = record?.digest !== digestOf(object) && !isInherited;
    const inTheWay =
      record?.drop !== undefined && schema !== undefined && rules.isTouched(schema) && !object.survivesChanges;
    const isMade = inTheWay || changed || (!exists && !isInherited);
    const isDropped = record?.drop !== undefined && (inTheWay || (isMade && !object.replaces));
    if (isDropped) dropped.set(key, record);
    if (isMade) {
      const phase = inTheWay ? 'attach' : isDropped && object.phase === 'setup' ? 'detach' : object.phase;
      creates.push({
        phase,
        lock: object.lock ?? LOCKS[phase],
        ahead: phase === 'setup' || undefined,
        online,
        object: key,
        schema,
        field,
        action: 'create',
        description: `create ${description}`,
        sql: create,
        culprits,
      });
    } else if (isInherited && inherits?.sql !== undefined) {
      dropped.delete(inherits.key);
      creates.push({
        phase: 'attach',
        lock: LOCKS.attach,
        schema,
        field,
        action: 'rename',
        description: `name ${description}`,
        sql: inherits.sql,
      });
    }
    const shared = schema === undefined && drop !== undefined;
    records.set(key, {
      digest: digestOf(object),
      position: record && !isDropped ? record.position : ++position,
      description,
      drop,
      schema,
      wantedBy: shared ? union(record?.wantedBy, object.wantedBy) : undefined,
      serves: shared ? object.serves : undefined,
    });
  }
  const drops = [...dropped]
    .filter(([, record]) => record.drop !== undefined)
    .sort(([, a], [, b]) => b.position - a.position)
    .map(([key, record]) => dropStep(key, record, record.schema && rules.nameNow(record.schema)));
  return { steps: [...drops, ...creates], records };
}
