// A real PostgreSQL in a folder, for people who have none.
import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { join, resolve } from 'node:path';
import { findInstallation } from './embedded-server/binaries';
import { HOST, initialise, isInitialised, serve, USER } from './embedded-server/cluster';
import { Launcher } from './embedded-server/launcher';
import { PgxError } from './errors';
import { badOption, wholeNumber, withKnownKeys } from './options/parse';

export interface EmbeddedOptions {
  /** Where the data is kept; `.data` by default. It is made if need be, and found again by the next start. */
  dir?: string;
  /** A free one by default. */
  port?: number;
}

export interface Embedded {
  conn: { host: string; port: number; user: string; password: string; database: string };
  url: string;
  /** The server also stops when the process ends. */
  stop(): Promise<void>;
}

/** The port, once it is known to be free; 0 picks one. */
function freePort(wanted: number): Promise<number> {
  return new Promise((done, fail) => {
    const probe = createServer().on('error', (cause) =>
      fail(new PgxError('connection', `Port ${wanted} is not free; choose another`, { cause })),
    );
    probe.listen(wanted, HOST, () => {
      const { port } = probe.address() as AddressInfo;
      probe.close(() => done(port));
    });
  });
}

/** Random, and kept beside the data, so that other users of the machine cannot log in. */
function passwordIn(dir: string, data: string): string {
  const file = join(dir, 'password');
  if (!existsSync(file)) {
    if (isInitialised(data)) throw new Error(`its password is missing; put it back in ${file}`);
    writeFileSync(file, randomBytes(16).toString('hex'), { mode: 0o600, flag: 'wx' });
  }
  return readFileSync(file, 'utf8').trim();
}

export async function start(options: EmbeddedOptions = {}): Promise<Embedded> {
  withKnownKeys(options, ['dir', 'port'], 'start');
  const { dir: given = '.data' } = options;
  if (typeof given !== 'string' || given === '') badOption('dir', "a folder's path");
  const wanted = wholeNumber(options.port ?? 0, 'port');
  if (wanted > 65_535) badOption('port', 'at most 65535');
  const installation = findInstallation();
  const dir = resolve(given);
  const data = join(dir, 'postgres');
  let launcher: Launcher | undefined;
  try {
    await freePort(wanted);
    mkdirSync(dir, { recursive: true });
    const password = passwordIn(dir, data);
    launcher = new Launcher(installation, data);
    if (!isInitialised(data)) await initialise(launcher, data, password);
    // Picked only now, to leave the least time for another process to take it.
    const port = await freePort(wanted);
    const stop = await serve(launcher, data, port);
    let stopping: Promise<void> | undefined;
    return {
      conn: { host: HOST, port, user: USER, password, database: 'postgres' },
      url: `postgres://${USER}:${encodeURIComponent(password)}@${HOST}:${port}/postgres`,
      stop: () => (stopping ??= stop()),
    };
  } catch (cause) {
    launcher?.cleanUp();
    if (cause instanceof PgxError) throw cause;
    const message = `The embedded database in ${dir} did not start: ${(cause as Error).message}`;
    throw new PgxError('connection', message, { cause });
  }
}
