const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { open, instance, failure, url } = require('../support/database');

const schemas = {
  book: { history: true, fields: { title: 'text', cost: { type: 'int', permissions: { read: ['admin'] } } } },
};

let db;
let root;
let count = 0;
beforeAll(async () => {
  db = await open(schemas);
  root = fs.mkdtempSync(join(tmpdir(), 'pgx-export-'));
});
afterAll(() => fs.rmSync(root, { recursive: true }));

const newDir = () => join(root, `repo${++count}`);
const set = (book_hash, data, commit) => db.update('book', { where: { book_hash }, data }, { commit });
const git = (dir, ...args) =>
  execFileSync('git', args, { cwd: dir, encoding: 'utf8', stdio: 'pipe', env: { PATH: process.env.PATH } }).trimEnd();
const files = (dir) => fs.readdirSync(dir).filter((name) => name !== '.git');

function expectSound(dir) {
  expect(git(dir, 'fsck', '--strict')).toBe('');
  expect(git(dir, 'status', '--porcelain')).toBe('');
}

test('writes a file for each field and a commit for each change, on a pool of one', async () => {
  const author = { name: 'Ada', email: 'ada@example.com' };
  const first = { title: 'one\ntwo', hue: 'red', n: '5' };
  const { book_hash } = await db.insert('book', first, { commit: { message: 'Add it', author, tags: ['release/1'] } });
  await set(book_hash, { $set: { title: 'one\n2', n: 5 }, $unset: { hue: 1 } }, { author });
  const dir = join(newDir(), 'nested');
  const one = instance(schemas, { namespace: db.namespace, conn: { connectionString: url, max: 1 } });
  expect(await one.history.exportGit('book', book_hash, dir)).toEqual({ dir, commits: 2 });
  expectSound(dir);
  const [newer, older] = (await db.history.log('book', book_hash)).map(({ timestamp }) => Math.floor(timestamp / 1000));
  expect(git(dir, 'log', '--format=%an|%ae|%at|%s|%D').split('\n')).toEqual([
    `Ada|ada@example.com|${newer}|update hue, n, title|HEAD -> main`,
    `Ada|ada@example.com|${older}|Add it|tag: release/1`,
  ]);
  expect(files(dir)).toEqual(['n', 'title']);
  expect(git(dir, 'log', '-p', '-1')).toMatch(/-red\n[^]*-"5"\n\+5\n[^]* one\n-two\n\+2/);
});

test('an erasure empties the tree, and a pruned history starts whole', async () => {
  const { book_hash } = await db.insert('book', { title: 'A' });
  await db.history.purge('book', book_hash);
  await set(book_hash, { n: 1 });
  await db.erase('book', { book_hash });
  const { dir } = await db.history.exportGit('book', book_hash, newDir());
  expectSound(dir);
  expect([files(dir), git(dir, 'ls-tree', '--name-only', 'HEAD~1')]).toEqual([[], 'n\ntitle']);
});

test('no name of a field, tag or author breaks it', async () => {
  const names = [
    ...[
      '../x',
      '/abs',
      '.git',
      '.GIT',
      'git~1',
      '.g\u200cit',
      '.gitmodules',
      '.gitattributes',
      '.',
      '..',
      '',
      ' ',
      'a\\b',
    ],
    ...[
      'a',
      'A',
      'a/b',
      'a/b/c',
      'z/y',
      'z',
      '%2E',
      'é',
      'e\u0301',
      'line\nend',
      '"q"',
      '-rf',
      'NUL',
      'x.lock',
      'a..b',
      '@',
      '@{1}',
      'sp ace',
      '🦊',
    ],
    ...['ש'.repeat(200), `${'ש'.repeat(200)}2`],
  ];
  const tags = names.filter(Boolean);
  const commit = { tags, message: 'data 5\nfrom :9\n', author: { name: '<\n>', email: 'a>b\n<c' } };
  const { book_hash } = await db.insert('book', Object.fromEntries(names.map((name, i) => [name, i])), { commit });
  await db.history.tag('book', book_hash, 'late');
  const parent = newDir();
  const { dir } = await db.history.exportGit('book', book_hash, join(parent, 'inner'));
  expectSound(dir);
  expect(fs.readdirSync(parent)).toEqual(['inner']);
  const contents = files(dir).map((name) => Number(fs.readFileSync(join(dir, name), 'utf8')));
  expect(contents.sort((a, b) => a - b)).toEqual(names.map((_, i) => i));
  expect(new Set(files(dir).map((name) => name.normalize().toLowerCase())).size).toBe(names.length);
  expect(git(dir, 'tag').split('\n')).toHaveLength(tags.length + 1);
});

