// Indexes that can refuse a write are built after the switch, and something stands in for them until then.
const { randomBytes } = require('node:crypto');
const { setTimeout: sleep } = require('node:timers/promises');
const { failure } = require('../../support/database');
const { book, books } = require('../support');
const { ONLINE, CHECKED, library, withClient } = require('./support');

const LONG = randomBytes(3000).toString('base64');
const titled = (n) => ({ n, title: `t${n}` });
const isTidying = (text) => text.startsWith(`SELECT 'DROP TABLE`);
const set = (db, n, fields) => db.update('book', { where: { n }, data: { $set: fields } });
const indexNames = async (sql) =>
  (
    await sql(
      `SELECT indexrelid::regclass::text AS name FROM pg_index WHERE indrelid = '@.book'::regclass AND indisvalid`,
    )
  )
    .map(({ name }) => name.split('.')[1])
    .sort();

describe.each([
  ['declared', { title: 'text' }],
  ['undeclared', {}],
])('on a field that is %s', (kind, fields) => {
  const plain = book({ n: 'int', ...fields });
  const indexed = (more) => book({ n: 'int', ...fields }, { indexes: [{ on: ['title'], ...more }] });
  const unique = indexed({ unique: true });

  test.each([
    ['a duplicate', unique, 't1', /d0001 \(like d0002\) shares its title/],
    ['a long unique value', unique, LONG, /d0002 has a value in title that is too long/],
    ['a long value', indexed(), LONG, /d0002 has a value in title that is too long/],
    ...(kind === 'declared' ? [] : [['a list', unique, ['a', 'b'], /d0002 has a list/]]),
  ])('%s fails the boot by name, and not its writer', async (_, next, title, message) => {
    const { old, sql, on, bootAround, leftovers } = await library(plain, 3, titled);
    const error = { code: 'boot', message: expect.stringMatching(message) };
    expect(await failure(bootAround(next, CHECKED, () => set(old, 2, { title })))).toMatchObject(error);
    for (const options of [ONLINE, { dryRun: true }])
      expect(await failure(on(next).boot(options))).toMatchObject(error);
    expect((await books(old))[1]).toEqual({ n: 2, title });
    expect(await indexNames(sql)).toEqual(['book_pkey']);
    expect(await leftovers()).toEqual([]);
  });

  test('values may change hands meanwhile, and no copy is made, so a view is no obstacle', async () => {
    const { old, sql, on, bootAround, leftovers } = await library(plain, 3, titled);
    await sql('CREATE VIEW @.titles AS SELECT * FROM @.book');
    const { warnings, steps } = await bootAround(unique, CHECKED, async () => {
      await set(old, 1, { title: 't2' });
      await set(old, 2, { title: 't1' });
      await old.erase('book', { n: 3 });
      await old.insertBatch('book', [{ title: 't3' }, { title: 'x'.repeat(9000) }, {}, {}]);
    });
    expect(warnings).toEqual([]);
    expect(steps.filter(({ blocks }) => blocks !== 'nobody')).toEqual([]);
    expect(await leftovers()).toEqual([]);
    expect(await failure(old.insert('book', { title: 't3' }))).toMatchObject({ code: 'duplicate', field: 'title' });
    expect((await on(unique).boot()).steps).toEqual([]);
  });

  test('unique binds from the switch, though the boot dies before its index is built', async () => {
    const { namespace, sql, on, bootUntil, leftovers } = await library(plain, 3, titled);
    expect(await bootUntil(unique, isTidying)).toBe(true);
    expect(await indexNames(sql)).toEqual(['book_pkey']);
    const db = on(unique);
    const duplicate = { code: 'duplicate', field: 'title' };
    expect(await failure(db.insert('book', { title: 't1' }))).toMatchObject(duplicate);
    expect(await failure(db.insertBatch('book', [{ title: 'a' }, { title: 'a' }]))).toMatchObject(duplicate);
    expect(await failure(set(db, 2, { title: 't3' }))).toMatchObject(duplicate);
    expect(await failure(set(db, 2, { title: LONG }))).toMatchObject({ code: 'limit', field: 'title' });
    await set(db, 1, { title: 'first' });
    await set(db, 2, { title: 't1' });
    await set(db, 2, { other: true });
    await db.erase('book', { n: 3 });
    await db.insertBatch('book', [{ title: 't3' }, {}, {}]);
    expect(await failure(set(db, 1, { title: 't1' }))).toMatchObject(duplicate);

    const insert = (title) =>
      kind === 'declared'
        ? `INSERT INTO ${namespace}.book (title) VALUES ('${title}')`
        : `INSERT INTO ${namespace}.book (book_xattrs) VALUES ('{"title": "${title}"}')`;
    await withClient(async (client) => {
      await client.query(`BEGIN; ${insert('raced')}`);
      const second = failure(db.insert('book', { title: 'raced' }));
      while (
        (await sql('SELECT FROM pg_stat_activity WHERE $1 = ANY (pg_blocking_pids(pid))', [client.processID]))
          .length === 0
      )
        await sleep(10);
      await client.query('COMMIT');
      expect(await second).toMatchObject(duplicate);

      await client.query('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1');
      await db.insert('book', { title: 'unseen' });
      expect(await failure(client.query(insert('unseen')))).toMatchObject({ code: '40001' });
      await client.query('ROLLBACK; SET session_replication_role = replica');
      expect(await failure(client.query(insert('unseen')))).toMatchObject({ code: '23505' });
    });
    expect(await db.boot(ONLINE)).toMatchObject({ steps: [], warnings: [] });
    expect(await indexNames(sql)).toHaveLength(2);
    expect(await leftovers()).toEqual([]);
  });

  test('unique holds when the table of keys is emptied, as by a crash or a failover', async () => {
    const { sql, on, bootUntil, leftovers } = await library(plain, 3, titled);
    await bootUntil(unique, isTidying);
    await sql(`TRUNCATE @.${(await leftovers()).find((name) => /_keys\d+$/.test(name))}`);
    const db = on(unique);
    await db.insertBatch('book', [{}, { title: null }, { title: 'new' }]);
    for (const title of ['t1', 'new'])
      expect(await failure(db.insert('book', { title }))).toMatchObject({ code: 'duplicate', field: 'title' });
    await set(db, 1, { title: 'first' });
    await set(db, 2, { title: 't1' });
    expect(await db.boot(ONLINE)).toMatchObject({ steps: [], warnings: [] });
  });
});

