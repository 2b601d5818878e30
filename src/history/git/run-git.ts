import { spawn } from 'node:child_process';
import { devNull } from 'node:os';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { PgxError } from '../../errors';

/** Nothing of the user's own: GIT_DIR, a hook or a filter could send the export elsewhere, or change it. */
function environment(): NodeJS.ProcessEnv {
  const inherited = Object.entries(process.env).filter(([name]) => !/^(GIT_|HOME$|XDG_CONFIG_HOME$)/i.test(name));
  return {
    ...Object.fromEntries(inherited),
    GIT_CONFIG_GLOBAL: process.platform === 'win32' ? 'NUL' : devNull,
    GIT_CONFIG_NOSYSTEM: '1',
    GIT_ATTR_NOSYSTEM: '1',
  };
}

export type Input = AsyncIterable<string> | string[];

/** Gives what git printed. */
export async function git(dir: string, args: string[], input: Input = []): Promise<string> {
  const child = spawn('git', args, { cwd: dir, env: environment() });
  const exit = new Promise((resolve, reject) => child.on('error', reject).on('close', resolve));
  const [exited, fed, printed, complaint] = await Promise.allSettled([
    exit,
    pipeline(Readable.from(input), child.stdin),
    text(child.stdout),
    text(child.stderr),
  ]);
  if (exited.status === 'rejected')
    throw new PgxError('bad_option', 'exportGit could not start git; install it, and have it on the PATH', {
      cause: exited.reason,
    });
  // A broken pipe only follows from git's own failure.
  if (fed.status === 'rejected' && !/^(EPIPE|EOF|ERR_STREAM_)/.test(String(fed.reason?.code))) throw fed.reason;
  if (exited.value !== 0)
    throw new PgxError('database', "git could not write the repository; see the error's cause", {
      cause: new Error(complaint.status === 'fulfilled' ? complaint.value.trim() : undefined),
    });
  return printed.status === 'fulfilled' ? printed.value : '';
}
