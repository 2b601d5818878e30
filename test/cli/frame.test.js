const { chmodSync } = require('node:fs');
const { join } = require('node:path');
const { newNamespace, open, pg, url } = require('../support/database');
const { folder, lines, project, run, start } = require('./support');

const failed = (message) => ({
  code: 1,
  stdout: '',
  stderr: expect.stringMatching(new RegExp(`^pgx: .*${message}.*\\n$`)),
});

test.each(['dev', 'verify', 'boot', 'read', 'import', 'export', 'inspect'])('%s has --help', async (command) => {
  expect(await run([command, '--help'])).toEqual({
    code: 0,
    stdout: expect.stringContaining(`Usage: pgx ${command}`),
    stderr: '',
  });
});

test.each([
  [['raed', 'book'], 'Did you mean read'],
  [['read', 'book'], 'No database is named'],
  [['read', 'book', '{pages: 1}'], 'filter is not valid JSON'],
  [['read', 'book', '--url', 'localhost'], '--url must be a URL'],
  [['verify', '--config', 'gone.js'], 'no file gone.js'],
])('a failure is one line on stderr: %j', async (args, message) => {
  expect(await run(args)).toEqual(failed(message));
});

test('with --json a failure is one line of JSON', async () => {
  const { code, stderr } = await run(['read', 'book', '--json']);
  expect([code, JSON.parse(stderr).code]).toEqual([1, 'connection']);
});

const MAP = "{ book: { fields: { n: { type: 'int', defval: pgx.sql`1 + 1` }, $bad: 'int' } } }";
test.each([
  [
    'pgx.config.ts',
    `import pgx from 'pgx'; enum Unused { A } const schemas: pgx.Schemas = ${MAP}; export default { schemas };`,
    [],
  ],
  ['pgx.config.mjs', `import pgx from 'pgx'; export const schemas = await ${MAP};`, []],
  [
    'pgx.config.cjs',
    `const pgx = require('pgx'); setInterval(() => {}, 1000); module.exports = { schemas: ${MAP} };`,
    [],
  ],
  ['pgx.config.json', '\uFEFF{"schemas": {"book": {"fields": {"$bad": "int"}}}}', []],
  ['map.ts', `import pgx from 'pgx'; export const schemas = ${MAP};`, ['--schemas', 'map.ts']],
])('verify finds the map in %s', async (name, source, args) => {
  const { code, stdout } = await run(['verify', '--json', ...args], { cwd: folder({ [name]: source }) });
  expect([code, JSON.parse(stdout)]).toEqual([1, [{ schema: 'book', field: '$bad', message: expect.any(String) }]]);
});

test('boot says whom each step blocks', async () => {
  const namespace = newNamespace();
  await project(namespace, { schemas: '{ book: {} }' }).pgx(['boot']);
  const { pgx } = project(namespace, { schemas: "{ book: { fields: { title: 'text' } } }" });
  const added = 'book: add the column title';
  expect((await pgx(['boot', '--dry-run'])).stdout).toContain(`${added} [blocks readers and writers]`);
  const { stdout } = await pgx(['boot', '--online']);
  expect(stdout).toContain(`${added} [blocks nobody]`);
  expect(stdout).toMatch(/steps applied online/);
});

test('boot prints its plan, and only a plain boot changes anything', async () => {
  const namespace = newNamespace();
  const { pgx } = project(namespace, { schemas: "{ book: { fields: { title: 'text' } } }" });
  expect(await pgx(['boot', '--dry-run'])).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('nothing was changed'),
  });
  expect(await pgx(['boot', '--sql'])).toMatchObject({ code: 0, stdout: expect.stringContaining('CREATE TABLE') });
  expect((await pgx(['boot', '--check'])).code).toBe(1);
  expect(await pgx(['read', 'book'])).toEqual(failed('run pgx boot'));
  expect(JSON.parse((await pgx(['boot', '--json'])).stdout).steps).not.toEqual([]);
  expect((await pgx(['boot', '--check'])).code).toBe(0);
  expect(await project(namespace).pgx(['boot'])).toEqual(failed('needs the schema map'));
});

test("boot runs the config's maps", async () => {
  const db = await open({ book: {} });
  await db.insert('book', { pages: 1 });
  const options = 'maps: { book: (book) => ({ pages: book.pages + 1 }) }';
  expect((await project(db.namespace, { schemas: '{ book: {} }', options }).pgx(['boot'])).code).toBe(0);
  expect(await db.distinct('book', 'pages')).toEqual([2]);
});