test('a long value is refused by its field before a plain index is built', async () => {
  const next = book({ title: { type: 'text', index: true } });
  const { on, bootUntil } = await library(book({ title: 'text' }), 3, titled);
  await bootUntil(next, isTidying);
  expect(await failure(on(next).insert('book', { title: LONG }))).toMatchObject({ code: 'limit', field: 'title' });
});

test('a partial index of several paths binds only what it will hold', async () => {
  const next = book({ n: 'int' }, { indexes: [{ on: ['n', 'title'], unique: true, where: { live: true } }] });
  const { on, bootUntil } = await library(book({ n: 'int' }), 3, (n) => ({ n: 1, title: 't', live: n === 1 }));
  await bootUntil(next, isTidying);
  const db = on(next);
  await db.insertBatch('book', [
    { n: 1, title: 't' },
    { n: 1, title: ['a', 'list'] },
    { n: 2, title: 't', live: true },
  ]);
  const revive = () => db.update('book', { where: { book_hash: 'd0002' }, data: { $set: { live: true } } });
  expect(await failure(revive())).toMatchObject({ code: 'duplicate' });
  await db.update('book', { where: { book_hash: 'd0001' }, data: { $set: { live: false } } });
  await revive();
  expect((await db.boot(ONLINE)).warnings).toEqual([]);
});

test('a new field that is unique needs no copy', async () => {
  const next = book({ isbn: { type: 'text', unique: true } });
  const { sql, on, bootUntil, leftovers } = await library(book(), 3, titled);
  const oid = () => sql(`SELECT '@.book'::regclass::oid`);
  const first = await oid();
  await bootUntil(next, isTidying);
  await on(next).insert('book', { isbn: 'a' });
  expect(await failure(on(next).insert('book', { isbn: 'a' }))).toMatchObject({ code: 'duplicate' });
  await on(next).boot(ONLINE);
  expect([await oid(), await leftovers()]).toEqual([first, []]);
});

test('unique may come with a new name for the table', async () => {
  const { boot, leftovers } = await library(book({ title: 'text' }), 3, titled);
  const db = await boot(book({ title: { type: 'text', unique: true } }, { tableName: 'books' }), ONLINE);
  expect(await failure(db.insert('book', { title: 't1' }))).toMatchObject({ code: 'duplicate' });
  expect([db.report.warnings, await leftovers()]).toEqual([[], []]);
});

test('an index that becomes unique serves readers until the new one is built', async () => {
  const next = book({ title: { type: 'text', unique: true } });
  const { sql, boot, bootUntil } = await library(book({ title: { type: 'text', index: true } }), 3, titled);
  await bootUntil(next, isTidying);
  expect(await indexNames(sql)).toEqual(['book_pkey', expect.stringMatching(/^pgx_boot_/)]);
  await boot(next, ONLINE);
  expect(await indexNames(sql)).toEqual(['book_pkey', expect.stringMatching(/^book_title/)]);
});

