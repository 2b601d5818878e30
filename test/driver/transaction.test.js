const { Driver } = require('../../src/driver/driver');
const { failure, pg, url } = require('../support/database');
const { gate, increment, notes, sleep, times, withStoppedClock } = require('./support');

const add = (db, slug) => db.insert('note', { slug });
const slugs = async (db) => (await db.read('note', {}, { orderby: { col: 'slug' } })).map(({ slug }) => slug);
const fail = () => Promise.reject(new Error('mine'));

let db;
beforeEach(async () => ({ db } = await notes({ pool: { max: 2 } })));

describe('it never reports success for what was rolled back', () => {
  test.each([
    ['a caught error', (tx) => add(tx, 'a').catch(() => {}), 'duplicate'],
    ['a caught error of a plain query', (tx) => tx.query('SELECT nothing').catch(() => {}), 'database'],
    ['a failing call that was not awaited', (tx) => void add(tx, 'a').catch(() => {}), 'duplicate'],
    ['a plain ROLLBACK', (tx) => tx.query('ROLLBACK'), 'bad_option'],
    ['a ROLLBACK that begins anew', (tx) => tx.query('ROLLBACK AND CHAIN'), 'bad_option'],
    ['a write after a ROLLBACK', (tx) => tx.query('ROLLBACK').then(() => add(tx, 'b')), 'bad_option'],
    [
      'a ROLLBACK in a nested one',
      (tx) => tx.transaction((inner) => inner.query('ROLLBACK')).catch(() => {}),
      'bad_option',
    ],
  ])('%s', async (_, step, code) => {
    const error = await failure(db.transaction((tx) => add(tx, 'a').then(() => step(tx))));
    expect(error.code).toBe(code);
    expect(await slugs(db)).toEqual([]);
  });

  test('a constraint that is checked at the commit', async () => {
    await db.query(`ALTER TABLE ${db.namespace}.note ADD UNIQUE (n) DEFERRABLE INITIALLY DEFERRED`);
    expect((await failure(db.transaction((tx) => tx.insertBatch('note', [{ n: 1 }, { n: 1 }])))).code).toBe(
      'duplicate',
    );
  });
});

test("the caller's own savepoints work, and an error that never reached the server spoils nothing", async () => {
  await db.transaction(async (tx) => {
    await add(tx, 'a');
    await tx.query('SAVEPOINT mine');
    await failure(add(tx, 'a'));
    await tx.query('ROLLBACK TO SAVEPOINT mine');
    await failure(tx.query('SELECT $1', 'not a list'));
    await add(tx, 'b');
  });
  expect(await slugs(db)).toEqual(['a', 'b']);
});

test('calls that were not awaited are finished, whole, and later ones are refused', async () => {
  let leaked;
  await db.transaction((tx) => {
    leaked = tx;
    tx.upsert('note', { where: { slug: 'a' }, data: { n: 1 } });
    tx.transaction((inner) => sleep(20).then(() => add(inner, 'b')));
  });
  expect((await failure(add(leaked, 'c'))).message).toMatch(/has ended/);
  expect(await slugs(db)).toEqual(['a', 'b']);
});

describe('the outer tx, while a nested transaction is open', () => {
  test('a write made beside it waits, and outlives its rollback', async () => {
    await db.transaction(async (tx) => {
      const begun = gate();
      const nested = tx.transaction((inner) =>
        add(inner, 'x')
          .then(begun.open)
          .then(() => sleep(30))
          .then(fail),
      );
      await Promise.all([failure(nested), begun.then(() => add(tx, 'a')), tx.transaction((inner) => add(inner, 'b'))]);
    });
    expect(await slugs(db)).toEqual(['a', 'b']);
  });

  test('calls made inside it join it, transaction too', async () => {
    await db.transaction((tx) =>
      tx.transaction(async () => {
        await add(tx, 'a');
        await tx.transaction((deep) => add(deep, 'b'));
        await failure(tx.transaction((deep) => add(deep, 'x').then(fail)));
        expect(await tx.count('note')).toBe(2);
      }),
    );
    expect(await slugs(db)).toEqual(['a', 'b']);
  });

  test('a write that it then undoes fails the whole', async () => {
    const work = (tx) =>
      failure(tx.transaction((inner) => inner.transaction(() => add(tx, 'a')).then(fail))).then(() => add(tx, 'b'));
    expect((await failure(db.transaction(work))).message).toMatch(/outer tx was undone/);
    expect(await slugs(db)).toEqual([]);
  });

  test('a call that it waits for, made beside it, fails rather than hangs', async () => {
    const begun = gate();
    const work = (tx) => {
      const beside = begun.then(() => add(tx, 'a'));
      return tx.transaction(() => (begun.open(), beside));
    };
    await withStoppedClock(async (advance) => {
      const stuck = failure(db.transaction(work));
      await begun;
      await advance(10_000);
      expect((await stuck).message).toMatch(/made no progress/);
    });
  });

  test("it can read the outer one's stream", async () => {
    await db.insertBatch(
      'note',
      times(1100, (n) => ({ n })),
    );
    await db.transaction(async (tx) => {
      async function* copies() {
        for await (const { n } of tx.stream('note')) yield { n };
      }
      expect(await tx.load('note', copies())).toEqual({ rowCount: 1100 });
      expect((await tx.query("SELECT FROM pg_cursors WHERE name <> ''")).rowCount).toBe(0);
    });
  });
});

