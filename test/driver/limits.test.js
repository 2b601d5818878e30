const { getEventListeners } = require('node:events');
const { failure } = require('../support/database');
const { eventually, gate, increment, notes, times, withStoppedClock } = require('./support');

const never = () => new Promise(() => {});

async function drain(stream) {
  const documents = [];
  for await (const document of stream) documents.push(document);
  return documents;
}

const CALLS = {
  read: (db, options) => db.read('note', {}, options),
  insert: (db, options) => db.insert('note', { n: 1 }, options),
  upsert: (db, options) => db.upsert('note', { where: { slug: 'a' }, data: { n: 1 } }, options),
  insertBatch: (db, options) => db.insertBatch('note', [{ n: 1 }, { slug: 'b' }], options),
  load: (db, options) => db.load('note', [{ n: 1 }], options),
  stream: (db, options) => drain(db.stream('note', {}, options)),
  transaction: (db, options) => db.transaction((tx) => tx.insert('note', { n: 1 }), options),
  'a call in a transaction': (db, options) => db.transaction((tx) => tx.insert('note', { n: 1 }, options)),
};

test.each(Object.keys(CALLS))('%s is stopped on the server, and stores nothing later', async (name) => {
  const { db, lock, blocked, idle } = await notes({ pool: { max: 1 } });
  const unlock = await lock();
  expect(await failure(CALLS[name](db, { timeout: 60 }))).toMatchObject({ code: 'timeout', status: 504 });
  await idle();

  const controller = new AbortController();
  const call = failure(CALLS[name](db, { signal: controller.signal }));
  await blocked();
  controller.abort('enough');
  expect(await call).toMatchObject({ code: 'aborted', cause: 'enough' });
  expect(await failure(CALLS[name](db, { signal: controller.signal }))).toMatchObject({ code: 'aborted' });

  await idle();
  await unlock();
  expect(await db.count('note')).toBe(0);
});

test("the instance's timeout holds for every call, and timeout: 0 lifts it", async () => {
  const { db, table, lock, blocked } = await notes({ timeout: 5000, pool: { max: 12 } });
  const unlock = await lock();
  const [lifted, errors] = await withStoppedClock(async (advance) => {
    const lifted = Promise.all([CALLS.insert(db, { timeout: 0 }), CALLS.transaction(db, { timeout: 0 })]);
    const calls = [...Object.values(CALLS).map((call) => call(db)), db.query(`SELECT FROM ${table}`)].map(failure);
    await blocked(calls.length + 2);
    await advance(5000);
    return [lifted, await Promise.all(calls)];
  });
  expect(errors.map(({ code }) => code)).toEqual(errors.map(() => 'timeout'));
  await unlock();
  await lifted;
  expect(await db.count('note', {}, { timeout: 0 })).toBe(2);
});

test("node-postgres's query_timeout stops the server too", async () => {
  const { db, lock } = await notes({ pool: { query_timeout: 400 } });
  const unlock = await lock();
  expect((await failure(CALLS.insert(db))).code).toBe('timeout');
  await unlock();
  expect(await db.count('note', {}, { timeout: 0 })).toBe(0);
});

test('a write that shrugs off the cancel is not committed', async () => {
  const { db, table, sql, idle } = await notes();
  await sql(`CREATE FUNCTION ${db.namespace}.stubborn() RETURNS trigger LANGUAGE plpgsql AS $$
    BEGIN PERFORM pg_sleep(30); RETURN NEW; EXCEPTION WHEN query_canceled THEN RETURN NEW; END $$;
    CREATE TRIGGER stubborn BEFORE INSERT ON ${table} FOR EACH ROW EXECUTE FUNCTION ${db.namespace}.stubborn()`);
  expect((await failure(CALLS.insert(db, { timeout: 150 }))).code).toBe('timeout');
  await idle();
  expect(await db.count('note')).toBe(0);
});