test.each([true, false])(
  'a build that runs out of time leaves unique in force for a boot with online: %s',
  async (online) => {
    const next = book({ title: { type: 'text', unique: true } });
    const { old, sql, boot, leftovers } = await library(book({ title: 'text' }), 3, titled);
    await withClient(async (reader) => {
      await reader.query('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1');
      const { report } = await boot(next, { online: true, lockTimeout: 1000 });
      expect(report.warnings).toEqual([expect.stringMatching(/left for the next one/)]);
      expect(await failure(old.insert('book', { title: 't1' }))).toMatchObject({ code: 'duplicate', field: 'title' });
      if (online) await reader.query('COMMIT');
      expect((await boot(next, { ...ONLINE, online })).report.warnings).toEqual([]);
    });
    expect(await indexNames(sql)).toHaveLength(2);
    expect(await leftovers()).toEqual([]);
  },
);

test('another boot of the map resolves only once onConflict can name the index', async () => {
  const next = book({ title: { type: 'text', unique: true } });
  const { boot, bootAround } = await library(book({ title: 'text' }), 3, titled);
  const onConflict = { on: ['title'], do: 'ignore' };
  let merging;
  const start = async () => {
    merging = boot(next, ONLINE).then((db) => db.insertBatch('book', [{ title: 't1' }], { onConflict }));
  };
  await bootAround(next, /^create the index/, start, {}, 'begun');
  expect(await merging).toEqual([null]);
});

describe('once a boot has switched to a unique field, and has not built its index', () => {
  const [plain, next] = [book({ title: 'text' }), book({ title: { type: 'text', unique: true } })];
  const ignoring = (db, options) =>
    db.insertBatch('book', [{ title: 't1' }], { onConflict: { on: ['title'], do: 'ignore' }, ...options });
  const unbuilt = { code: 'not_booted', message: expect.stringMatching(/yet to build the unique index/) };

  test('onConflict waits for the build, within its limits', async () => {
    const { sql, on, boot } = await library(plain, 3, titled);
    const db = on(next);
    await withClient(async (reader) => {
      await reader.query('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1');
      const booting = boot(next, ONLINE);
      const isBuilding = `SELECT FROM pg_index WHERE indrelid = '@.book'::regclass AND NOT indisvalid`;
      while ((await sql(isBuilding)).length === 0) await sleep(10);
      const waiting = ignoring(db);
      expect(await failure(ignoring(db, { timeout: 200 }))).toMatchObject({ code: 'timeout' });
      expect(await failure(db.transaction((tx) => ignoring(tx)))).toMatchObject(unbuilt);
      await reader.query('COMMIT');
      expect(await waiting).toEqual([null]);
      await booting;
    });
  });

  test('a boot with online: false builds it, though its own map changes nothing', async () => {
    const { old, sql, boot, bootUntil, leftovers } = await library(plain, 3, titled);
    await bootUntil(next, isTidying, { version: 2 });
    expect((await boot(plain, { version: 1, online: false })).report.steps).toEqual([]);
    expect(await failure(old.insert('book', { title: 't1' }))).toMatchObject({ code: 'duplicate' });
    expect([(await indexNames(sql)).length, await leftovers()]).toEqual([2, []]);
  });

  test('a boot inside a transaction does not commit that', async () => {
    const { on, bootUntil } = await library(plain, 3, titled);
    await bootUntil(next, isTidying);
    const db = on(next);
    const undone = db.transaction(async (tx) => {
      await tx.insert('book', { title: 'undone' });
      expect((await tx.boot()).warnings).toEqual([]);
      throw new Error('undo');
    });
    expect((await failure(undone)).message).toBe('undo');
    expect(await db.read('book', { title: 'undone' })).toEqual([]);
    expect(await failure(db.insert('book', { title: 't1' }))).toMatchObject({ code: 'duplicate' });
  });
});

test.each([
  ['indexXattrs', {}, { indexXattrs: true }, { on: ['title'] }],
  ['a plain index', {}, { indexes: [{ on: ['title'] }] }, { on: ['title'], unique: true }],
  ['a unique index', {}, { indexes: [{ on: ['title'], unique: true }] }, { on: ['title', 'n'] }],
])('a filter that %s served has an index from the switch on', async (_, fields, rest, index) => {
  const next = book(fields, { ...rest, indexes: [...(rest.indexes ?? []), index] });
  const { sql, boot, bootUntil } = await library(book(fields, rest), 3, titled);
  await bootUntil(next, isTidying);
  const atSwitch = await indexNames(sql);
  await boot(next, ONLINE);
  expect(atSwitch).toEqual(await indexNames(sql));
});
