const fs = require('node:fs');
const { join } = require('node:path');
const { folder, run } = require('../cli/support');
const { open, url } = require('../support/database');

const schemas = { book: { history: true, fields: { title: 'text', score: 'float8' } } };
const where = { book_hash: 'a' };

let db;
let cwd;
beforeAll(async () => {
  db = await open(schemas);
  cwd = folder({ 'pgx.config.json': JSON.stringify({ conn: url, schemas, namespace: db.namespace }) });
  await db.insert('book', { ...where, title: 'Dune', score: NaN, text: '1\n2\n3\n4\n5' }, { commit: { tags: ['v1'] } });
  const data = { title: 'Emma\u001b[2J', text: '1\n2\n3\n4\nfive' };
  await db.update('book', { where, data }, { commit: { message: 'Swap\u001b[2J' } });
});

const history = (args, env) => run(['history', ...args], { cwd, env });

test('log prints diffs, coloured where that is wanted, and stored text stays text', async () => {
  const { stdout } = await history(['log', 'book', 'a', '--depth', '1']);
  expect(stdout).toContain('@@ text @@\n  3\n  4\n- 5\n+ five\n- title: "Dune"\n+ title: "Emma\\u001b[2J"\n');
  expect(stdout).not.toContain('\u001b');
  expect(stdout.match(/^commit /gm)).toHaveLength(1);
  const coloured = await history(['log', 'book', 'a'], { FORCE_COLOR: '1' });
  expect(coloured.stdout).toContain('\u001b[31m- title: "Dune"');
  expect(coloured.stdout).toContain('\u001b[32m+ score: NaN');
});

test('show gives a commit and its document', async () => {
  const { stdout } = await history(['show', 'book', 'a', 'v1', '--json']);
  expect(JSON.parse(stdout)).toMatchObject({ operation: 'insert', tags: ['v1'], document: { title: 'Dune' } });
  expect((await history(['show', 'book', 'a', 'v1'])).stdout).toMatch(/\(insert, tag: v1\)[^]*"book_hash": ?"a"/);
});

test('restore signs its commit and shows it', async () => {
  const args = ['restore', 'book', 'a', 'v1', '--message', 'Undo', '--author', 'Ada L <ada@example.com>'];
  expect((await history(args)).stdout).toContain('+ title: "Dune"');
  const author = { name: 'Ada L', email: 'ada@example.com' };
  expect(await db.history.log('book', 'a', { depth: 1 })).toMatchObject([{ message: 'Undo', author }]);
  expect(await history(args)).toMatchObject({ code: 0, stdout: '', stderr: expect.stringMatching(/already/) });
});

test('export writes a repository', async () => {
  expect((await history(['export', 'book', 'a', 'out'])).stdout).toMatch(/^Wrote \d commits/);
  expect(fs.readdirSync(join(cwd, 'out'))).toEqual(['.git', 'score', 'text', 'title']);
});

test('an unknown hash fails with one line', async () => {
  const { code, stdout, stderr } = await history(['log', 'book', 'b']);
  expect([code, stdout, stderr]).toEqual([1, '', expect.stringMatching(/^.*check the hash\n$/)]);
});
