import type { Statement } from '../sql/parameters';
import type { Socket } from './client';
import type { Result, Rows } from './executor';
import type { FetchedRows } from './fetched-rows';
import type { Prepared } from './prepared';
import type { ServerError } from './translate-error';

/** `named` if the connection allows it; a `script` may hold several statements, and has no parameters. */
export type Protocol = 'named' | 'unnamed' | 'script';

export interface Reply extends Result {
  /** The server's word on the last statement, such as `COMMIT` or `UPDATE 3`. */
  tag: string;
  /** The rows of the statement before the last. */
  earlier: Rows | undefined;
}

/** The wire that an exchange was sent on, as the exchange sees it. */
interface Sender {
  readonly socket: Socket;
  answered(): void;
  refused(exchange: Exchange, error: unknown): void;
}

/**
 * One round trip: a statement, and any that must go before it in the same transaction.
 * node-postgres takes it for a query of its own, and calls the `handle` methods as the answer comes.
 */
export class Exchange {
  readonly reply: Promise<Reply>;
  reject!: (error: unknown) => void;
  private resolve!: (reply: Reply) => void;
  private rows: Rows = [];
  private earlier: Rows | undefined;
  private tag = '';

  wire: Sender | undefined;
  sentAt = 0;
  /** How many statements of this exchange are answered before its own. */
  preceding = 0;
  parsing: Prepared[] | undefined;
  /** It relies on a statement that was parsed earlier. */
  reuses = false;
  error: ServerError | undefined;
  /** If the connection was lost: whether the server may have run it. */
  fate: 'unknown' | 'not run' | undefined;
  /** Set by node-postgres under its `query_timeout`; calling it clears that timer. */
  callback: (() => void) | undefined;
  /** Runs a function in the async context of the call, for a tracing tool's sake. */
  context: ((work: () => void) => void) | undefined;
  /** Takes the rows as they come, in place of the reply. */
  sink: FetchedRows | undefined;
  /** False where Node has other answers to work on while it waits for this one. */
  hasIdleTime = true;

  constructor(
    readonly statement: Statement,
    readonly protocol: Protocol,
    readonly before?: readonly Statement[],
    /** Others may be queued behind it. */
    readonly single = false,
  ) {
    this.reply = new Promise((resolve, reject) => {
      this.resolve = resolve;
      this.reject = reject;
    });
  }

  succeed(): void {
    const { rows, tag, earlier } = this;
    this.resolve({ rows, rowCount: Number(tag.slice(tag.lastIndexOf(' ') + 1)) || 0, tag, earlier });
  }

  handleDataRow({ fields }: { fields: (string | null)[] }): void {
    if (this.preceding > 0) return void this.rows.push(fields);
    if (this.hasIdleTime) this.statement.onRow?.(fields);
    (this.sink ?? this.rows).push(fields);
  }

  handleCommandComplete({ text }: { text: string }): void {
    this.tag = text;
    if (this.preceding === 0) return;
    this.preceding--;
    this.earlier = this.rows;
    this.rows = [];
  }

  handleReadyForQuery(): void {
    this.wire?.answered();
  }

  handleError(error: unknown): void {
    this.wire?.refused(this, error);
  }

  handleCopyInResponse(): void {
    this.wire?.socket.sendCopyFail('COPY needs a client of its own');
  }

  // The wire has written it already, perhaps while an earlier exchange was still being answered.
  submit(): void {}
  handleRowDescription(): void {}
  handleEmptyQuery(): void {}
  handleCopyData(): void {}
}
