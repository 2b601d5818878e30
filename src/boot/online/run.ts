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
/** The first slows writers all the way, and the second shows that this is not enough. */
const MOST_SETBACKS = 2;
/** How often the switch is put off before it takes more last writes, and before boot gives up. */
const MISSES = { patient: 8, most: 30 };

/** What boot has learnt of the writers. It holds from one attempt at the switch to the next. */
interface Pace {
  pause: number;
  /** Rounds that left about as much as they did, or more. */
  setbacks: number;
}

/** Catches up once, and slows writers if they keep pace. Gives about how much is left, and whether to stop at that. */
async function round({ lease }: OnlineBoot, prepared: Preparation, pace: Pace) {
  const began = performance.now();
  const done = await prepared.catchUp();
  const left = done * prepared.millisecondsEach < LAST_WRITES ? done : await prepared.backlog();
  const stall = left * prepared.millisecondsEach;
  const [gainsLittle, gainsNothing] = [left > done * 0.7, left >= done * 0.9];
  if (stall < LONGEST_STALL / 2) {
    pace.setbacks = 0;
    if (gainsNothing) return { left, isLast: true };
  } else if (gainsNothing) [pace.pause, pace.setbacks] = [LONGEST_PAUSE, pace.setbacks + 1];
  else if (gainsLittle) pace.pause = Math.min(LONGEST_PAUSE, 2 * pace.pause || 4);
  const lasting = 1000 + 2 * Math.max(stall, performance.now() - began);
  for (const watch of pace.pause > 0 ? prepared.watches.values() : [])
    await lease.transaction((executor) => watch.slowWriters(executor, pace.pause, lasting));
  return { left, isLast: gainsNothing && pace.setbacks >= MOST_SETBACKS };
}

/** Catches up until little is left, or until writers are as fast even when slowed. */
async function settle(boot: OnlineBoot, prepared: Preparation, pace: Pace): Promise<number> {
  for (;;) {
    const { left, isLast } = await round(boot, prepared, pace);
    if (isLast) return left;
  }
}

async function switchOver(boot: OnlineBoot, prepared: Preparation, pace: Pace): Promise<RowCounts> {
  const { lease, locker, plan } = boot;
  for (let misses = 0; misses < MISSES.most; misses++) {
    let [behind, isOutrun] = [0, false];
    try {
      const rows = await locker.persist(async () => {
        behind = await settle(boot, prepared, pace);
        isOutrun = behind * prepared.millisecondsEach > LONGEST_STALL;
        // Where boot is outrun, each further round would leave more than the last.
        const expected = (isOutrun ? 10 : 2) * behind + 2 + LAST_WRITES / prepared.millisecondsEach;
        // A writer that is forever changing many documents at once must not put the switch off for good.
        const most = expected * 2 ** Math.max(0, misses - MISSES.patient);
        return lease.transaction((executor) => runSwitch(executor, boot, prepared, most));
      });
      if (isOutrun)
        plan.source!.context.warn(
          `Documents were written as fast as boot could prepare them, so writers waited for the last ${behind} or so. For an async map, raise concurrency`,
        );
      return rows;
    } catch (error) {
      if (!(error instanceof Behind)) throw error;
    }
  }
  throw new PgxError(
    'boot',
    'boot could not catch up with writers; pause them, or pass online: false. Nothing was changed',
  );
}

export function unfinishedWarning(error: unknown): string {
  const reason = error instanceof PgxError ? error.message.replace(/\. Nothing was changed/, '') : String(error);
  return `Work that follows a boot is left for the next one to finish (${reason})`;
}

/** `boot.lease` has been taken. */
export async function runOnline(boot: OnlineBoot): Promise<RowCounts> {
  const { warn } = boot.plan.source!.context;
  const prepared = new Preparation(boot);
  const pace: Pace = { pause: 0, setbacks: 0 };
  let rows: RowCounts;
  try {
    await prepared.run(() => round(boot, prepared, pace));
    rows = await switchOver(boot, prepared, pace);
  } catch (error) {
    await tidy({ ...boot, warn, locker: new Locker(boot.lease.outer, PATIENCE_AFTER_FAILURE) }).catch(() => {});
    throw error;
  }
  // Callers see the new layout from here on, so the boot has not failed, whatever comes.
  await tidy({ ...boot, warn }).catch((error: unknown) => warn(unfinishedWarning(error)));
  return new Map([...prepared.rows, ...rows]);
}
