// Ends a server with the process that started it, and leaves that process's exit code and signal handlers alone.
import { type ChildProcess, spawn } from 'node:child_process';
import type { Socket } from 'node:net';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

interface Tethered {
  child: ChildProcess;
  /** Returns when the server has stopped. */
  stopNow(): void;
}

const tethered = new Set<Tethered>();

function stopAll(): void {
  for (const { stopNow } of tethered) stopNow();
}

// It runs first, and has been removed by then, so other listeners find the process as if pgx were not there.
function onSignal(signal: NodeJS.Signals): void {
  if (process.listenerCount(signal) === 0) {
    stopAll();
    process.kill(process.pid, signal);
    return;
  }
  // The application is shutting down in its own way, and may need the database for that, but must be able to end.
  for (const { child } of tethered) {
    child.unref();
    (child.stderr as Socket | null)?.unref();
  }
}

/** A shell that stops the server if this process dies with no chance to, which closes the shell's input. */
function watchdog(pid: number): ChildProcess | undefined {
  if (process.platform === 'win32') return undefined;
  const shell = spawn('/bin/sh', ['-c', `read _ || kill -INT ${pid}`], {
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  return shell.on('error', () => {});
}

/** Resolves once the server has exited, and nothing of the tether is left. */
export async function tether(child: ChildProcess, stop: () => void): Promise<void> {
  if (child.pid === undefined) return;
  const shell = watchdog(child.pid);
  shell?.unref();
  const shellEnded = shell && new Promise((done) => shell.on('close', done));
  const stopNow = () => {
    stop();
    shell?.kill('SIGKILL');
  };
  const entry = { child, stopNow };
  if (tethered.size === 0) {
    process.on('exit', stopAll);
    for (const signal of SIGNALS) process.prependOnceListener(signal, onSignal);
  }
  tethered.add(entry);

  await new Promise((done) => child.once('exit', done));
  tethered.delete(entry);
  if (tethered.size === 0) {
    process.off('exit', stopAll);
    for (const signal of SIGNALS) process.off(signal, onSignal);
  }
  shell?.ref();
  shell?.kill('SIGKILL');
  await shellEnded;
}
