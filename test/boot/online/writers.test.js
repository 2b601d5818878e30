// What is written while an online boot prepares.
const { failure } = require('../../support/database');
const { book, books } = require('../support');
const { ONLINE, COPIED, CHECKED, library, withClient } = require('./support');

const numbered = (n) => ({ n });
const isTidying = (text) => text.startsWith(`SELECT 'DROP TABLE`);
const bootError = (pattern) => ({ code: 'boot', message: expect.stringMatching(pattern) });

test('every write reaches the new layout, and each document is mapped once from its last state', async () => {
  const { old, on, sql, columns, bootAround, leftovers } = await library(book({ a: 'text' }), 300, (n) => ({
    n,
    a: `${n}`,
  }));
  const next = book({ n: 'int', b: { type: 'int', renamedFrom: 'a' } });
  const maps = { book: (doc) => ({ ...doc, n: doc.n + 1, a: Number(doc.a) }) };
  const before = await columns('book');
  const report = await bootAround(
    next,
    COPIED,
    async () => {
      await old.update('book', { where: { book_hash: 'd0001' }, data: { $inc: { n: 100 } } });
      await old.insert('book', { book_hash: 'e', n: 7, a: '8' });
      await sql(`DELETE FROM @.book WHERE book_hash > 'd0003' AND book_hash < 'e'`);
      await sql(`SET session_replication_role = replica; UPDATE @.book SET book_hash = 'c' WHERE book_hash = 'd0002'`);
      expect(await columns('book')).toEqual(before);
      expect(await old.readOne('book', { book_hash: 'd0003' })).toMatchObject({ n: 3, a: '3' });
    },
    { maps },
  );
  expect(await books(on(next))).toEqual([
    { n: 3, b: 2 },
    { n: 102, b: 1 },
    { n: 4, b: 3 },
    { n: 8, b: 8 },
  ]);
  expect(report.steps.find(({ action }) => action === 'map')).toMatchObject({
    rows: 300,
    blocks: 'nobody',
    online: true,
  });
  expect(await leftovers()).toEqual([]);
  expect((await on(next).boot()).steps).toEqual([]);
});

test('a TRUNCATE is not undone', async () => {
  const { old, sql, bootAround } = await library(book(), 5, numbered);
  await bootAround(book({ n: 'int' }), COPIED, async () => {
    await sql('TRUNCATE @.book');
    await old.insert('book', { n: 9 });
  });
  expect(await books(old)).toEqual([{ n: 9 }]);
});

test('a field with no values needs no copy, unless one is written meanwhile', async () => {
  const { old, sql, boot, bootAround } = await library(book(), 5, numbered);
  const oid = async () => (await sql(`SELECT '@.book'::regclass::oid`))[0].oid;
  const first = await oid();
  await boot(book({ a: { type: 'int', index: true }, r: { type: 'int', required: true, defval: 1 } }), ONLINE);
  expect(await oid()).toBe(first);
  expect(await sql(`SELECT FROM pg_index WHERE indrelid = '@.book'::regclass AND indisvalid`)).toHaveLength(2);
  const next = book({ a: { type: 'int', index: true }, r: 'int', late: 'int' }, { indexes: [{ on: ['n'] }] });
  await bootAround(next, /create the index/, () =>
    old.update('book', { where: { n: 2 }, data: { $set: { late: 5 } } }),
  );
  expect(await sql('SELECT late FROM @.book WHERE late IS NOT NULL')).toEqual([{ late: 5 }]);
});

