import type { Command } from '../command';

export const functions: Command = {
  usage: 'functions',
  summary: 'build, deploy and run functions inside the database',
  commands: [],
};
