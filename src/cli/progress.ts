import { printable } from './terminal';

const REDRAW_MS = 100;
const WIDTH = 24;
const CLEAR_LINE = '\r\u001b[2K';

/** One line on stderr, drawn only on a terminal, and only once the work has lasted a moment. */
export class ProgressBar {
  private drawnAt = performance.now();
  private visible = false;

  /** `share` is from 0 to 1, or undefined where the end is not known. */
  update(label: string, share?: number): void {
    const now = performance.now();
    if (!process.stderr.isTTY || now - this.drawnAt < REDRAW_MS) return;
    this.drawnAt = now;
    this.visible = true;
    const line = `${share === undefined || Number.isNaN(share) ? moving(now) : filled(share)} ${printable(label)}`;
    process.stderr.write(CLEAR_LINE + line.slice(0, (process.stderr.columns || 80) - 1));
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
