// An online boot builds a new unique index after its switch. Until it is built, ON CONFLICT cannot name it.
import { setTimeout as sleep } from 'node:timers/promises';
import { Deadline } from '../driver/deadline';
import type { Executor, Limits } from '../driver/executor';
import { select } from '../driver/select';
import { PgxError } from '../errors';
import type { Schema } from '../schema/model';
import { arrayLiteral } from '../sql/quote';
import { RECORDS_TABLE } from './records';

/** In milliseconds. A boot that has built nothing for that long is taken for dead. */
const [FIRST_PAUSE, LONGEST_PAUSE, SILENCE] = [25, 500, 2000];

// The lease lists what its boot has yet to do.
const stateSql = (prefix: string) => `SELECT count(*) = 0,
  bool_and(EXISTS (SELECT FROM ${prefix}${RECORDS_TABLE} WHERE kind = 'lease' AND strpos(value::text, name) > 0)),
  EXISTS (SELECT FROM pg_stat_progress_create_index WHERE datname = current_database())
FROM unnest($2::text[]) AS name WHERE NOT EXISTS (SELECT FROM pg_index JOIN pg_class c ON c.oid = indexrelid
  WHERE indrelid = to_regclass($1) AND relname = name AND indisvalid)`;

/** Whether the schema's unique indexes are built. Given `limits`, it waits for those that a boot is building. */
export function hasUniqueIndexes(executor: Executor, schema: Schema, limits?: Limits): Promise<boolean> {
  const names = schema.indexes.flatMap(({ name, unique }) => (unique ? name : []));
  return Deadline.within(limits ?? {}, undefined, async (deadline) => {
    for (let [pause, aliveAt] = [FIRST_PAUSE, performance.now()]; ; pause = Math.min(2 * pause, LONGEST_PAUSE)) {
      const [state] = await select(executor, stateSql(schema.prefix), schema.table, arrayLiteral(names));
      const [areBuilt, areOwed, isBuilding] = state!.map((cell) => cell === 't');
      if (areBuilt) return names.length > 0;
      if (!areOwed) return false;
      if (isBuilding) aliveAt = performance.now();
      if (!limits || performance.now() - aliveAt > SILENCE) {
        const message = `A boot has yet to build the unique index of ${schema.name} that onConflict needs; let it end, or if it was cut short, boot again`;
        throw new PgxError('not_booted', message, { schema: schema.name });
      }
      await (deadline?.race(sleep(pause)) ?? sleep(pause));
    }
  });
}
