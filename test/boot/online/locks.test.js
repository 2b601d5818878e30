// Boots beside other boots, open transactions and poolers; and what a boot says of itself.
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const { join } = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { failure } = require('../../support/database');
const { book, books } = require('../support');
const { ONLINE, COPIED, library, withClient } = require('./support');

const numbered = (n) => ({ n });
const increment = { book: [{ id: 'one more', map: (doc) => ({ ...doc, n: doc.n + 1 }) }] };

test('a table of more than 1,000 documents goes online by itself, and tells of each long step', async () => {
  const { on, old } = await library(book(), 1001, numbered);
  const db = on(book({ n: { type: 'int', index: true } }));
  const blocks = async (options) => [...new Set((await db.boot(options)).steps.map((step) => step.blocks))];
  expect(await blocks({ dryRun: true, online: false })).toEqual(['readers and writers']);
  expect(await blocks({ dryRun: true })).toEqual(['nobody']);
  const told = {};
  const onProgress = ({ done, total }, step) => (told[step.slice(0, 16)] ??= []).push(done / total);
  expect(await blocks({ onProgress })).toEqual(['nobody']);
  expect(told['copy its documen']).toEqual(expect.arrayContaining([0, 256 / 1001, 1]));
  expect(told['create the index']).toEqual([0, 1]);
  await old.erase('book', { n: 1 });
  expect((await old.boot({ dryRun: true })).steps.some(({ online }) => online)).toBe(false);
});

test('many boots at once run a map once, and one with nothing to do does not wait', async () => {
  const { old, boot, bootAround, leftovers } = await library(book(), 3, numbered);
  const next = book({ n: { type: 'int', unique: true } });
  let others;
  const start = async () => {
    others = Promise.all([1, 2, 3].map(() => boot(next, { ...ONLINE, maps: increment })));
  };
  await bootAround(next, COPIED, start, { maps: increment });
  await others;
  expect(await books(old)).toEqual([2, 3, 4].map(numbered));
  expect(await leftovers()).toEqual([]);

  let steps;
  const map = async (doc) => {
    steps ??= (await boot(next)).report.steps;
    return doc;
  };
  await boot(next, { ...ONLINE, maps: { book: map } });
  expect(steps).toEqual([]);
});

test('a boot that has been silent for too long loses its lease, and begins again', async () => {
  const { old, boot, bootAround, leftovers } = await library(book(), 3, numbered);
  const next = book({ n: 'int' });
  const options = { ...ONLINE, maps: increment };
  const report = await bootAround(next, COPIED, () => boot(next, options), options);
  expect(report.steps).toEqual([]);
  expect(await books(old)).toEqual([2, 3, 4].map(numbered));
  expect(await leftovers()).toEqual([]);
});

test('a boot that wakes up without its lease leaves no index behind', async () => {
  const { boot, bootAround, leftovers } = await library(book({ n: 'int' }), 3, numbered);
  const next = book({ n: 'int', late: { type: 'int', index: true } }, { indexes: [{ on: ['n'] }] });
  const report = await bootAround(next, /create the index/, () => boot(next, ONLINE), {}, 'begun');
  expect(report.steps).toEqual([]);
  expect(await leftovers()).toEqual([]);
});

test('a process that freezes in its switch holds callers up for seconds only', async () => {
  const { namespace, old, columns, boot, leftovers } = await library(book(), 3, numbered);
  const next = book({ n: 'int' });
  const script = `const freeze = () => (require('fs').writeSync(1, 'frozen'), process.kill(process.pid, 'SIGSTOP'));
    const onQuery = ({ text }) => text.includes('RENAME TO "book"') && freeze();
    require('./src')(require('pg'), process.env.DATABASE_URL, ${JSON.stringify(next)}, { namespace: '${namespace}', onQuery }).boot({ online: true });`;
  const options = { cwd: join(__dirname, '../../..'), env: process.env };
  const child = spawn(process.execPath, ['-r', './test/support/register.js', '-e', script], options);
  try {
    await once(child.stdout, 'data');
    await old.insert('book', { n: 4 });
    expect(await columns('book')).not.toHaveProperty('n');
    expect(await (await boot(next, ONLINE)).count('book', { n: { $gt: 0 } })).toBe(4);
    expect(await leftovers()).toEqual([]);
  } finally {
    child.kill('SIGKILL');
  }
}, 120_000);

