// Stores what the server will take of a batch, and finds each record that it will not.
import { serverError } from '../driver/translate-error';
import { type ErrorCode, PgxError } from '../errors';
import type { Document } from '../values/kinds';
import { type FileRecord, tryRead } from './records';

export interface Store {
  /** All or nothing, and a failure leaves the transaction usable. */
  load(documents: Iterable<Document>): Promise<{ rowCount: number }>;
  /** It throws to end the import. */
  refuse(record: FileRecord, error: unknown): Promise<void>;
}

const RECORD_FAULTS: ErrorCode[] = ['bad_value', 'validation', 'duplicate', 'reference', 'limit'];
// Bad data, a broken constraint, and what a trigger raises. A full disk or a lost connection is no record's fault.
const RECORD_STATES = /^(?:22|23|44|P0|XX000)/;

function isRecordFault(error: unknown): error is PgxError {
  return (
    error instanceof PgxError &&
    (RECORD_FAULTS.includes(error.code) || RECORD_STATES.test(serverError(error)?.code ?? ''))
  );
}

/** Gives the number stored. Runs shrink around a failure and grow after a success, so many bad records cost little more than few. */
export async function storeBatch(records: FileRecord[], store: Store): Promise<number> {
  let rowCount = 0;
  for (let at = 0, size = records.length; at < records.length;) {
    const first = tryRead(records[at]!);
    if (!first.document) {
      await store.refuse(records[at++]!, first.error);
      continue;
    }
    let given = 0;
    const run = function* (document: Document | undefined, start: number, end: number) {
      while (document) {
        const next = start + ++given;
        yield document;
        document = next < end ? tryRead(records[next]!).document : undefined;
      }
    };
    try {
      rowCount += (await store.load(run(first.document, at, Math.min(at + size, records.length)))).rowCount;
      at += given;
      size = Math.min(records.length, size * 2);
    } catch (error) {
      if (given === 0 || !isRecordFault(error)) throw error;
      // The position is only a hint: a record is refused when it fails alone, after all before it are stored.
      const hint = error.index !== undefined && error.index < given ? error.index : given >> 1;
      size = Math.max(1, hint);
      if (given === 1) await store.refuse(records[at++]!, error);
    }
  }
  return rowCount;
}