describe('a write that the new map would refuse succeeds, and fails the boot by name', () => {
  const author = { author: { fields: {} } };
  const refers = (more) => ({ ...author, ...book({ by: { type: 'text', jointype: 'author', ...more } }) });
  const set = (fields) => (db) => db.update('book', { where: { book_hash: 'd0002' }, data: { $set: fields } });
  const int = book({ n: 'int' });
  test.each([
    ['a declared field', book(), int, COPIED, set({ n: 'two' }), /book\.n: document d0002 .* does not fit int/],
    ['a type', int, book({ n: 'smallint' }), COPIED, set({ n: 1e6 }), /document d0002 .* does not fit/],
    ['required', int, book({ n: { type: 'int', required: true } }), CHECKED, set({ n: null }), /d0002 has no value/],
    [
      'unique, on a copy',
      book(),
      book({ n: { type: 'int', unique: true } }),
      COPIED,
      set({ n: 1 }),
      /d0001 \(like d0002\)/,
    ],
    [
      'unique, late on a copy',
      book(),
      book({ n: { type: 'int', unique: true } }),
      /create the index/,
      set({ n: 1 }),
      /d0002/,
    ],
    [
      'a rule',
      int,
      book({ n: { type: 'int', jsonSchema: { maximum: 9 } } }),
      CHECKED,
      set({ n: 10 }),
      /d0002 breaks the rules/,
    ],
    ['a reference', refers(), refers({ onDelete: 'restrict' }), CHECKED, set({ by: 'nobody' }), /d0002 refers to a/],
    [
      'an erasure of what is referred to',
      refers(),
      refers({ onDelete: 'restrict' }),
      CHECKED,
      (db) => db.erase('author', { author_hash: 'a3' }),
      /d0003 refers to a/,
    ],
  ])('%s', async (_, map, next, when, write, message) => {
    const { old, columns, bootAround, leftovers } = await library(map, 3, (n) => ({ n, by: `a${n}` }));
    if (map.author) for (const n of [1, 2, 3]) await old.insert('author', { author_hash: `a${n}` });
    const before = await columns('book');
    let written;
    const error = await failure(
      bootAround(next, when, async () => (written = await write(old).then(() => books(old)))),
    );
    expect(error).toMatchObject(bootError(message));
    expect(await books(old)).toEqual(written);
    expect(await columns('book')).toEqual(before);
    expect(await leftovers()).toEqual([]);
    expect((await old.boot()).steps).toEqual([]);
  });
});

test('what is switched on binds writers from then on', async () => {
  const map = (n, by) => ({ author: { fields: {} }, ...book({ n, by: { type: 'text', jointype: 'author', ...by } }) });
  const { boot, leftovers } = await library(map('int'), 3, numbered);
  const db = await boot(
    map({ type: 'int', required: true, jsonSchema: { maximum: 9 } }, { onDelete: 'cascade' }),
    ONLINE,
  );
  expect(await leftovers()).toEqual([]);
  await expect(db.query(`UPDATE ${db.namespace}.book SET n = NULL`)).rejects.toMatchObject({ code: '23502' });
  await expect(db.query(`UPDATE ${db.namespace}.book SET n = 10`)).rejects.toMatchObject({ code: 'PX002' });
  await expect(db.query(`UPDATE ${db.namespace}.book SET by = 'x'`)).rejects.toMatchObject({ code: '23503' });
});

test('required binds from the switch, though the boot dies before the column is NOT NULL', async () => {
  const next = book({ n: { type: 'int', required: true } });
  const { old, sql, on, bootUntil, leftovers } = await library(book({ n: 'int' }), 3, numbered);
  expect(await bootUntil(next, isTidying)).toBe(true);
  expect(await failure(old.insert('book', {}))).toMatchObject({ code: 'validation', field: 'n' });
  expect((await on(next).boot()).steps).toEqual([]);
  expect(await leftovers()).toEqual([]);
  expect(await failure(sql('UPDATE @.book SET n = NULL'))).toMatchObject({ code: '23502' });
});