test('after kill -9 the old layout is there and writable, and the next boot does the work', async () => {
  const { namespace, old, columns, boot, leftovers } = await library(book(), 300, numbered);
  const next = book({ n: 'int' });
  const script = `const db = require('./src')(require('pg'), process.env.DATABASE_URL, ${JSON.stringify(next)}, { namespace: '${namespace}' });
    db.boot({ online: true, maps: { book: (doc, i) => (i === 280 && process.kill(process.pid, 'SIGKILL'), { n: -1 }) } });`;
  const options = { cwd: join(__dirname, '../../..'), env: process.env, stdio: 'ignore' };
  const child = spawn(process.execPath, ['-r', './test/support/register.js', '-e', script], options);
  expect(await once(child, 'exit')).toEqual([null, 'SIGKILL']);
  expect(await columns('book')).not.toHaveProperty('n');
  await old.insert('book', { book_hash: 'e', n: 301 });
  await boot(next, { ...ONLINE, maps: increment });
  expect(await books(old)).toEqual(Array.from({ length: 301 }, (_, i) => ({ n: i + 2 })));
  expect(await leftovers()).toEqual([]);
}, 120_000);

test('a boot with nothing to change clears away an index whose build outlived its boot', async () => {
  const { namespace, old, sql, bootUntil, leftovers } = await library(book({ n: 'int' }), 3, numbered);
  await withClient(async (writer) => {
    // The build waits for this transaction, so the boot dies in the middle of it.
    await writer.query(`BEGIN; INSERT INTO ${namespace}.book DEFAULT VALUES`);
    const isBuilding = async () => (await leftovers()).some((name) => name.includes('index'));
    const building = (async () => {
      while (!(await isBuilding())) await sleep(20);
    })();
    expect(await bootUntil(book({ n: { type: 'int', index: true } }), building)).toBe(true);
    await writer.query('COMMIT');
  });
  expect(await old.boot(ONLINE)).toMatchObject({ steps: [], warnings: [] });
  expect(await leftovers()).toEqual([]);
  expect(await sql(`SELECT FROM pg_index WHERE indrelid = '@.book'::regclass`)).toHaveLength(1);
});

test('an open reader fails the switch after lockTimeout, others go on, and the next boot clears up', async () => {
  const { namespace, old, bootAround, leftovers } = await library(book(), 3, numbered);
  await withClient(async (reader) => {
    const open = () => reader.query(`BEGIN; SELECT FROM ${namespace}.book`);
    const error = await failure(bootAround(book({ n: 'int' }), COPIED, open, { lockTimeout: 200 }));
    expect(error).toMatchObject({ code: 'boot', message: expect.stringContaining(`backend ${reader.processID}`) });
    await old.insert('book', { n: 4 });
  });
  expect(await leftovers()).toContain('lease');
  expect(await old.boot()).toMatchObject({ steps: [], warnings: [] });
  expect(await leftovers()).toEqual([]);
  expect(await old.count('book')).toBe(4);
});

test('a new table that waits for the one it refers to lets writers pass', async () => {
  const { namespace, old, on } = await library(book(), 1, numbered);
  const next = { ...book(), loan: { fields: { of: { type: 'text', jointype: 'book', onDelete: 'cascade' } } } };
  const isWaiting = `SELECT FROM pg_locks WHERE relation = '${namespace}.book'::regclass AND NOT granted`;
  await withClient(async (writer) => {
    await writer.query(`BEGIN; INSERT INTO ${namespace}.book DEFAULT VALUES`);
    const booting = on(next).boot({ lockTimeout: 60_000 });
    while ((await writer.query(isWaiting)).rowCount === 0) await sleep(10);
    await old.insert('book', { n: 2 }, { timeout: 10_000 }).finally(() => writer.query('COMMIT'));
    expect((await booting).warnings).toEqual([]);
  });
  expect(await old.count('book')).toBe(3);
});

