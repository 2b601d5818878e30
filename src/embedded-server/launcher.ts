import { type ChildProcess, execFileSync, spawn, spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { program } from './binaries';

interface Account {
  uid: number;
  gid: number;
}

export interface Launched {
  child: ChildProcess;
  /** Resolves when it has ended, however that came about: to true if it succeeded. */
  ended: Promise<boolean>;
  /** The end of what it has written to stderr. */
  log(): string;
}

/** PostgreSQL refuses to run as root. */
function accountFor(data: string): Account | undefined {
  if (process.getuid?.() !== 0) return undefined;
  const owner = fs.statSync(data, { throwIfNoEntry: false });
  if (owner && owner.uid !== 0) return { uid: owner.uid, gid: owner.gid };
  const name = spawnSync('id', ['postgres']).status === 0 ? 'postgres' : 'nobody';
  const id = (flag: string) => Number(execFileSync('id', [flag, name], { encoding: 'utf8' }));
  return { uid: id('-u'), gid: id('-g') };
}

/** Runs PostgreSQL's programs. Under root, that is as another user, for whom no folder of the caller's is opened up. */
export class Launcher {
  private readonly account: Account | undefined;
  private readonly scratch: string[] = [];

  constructor(
    private installation: string,
    data: string,
  ) {
    this.account = accountFor(data);
    if (this.canReach(program(installation, 'postgres'))) return;
    this.installation = join(this.temporaryFolder(), 'postgres');
    fs.cpSync(installation, this.installation, { recursive: true, verbatimSymlinks: true });
    this.handOver(this.installation);
  }

  /** Runs `name` on the data in `data`, out of reach of a Ctrl-C at the terminal. */
  launch(name: string, data: string, args: string[]): Launched {
    this.handOver(data);
    // An open folder can be entered, whatever the modes of those above it.
    const opened = process.platform === 'linux' && !this.canReach(data) ? fs.openSync(data, 'r') : undefined;
    const child = spawn(program(this.installation, name), ['-D', opened ? '/proc/self/fd/3' : data, ...args], {
      ...this.account,
      cwd: this.account && '/',
      detached: process.platform !== 'win32',
      env: { ...process.env, LC_ALL: 'C' },
      stdio: ['ignore', 'ignore', 'pipe', opened ?? 'ignore'],
    });
    if (opened) fs.closeSync(opened);
    let log = '';
    const remember = (text: unknown) => (log = `${log}${String(text)}`.slice(-4000));
    child.on('error', remember).stderr?.on('data', remember);
    return { child, ended: new Promise((done) => child.on('close', (code) => done(code === 0))), log: () => log };
  }

  /** Asks a server for a fast shutdown: it rolls back what is open, and keeps all that was committed. */
  askToStop({ child }: Launched): void {
    if (child.exitCode !== null || child.signalCode !== null) return;
    if (process.platform !== 'win32') child.kill('SIGINT');
    else spawnSync(program(this.installation, 'pg_ctl'), ['kill', 'INT', String(child.pid)]);
  }

  /** Ends a program whose work is of no use any more, with those that it has started. */
  abandon({ child }: Launched): void {
    try {
      process.kill(process.platform === 'win32' ? child.pid! : -child.pid!, 'SIGKILL');
    } catch {
      // It has ended by itself.
    }
  }

  /** A file that only the programs can read. */
  secretFile(content: string): string {
    const file = join(this.temporaryFolder(), 'secret');
    fs.writeFileSync(file, content, { mode: 0o600 });
    this.handOver(file);
    return file;
  }

  cleanUp(): void {
    for (const folder of this.scratch.splice(0)) fs.rmSync(folder, { recursive: true, force: true });
  }

  private temporaryFolder(): string {
    const shared = this.canReach(tmpdir()) ? tmpdir() : '/tmp';
    const folder = fs.mkdtempSync(join(shared, 'pgx-embedded-'));
    this.scratch.push(folder);
    this.handOver(folder);
    return folder;
  }

  private canReach(path: string): boolean {
    return !this.account || spawnSync('/bin/sh', ['-c', 'test -x "$0"', path], this.account).status === 0;
  }

  private handOver(path: string): void {
    const { account } = this;
    const stats = fs.lstatSync(path);
    if (!account || stats.uid === account.uid) return;
    if (stats.isDirectory()) for (const name of fs.readdirSync(path)) this.handOver(join(path, name));
    fs.lchownSync(path, account.uid, account.gid);
  }
}