test('boot goes back to a superseded map only with --rollback', async () => {
  const namespace = newNamespace();
  const [older, newer] = ['{}', "{ fields: { pages: 'int' } }"].map((book) =>
    project(namespace, { schemas: `{ book: ${book} }`, options: "version: 'auto'" }),
  );
  for (const each of [older, newer]) await each.pgx(['boot']);
  const { code, stdout, stderr } = await older.pgx(['boot']);
  expect([code, stdout, stderr.match(/superseded/g)]).toEqual([
    0,
    expect.not.stringContaining('matches'),
    ['superseded'],
  ]);
  expect(await older.pgx(['boot', '--check'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('--rollback'),
  });
  expect((await older.pgx(['boot', '--rollback'])).stdout).toContain('drop the column pages');
});

describe('read', () => {
  let db, recorded;
  beforeAll(async () => {
    db = await open({ book: { fields: { pages: 'int' } } });
    await db.load(
      'book',
      Array.from({ length: 3000 }, (_, pages) => ({
        pages,
        at: new Date(pages),
        title: `\u001b[31m${'x'.repeat(200)}`,
      })),
    );
    recorded = project(db.namespace);
  });

  test('gives NDJSON in a pipe, by the map that boot recorded', async () => {
    const filter = '{"at": {"$lt": {"$date": "1970-01-01T00:00:00.005Z"}}}';
    const { stdout } = await recorded.pgx([
      'read',
      'book',
      filter,
      '--orderby',
      'pages:desc',
      '--limit',
      '2',
      '--returning',
      'pages,at',
    ]);
    expect(lines(stdout).map((line) => JSON.parse(line))).toEqual(
      [4, 3].map((pages) => ({ pages, at: { $date: new Date(pages).toISOString() } })),
    );
  });

  test('gives a table on a terminal, in which stored text cannot drive it', async () => {
    const preload = join(
      folder({ 'tty.js': 'Object.assign(process.stdout, { isTTY: true, columns: 80 });' }),
      'tty.js',
    );
    const { stdout, stderr } = await recorded.pgx(['read', 'book'], {
      node: ['-r', preload],
      env: { ...recorded.env, NO_COLOR: '1' },
    });
    expect(lines(stdout)).toHaveLength(102);
    expect(lines(stdout)[0]).toMatch(/^pages +at +title/);
    expect(lines(stdout).filter((line) => line.length > 80 || line.includes('\u001b'))).toEqual([]);
    expect(stderr).toContain('--limit');
  });

  test('--sql needs no database', async () => {
    const { pgx } = project(db.namespace, { schemas: "{ book: { fields: { pages: 'int' } } }" });
    const { stdout } = await pgx(['read', 'book', '{"pages": 7}', '--sql'], { env: {} });
    expect((await db.query(stdout)).rowCount).toBe(1);
  });

  test.each(['read', 'export'])('%s ends quietly when its pipe is closed', async (command) => {
    const { child, ended } = start([command, 'book'], recorded);
    child.stdout.once('data', () => child.stdout.destroy());
    expect(await ended).toMatchObject({ code: 0, stderr: '' });
  });

  test('the database is taken from --url, then the config, then DATABASE_URL, then the PG* variables', async () => {
    const absent = Object.assign(new URL(url), { pathname: '/pgx_no_such_database' }).href;
    const { host, port, user, password, database } = new pg.Client({ connectionString: url });
    const variables = {
      PGHOST: host,
      PGPORT: String(port),
      PGUSER: user,
      PGPASSWORD: password ?? '',
      PGDATABASE: database,
    };
    const attempt = (conn, env, ...args) =>
      project(db.namespace, { options: `conn: ${JSON.stringify(conn)}` }).pgx(
        ['read', 'book', '--limit', '1', ...args],
        { env },
      );
    expect((await attempt(absent, {}, '--url', url)).code).toBe(0);
    expect((await attempt(url, { DATABASE_URL: absent })).code).toBe(0);
    expect(await attempt(undefined, { ...variables, DATABASE_URL: absent })).toEqual(failed('does not exist'));
    expect((await attempt(undefined, variables)).code).toBe(0);
  });
});

test('dev prints a URL that a file can be imported into, and stops on Ctrl-C', async () => {
  const cwd = folder({ 'a.csv': 'sku\nm4\n' });
  chmodSync(cwd, 0o755);
  const { child, ended } = start(['dev', '--dir', 'data'], { cwd });
  const devUrl = await Promise.race([
    new Promise((resolve) => child.stdout.once('data', (text) => resolve(text.trim()))),
    ended,
  ]);
  try {
    expect(devUrl).toMatch(/^postgres:\/\/.*127\.0\.0\.1/);
    expect((await run(['import', 'part', 'a.csv', '--url', devUrl], { cwd })).code).toBe(0);
  } finally {
    child.kill('SIGINT');
    await ended;
  }
  expect(await run(['read', 'part', '--url', devUrl], { cwd })).toEqual(failed('ECONNREFUSED'));
});
