import { randomBytes } from 'node:crypto';
import { rmSync } from 'node:fs';
import { type FileHandle, open, realpath, rename, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { fileSystemError } from './file-system-error';

export type Write = (data: string | Buffer) => Promise<void>;

/** Gives `work` a way to write `file`, which takes the place of an older one only if the work succeeds. */
export async function writingFile<T>(file: string, work: (write: Write) => Promise<T>): Promise<T> {
  const failed = (error: unknown): never => {
    throw fileSystemError(error, `${file} cannot be written`);
  };
  const existing = await stat(file).catch(() => undefined);
  const fill = async (handle: FileHandle) => {
    try {
      return await work((data) => handle.writeFile(data).catch(failed));
    } finally {
      await handle.close();
    }
  };
  // A device or a pipe cannot be replaced.
  if (file.startsWith('/dev/') || (existing && !existing.isFile())) return fill(await open(file, 'w').catch(failed));

  const target = existing ? await realpath(file) : file;
  const draft = join(dirname(target), `.pgx-${randomBytes(6).toString('hex')}.part`);
  const discard = () => rmSync(draft, { force: true });
  const handle = await open(draft, 'wx', existing?.mode).catch(failed);
  process.on('exit', discard);
  try {
    const result = await fill(handle);
    await rename(draft, target).catch(failed);
    return result;
  } finally {
    process.off('exit', discard);
    discard();
  }
}
