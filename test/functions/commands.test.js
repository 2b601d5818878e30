const { execFileSync } = require('node:child_process');
const { readFileSync, writeFileSync } = require('node:fs');
const { createServer } = require('node:http');
const { join } = require('node:path');
const { run } = require('../cli/support');
const { failure, instance, newDatabase, query } = require('../support/database');
const { cell, hasPlv8, onPlv8, project } = require('./support');

const FILES = {
  'pgx.config.js': "module.exports = { functions: { entry: './db/functions.ts', define: { WORD: 'config' } } };",
  'db/functions.ts': `/** @pgx_type */\nexport interface Pair { word: string }\nexport const pair = (): Pair => ({ word: WORD });`,
};

test('build writes the SQL to stdout or a folder, with no database', async () => {
  const cwd = project(FILES);
  const [printed, written] = await Promise.all(
    [[], ['--out', 'sql']].map((flags) => run(['functions', 'build', ...flags], { cwd })),
  );
  expect(printed).toMatchObject({
    code: 0,
    stderr: '',
    stdout: expect.stringContaining('FUNCTION "public"."pair"() RETURNS "public"."Pair"'),
  });
  expect(written.code).toBe(0);
  expect(readFileSync(join(cwd, 'sql/functions.sql'), 'utf8')).toBe(printed.stdout);
});

test('build needs a file', async () => {
  expect(await run(['functions', 'build'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('Name the file'),
  });
});

(hasPlv8 ? test.skip : test)('a server without plv8 is one line', async () => {
  const result = await run(['functions', 'deploy'], {
    cwd: project(FILES),
    env: { DATABASE_URL: await newDatabase() },
  });
  expect(result).toMatchObject({ code: 1, stderr: expect.stringMatching(/^[^\n]*plv8 extension[^\n]*\n$/) });
});

onPlv8('the commands on plv8', () => {
  async function setUp(files) {
    const [cwd, url] = [project(files), await newDatabase()];
    // Offline, so that npm can install nothing but the test's own tarball.
    const env = { DATABASE_URL: url, npm_config_offline: 'true' };
    const db = instance({}, { conn: { connectionString: url, max: 1 } });
    return { cwd, url, db, pgx: (...args) => run(['functions', ...args], { cwd, env }) };
  }

  test('deploy takes over from the built SQL, and a boot without the option keeps its work', async () => {
    const { url, db, pgx } = await setUp(FILES);
    const { stdout: sql } = await pgx('build');
    await query(sql + sql, [], url);
    expect(await db.call('pair')).toEqual({ word: 'config' });
    expect(await pgx('deploy')).toMatchObject({ code: 0, stdout: expect.not.stringMatching(/pair/i) });
    expect((await pgx('deploy')).stdout).toBe('Nothing to do\n');
    expect((await pgx('deploy', '--define', 'WORD=flag')).code).toBe(0);
    await db.boot();
    expect(await db.call('pair')).toEqual({ word: 'flag' });
  });

  test('run runs a script once, all or nothing', async () => {
    const { db, pgx } = await setUp({
      'script.ts': `import { sql } from 'pgx/plv8'; import sum from 'lodash/sum';
        sql('INSERT INTO marks VALUES ($1)', [sum([1, 2])]); console.log('stored', { n: 1 }); console.warn('careful');
        if (FAIL) throw new Error('changed my mind');`,
    });
    await db.query('CREATE TABLE marks (n int)');
    expect(await pgx('run', 'script.ts', '--define', 'FAIL=false')).toEqual({
      code: 0,
      stdout: 'stored {"n":1}\n',
      stderr: 'warning: careful\n',
    });
    expect(await pgx('run', 'script.ts', '--define', 'FAIL=true')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('changed my mind'),
    });
    expect(await cell(db, 'SELECT array_agg(n) FROM marks')).toEqual([3]);
    expect(await cell(db, "SELECT count(*)::int FROM pg_proc WHERE pronamespace = 'public'::regnamespace")).toBe(0);
  });

  describe('stored modules', () => {
    let cwd, url, db, pgx, origin;
    const pages = {
      '/lib/main.js': "export { word } from './word.js'",
      '/lib/word.js': "export const word = 'from a URL'",
    };
    const server = createServer((request, response) => {
      response.writeHead(pages[request.url] ? 200 : 404, { Connection: 'close' }).end(pages[request.url]);
    });
    const evaluate = (code) => db.call('evaluate', code);
    const add = async (...args) => expect(await pgx('add', ...args)).toMatchObject({ code: 0, stderr: '' });

    beforeAll(async () => {
      ({ cwd, url, db, pgx } = await setUp({
        'counter.js': 'let n = 0; module.exports = () => ++n;',
        'eager.ts': "(globalThis as any).eager = '$$ @pgx@ \\\\ \\'';",
        'packed/package.json': '{"name": "packed-by-test", "version": "1.0.0", "scripts": {"install": "exit 1"}}',
        'packed/index.js': "exports.word = require('./other')",
        'packed/other.js': "module.exports = 'from a tarball'",
      }));
      await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
      origin = `http://127.0.0.1:${server.address().port}`;
      await add('counter', './counter.js');
      await db.query(
        'CREATE FUNCTION evaluate(code text) RETURNS text LANGUAGE plv8 AS $$ return String(eval(code)) $$',
      );
    });
    afterAll(() => server.close());

    test('a file is cached for each connection, and can be replaced and removed', async () => {
      const next = "require('counter')()";
      expect([await evaluate(next), await evaluate(next)]).toEqual(['1', '2']);
      expect((await query('SELECT evaluate($1)', [next], url)).rows).toEqual([{ evaluate: '1' }]);
      writeFileSync(join(cwd, 'counter.js'), "module.exports = () => 'replaced';");
      await add('counter', 'counter.js');
      expect(await evaluate(next)).toBe('replaced');
      expect((await pgx('remove', 'counter')).code).toBe(0);
      expect((await failure(evaluate(next))).message).toMatch(/No module is named "counter"/);
      expect(await pgx('remove', 'counter')).toMatchObject({ code: 1, stderr: expect.stringContaining('No module') });
    });

    test('an installed package, a packed one, and a URL', async () => {
      execFileSync('npm', ['pack', './packed', '--offline', '--silent'], { cwd });
      await Promise.all([
        add('kebab', 'lodash/kebabCase'),
        add('packed', 'packed-by-test-1.0.0.tgz'),
        add('web', `${origin}/lib/main.js`),
      ]);
      const loaded = await evaluate("[require('kebab')('A B'), require('packed').word, require('web').word]");
      expect(loaded).toBe('a-b,from a tarball,from a URL');
    });

    test('--autoload', async () => {
      await add('eager', 'eager.ts', '--autoload');
      expect((await query("SELECT evaluate('eager')", [], url)).rows).toEqual([{ evaluate: "$$ @pgx@ \\ '" }]);
    });

    test('a source that cannot be had stores nothing', async () => {
      const results = await Promise.all(
        [`${origin}/missing.js`, 'missing.js'].map((source) => pgx('add', 'nothing', source)),
      );
      expect(results).toMatchObject(
        [/answered 404/, /no file "missing.js"/].map((text) => ({ code: 1, stderr: expect.stringMatching(text) })),
      );
      expect(await cell(db, "SELECT count(*)::int FROM pgx_js_modules WHERE name = 'nothing'")).toBe(0);
    });
  });
});
