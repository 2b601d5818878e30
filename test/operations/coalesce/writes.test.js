const { MAX_IN_FLIGHT } = require('../../../src/driver/lanes');
const { pg, pgx, url, open, instance, failure, query } = require('../../support/database');
const { eventually, times } = require('../../driver/support');

const FIELDS = { n: 'int', title: 'varchar(8)', tags: 'text[]', at: 'timestamptz', details: 'jsonb' };
const COUNT = 14;
const MAX = 2;

/** An instance with a small pool and COUNT books. `shared()` gives how many calls shared statements have served. */
async function library(book = { fields: FIELDS }, { pool, others, ...options } = {}) {
  const schemas = { book, ...others };
  const { namespace } = await open(schemas);
  const events = [];
  const conn = { connectionString: url, max: MAX, idleTimeoutMillis: 300, ...pool };
  const db = instance(schemas, { conn, namespace, onQuery: (event) => events.push(event), ...options });
  await db.insertBatch(
    'book',
    times(COUNT, (n) => ({ book_hash: `h${n}`, n })),
  );
  const sharedStatements = () => events.filter(({ text }) => text.startsWith('WITH pgx_calls'));
  const shared = () => sharedStatements().reduce((sum, { rowCount }) => sum + (rowCount ?? 0), 0);
  const sql = (text) => query(text.replaceAll('@', namespace));
  const stored = async (name) => (await db.read('book', {}, { orderby: 'n' })).map((each) => each[name]);
  return { db, shared, sharedStatements, sql, stored };
}

const change = (db, n, data, options) =>
  db.update('book', { where: { book_hash: `h${n}` }, data }, { noinsert: true, ...options });
const forEach = (call) => Promise.all(times(COUNT, call));
const outcome = (promise) => promise.catch((error) => `${error.code} ${error.field}`);

/** Runs `during` while another transaction has run `text`, and then rolls that back, unless `during` commits it. */
async function whileHeld(text, during) {
  const client = new pg.Client({ connectionString: url });
  await client.connect();
  try {
    await client.query(`BEGIN; ${text}`);
    return await during(client);
  } finally {
    await client.end();
  }
}

/** Begins `count` calls while the pool has no room, so that none of them goes alone at first. Gives their promise in a list. */
async function beginTogether(db, count, call) {
  const busy = await Promise.all(times(MAX, () => db.pool.connect()));
  const all = Promise.all(times(count, call));
  await new Promise(setImmediate);
  for (const client of busy) client.release();
  return [all];
}

const WAITING_FOR_TABLE = `FROM pg_locks WHERE NOT granted AND relation = '@.book'::regclass`;

describe.each([
  ['declared', { fields: FIELDS }],
  ['undeclared', { fields: { n: 'int' }, indexes: [{ on: ['tags'] }] }],
])('with %s fields', (_, book) => {
  test.each([
    ['$set', (n) => ({ title: n % 3 ? `'"\\${n}` : null, at: new Date(n), details: { big: BigInt(n) } })],
    ['$inc and $unset', (n) => ({ $inc: { n, 'details.views': n / 4 }, $unset: { title: 1 } })],
    ['$push', (n) => ({ $push: { tags: { $each: [`{${n}}`, 'NULL'] } } })],
    ['$addToSet and $max', (n) => ({ $addToSet: { tags: `t${n}` }, $max: { at: new Date(n), n: 5 } })],
  ])('%s gives and stores what it does alone', async (_, dataOf) => {
    const [together, alone] = [await library(book), await library(book, { coalesce: false })];
    const results = ({ db }) => forEach((n) => change(db, n, dataOf(n)));
    expect(await results(together)).toEqual(await results(alone));
    expect(await together.db.read('book', {}, { orderby: 'book_hash' })).toEqual(
      await alone.db.read('book', {}, { orderby: 'book_hash' }),
    );
    expect([together.shared() > 0, alone.shared()]).toEqual([true, 0]);
  });

  test('each insert gets its own document, which can be saved', async () => {
    const { db, shared } = await library(book);
    const given = times(COUNT, (n) => ({ n: 100 + n, title: `t${n}`, tags: [`${n}`], at: new Date(n), other: n }));
    const inserted = await Promise.all(given.map((each) => db.insert('book', each)));
    expect(inserted).toMatchObject(given);
    expect(await db.read('book', { n: { $gte: 100 } }, { orderby: 'n' })).toEqual(inserted);
    expect(shared()).toBeGreaterThan(0);
    await db.save('book', Object.assign(inserted.at(-1), { title: 'saved' }));
    expect(await db.readOne('book', { title: 'saved' })).toMatchObject({ other: COUNT - 1 });
  });
});

