import { PgxError } from '../../errors';
import type { Commit } from '../../options/call-options';
import { commaList } from '../arguments';
import type { CliCommand } from '../command';
import { commitLines, valueLines } from '../commit-text';
import type { CliContext } from '../context';
import { REVEAL_FLAG } from '../reading';
import { counted, printable } from '../terminal';

function commitOption(context: CliContext): Commit {
  const author = context.text('author');
  const [, name = author, email] = /^(.*?)\s*<([^<>]*)>\s*$/.exec(author ?? '') ?? [];
  const tags = context.list('tag');
  return {
    message: context.text('message'),
    author: author === undefined ? undefined : { name, email },
    tags: tags.length > 0 ? tags : undefined,
  };
}

const log: CliCommand = {
  usage: 'log <name> <hash>',
  summary: "list a document's commits, newest first, each with its diff",
  flags: { '--depth <n>': 'at most this many commits', ...REVEAL_FLAG },
  async run(context, name: string, hash: string) {
    const { out } = context;
    const db = await context.open();
    const depth = context.text('depth');
    const commits = await db.history.log(name, hash, { depth, reveal: commaList(context, 'reveal') });
    if (commits.length === 0 && Number(depth) !== 0)
      throw new PgxError('noent', `No ${name} with that hash has a history; check the hash`, { schema: name });
    out.result(commits, () => commits.map((commit) => commitLines(commit, out.colors).join('\n')).join('\n\n'));
  },
};

const show: CliCommand = {
  usage: 'show <name> <hash> [ref]',
  summary: 'show one commit with its diff, and the document as it was then',
  flags: REVEAL_FLAG,
  async run(context, name: string, hash: string, ref: string = 'HEAD') {
    const { out } = context;
    const db = await context.open();
    const reveal = commaList(context, 'reveal');
    const [commit] = await db.history.log(name, hash, { from: ref, depth: 1, reveal });
    const document = await db.history.resolve(name, hash, commit?.oid ?? ref, { reveal });
    out.result({ ...commit, document }, () => [
      ...commitLines(commit!, out.colors),
      '',
      ...valueLines(document).map(printable),
    ]);
  },
};

const restore: CliCommand = {
  usage: 'restore <name> <hash> [ref]',
  summary: 'put an earlier state back as a new commit, or bring back an erased document',
  flags: {
    '--message <text>': "the commit's message",
    '--author <who>': 'its author, as "Name <email>"',
    '--tag <tag>...': 'a tag for it; may be repeated',
  },
  async run(context, name: string, hash: string, ref: string = 'HEAD') {
    const { out } = context;
    const db = await context.open();
    // One snapshot, so that the commit shown is this one and no other writer's.
    const result = await db.transaction(
      async ({ history }) => {
        const [before] = await history.log(name, hash, { depth: 1 });
        const document = await history.restore(name, hash, ref, { commit: commitOption(context) });
        const [after] = await history.log(name, hash, { depth: 1 });
        return { commit: after?.oid === before?.oid ? undefined : after, document };
      },
      { isolation: 'repeatable read' },
    );
    const { commit, document } = result;
    out.result({ ...commit, document }, () => (commit ? commitLines(commit, out.colors) : []));
    if (!commit) out.note('The document is in that state already');
  },
};

const exportGit: CliCommand = {
  usage: 'export <name> <hash> <dir>',
  summary: "write a document's history as a git repository, or bring an earlier export up to date",
  flags: REVEAL_FLAG,
  async run(context, name: string, hash: string, dir: string) {
    const db = await context.open();
    const exported = await db.history.exportGit(name, hash, dir, { reveal: commaList(context, 'reveal') });
    context.out.result(exported, () => `Wrote ${counted(exported.commits, 'commit')} to ${printable(exported.dir)}`);
  },
};

export const historyCommand: CliCommand = {
  usage: 'history',
  summary: "show, restore and export a document's history",
  examples: [
    'pgx history log book HASH --depth 5',
    'pgx history restore book HASH HEAD~1 --message "Undo the import"',
    'pgx history export book HASH ./book-history',
  ],
  commands: [log, show, restore, exportGit],
};
