import { planHistory } from '../../history/contribute';
import { prune, purge, tag } from '../../history/maintain';
import { erased, log, resolve } from '../../history/read';
import { restore } from '../../history/restore';
import type { Session } from '../../operations/session';
import type { Feature } from '../feature';

async function exportGit(session: Session, name: unknown, hash: unknown, dir: unknown, options?: unknown) {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- Few programs need it, and import() fails under Jest.
  const git = require('../../history/git/export-git') as typeof import('../../history/git/export-git');
  return git.exportGit(session, name, hash, dir, options);
}

export const history: Feature = {
  calls: (expose) => ({
    history: {
      log: expose(log),
      resolve: expose(resolve),
      restore: expose(restore),
      tag: expose(tag),
      erased: expose(erased),
      prune: expose(prune),
      purge: expose(purge),
      exportGit: expose(exportGit),
    },
  }),
  boot: planHistory,
};