test('each caller gets the fields that it asked for and may read', async () => {
  const secret = { type: 'text', default: 's', permissions: { read: ['admin'] } };
  const { db, shared } = await library({ fields: { n: 'int', secret } });
  const calls = [
    [(n) => db.insert('book', { n }, { returning: ['n'] }), ['n']],
    [(n) => db.insert('book', { n }, { returning: ['n', 'book_hash'] }), ['n', 'book_hash']],
    [(n) => change(db.as('guest'), n, { n }), ['n', 'book_hash']],
    [(n) => change(db.as('admin'), n, { n }), ['n', 'secret', 'book_hash']],
  ];
  const results = await forEach((n) => Promise.all(calls.map(([call]) => call(n))));
  results.forEach((documents, n) => {
    expect(documents.map(Object.keys)).toEqual(calls.map(([, keys]) => keys));
    expect(documents.map((each) => each.n)).toEqual([n, n, n, n]);
    expect(documents[1].book_hash).toHaveLength(30);
  });
  expect(shared()).toBeGreaterThan(0);
});

test('a further condition, or a missing document, holds for its own call', async () => {
  const { db, shared, stored } = await library();
  const where = (n) => ({ book_hash: n === 5 ? 'none' : `h${n}`, n: n === 9 ? -1 : n });
  const results = await forEach((n) => db.updateMany('book', { where: where(n), data: { title: 'x' } }));
  const changes = (n) => n !== 5 && n !== 9;
  expect(results.map(({ rowCount }) => rowCount)).toEqual(times(COUNT, (n) => +changes(n)));
  expect(await stored('title')).toEqual(times(COUNT, (n) => (changes(n) ? 'x' : null)));
  expect(shared()).toBeGreaterThan(0);
});

test('an upsert among them inserts', async () => {
  const { db, shared } = await library();
  const results = await forEach((n) => change(db, n + 1, { $inc: { views: 2 } }, { noinsert: false }));
  expect(results).toMatchObject(times(COUNT, (n) => ({ book_hash: `h${n + 1}`, views: 2 })));
  expect([await db.count('book'), shared() > 0]).toEqual([COUNT + 1, true]);
});

test('no update of one document is lost or made twice', async () => {
  const { db, shared, stored } = await library();
  const caller = async (first) => {
    for (let i = first; i < first + 2 * COUNT; i++) await change(db, (i * i) % COUNT, { $inc: { views: 1 } });
  };
  await forEach(caller);
  const expected = times(COUNT, () => undefined);
  for (let i = 0; i < COUNT; i++) expected[(i * i) % COUNT] = (expected[(i * i) % COUNT] ?? 0) + 2 * COUNT;
  expect(await stored('views')).toEqual(expected);
  expect(shared()).toBeGreaterThan(0);
});

test("what the server refuses is one caller's error, and the others write once", async () => {
  const { db, sharedStatements, stored } = await library();
  await change(db, 4, { views: 'many' });
  const results = await forEach((n) => outcome(change(db, n, { $inc: { views: 1 } }).then(({ views }) => views)));
  expect(results).toEqual(times(COUNT, (n) => (n === 4 ? 'bad_value views' : 1)));
  expect(await stored('views')).toEqual(times(COUNT, (n) => (n === 4 ? 'many' : 1)));
  expect(sharedStatements().filter(({ error }) => error)).toHaveLength(1);
});

test('an insert that a check refuses fails alone', async () => {
  const { db, sharedStatements, sql } = await library();
  await sql('ALTER TABLE @.book ADD CHECK (n <> 104)');
  const results = await forEach((n) => db.insert('book', { n: 100 + n }).catch(({ code }) => code));
  expect(results).toMatchObject(times(COUNT, (n) => (n === 4 ? 'validation' : { n: 100 + n })));
  expect(await db.count('book')).toBe(2 * COUNT - 1);
  expect(sharedStatements().filter(({ error }) => error)).toHaveLength(1);
});

