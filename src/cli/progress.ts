import { printable } from './terminal';

const REDRAW_MS = 100;
const WIDTH = 24;
const CLEAR_LINE = '\r\u001b[2K';

/** One line on stderr, drawn only on a terminal, and only once the work has lasted a moment. */
export class ProgressBar {
  private drawnAt = performance.now();
  private visible = false;
  private latest: [label: string, share?: number] = [''];

  /** `share` is from 0 to 1, or undefined where the end is not known. */
  update(label: string, share?: number): void {
    this.latest = [label, share];
    const now = performance.now();
    if (!process.stderr.isTTY || now - this.drawnAt < REDRAW_MS) return;
    this.drawnAt = now;
    this.visible = true;
    const line = `${share === undefined || Number.isNaN(share) ? moving(now) : filled(share)} ${printable(label)}`;
    process.stderr.write(CLEAR_LINE + line.slice(0, (process.stderr.columns || 80) - 1));
  }

  /** Keeps the bar moving while `work` reports nothing. */
  async during<T>(label: string, work: () => Promise<T>): Promise<T> {
    this.latest = [label];
    const timer = setInterval(() => this.update(...this.latest), REDRAW_MS * 2);
    try {
      return await work();
    } finally {
      clearInterval(timer);
    }
  }

  clear(): void {
    if (this.visible) process.stderr.write(CLEAR_LINE);
    this.visible = false;
  }
}

function filled(share: number): string {
  const done = Math.min(1, Math.max(0, share));
  return `[${'#'.repeat(Math.round(done * WIDTH)).padEnd(WIDTH, '-')}] ${String(Math.floor(done * 100)).padStart(3)}%`;
}

function moving(now: number): string {
  return `[${`${'-'.repeat(Math.floor(now / REDRAW_MS) % (WIDTH - 2))}###`.padEnd(WIDTH, '-')}]`;
}
