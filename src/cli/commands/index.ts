import type { CliCommand } from '../command';
import { bootCommand } from './boot';
import { devCommand } from './dev';
import { exportCommand } from './export';
import { functionsCommand } from './functions';
import { historyCommand } from './history';
import { importCommand } from './import';
import { inspectCommand } from './inspect';
import { aggregateCommand, readCommand } from './read';
import { verifyCommand } from './verify';

export const COMMANDS: readonly CliCommand[] = [
  devCommand,
  verifyCommand,
  bootCommand,
  readCommand,
  aggregateCommand,
  importCommand,
  exportCommand,
  inspectCommand,
  historyCommand,
  functionsCommand,
];
