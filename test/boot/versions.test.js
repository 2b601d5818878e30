const { z } = require('zod');
const { failure } = require('../support/database');
const { site, book, books } = require('./support');

const auto = { version: 'auto' };
const code = async (promise) => (await failure(promise)).code;
const unchanged = (pattern) => ({ steps: [], warnings: [expect.stringMatching(pattern)] });
const superseded = unchanged(/superseded.*rollback: true/);
const quiet = { steps: [], warnings: [] };

const first = book({ isbn: 'text' });
const second = book({ isbn: { type: 'text', unique: true }, pages: 'int' }, { history: true });

const warn = jest.spyOn(process, 'emitWarning').mockImplementation(() => {});
afterAll(() => warn.mockRestore());

describe("version: 'auto'", () => {
  test('a superseded map changes nothing, and its instance works, in its first transaction too', async () => {
    const { boot } = site();
    await boot(first, auto);
    const db = await boot(second, auto);
    await db.insert('book', { isbn: '1', pages: 5 });
    const old = await boot(first, { ...auto, empty: true, maps: { book: () => ({}) } });
    expect(old.report).toMatchObject(superseded);
    expect(await old.transaction(books)).toEqual([{ isbn: '1', pages: 5 }]);
    expect(await code(old.insert('book', { isbn: '1' }))).toBe('duplicate');
    expect(await db.boot(auto)).toMatchObject(quiet);
    expect(await old.boot({ ...auto, stringOnly: true })).toBe('');
  });

  test('an edit that is undone is a process warning, which a lower number is not', async () => {
    warn.mockClear();
    const reports = [];
    for (const versions of [
      ['auto', 'auto'],
      [1, 2],
    ]) {
      const { boot } = site();
      const [older, newer] = versions.map((version) => ({ version }));
      await boot(first, older);
      for (const [map, options] of [
        [second, newer],
        [first, older],
      ])
        reports.push((await boot(map, options)).report);
    }
    expect(reports.map((report) => report.superseded)).toEqual([undefined, true, undefined, true]);
    expect(warn.mock.calls).toEqual([[reports[1].warnings[0], 'PgxWarning']]);
  });

  test('rollback goes back and names what it drops; later maps can boot again', async () => {
    const { boot, columns } = site();
    await boot(first, auto);
    await boot(second, auto);
    const { report } = await boot(first, { ...auto, rollback: true });
    expect(report.warnings).toEqual([
      expect.stringMatching(/isbn is no longer unique/),
      expect.stringMatching(/history/),
    ]);
    expect(await columns('book')).not.toHaveProperty('pages');
    expect((await boot(first, auto)).report).toMatchObject(quiet);
    await boot(second, auto);
    expect(await columns('book')).toHaveProperty('pages');
    expect((await boot(first, auto)).report).toMatchObject(superseded);
  });

  test.each([
    ['a rule from a validator', (n) => book({ n: { type: 'int', validate: z.number().min(n), enforce: true } })],
    ['permissions', (n) => book({}, { permissions: { read: [`role${n}`] } })],
    ['a default', (n) => book({ n: { type: 'int', defval: n } })],
    ['a new schema', (n) => ({ ...book(), ...(n > 0 && { shelf: {} }) })],
    ["a schema's name", (n) => (n === 0 ? book() : { volume: { renamedFrom: 'book' } })],
  ])('tells maps apart by %s', async (_name, map) => {
    const { boot } = site();
    await boot(map(0), auto);
    await boot(map(1), auto);
    expect((await boot(map(0), auto)).report).toMatchObject(superseded);
    expect((await boot(map(1), auto)).report).toMatchObject(quiet);
  });

  test('a dropped table is not made again', async () => {
    const { boot } = site();
    await boot({ ...first, note: {} }, auto);
    await boot(first, { ...auto, drop: ['note'] });
    const old = await boot({ ...first, note: {} }, auto);
    expect(old.report).toMatchObject(superseded);
    expect([await old.count('book'), await code(old.count('note'))]).toEqual([0, 'stale']);
  });

  test("spelling, order, a user's keys, functions and the instance's options make no new map", async () => {
    const { boot, on } = site();
    await boot(book({ a: 'int', b: { type: 'text', defval: () => 'x' } }), auto);
    await boot(second, auto);
    const respelled = book({ b: { defval: () => 'y', type: 'text', label: 'B' }, a: { type: 'int' } });
    expect(await on(respelled, { hidden: { book: ['a'] }, hashName: 'id' }).boot(auto)).toMatchObject(superseded);
  });

  test('a dry run gives no map a number', async () => {
    const { boot } = site();
    await boot(second, { ...auto, dryRun: true });
    await boot(first, auto);
    expect((await boot(second, auto)).report.steps).not.toEqual([]);
  });

  test('two programs in one namespace each have their own releases, and may share a schema', async () => {
    const { boot, columns } = site();
    const shop = (fields) => ({ user: {}, ...book(fields) });
    const blog = (fields) => ({ user: {}, post: { fields } });
    const isSuperseded = async (map) => (await boot(map, auto)).report.warnings.join().includes('superseded');
    for (const map of [shop({}), blog({}), shop({ a: 'int' }), blog({ b: 'int' })]) await boot(map, auto);
    const restarts = [];
    for (const map of [shop({ a: 'int' }), shop({}), blog({ b: 'int' }), blog({})])
      restarts.push(await isSuperseded(map));
    expect(restarts).toEqual([false, true, false, true]);
    expect([await columns('book'), await columns('post')]).toMatchObject([{ a: 'integer' }, { b: 'integer' }]);
  });

  test.each([[{ version: 7 }], [{}]])('takes over from boots with %j', async (before) => {
    const { boot } = site();
    await boot(first, before);
    await boot(second, auto);
    expect((await boot(first, before)).report).toMatchObject(unchanged(/rollback: true/));
    expect((await boot(first, auto)).report).toMatchObject(superseded);
  });
});

