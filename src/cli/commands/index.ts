import type { Command } from '../command';
import { dev } from './dev';
import { functions } from './functions';
import { history } from './history';
import { verify } from './verify';

export const COMMANDS: readonly Command[] = [dev, verify, history, functions];
