#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { constants } from 'node:os';
import { join } from 'node:path';
import { reportFailure } from './failure';
import { runProgram } from './program';

const argv = process.argv.slice(2);

function fail(error: unknown): never {
  reportFailure(error, argv.includes('--json'));
  process.exit(1);
}

/** A config may leave a timer or a pool open, so the process is ended, once all that it wrote is out. */
function exitWhenFlushed(code: number): void {
  process.exitCode = code;
  process.stdout.write('', () => process.stderr.write('', () => process.exit(code)));
}

// The reader has all that it wants, as with `| head`.
process.stdout.on('error', (error: NodeJS.ErrnoException) => (error.code === 'EPIPE' ? process.exit() : fail(error)));
process.stderr.on('error', () => {});
process.on('uncaughtException', fail);
// Ending by `exit` lets a half-written file be removed. A command that listens for the signal itself is left to do so.
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const)
  process.on(signal, () => process.listenerCount(signal) === 1 && process.exit(128 + constants.signals[signal]));

const { version } = JSON.parse(readFileSync(join(__dirname, '../../package.json'), 'utf8')) as { version: string };
runProgram(argv, version).then(exitWhenFlushed, fail);
