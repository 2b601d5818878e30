// While the pool has too few connections for all calls, the like writes of one turn of the event loop go as one statement.
// It has its connection to itself, and no more calls than a pipeline may, so a lock or a fault reaches no more of them.
import type { Result, RunOptions } from '../../driver/executor';
import { MAX_IN_FLIGHT } from '../../driver/lanes';
import { serverError } from '../../driver/translate-error';
import type { SharedWrite } from '../../query/core/shared-write';
import { MAX_KEY_LENGTH } from '../../schema/compile-cache';
import type { Schema } from '../../schema/model';
import type { Statement } from '../../sql/parameters';
import type { Session } from '../session';
import { run } from '../statements';
import { TurnQueue } from './queue';
import { mayCoalesce, throwUnlessRepeatable, throwOwnCopy } from './sharing';

const MAX_VALUES = 200;
const MAX_VALUES_LENGTH = 16_384;
/** How long calls go alone after a shared statement has left most of its work undone. */
const PAUSE_MS = 1000;

interface Call {
  values: Statement['values'];
  /** Set if the shared statement has written its document. */
  result?: Result;
}

/** What the writes with one text have in common. */
interface Kind {
  /** Undefined if they cannot share a statement. */
  statementFor: SharedWrite | undefined;
  queue: TurnQueue<Call, void>;
  pausedUntil: number;
}

function isSmall({ text, values }: Statement): boolean {
  let length = 0;
  for (const value of values) length += value?.length ?? 0;
  return text.length <= MAX_KEY_LENGTH && values.length <= MAX_VALUES && length <= MAX_VALUES_LENGTH;
}

/** Unlike a cancel, which has the same SQLSTATE, the server's `statement_timeout` never comes after the commit. */
const mayBeOfSlowCall = (error: unknown) => serverError(error)?.message.endsWith('statement timeout');

async function writeTogether({ executor }: Session, schema: Schema, kind: Kind, calls: Call[]): Promise<void> {
  const statement = kind.statementFor!(calls.map(({ values }) => values));
  let written = 0;
  try {
    const { rows } = await run(executor, schema, statement, { ownConnection: true });
    for (const row of rows) calls[Number(row.at(-1))]!.result = { rows: [row], rowCount: 1 };
    written = rows.length;
  } catch (error) {
    if (!mayBeOfSlowCall(error)) throwUnlessRepeatable(error);
  }
  if (written <= calls.length / 2) kind.pausedUntil = performance.now() + PAUSE_MS;
}

/** Undefined for a write that is to go alone at once. */
export function coalesceWrite(
  session: Session,
  schema: Schema,
  statement: Statement,
  options: RunOptions,
  compile: () => SharedWrite | undefined,
): Promise<Result> | undefined {
  const { cache, driver } = session.instance;
  const { crowd } = driver;
  if (!crowd.mayOverflow || options.settings || !mayCoalesce(session, options) || !isSmall(statement)) return undefined;
  const kind = cache.get(schema, statement.text, (): Kind => ({
    statementFor: compile(),
    queue: new TurnQueue(MAX_IN_FLIGHT),
    pausedUntil: 0,
  }));
  if (!kind.statementFor || performance.now() < kind.pausedUntil) return undefined;
  const call: Call = { values: statement.values };
  crowd.join();
  return kind.queue
    .add(call, (calls) => crowd.shareIfOverflowing(calls.length, () => writeTogether(session, schema, kind, calls)))
    .then(() => call.result ?? run(session.executor, schema, statement, options), throwOwnCopy);
}
