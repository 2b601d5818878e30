import type { Command } from '../command';

export const history: Command = {
  usage: 'history',
  summary: "show, restore and export a document's history",
  commands: [],
};