test('a locked document holds up its own call alone', async () => {
  const { db, shared } = await library();
  const last = COUNT - 1;
  const { waiting } = await whileHeld(`SELECT FROM ${db.namespace}.book WHERE n = ${last} FOR UPDATE`, async () => {
    const calls = times(COUNT, (n) => change(db, n, { $inc: { views: 1 } }));
    expect(await Promise.all(calls.slice(0, last))).toMatchObject(times(last, () => ({ views: 1 })));
    expect(await db.count('book', { views: 1 }, { timeout: 30_000 })).toBe(last);
    return { waiting: calls[last] };
  });
  expect(await waiting).toMatchObject({ n: last, views: 1 });
  expect(shared()).toBe(last - MAX);
});

test('a lost connection fails the calls on it, and none is run again', async () => {
  const { db, sql, stored } = await library();
  const { calls } = await whileHeld(`LOCK ${db.namespace}.book`, async () => {
    const [all] = await beginTogether(db, 3, (n) => failure(change(db, n, { $inc: { views: 1 } })));
    await eventually(async () => (await sql(`SELECT pg_terminate_backend(pid) ${WAITING_FOR_TABLE}`)).rowCount > 0);
    return { calls: await all };
  });
  expect(calls.map(({ code }) => code)).toEqual(times(3, () => 'connection'));
  expect(new Set(calls).size).toBe(3);
  expect(await stored('views')).toEqual(times(COUNT, () => undefined));
});

/** Makes a write that gives a book this title wait for the lock that the returned SQL takes. */
async function slowDown({ db, sql }, title) {
  const lock = `pg_advisory_xact_lock(hashtext('${db.namespace}'))`;
  await sql(`CREATE FUNCTION @.passes(title text) RETURNS bool LANGUAGE plpgsql IMMUTABLE
    AS $$ BEGIN IF title = '${title}' THEN PERFORM ${lock}; END IF; RETURN true; END $$;
    ALTER TABLE @.book ADD CHECK (@.passes(title))`);
  return `SELECT ${lock}`;
}

test('a document that changes while their statement runs is judged and updated as it is then', async () => {
  const tools = await library();
  const { db, sql, shared, stored } = tools;
  await sql(`INSERT INTO @.book (n) SELECT generate_series(100, 3000); ANALYZE @.book`);
  const increase = (n) =>
    db.updateOne('book', {
      where: { book_hash: `h${n}`, n: { $lt: 50 } },
      data: { $set: { title: `t${n}` }, $inc: { n: 1 } },
    });
  const results = await whileHeld(await slowDown(tools, 't0'), async (holder) => {
    const [all] = await beginTogether(db, 4, increase);
    const blocked = `SELECT FROM pg_stat_activity WHERE ${holder.processID} = ANY(pg_blocking_pids(pid))`;
    await eventually(async () => (await sql(blocked)).rowCount > 0);
    await sql(`UPDATE @.book SET n = n * 20 WHERE n IN (2, 3)`);
    await holder.query('COMMIT');
    return all;
  });
  expect(results.map((each) => each?.n)).toEqual([1, 2, 41, undefined]);
  expect([shared(), (await stored('title')).filter(Boolean)]).toEqual([3, ['t0', 't1', 't2']]);
});

test("the server's statement_timeout fails only the call that is slow", async () => {
  const tools = await library(undefined, { pool: { statement_timeout: 1500 } });
  const { db, stored } = tools;
  const results = await whileHeld(await slowDown(tools, 't2'), async () => {
    const [all] = await beginTogether(db, 3, (n) =>
      change(db, n, { $set: { title: `t${n}` }, $inc: { views: 1 } }).catch(({ code }) => code),
    );
    return all;
  });
  expect(results).toMatchObject([{ views: 1 }, { views: 1 }, 'timeout']);
  expect((await stored('views')).slice(0, 3)).toEqual([1, 1, undefined]);
});

