import { wholeNumber } from '../../options/parse';
import type { CliCommand } from '../command';

export const devCommand: CliCommand = {
  usage: 'dev [dir]',
  summary: 'run an embedded PostgreSQL in a folder, and print its URL',
  flags: {
    '--dir <dir>': 'where the data is kept (default: .data)',
    '--port <n>': 'the port, on 127.0.0.1 (default: a free one)',
  },
  async run(context, folder?: string) {
    const { start } = await import('../../embedded.js');
    const dir = context.text('dir') ?? folder ?? '.data';
    const port = wholeNumber(context.text('port') ?? 0, '--port');
    const stopped = new Promise((resolve) => {
      for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, resolve);
    });
    const { url, conn, stop } = await start({ dir, port });
    context.out.result({ url, dir, port: conn.port }, () => url);
    context.out.note(
      `PostgreSQL is running in ${dir}. Set DATABASE_URL to that URL in another terminal; Ctrl-C stops it.`,
    );
    await stopped;
    await stop();
  },
};