test('rollback lowers a numbered version', async () => {
  const { boot, columns } = site();
  await boot(second, { version: 2 });
  await boot(first, { version: 1, rollback: true });
  expect(await columns('book')).not.toHaveProperty('pages');
  expect((await boot(first, { version: 1 })).report).toMatchObject(quiet);
});

describe.each([2, 'auto'])('after version %p, a boot with none', (version) => {
  test('is older, unless it would change nothing', async () => {
    const { boot } = site();
    await (await boot(second, { version })).insert('book', { isbn: '1', pages: 5 });
    for (const [map, options] of [[first], [second, { empty: true }], [second, { maps: { book: () => ({}) } }]]) {
      const old = await boot(map, options);
      expect(old.report).toMatchObject(unchanged(/book.*counts as older/));
      expect(await old.transaction(books)).toEqual([{ isbn: '1', pages: 5 }]);
    }
    expect((await boot(second)).report).toMatchObject(quiet);
    expect((await boot(first)).report.steps).toEqual([]);
  });

  test('still boots its other schemas', async () => {
    const { boot, columns } = site();
    const db = await boot(second, { version });
    const note = { fields: { book: { type: 'varchar(31)', jointype: 'book', onDelete: 'cascade' } } };
    const other = await boot({ ...book({}, { jsonSchema: { required: ['x'] } }), note });
    expect(other.report.warnings).toEqual([expect.stringMatching(/recorded book, which/)]);
    expect(await columns('book')).toHaveProperty('pages');
    const { book_hash } = await db.insert('book', { isbn: '1' });
    await other.insert('note', { book: book_hash });
    expect(await other.read('note', {}, { populate: 'book' })).toMatchObject([{ book: { isbn: '1' } }]);
    expect(await db.history.log('book', book_hash)).toHaveLength(1);
    expect(await code(other.insert('book', { isbn: '1' }))).toBe('duplicate');
  });

  test('neither drops, renames nor takes over its tables', async () => {
    const { boot } = site();
    const db = await boot(first, { version });
    await db.insert('book', { isbn: '1' });
    await boot({ note: {} }, { drop: ['book'] });
    await boot({ volume: { renamedFrom: 'book' } });
    await boot({ tome: { tableName: 'book' } });
    expect(await books(db)).toEqual([{ isbn: '1' }]);
  });

  test('goes back with rollback, and is then free', async () => {
    const { boot, columns } = site();
    await boot(second, { version });
    await boot(first, { rollback: true });
    await boot(book({ year: 'int' }));
    expect(Object.keys(await columns('book')).sort()).toEqual(['book_hash', 'book_xattrs', 'year']);
  });
});

test.each([{ version: 'latest' }, { version: 1.5 }, { rollback: 'perhaps' }])('refuses %j', async (options) =>
  expect(await code(site().boot(first, options))).toBe('bad_option'),
);