test('a flood of writes that commits just before the switch is caught up with under no lock', async () => {
  const { namespace, old, sql, bootAround } = await library(book({ n: 'int' }), 1, numbered);
  const locks = (condition) => sql(`SELECT FROM pg_locks WHERE relation = '@.book'::regclass AND ${condition}`);
  const seen = [];
  const map = async (doc) => {
    seen.push((await locks(`mode = 'ExclusiveLock' AND locktype = 'relation'`)).length);
    return doc;
  };
  await withClient(async (writer) => {
    let committing;
    async function flood() {
      await writer.query(`BEGIN; LOCK ${namespace}.book IN SHARE UPDATE EXCLUSIVE MODE; UPDATE ${namespace}.book SET n = 2;
        INSERT INTO ${namespace}.book (book_hash) SELECT generate_series(1, 6000); DELETE FROM ${namespace}.book WHERE n IS NULL`);
      committing = (async () => {
        while ((await locks('NOT granted')).length === 0) await sleep(10);
        await writer.query('COMMIT');
      })();
    }
    await bootAround(book({ n: 'int' }), COPIED, flood, { maps: { book: map } });
    await committing;
  });
  expect(seen).toEqual([0, 0]);
  expect(await books(old)).toEqual([{ n: 2 }]);
});

test('a log that a flood has bloated is replaced, and no note is lost with it', async () => {
  const { old, sql, bootAround, leftovers } = await library(book({ n: 'int' }), 3, numbered);
  const sizes = [];
  const map = async (doc) => {
    const [log] = await sql(`SELECT pg_relation_size(oid)::int AS size FROM pg_class
      WHERE relnamespace = (SELECT relnamespace FROM pg_class WHERE oid = '@.pgx_records'::regclass) AND relname ~ '_log\\d+$'`);
    if (doc.n > 9) sizes.push(log.size);
    if (doc.n === 10) await sql(`UPDATE @.book SET n = 20 WHERE n = 2`);
    return { n: -doc.n };
  };
  const flood = () =>
    sql(`INSERT INTO @.book (book_hash) SELECT lpad(i::text, 30) FROM generate_series(1, 10000) AS i;
      DELETE FROM @.book WHERE n IS NULL; UPDATE @.book SET n = 10 WHERE n = 1`);
  await bootAround(book({ n: 'int' }), COPIED, flood, { maps: { book: map } });
  expect(await books(old)).toEqual([-10, -20, -3].map(numbered));
  expect(sizes.map((size) => size > 1e6)).toEqual([true, false]);
  expect(await leftovers()).toEqual([]);
});

test('a writer that is faster than the map is slowed, so that it need not wait for a long last round', async () => {
  const { namespace, old, sql, boot } = await library(book({ n: 'int' }), 100, () => ({ n: 0 }));
  let [writes, isDone, mapped, wasSlowed] = [0, false, 0, false];
  const isSlowed = `SELECT FROM pg_proc WHERE pronamespace = '${namespace}'::regnamespace AND prosrc ~ 'pg_sleep'`;
  await withClient(async (client) => {
    // Until it is slowed, it writes one document for each that is mapped.
    async function map(doc) {
      if (++mapped % 10 === 0) wasSlowed ||= (await sql(isSlowed)).length > 0;
      const hash = `d${String(1 + (writes % 100)).padStart(4, '0')}`;
      if (!isDone) {
        const began = performance.now();
        await client.query(`UPDATE ${namespace}.book SET n = n + 1 WHERE book_hash = $1`, [hash]);
        writes++;
        isDone = wasSlowed && performance.now() - began >= 4;
      }
      return sleep(2, { n: doc.n + 1000 });
    }
    expect((await boot(book({ n: 'int' }), { ...ONLINE, maps: { book: map } })).report.warnings).toEqual([]);
  });
  expect(isDone).toBe(true);
  expect((await books(old)).reduce((sum, { n }) => sum + n, 0)).toBe(100 * 1000 + writes);
});

test('a map gets through a table though new documents keep landing ahead of it', async () => {
  const { namespace, old, bootAround } = await library(book({ n: 'int' }), 300, () => ({ n: 0 }));
  let [inserted, isCopied] = [0, false];
  await withClient(async (client) => {
    // They come faster than batches grow, each after the one before, and before the last document.
    async function map({ n }) {
      const hash = `d0299-${String(inserted).padStart(9, '0')}`;
      if (!isCopied && inserted < 2000 && ++inserted)
        await client.query(`INSERT INTO ${namespace}.book (book_hash, n) SELECT $1::text || generate_series(1, 5), 0`, [
          hash,
        ]);
      return { n: n + 1 };
    }
    await client.query('SET synchronous_commit = off');
    await bootAround(book({ n: 'int' }), /^build the index/, async () => (isCopied = true), { maps: { book: map } });
  });
  expect(inserted).toBeLessThan(2000);
  expect(await old.count('book', { n: 1 })).toBe(300 + 5 * inserted);
});

