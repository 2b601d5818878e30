import { PgxError } from '../errors';

/** Knows what is in flight, so that `close` can wait for it. */
export class Lifecycle {
  private inFlight = 0;
  private onIdle?: () => void;
  private closing?: Promise<void>;
  private readonly streams = new Set<AsyncGenerator<unknown, void>>();

  constructor(private readonly disconnect: () => Promise<void>) {}

  get isClosed(): boolean {
    return this.closing !== undefined;
  }

  checkOpen(): void {
    if (this.closing) throw new PgxError('connection', 'This instance has been closed; make a new one');
  }

  enter(): void {
    this.inFlight++;
  }

  leave(): void {
    if (--this.inFlight === 0) this.onIdle?.();
  }

  /** A stream may never be read to its end, so `close` ends it rather than waiting. Gives the function that forgets it. */
  watch(stream: AsyncGenerator<unknown, void>): () => void {
    this.streams.add(stream);
    return () => this.streams.delete(stream);
  }

  close(): Promise<void> {
    return (this.closing ??= (async () => {
      await Promise.allSettled([...this.streams].map((stream) => stream.return()));
      if (this.inFlight > 0) await new Promise<void>((resolve) => (this.onIdle = resolve));
      await this.disconnect();
    })());
  }
}