test('a plan that was made for a table of one row looks for each document once', async () => {
  const { db, sharedStatements, sql } = await library();
  const [all] = await beginTogether(db, MAX_IN_FLIGHT, (n) => change(db, n, { title: 't' }));
  await all;
  const [{ text, values }] = sharedStatements();
  const execute = `EXECUTE shared(${values.map((value) => `'${value}'`)})`;
  await sql('DELETE FROM @.book WHERE n > 0');
  await sql('VACUUM ANALYZE @.book');
  const results = await sql(`SET plan_cache_mode = force_generic_plan; PREPARE shared AS ${text}; ${execute};
    INSERT INTO @.book (n) SELECT generate_series(1, 100); EXPLAIN (ANALYZE, FORMAT JSON) ${execute}`);
  const loops = (plan) => [plan['Actual Loops'], ...(plan.Plans ?? []).flatMap(loops)];
  const locking = (plan) => (plan['Node Type'] === 'LockRows' ? loops(plan) : (plan.Plans ?? []).flatMap(locking));
  expect(Math.max(...locking(results.at(-1).rows[0]['QUERY PLAN'][0].Plan))).toBe(MAX_IN_FLIGHT);
});

test('they follow a boot that moves their field', async () => {
  const { db, shared, stored } = await library({ fields: { n: 'int' } });
  const count = () => forEach((n) => change(db, n, { $inc: { views: 1 } }));
  await count();
  await open({ book: { fields: { n: 'int', views: 'int' } } }, { namespace: db.namespace });
  await count();
  const before = shared();
  await count();
  expect(await stored('views')).toEqual(times(COUNT, () => 3));
  expect(shared()).toBeGreaterThan(before);
});

test('close waits for writes that have not been sent yet', async () => {
  const { db, sql } = await library();
  await Promise.all([forEach((n) => change(db, n, { title: 'x' })), db.close()]);
  expect((await sql(`SELECT FROM @.book WHERE title = 'x'`)).rowCount).toBe(COUNT);
});