test('a cancel never hits the next call, and the answer always tells what was stored', async () => {
  const { db } = await notes({ pool: { max: 2 } });
  await db.insert('note', { note_hash: 'h', n: 0 });
  let [acknowledged, unknown] = [0, 0];
  const caller = async () => {
    for (let round = 0; round < 25; round++) {
      await increment(db, 'h', { timeout: 1 + (round % 4) }).then(
        () => acknowledged++,
        // A server too slow to answer the cancel of a commit loses its connection.
        (error) => (error.code === 'connection' ? unknown++ : expect(error.code).toBe('timeout')),
      );
      await db.query('SELECT pg_sleep(0.002)');
    }
  };
  await Promise.all(times(2, caller));
  const { n } = await db.readOne('note');
  expect(n).toBeGreaterThanOrEqual(acknowledged);
  expect(n).toBeLessThanOrEqual(acknowledged + unknown);
});

test('a call stops waiting for a connection, and is never sent', async () => {
  const { db } = await notes({ pool: { max: 1 } });
  const client = await db.connect();
  for (const call of Object.values(CALLS).slice(0, -1)) {
    expect((await failure(call(db, { timeout: 20 }))).code).toBe('timeout');
    expect((await failure(call(db, { signal: AbortSignal.timeout(20) }))).code).toBe('aborted');
  }
  client.release();
  expect(await db.count('note')).toBe(0);
});

test('a transaction whose function is stuck is rolled back, and its later calls are refused', async () => {
  const { db } = await notes({ pool: { max: 1 } });
  const [controller, handle] = [new AbortController(), gate()];
  const stuck = db.transaction(
    (tx) =>
      CALLS.insert(tx)
        .then(() => handle.open(tx))
        .then(never),
    { signal: controller.signal },
  );
  const tx = await handle;
  controller.abort();
  expect((await failure(stuck)).code).toBe('aborted');
  expect((await failure(CALLS.insert(tx))).code).toBe('aborted');
  expect(await db.count('note')).toBe(0);
});

test('a nested transaction that times out leaves the outer one whole', async () => {
  const { db, backends } = await notes();
  const slow = (inner) => CALLS.insert(inner).then(() => inner.query('SELECT pg_sleep(100)'));
  const work = async (tx, advance) => {
    await tx.insert('note', { slug: 'outer' });
    const nested = failure(tx.transaction(slow, { timeout: 80 }));
    await eventually(async () => (await backends("wait_event = 'PgSleep'")).length === 1);
    await advance(80);
    expect((await nested).code).toBe('timeout');
  };
  await withStoppedClock((advance) => db.transaction((tx) => work(tx, advance)));
  expect((await db.read('note')).map(({ slug }) => slug)).toEqual(['outer']);
});

test('a COPY that is waiting for data is stopped', async () => {
  const { from } = require('pg-copy-streams');
  const { Driver } = require('../../src/driver/driver');
  const { db, table } = await notes({ pool: { max: 1 } });
  const driver = new Driver(require('pg'), db.pool, {});
  const copy = (client) =>
    new Promise((_, reject) =>
      client
        .query(from(`COPY ${table} (n) FROM STDIN`))
        .on('error', reject)
        .write('1\n'),
    );
  expect((await failure(driver.withClient(copy, { timeout: 100 }))).code).toBe('timeout');
  expect((await failure(driver.withClient(never, { timeout: 50 }))).code).toBe('timeout');
  await driver.close();
  expect(await db.count('note')).toBe(0);
});

test('an aborted stream gives its connection back at once, and a slow reader does not time out', async () => {
  const { db } = await notes({ pool: { max: 1 } });
  await db.insertBatch(
    'note',
    times(1200, (n) => ({ n })),
  );
  const controller = new AbortController();
  const stream = db.stream('note', {}, { signal: controller.signal });
  await stream.next();
  controller.abort();
  await eventually(() => db.pool.idleCount === 1);
  expect((await failure(drain(stream))).code).toBe('aborted');

  await withStoppedClock(async (advance) => {
    const slow = db.stream('note', {}, { timeout: 400 });
    await slow.next();
    await advance(60_000);
    expect(await drain(slow)).toHaveLength(1199);
  });
});

test('calls that share a signal put one listener on it, and leave none', async () => {
  const { db } = await notes();
  const { signal } = new AbortController();
  const calls = times(30, () => db.count('note', {}, { signal }));
  expect(getEventListeners(signal, 'abort')).toHaveLength(1);
  await Promise.all([...calls, CALLS.stream(db, { signal }), CALLS.transaction(db, { signal })]);
  expect(getEventListeners(signal, 'abort')).toHaveLength(0);
});