describe('history', () => {
  const recorded = (fields) => book(fields, { history: true });
  const story = async (db, hash) =>
    (await db.history.log('book', hash))
      .reverse()
      .map(({ message, changes }) => [message, ...changes.map((c) => c.new)]);

  test('records a map once, and only after the switch', async () => {
    const { on, bootAround, leftovers } = await library(recorded({ n: 'int' }), 40, numbered);
    const db = on(recorded({ n: 'int' }));
    const maps = { book: ({ n }) => ({ n: n * 10 }) };
    await bootAround(recorded({ n: 'int' }), COPIED, async () => expect(await story(db, 'd0001')).toEqual([['', 1]]), {
      maps,
    });
    expect(await story(db, 'd0001')).toEqual([
      ['', 1],
      ['Changed by boot', 10],
    ]);
    expect(await leftovers()).toEqual([]);
  });

  test('that a killed boot has switched on starts from each document as it was, and the next boot completes it', async () => {
    const { on, bootUntil, leftovers } = await library(book({ n: 'int' }), 40, numbered);
    expect(await bootUntil(recorded({ n: 'int' }), isTidying)).toBe(true);
    const db = on(recorded({ n: 'int' }));
    await db.update('book', { where: { n: 1 }, data: { $set: { n: 100 } } }, { commit: { message: 'mine' } });
    await db.erase('book', { n: 2 });
    expect(await story(db, 'd0003')).toEqual([]);
    expect((await db.boot()).steps).toEqual([]);
    const began = (n) => ['History switched on', n];
    expect(await story(db, 'd0001')).toEqual([began(1), ['mine', 100]]);
    expect(await story(db, 'd0002')).toEqual([began(2), ['', undefined]]);
    expect(await story(db, 'd0040')).toEqual([began(40)]);
    expect(await leftovers()).toEqual([]);
  });

  describe('between the switch and catching up', () => {
    const next = recorded({ n: 'int' });
    const began = (n) => ['History switched on', n];
    async function switched() {
      const place = await library(book({ n: 'int' }), 3, numbered);
      await place.bootUntil(next, isTidying);
      return { ...place, db: place.on(next) };
    }

    test("a snapshot that cannot see boot's commit does not make it again", async () => {
      const { namespace, on, bootAround } = await library(book({ n: 'int' }), 3, numbered);
      await withClient(async (writer) => {
        await writer.query('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1');
        // It first records what was erased while history was off.
        let told = 0;
        const caughtUp = { test: (step) => /start its history/.test(step) && ++told === 2 };
        await bootAround(next, caughtUp, () => writer.query(`UPDATE ${namespace}.book SET n = 20 WHERE n = 2; COMMIT`));
      });
      expect(await story(on(next), 'd0002')).toEqual([began(2), ['', 20]]);
    });

    test("a write that a trigger of the user's adds to is not taken for boot's", async () => {
      const { db, sql } = await switched();
      await sql(`CREATE FUNCTION @.more() RETURNS trigger LANGUAGE plpgsql AS
          'BEGIN UPDATE @.book SET n = n + 1 WHERE book_hash = NEW.book_hash; RETURN NULL; END';
        CREATE TRIGGER more AFTER INSERT ON @.book FOR EACH ROW EXECUTE FUNCTION @.more()`);
      await db.insert('book', { book_hash: 'e', n: 7 });
      await db.boot();
      expect(await story(db, 'e')).toEqual([
        ['', 7],
        ['', 8],
      ]);
    });

    test('an upsert and a TRUNCATE come after the first commit', async () => {
      const { db, sql, leftovers } = await switched();
      await sql(`INSERT INTO @.book (book_hash) VALUES ('d0001') ON CONFLICT (book_hash) DO UPDATE SET n = 10`);
      await sql('TRUNCATE @.book');
      await db.boot();
      expect(await story(db, 'd0001')).toEqual([began(1), ['', 10], ['', undefined]]);
      expect(await story(db, 'd0002')).toEqual([began(2), ['', undefined]]);
      expect(await leftovers()).toEqual([]);
    });
  });
});

test('a transaction whose snapshot is from before the copy is told to run again', async () => {
  const { old, boot } = await library(book({ n: 'int' }), 3, numbered);
  const work = async (tx) => {
    await tx.query('SELECT 1');
    await boot(book({ n: 'int' }), { ...ONLINE, maps: { book: ({ n }) => ({ n: -n }) } });
    return tx.read('book');
  };
  const error = await failure(old.transaction(work, { isolation: 'repeatable read', retries: 0 }));
  expect(error.cause).toMatchObject({ code: '40001' });
  expect(await old.transaction((tx) => tx.count('book', { n: { $lt: 0 } }), { isolation: 'serializable' })).toBe(3);
});

test('plain SQL under such a snapshot is told so too, where its write would find no row', async () => {
  const { namespace, sql, boot } = await library(book(), 3, numbered);
  await withClient(async (writer) => {
    await writer.query('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1');
    await boot(book({ n: 'int' }), ONLINE);
    const erase = () => writer.query(`DELETE FROM ${namespace}.book WHERE book_hash = 'd0001'`);
    expect(await failure(erase())).toMatchObject({ code: '40001' });
    await writer.query('ROLLBACK; BEGIN ISOLATION LEVEL REPEATABLE READ');
    expect(await erase()).toMatchObject({ rowCount: 1 });
    await writer.query('COMMIT');
  });
  await boot(book({ n: 'bigint' }), ONLINE);
  expect(await sql('SELECT sum(n)::int FROM @.book')).toEqual([{ sum: 5 }]);
});