test('leaves out what the role may not read', async () => {
  const { book_hash } = await db.insert('book', { title: 'A', cost: 4711 });
  await set(book_hash, { cost: 4712 });
  const { dir } = await db.as('guest').history.exportGit('book', book_hash, newDir());
  expect(git(dir, 'log', '-p', '--format=%s').replace(/^index.*/gm, '')).not.toMatch(/cost|471/);
  expect(files(dir)).toEqual(['title']);
});

test('takes only a new or empty folder, and leaves nothing behind when it fails', async () => {
  const { book_hash } = await db.insert('book', { title: 'A' });
  const dir = newDir();
  const attempt = (path, hash = book_hash) => failure(db.history.exportGit('book', hash, path));
  expect((await attempt(dir, 'unknown')).code).toBe('noent');
  expect(fs.existsSync(dir)).toBe(false);
  fs.mkdirSync(dir);
  const { PATH } = process.env;
  process.env.PATH = dir;
  const missing = await attempt(dir).finally(() => (process.env.PATH = PATH));
  expect(missing.message).toMatch(/could not start git/);
  expect(fs.readdirSync(dir)).toEqual([]);
  fs.writeFileSync(join(dir, 'title'), 'mine');
  for (const path of [dir, join(dir, 'title'), '', 5]) expect((await attempt(path)).code).toBe('bad_option');
  expect([fs.readdirSync(dir), fs.readFileSync(join(dir, 'title'), 'utf8')]).toEqual([['title'], 'mine']);
});

test('exports again into its own repository', async () => {
  const { book_hash } = await db.insert('book', { title: 'A', hue: 'red' }, { commit: { tags: ['old', 'moves'] } });
  const { dir } = await db.history.exportGit('book', book_hash, newDir());
  const first = git(dir, 'rev-parse', 'HEAD');
  git(dir, 'tag', 'mine');
  await set(book_hash, { $unset: { hue: 1 } }, { tags: ['moves'] });
  expect(await db.history.exportGit('book', book_hash, dir)).toEqual({ dir, commits: 2 });
  expectSound(dir);
  expect([files(dir), git(dir, 'rev-parse', 'moves~1')]).toEqual([['title'], first]);

  await db.history.purge('book', book_hash);
  await set(book_hash, { n: 1 });
  await db.history.exportGit('book', book_hash, dir);
  expect([files(dir), git(dir, 'rev-list', '--count', 'HEAD'), git(dir, 'tag')]).toEqual([['n', 'title'], '1', 'mine']);
});

test("never overwrites another document's export, or the user's work in one", async () => {
  const [{ book_hash }, other] = await db.insertBatch('book', [{ title: 'A' }, { title: 'B' }]);
  const { dir } = await db.history.exportGit('book', book_hash, newDir());
  const refusal = async (hash) => (await failure(db.history.exportGit('book', hash, dir))).message;
  expect(await refusal(other.book_hash)).toMatch(/another document/);
  await db.history.exportGit('book', book_hash, dir);
  fs.writeFileSync(join(dir, 'title'), 'mine');
  expect(await refusal(book_hash)).toMatch(/has been changed/);
  git(dir, '-c', 'user.name=Ada', '-c', 'user.email=ada@example.com', 'commit', '-am', 'Mine');
  expect(await refusal(book_hash)).toMatch(/has been changed/);
  expect(fs.readFileSync(join(dir, 'title'), 'utf8')).toBe('mine');
});

(process.geteuid?.() === 0 ? test : test.skip)("refuses another user's repository", async () => {
  const { book_hash } = await db.insert('book', { title: 'A' });
  const { dir } = await db.history.exportGit('book', book_hash, newDir());
  fs.chownSync(join(dir, '.git'), 1, 1);
  expect((await failure(db.history.exportGit('book', book_hash, dir))).message).toMatch(/another user/);
});

test("is not swayed by the user's git settings", async () => {
  const { book_hash } = await db.insert('book', { title: 'A' });
  const home = newDir();
  fs.mkdirSync(home);
  fs.writeFileSync(join(home, '.gitconfig'), '[core]\n\tautocrlf = true\n');
  const before = { ...process.env };
  Object.assign(process.env, { HOME: home, GIT_DIR: join(home, 'other'), GIT_INDEX_FILE: join(home, 'index') });
  const { dir } = await db.history.exportGit('book', book_hash, newDir()).finally(() => (process.env = before));
  expectSound(dir);
  expect([fs.readdirSync(home), fs.readFileSync(join(dir, 'title'), 'utf8')]).toEqual([['.gitconfig'], 'A\n']);
});