describe('each write has a transaction of its own', () => {
  const retitle = (db, n) => change(db, n, { title: `t${n}` });
  const insert = (db, n) => db.insert('book', { title: `t${n}` });
  const transactions = async ({ sql }) =>
    (await sql('SELECT DISTINCT xmin::text FROM @.book WHERE title IS NOT NULL')).rowCount;

  test.each([
    ['the pool has room', { pool: { max: COUNT } }, retitle],
    ['the pool has one connection', { pool: { max: 1 } }, retitle],
    ['the isolation is higher', { pool: { options: '-c default_transaction_isolation=serializable' } }, insert],
    ['coalesce is false', { coalesce: false }, retitle],
    ['pipeline is false', { pipeline: false }, insert],
    ['the instance has a timeout', { timeout: 30_000 }, insert],
    ['it has a signal', {}, (db, n) => change(db, n, { title: 't' }, { signal: new AbortController().signal })],
    ['it holds SQL', {}, (db, n) => change(db, n, { title: pgx.sql`'t'` })],
    ['it is a pipeline', {}, (db, n) => change(db, n, [{ $set: { title: { $toString: '$n' } } }])],
    ['it is large', {}, (db, n) => change(db, n, { title: 't', text: 'x'.repeat(20_000) })],
    ['it is not by hash', {}, (db, n) => db.updateOne('book', { where: { n }, data: { title: 't' } })],
    ['it gives the hash to insert', {}, (db, n) => db.insert('book', { book_hash: `new${n}`, title: 't' })],
    ['it has an after hook', { hooks: { book: { afterUpdate() {} } } }, retitle],
  ])('where %s', async (_, options, write) => {
    const tools = await library(undefined, options);
    await forEach((n) => write(tools.db, n));
    expect(await transactions(tools)).toBe(COUNT);
  });

  test('again once the pool has room', async () => {
    const tools = await library(undefined, { pool: { max: 4 } });
    await forEach((n) => change(tools.db, n, { n }));
    expect(tools.shared()).toBeGreaterThan(0);
    await forEach((n) => change(tools.db, n, { n }));
    await Promise.all(times(4, (n) => change(tools.db, n, { n, title: 't' })));
    expect(await transactions(tools)).toBe(4);
  });

  test.each([
    ['history', { fields: FIELDS, history: true }],
    ['a unique field', { fields: { ...FIELDS, title: { type: 'text', unique: true } } }],
    ['a unique undeclared field', { fields: FIELDS, indexes: [{ on: ['code'], unique: true }] }],
    ['a partial unique index', { fields: FIELDS, indexes: [{ on: ['n'], unique: true, where: { title: 'x' } }] }],
  ])('where the schema has %s', async (_, book) => {
    const tools = await library(book);
    await forEach((n) => change(tools.db, n, { title: `t${n}`, code: n }));
    await forEach((n) => insert(tools.db, COUNT + n));
    expect(await transactions(tools)).toBe(2 * COUNT);
  });

  const FUNCTION = 'CREATE FUNCTION @.f';
  test.each([
    [
      'a trigger',
      `${FUNCTION}() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END'; CREATE TRIGGER t AFTER UPDATE ON @.book EXECUTE FUNCTION @.f()`,
    ],
    ['a rule', 'CREATE RULE r AS ON UPDATE TO @.book DO ALSO NOTIFY changed'],
    ['a unique index', 'CREATE UNIQUE INDEX ON @.book (lower(title))'],
    ['a deferrable constraint', 'ALTER TABLE @.book ADD UNIQUE (n) DEFERRABLE'],
    [
      'a foreign key',
      `CREATE TABLE @.titles AS SELECT 't' || generate_series(0, 99) AS t; ALTER TABLE @.titles ADD UNIQUE (t); ALTER TABLE @.book ADD FOREIGN KEY (title) REFERENCES @.titles (t)`,
    ],
    [
      'a volatile check',
      `${FUNCTION}() RETURNS bool LANGUAGE sql AS 'SELECT true'; ALTER TABLE @.book ADD CHECK (@.f())`,
    ],
  ])('once plain SQL has added %s', async (_, ddl) => {
    const tools = await library();
    // Often enough for the server to keep a plan.
    for (let i = 0; i < 8; i++) await forEach((n) => change(tools.db, n, { title: null }));
    expect(tools.shared()).toBeGreaterThan(0);
    await tools.sql(ddl);
    await forEach((n) => retitle(tools.db, n));
    expect(await transactions(tools)).toBe(COUNT);
  });

  test('where their statement has waited for a unique index to be made', async () => {
    const tools = await library(undefined, { pool: { idleTimeoutMillis: 60_000 } });
    const { db, sql } = tools;
    // Only a statement that is already prepared takes its snapshot before its lock.
    for (let i = 0; i < 4; i++) await Promise.all(await beginTogether(db, 6, (n) => retitle(db, n)));
    await whileHeld(`CREATE UNIQUE INDEX ON ${db.namespace}.book (title)`, async (holder) => {
      const [all] = await beginTogether(db, 6, (n) => retitle(db, n));
      await eventually(async () => (await sql(`SELECT ${WAITING_FOR_TABLE}`)).rowCount > 0);
      await holder.query('COMMIT');
      await all;
    });
    await db.close();
    expect(await transactions(tools)).toBe(6);
  });

  test("where an insert draws a column that is not the schema's from a function of the user's", async () => {
    const tools = await library();
    await tools.sql(
      `${FUNCTION}() RETURNS int LANGUAGE sql AS 'SELECT 1'; ALTER TABLE @.book ADD own int DEFAULT @.f()`,
    );
    await forEach((n) => insert(tools.db, n));
    expect(await transactions(tools)).toBe(COUNT);
  });
});

test('a unique field or a reference that an update leaves alone does not keep it from sharing', async () => {
  const fields = {
    n: { type: 'int', unique: true },
    shelf: { type: 'varchar(31)', jointype: 'shelf', onDelete: 'restrict' },
  };
  const { db, shared } = await library({ fields }, { others: { shelf: {} } });
  await forEach((n) => change(db, n, { $inc: { views: 1 } }));
  expect(shared()).toBe(COUNT - MAX);
});

test('a statement that waits for a lock holds up three calls at most', async () => {
  const { db } = await library();
  await db.insertBatch(
    'book',
    times(60, (n) => ({ book_hash: `h${COUNT + n}` })),
  );
  let done = 0;
  const { calls } = await whileHeld(`SELECT FROM ${db.namespace}.book WHERE n = 0 FOR UPDATE`, async () => {
    const all = Promise.all(times(COUNT + 60, (n) => change(db, n, { $inc: { views: 1 } }).then(() => done++)));
    await eventually(() => done >= COUNT + 60 - 4);
    return { calls: all };
  });
  expect(await calls).toHaveLength(COUNT + 60);
});
