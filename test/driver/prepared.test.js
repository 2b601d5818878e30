const { MAX_PREPARED } = require('../../src/driver/prepared');
const { Driver } = require('../../src/driver/driver');
const { failure, pg, query, url } = require('../support/database');
const { notes, times } = require('./support');

const prepared = async (db) => (await db.query('SELECT name, statement FROM pg_prepared_statements')).rows;

async function withDriver(work, options = {}) {
  const driver = new Driver(pg, { connectionString: url, max: 1 }, options);
  const run = async (text, values = [], on = driver) => (await on.run({ text, values })).rows;
  await work(driver, run).finally(() => driver.close());
}

test('a call is prepared once, unless prepare is false', async () => {
  for (const prepare of [undefined, false]) {
    const { db } = await notes({ pool: { max: 1 }, prepare });
    await db.query('DEALLOCATE ALL');
    for (const n of [1, 2, 3]) await db.count('note', { n });
    expect(await prepared(db)).toHaveLength(prepare === false ? 0 : 1);
  }
});

test('a connection keeps a bounded number, and those in use stay', () =>
  withDriver(async (driver, run) => {
    const firstPrepared = () =>
      driver.query("SELECT prepare_time::text FROM pg_prepared_statements WHERE statement = 'SELECT 0.5'");
    await run('SELECT 0.5');
    const before = (await firstPrepared()).rows;
    for (let round = 0; round < 6; round++) {
      // A third fail after they were parsed, and must be counted too.
      const results = await Promise.allSettled(
        times(100, (i) => run(`SELECT ${round * 100 + i} / $1::int`, [String(i % 3)])),
      );
      expect(results[1].value).toEqual([[String(round * 100 + 1)]]);
      await run('SELECT 0.5');
    }
    expect(await prepared(driver)).toHaveLength(MAX_PREPARED);
    expect((await firstPrepared()).rows).toEqual(before);
    expect(await run('SELECT 1 / $1::int', ['1'])).toEqual([['1']]);
  }));

test('values of any length and script reach the server whole', () =>
  withDriver(async (_, run) => {
    const values = ['', null, 'ß🦊שם', 'x'.repeat(300_000)];
    expect(await run('SELECT $1::text, $2::text, $3::text, $4::text', values)).toEqual([values]);
    const many = times(65_535, String);
    expect(await run(`SELECT cardinality(ARRAY[${many.map((_, i) => `$${i + 1}::int`)}])`, many)).toEqual([['65535']]);
  }));

describe('a stale statement is run once more', () => {
  test('after its result has changed, in a transaction too', async () => {
    const { table } = await notes();
    await query(`INSERT INTO ${table} (n) VALUES (1)`);
    await withDriver(async (driver, run) => {
      const read = (on) => run(`SELECT n FROM ${table}`, [], on);
      await read();
      await query(`ALTER TABLE ${table} ALTER n TYPE numeric(5, 1)`);
      expect(await read()).toEqual([['1.0']]);
      await read();
      await query(`ALTER TABLE ${table} ALTER n TYPE numeric(5, 2)`);
      expect(await driver.transaction(read)).toEqual([['1.00']]);
    });
  });

  test("after a parameter's type was replaced", async () => {
    const { db } = await notes();
    const type = `${db.namespace}.mood`;
    await query(`CREATE TYPE ${type} AS ENUM ('low')`);
    await withDriver(async (_, run) => {
      await run(`SELECT $1::${type}::text`, ['low']);
      await query(`DROP TYPE ${type}; CREATE TYPE ${type} AS ENUM ('high')`);
      expect(await run(`SELECT $1::${type}::text`, ['high'])).toEqual([['high']]);
    });
  });

  test('after the server has dropped it, and a write is stored once', async () => {
    const { db } = await notes({ pool: { max: 1 } });
    await db.insert('note', { n: 1 });
    await db.pool.query('DISCARD ALL');
    await Promise.all(times(6, (n) => db.insert('note', { n })));
    expect(await db.count('note')).toBe(7);
  });

  test('but a statement that fails for its own reason is not', async () => {
    const seen = [];
    await withDriver(
      async (_, run) => {
        await run('SELECT 1 / $1::int', ['1']);
        expect(await failure(run('SELECT 1 / $1::int', ['0']))).toMatchObject({ code: 'bad_value' });
      },
      { onQuery: ({ error }) => seen.push(error?.code) },
    );
    expect(seen).toEqual([undefined, '22012']);
  });
});

test('statements queued behind one that does not parse each get their own error', () =>
  withDriver(async (driver) => {
    const errors = await Promise.all(
      times(4, () => failure(driver.run({ text: 'SELECT nothing', values: [] }, { single: true }))),
    );
    expect(errors.map(({ cause }) => cause.code)).toEqual(times(4, () => '42703'));
  }));

test('floats are exact on a server that rounds them, and nobody else sees how', async () => {
  const texts = [];
  const { db } = await notes({
    map: { note: { fields: { x: 'float8' } } },
    pool: { max: 1, options: '-c extra_float_digits=0' },
    onQuery: ({ text }) => texts.push(text),
  });
  const x = 0.1 + 0.2;
  expect((await db.insert('note', { x })).x).toBe(x);
  expect((await db.readOne('note', {}, { timeout: 10_000 })).x).toBe(x);
  expect((await db.transaction((tx) => tx.readOne('note'))).x).toBe(x);
  expect((await db.stream('note').next()).value.x).toBe(x);
  expect(texts.filter((text) => /^SE.*(extra_float_digits|pg_backend_pid\(\),)/.test(text))).toEqual([]);
});
