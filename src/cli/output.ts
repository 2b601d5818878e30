// Results go to stdout, and all else to stderr.
import { stringifyJson } from '../transfer/json-text';
import { ProgressBar } from './progress';
import { type Colors, colorsFor, oneLine } from './terminal';

export class Output {
  /** For stdout: they do nothing in a pipe, under NO_COLOR, or with `--json`. */
  readonly colors: Colors;
  readonly isTerminal = process.stdout.isTTY === true;
  readonly progress = new ProgressBar();

  constructor(readonly json: boolean) {
    this.colors = colorsFor(process.stdout, !json);
  }

  /** Text and a line end, on stdout. */
  print(text: string): void {
    this.progress.clear();
    process.stdout.write(text.endsWith('\n') ? text : `${text}\n`);
  }

  /** Part of a long result, on stdout. It waits for a slow reader. */
  async write(data: string | Buffer): Promise<void> {
    if (this.isTerminal) this.progress.clear();
    if (!process.stdout.write(data)) await new Promise((resolve) => process.stdout.once('drain', resolve));
  }

  /** With `--json` the value, as one line of Extended JSON; else what `render` makes of it, if anything. */
  result<T>(value: T, render: (value: T) => string | string[]): void {
    const text = this.json ? stringifyJson(value) : [render(value)].flat().join('\n');
    if (text !== '') this.print(text);
  }

  note(text: string): void {
    this.progress.clear();
    process.stderr.write(`${oneLine(text)}\n`);
  }

  warn(text: string): void {
    this.progress.clear();
    process.stderr.write(`${colorsFor(process.stderr).yellow('warning:')} ${oneLine(text)}\n`);
  }
}
