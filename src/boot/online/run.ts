// An online boot: prepare beside the live tables, switch in one short transaction, and tidy up.
import { PgxError } from '../../errors';
import type { RowCounts } from '../apply/apply';
import { Locker } from '../apply/locker';
import { type OnlineBoot, Preparation } from './preparation';
import { runSwitch } from './switch';
import { tidy } from './tidy';
import { Behind } from './watch';

/** In milliseconds: what the switch may spend on the last writes, and what callers are promised. */
const LAST_WRITES = 30;
const LONGEST_STALL = 250;
/** After a failure, the error matters more than the clearing away, which the next boot can do. */
const PATIENCE_AFTER_FAILURE = 1000;
/** The most that a writing statement is slowed to, in milliseconds. A few of them must fit in one attempt at a lock. */
const LONGEST_PAUSE = 16;

/** Catches up until little is left, or until writers are as fast even when slowed. Gives the size of the last round. */
async function settle({ lease }: OnlineBoot, prepared: Preparation): Promise<number> {
  let [least, pause] = [Infinity, 0];
  for (let setbacks = 0; ;) {
    const began = performance.now();
    const count = await prepared.catchUp();
    const stall = count * prepared.millisecondsEach;
    if (stall < LAST_WRITES) return count;
    if (count > least * 0.7 && stall > LONGEST_STALL / 2 && pause < LONGEST_PAUSE) pause = 2 * pause || 4;
    else if (count > least * 0.9 && ++setbacks >= 4) return count;
    least = Math.min(least, count);
    const lasting = 1000 + 2 * (performance.now() - began);
    for (const watch of pause > 0 ? prepared.watches.values() : [])
      await lease.transaction((executor) => watch.slowWriters(executor, pause, lasting));
  }
}

async function switchOver(boot: OnlineBoot, prepared: Preparation): Promise<RowCounts> {
  const { lease, locker, plan } = boot;
  for (let misses = 0; ; misses++) {
    let behind = 0;
    try {
      const rows = await locker.persist(async () => {
        behind = await settle(boot, prepared);
        // A writer that is forever changing many documents at once must not put the switch off for good.
        const most = (2 * behind + 2 + LAST_WRITES / prepared.millisecondsEach) * 2 ** Math.max(0, misses - 8);
        return lease.transaction((executor) => runSwitch(executor, boot, prepared, most));
      });
      if (behind * prepared.millisecondsEach > LONGEST_STALL)
        plan.source!.context.warn(
          `Documents were written as fast as boot could prepare them, so writers waited for the last ${behind} or so. For an async map, raise concurrency`,
        );
      return rows;
    } catch (error) {
      if (!(error instanceof Behind)) throw error;
    }
  }
}

export function unfinishedWarning(error: unknown): string {
  const reason = error instanceof PgxError ? error.message.replace(/\. Nothing was changed/, '') : String(error);
  return `Work that follows a boot is left for the next one to finish (${reason})`;
}

/** `boot.lease` has been taken. */
export async function runOnline(boot: OnlineBoot): Promise<RowCounts> {
  const { warn } = boot.plan.source!.context;
  const prepared = new Preparation(boot);
  let rows: RowCounts;
  try {
    await prepared.run();
    rows = await switchOver(boot, prepared);
  } catch (error) {
    await tidy({ ...boot, warn, locker: new Locker(boot.lease.outer, PATIENCE_AFTER_FAILURE) }).catch(() => {});
    throw error;
  }
  // Callers see the new layout from here on, so the boot has not failed, whatever comes.
  await tidy({ ...boot, warn }).catch((error: unknown) => warn(unfinishedWarning(error)));
  return new Map([...prepared.rows, ...rows]);
}