test('a boot ends, with a warning, though each round leaves it three times as much', async () => {
  const { namespace, old, boot } = await library(book({ n: 'int' }), 2, () => ({ n: 0 }));
  let inserted = 0;
  await withClient(async (client) => {
    await client.query('SET lock_timeout = 200');
    let [owed, writing] = [0, Promise.resolve()];
    // One statement for each round, so that slowing it is of no use. In the switch it is locked out.
    async function write() {
      const count = 3 * owed;
      owed = 0;
      if (count === 0) return;
      await client.query(`INSERT INTO ${namespace}.book (n) SELECT 0 FROM generate_series(1, ${count})`).then(
        () => (inserted += count),
        (error) => expect(error.code).toBe('55P03'),
      );
    }
    async function map({ n }) {
      owed++;
      await sleep(60);
      await (writing = writing.then(write));
      return { n: n + 1 };
    }
    const { report } = await boot(book({ n: 'int' }), { ...ONLINE, concurrency: 5000, maps: { book: map } });
    expect(report.warnings).toEqual([expect.stringMatching(/writers waited/)]);
  });
  expect(await old.count('book', { n: 1 })).toBe(2 + inserted);
});

describe.each([true, false])('with online: %s', (online) => {
  test('a client that loops "read, then update, in a transaction" does not fail a map, nor lose a write', async () => {
    const { namespace, old, boot } = await library(book({ n: 'int' }), 30, () => ({ n: 0 }));
    let [writes, isDone] = [0, false];
    const looping = withClient(async (client) => {
      for (; !isDone; writes++) {
        await client.query(`BEGIN; SELECT FROM ${namespace}.book`);
        await sleep(2);
        await client.query(`UPDATE ${namespace}.book SET n = n + 1 WHERE book_hash = 'd0001'; COMMIT`);
      }
    });
    const map = async (doc) => sleep(1, { ...doc, n: doc.n + 1 });
    await boot(book({ n: 'int', more: 'int' }), { ...ONLINE, online, maps: { book: map } }).finally(
      () => (isDone = true),
    );
    await looping;
    expect((await books(old)).slice(0, 2).map(({ n }) => n)).toEqual([writes + 1, 1]);
  });

  test('concurrency runs a map on that many documents at a time, and the map may read its table', async () => {
    const { old, boot } = await library(book({ n: 'int' }), 40, numbered);
    let [running, most, isWritten] = [0, 0, !online];
    const map = async (doc, index) => {
      most = Math.max(most, ++running);
      const { n } = await old.readOne('book', { book_hash: doc.book_hash });
      if (!isWritten && (isWritten = true))
        await old.update('book', { where: { n: 40 }, data: { $set: { seen: true } } });
      running--;
      return { n: -n, index };
    };
    await boot(book({ n: 'int', index: 'int' }), { ...ONLINE, online, concurrency: 12, maps: { book: map } });
    expect(most).toBe(12);
    expect((await books(old)).slice(0, 39)).toEqual(Array.from({ length: 39 }, (_, i) => ({ n: -i - 1, index: i })));
  });
});

test.each([
  ['a value that does not fit', { a: 'int' }, /book\.a: document d0002 .* does not fit/],
  ['a duplicate', { n: 'int', b: { type: 'int', unique: true } }, /d0001 \(like d0002\)/],
  ['a missing value', { n: { type: 'int', required: true } }, /d0002 has no value/],
  ['a broken rule', { n: { type: 'int', jsonSchema: { minimum: 5 } } }, /d0001 breaks the rules/],
  ['a value outside a new enum', { n: 'int', a: { type: 'mood', enum: ['1'] } }, /d0002 .* not one of the enum/],
])('a dry run finds %s, as the boot does', async (_, fields, message) => {
  const { old, boot, leftovers } = await library(book({ n: 'int' }), 2, (i) =>
    i === 1 ? { n: 1, a: '1', b: 1 } : { a: 'x', b: 1 },
  );
  for (const options of [{ dryRun: true }, {}])
    expect(await failure(boot(book(fields), options))).toMatchObject({
      code: 'boot',
      message: expect.stringMatching(message),
    });
  expect(await leftovers()).toEqual([]);
  expect((await old.boot()).steps).toEqual([]);
});

test.each([{ concurrency: 0 }, { concurrency: 1.5 }, { online: 'maybe' }])('refuses %j', async (options) => {
  const { old } = await library(book(), 1, numbered);
  expect(await failure(old.boot(options))).toMatchObject({ code: 'bad_option' });
});
