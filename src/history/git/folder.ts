import { mkdir, readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { PgxError, shown } from '../../errors';

/** Runs `fill` on a folder that is new or empty, and leaves nothing behind if that fails. */
export async function inEmptyFolder(dir: string, fill: () => Promise<void>): Promise<void> {
  let created: string | undefined;
  try {
    created = await mkdir(dir, { recursive: true });
    if ((await readdir(dir)).length > 0) throw new Error('The folder is not empty');
    // Of two exports at once, only one can make this.
    await mkdir(join(dir, '.git'));
  } catch (cause) {
    const message = `exportGit needs a folder that it may write to, and that is new, empty or an earlier export; ${shown(dir)} is not one`;
    throw new PgxError('bad_option', message, { cause });
  }
  try {
    await fill();
  } catch (error) {
    const made = created === undefined ? (await readdir(dir)).map((name) => join(dir, name)) : [dir];
    await Promise.allSettled(made.map((path) => rm(path, { recursive: true, force: true })));
    throw error;
  }
}
