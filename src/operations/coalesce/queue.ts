import { setImmediate } from 'node:timers';

/** Below this, a second statement costs more than it wins. */
const MIN_TO_HALVE = 16;
/** After this many batches that each began as the last was answered, the callers all wait together, and are split in two. */
const IN_STEP = 8;
const AT_ONCE_MS = 1;

interface Batch<Item, T> {
  items: Item[];
  size: number;
  answer: Promise<T>;
}

/** Gathers the items of one turn of the event loop into batches. */
export class TurnQueue<Item, T> {
  private open: Batch<Item, T> | undefined;
  private unanswered = 0;
  private answeredAt = 0;
  private lastSize = 0;
  private streak = 0;

  constructor(private readonly maxSize: number) {}

  /** Gives the answer for the whole batch, which the `send` of its first item fetches. */
  add(item: Item, send: (items: Item[]) => Promise<T>): Promise<T> {
    if (!this.open || this.open.items.length === this.open.size) this.open = this.begin(send);
    this.open.items.push(item);
    return this.open.answer;
  }

  private begin(send: (items: Item[]) => Promise<T>): Batch<Item, T> {
    const items: Item[] = [];
    const size = this.nextSize();
    this.unanswered++;
    const answer = new Promise<T>((resolve) =>
      setImmediate(() => {
        // Closed before it is sent, so that no read gets an answer from before it began.
        this.open = undefined;
        resolve(send(items));
      }),
    );
    const onAnswer = () => {
      this.unanswered--;
      this.answeredAt = performance.now();
      this.lastSize = items.length;
    };
    answer.then(onAnswer, onAnswer);
    return { items, size, answer };
  }

  /** Callers in step leave Node idle while the server works, and the reverse. As two halves, they keep both busy. */
  private nextSize(): number {
    if (this.unanswered > 0) return this.maxSize;
    this.streak = performance.now() - this.answeredAt < AT_ONCE_MS ? this.streak + 1 : 0;
    return this.streak >= IN_STEP && this.lastSize >= MIN_TO_HALVE ? this.lastSize >> 1 : this.maxSize;
  }
}
