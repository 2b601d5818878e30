import type { CliContext } from './context';

/** A command is data: the frame parses its arguments, prints its help, and reports what it throws. */
export interface CliCommand {
  /** The name and its arguments, as `read <name> [filter]`. */
  usage: string;
  summary: string;
  /** What each flag does, keyed as `--limit <n>`. */
  flags?: Record<string, string>;
  /** Lines for the end of `--help`. */
  examples?: string[];
  commands?: CliCommand[];
  /** May give an exit code. An optional argument that was left out is undefined. */
  run?(context: CliContext, ...args: never[]): Promise<number | void>;
}
