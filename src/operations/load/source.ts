// The caller's iterable, as chunks of checked and encoded rows.
import { encodeRow, lengthOf, type Row } from '../../documents/encode-row';
import { PgxError } from '../../errors';
import { isPromise } from '../../maybe-async';
import type { Schema } from '../../schema/model';
import { kindOf } from '../../values/kinds';
import type { Session } from '../session';
import { validated, writerOf } from '../write/new-documents';

export interface Chunk {
  rows: Row[];
  /** Where the first row stands among all the documents. */
  start: number;
}

type Documents = Partial<Iterable<unknown> & AsyncIterable<unknown>>;

// Chunks start small, so that the server has work early, and grow slowly, so that it is not kept waiting.
const FIRST_ROWS = 400;
const MAX_ROWS = 1000;
/** The server waits between chunks, and reading ahead in an array holds no more documents than its caller does. */
const MAX_ROWS_OF_ARRAY = 3000;
const MAX_LENGTH = 1024 * 1024;

export class DocumentSource {
  private readonly documents: Documents;
  private iterator?: Iterator<unknown> | AsyncIterator<unknown>;
  private count = 0;
  private ended = false;
  private waiting = false;

  constructor(
    private readonly schema: Schema,
    given: unknown,
  ) {
    this.documents = typeof given === 'object' && given !== null ? given : {};
    if (typeof (this.documents[Symbol.asyncIterator] ?? this.documents[Symbol.iterator]) !== 'function')
      throw new PgxError('bad_value', `load takes an iterable or async iterable of documents, not ${kindOf(given)}`, {
        schema: schema.name,
      });
  }

  get started(): boolean {
    return this.iterator !== undefined;
  }

  /** Empty once the documents have run out, or the source is closed. */
  async next(session: Session): Promise<Chunk> {
    const { schema, documents } = this;
    const roles = writerOf(session);
    const chunk: Chunk = { rows: [], start: this.count };
    const most = Array.isArray(documents) ? MAX_ROWS_OF_ARRAY : MAX_ROWS;
    const end = this.count + Math.min(most, FIRST_ROWS + this.count / 3);
    for (let length = 0; !this.ended && this.count < end && length < MAX_LENGTH;) {
      this.iterator ??= documents[Symbol.asyncIterator]?.() ?? documents[Symbol.iterator]!();
      let step = this.iterator.next();
      if (isPromise(step)) {
        this.waiting = true;
        step = await step;
        this.waiting = false;
      }
      if (step.done) this.ended = true;
      if (this.ended) break;
      const checked = validated(session, schema, step.value, this.count);
      const row = encodeRow(schema, isPromise(checked) ? await checked : checked, roles, this.count++);
      chunk.rows.push(row);
      length += lengthOf(row);
    }
    return chunk;
  }

  /** After a failure. The iterator's own failure to close would only hide the first. */
  async close(): Promise<void> {
    if (this.ended) return;
    this.ended = true;
    const closed = (async () => this.iterator?.return?.())().catch(() => {});
    // A generator closes only once it has given what it was asked for, which may be never.
    if (!this.waiting) await closed;
  }
}