test('a serialization failure is retried, as often as retries says', async () => {
  await db.insert('note', { note_hash: 'h', n: 0 });
  let runs = 0;
  const work = async (tx) => {
    await tx.count('note');
    if (++runs < 3) await increment(db, 'h');
    return (await increment(tx, 'h')).n;
  };
  expect((await failure(db.transaction(work, { isolation: 'serializable', retries: 0 }))).cause.code).toBe('40001');
  expect(await db.transaction(work, { isolation: 'serializable' })).toBe(3);
  expect(runs).toBe(3);
});

test.each([
  ['goes on', (tx) => tx.count('note')],
  ['throws an error of its own', fail],
])('so it is if the function catches it and %s', async (_, onError) => {
  await db.insert('note', { note_hash: 'h', n: 0 });
  let runs = 0;
  const work = async (tx) => {
    await tx.count('note');
    if (++runs === 1) await increment(db, 'h');
    return increment(tx, 'h').catch(() => onError(tx));
  };
  expect((await db.transaction(work, { isolation: 'repeatable read' })).n).toBe(2);
});

test('a single statement that loses a deadlock is run again', async () => {
  const errors = [];
  const { db, table, sql } = await notes({ onQuery: ({ error }) => error && errors.push(error.code) });
  // In a real one, timing decides who loses. A sequence, unlike a table, remembers the attempt that was undone.
  await sql(`CREATE SEQUENCE ${db.namespace}.attempts;
    CREATE FUNCTION ${db.namespace}.lose_once() RETURNS trigger LANGUAGE plpgsql AS $$
    BEGIN IF nextval('${db.namespace}.attempts') = 1 THEN RAISE deadlock_detected; END IF; RETURN NULL; END $$;
    CREATE TRIGGER lose_once AFTER UPDATE ON ${table} EXECUTE FUNCTION ${db.namespace}.lose_once()`);
  await db.insert('note', { note_hash: 'h', n: 0 });
  expect((await increment(db, 'h')).n).toBe(1);
  expect(errors).toEqual(['40P01']);
});

describe('settings', () => {
  const SHOW = { text: "SELECT coalesce(current_setting('pgx.message', true), '')", values: [] };
  const saying = (message) => ({ settings: { 'pgx.message': message } });
  const shown = async (on, options) => (await on.run(SHOW, options)).rows[0][0];
  let driver;
  beforeEach(() => (driver = new Driver(pg, { connectionString: url, max: 1 }, {})));
  afterEach(() => driver.close());

  test('hold for one statement, however it is queued or ends', async () => {
    const messages = times(30, (i) => (i % 2 ? `it's ${i}` : ''));
    const failing = failure(driver.run({ text: 'SELECT 1 / 0', values: [] }, { ...saying('failed'), single: true }));
    const results = messages.map((message) => shown(driver, { ...(message && saying(message)), single: true }));
    expect(await Promise.all(results)).toEqual(messages);
    await failing;
    expect(await shown(driver, { ...saying('timed'), timeout: 60_000 })).toBe('timed');
    expect(await shown(driver)).toBe('');
  });

  test("follow the call, the savepoint and the transaction, and give way to the caller's own", async () => {
    await driver.transaction(async (tx) => {
      expect(await shown(tx, saying('call'))).toBe('call');
      expect((await tx.query(SHOW.text)).rows[0].coalesce).toBe('outer');
      await failure(tx.transaction((inner) => shown(inner).then(fail), saying('undone')));
      expect(await shown(tx, saying('undone'))).toBe('undone');
      expect(await tx.transaction(shown, saying('kept'))).toBe('kept');
      expect(await shown(tx)).toBe('outer');
    }, saying('outer'));
    await driver.transaction(async (tx) => {
      await tx.query("SET LOCAL pgx.message = 'own'");
      expect(await shown(tx, saying('call'))).toBe('call');
      expect(await shown(tx)).toBe('own');
    });
    expect(await shown(driver)).toBe('');
  });
});
