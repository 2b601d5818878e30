const { open, instance, query, failure, url, pg, newDatabase } = require('../support/database');

const schemas = {
  shelf: { history: true },
  book: {
    history: true,
    fields: { title: 'text', pages: 'int', shelf: { type: 'varchar(31)', jointype: 'shelf', onDelete: 'cascade' } },
  },
  note: {},
};
const ada = { name: 'Ada', email: 'ada@example.com' };

let db;
let role;
beforeAll(async () => {
  db = await open(schemas);
  role = (await query('SELECT current_user AS name')).rows[0].name;
});

const add = async (doc, options) => (await db.insert('book', doc, options)).book_hash;
const set = (hash, data, options, on = db) => on.update('book', { where: { book_hash: hash }, data }, options);
const log = (hash, options) => db.history.log('book', hash, options);
const operations = async (hash) => (await log(hash)).map((commit) => commit.operation);
const psql = (text) => query(`SET search_path = ${db.namespace}; ${text}`);

describe('commits', () => {
  test('list each change by field, newest first', async () => {
    const hash = await add({ title: 'A', hue: 'red', nothing: null }, { commit: { message: 'new', author: ada } });
    await set(hash, { $set: { pages: 3, hue: 'teal' }, $unset: { title: 1, nothing: 1 } });
    await db.erase('book', { book_hash: hash }, { commit: { tags: ['gone'] } });
    const common = { oid: expect.stringMatching(/^[0-9a-f]{40}$/), timestamp: expect.any(Date), tags: [] };
    const anonymous = { ...common, message: '', author: { name: role, email: '' } };
    expect(await log(hash)).toStrictEqual([
      {
        ...anonymous,
        operation: 'erase',
        tags: ['gone'],
        changes: [
          { field: 'hue', old: 'teal' },
          { field: 'pages', old: 3 },
        ],
      },
      {
        ...anonymous,
        operation: 'update',
        changes: [
          { field: 'hue', old: 'red', new: 'teal' },
          { field: 'nothing', old: null },
          { field: 'pages', new: 3 },
          { field: 'title', old: 'A' },
        ],
      },
      {
        ...common,
        operation: 'insert',
        message: 'new',
        author: ada,
        changes: [
          { field: 'hue', new: 'red' },
          { field: 'nothing', new: null },
          { field: 'title', new: 'A' },
        ],
      },
    ]);
    expect(await log(hash, { depth: '2' })).toHaveLength(2);
    expect(await log(hash, { from: 'HEAD~1', depth: 1 })).toMatchObject([{ operation: 'update' }]);
    expect(await log(hash, { depth: 0 })).toEqual([]);
    expect(await log('unknown')).toEqual([]);
  });

  test('are not made by a write that changes nothing, or is rolled back', async () => {
    const hash = await add({ title: 'A', n: 0.5, o: { a: 1, b: 2 } });
    await set(hash, { $inc: { n: 0.5 } });
    await set(hash, { title: 'A', pages: null, n: 1, o: { b: 2, a: 1 } });
    await failure(db.transaction((tx) => set(hash, { title: 'B' }, {}, tx).then(() => Promise.reject(new Error()))));
    expect(await operations(hash)).toEqual(['update', 'insert']);
  });

  test('form one chain, within a transaction and among concurrent writers', async () => {
    const hash = await add({ pages: 0 });
    const inc = (on) => set(hash, { $inc: { pages: 1 } }, {}, on);
    const twice = () => db.transaction((tx) => inc(tx).then(() => inc(tx)));
    await Promise.all(Array.from({ length: 20 }, (_, i) => (i % 2 ? inc(db) : twice())));
    const commits = (await log(hash)).reverse();
    expect(commits.slice(1).map(({ changes }) => changes)).toEqual(
      Array.from({ length: 30 }, (_, i) => [{ field: 'pages', old: i, new: i + 1 }]),
    );
    const times = commits.map(({ timestamp }) => +timestamp);
    expect(times).toEqual([...times].sort());
  });

  test('come from batches, updateMany, upserts and empty', async () => {
    const own = await open({ book: { history: true, fields: { n: { type: 'int', unique: true } } } });
    const docs = await own.insertBatch('book', [{ n: 1 }, { n: 2 }], { commit: { tags: ['a,b', 'c'] } });
    await own.updateMany('book', { where: {}, data: { x: 1 } }, { all: true });
    await own.insertBatch(
      'book',
      [
        { n: 1, y: 1 },
        { n: 2, y: 1 },
      ],
      { onConflict: { on: 'n', do: 'merge' } },
    );
    await own.empty();
    for (const { book_hash } of docs) {
      const commits = await own.history.log('book', book_hash);
      expect(commits.map((commit) => commit.operation)).toEqual(['erase', 'update', 'update', 'insert']);
      expect(commits[3].tags).toEqual(['a,b', 'c']);
    }
  });

  test('are read no further back than the depth', async () => {
    const hash = await add({ pages: 0 });
    await psql(`DO $$ BEGIN FOR i IN 1..500 LOOP UPDATE book SET pages = i WHERE book_hash = '${hash}'; END LOOP; END $$;
      ANALYZE pgx_commits`);
    const rowsRead = await db.transaction(async (tx) => {
      const text =
        'SELECT (seq_tup_read + idx_tup_fetch)::int AS n FROM pg_stat_xact_all_tables WHERE relid = $1::regclass';
      const count = async () => (await tx.query(text, [`${db.namespace}.pgx_commits`])).rows[0].n;
      const before = await count();
      await tx.history.log('book', hash, { depth: 5 });
      return (await count()) - before;
    });
    expect(rowsRead).toBeGreaterThanOrEqual(5);
    expect(rowsRead).toBeLessThan(20);
  });

  test('of one small field stay small in a large document', async () => {
    const hash = await add({ pages: 1, n: 1, body: require('node:crypto').randomBytes(50_000).toString('hex') });
    await set(hash, { pages: 2, n: 2 });
    const [, { rows }] = await psql(
      `SELECT length(c::text) AS size FROM pgx_commits c WHERE hash = '${hash}' AND operation = 'update'`,
    );
    expect(rows[0].size).toBeLessThan(300);
  });
});

describe('the commit option', () => {
  test('is part of the SQL that stringOnly gives', async () => {
    const hash = await add({ pages: 0 });
    const commit = { message: "it's\na \\", author: ada, tags: ['pasted'] };
    await query(await set(hash, { pages: 1 }, { commit, stringOnly: true }));
    expect(await log(hash, { depth: 1 })).toMatchObject([commit]);
  });

  test('overrides the transaction, which overrides the instance, and reaches no other caller', async () => {
    const pool = new pg.Pool({ connectionString: url, max: 1 });
    const shared = { conn: pool, namespace: db.namespace };
    const signed = instance(schemas, { ...shared, commit: { author: ada, message: 'default' } });
    const hash = await add({ pages: 0 });
    await set(hash, { pages: 1 }, {}, signed);
    await signed.transaction(
      async (tx) => {
        await set(hash, { pages: 2 }, { commit: { message: 'call', author: { name: 'Bo' } } }, tx);
        await set(hash, { pages: 3 }, {}, tx);
      },
      { commit: { message: 'transaction' } },
    );
    await failure(set(hash, { $inc: { pages: 2 ** 31 - 1 } }, { commit: { message: 'failed' } }, signed));
    await set(hash, { pages: 4 }, {}, instance(schemas, shared));
    await pool.end();
    expect((await log(hash, { depth: 4 })).map(({ message, author }) => [message, author])).toEqual([
      ['', { name: role, email: '' }],
      ['transaction', ada],
      ['call', { name: 'Bo', email: '' }],
      ['default', ada],
    ]);
  });

  test.each(['', 'HEAD', 'main', 'HEAD~1', 'a'.repeat(40), 'x'.repeat(256)])('refuses the tag %j', async (tag) => {
    expect(await failure(add({ title: 'tagged' }, { commit: { tags: [tag] } }))).toMatchObject({ code: 'bad_option' });
    const write = psql(`SET pgx.tags = '${JSON.stringify([tag])}'; INSERT INTO book (title) VALUES ('tagged')`);
    expect((await failure(write)).message).toMatch(/pgx.tags/);
    expect(await db.count('book', { title: 'tagged' })).toBe(0);
  });
});

describe('plain SQL', () => {
  test('is recorded, with settings by connection and by transaction, and can read history', async () => {
    const results = await psql(`SET pgx.author_name = 'Ada'; SET pgx.author_email = 'ada@example.com';
      BEGIN; SET LOCAL pgx.message = 'first'; SET LOCAL pgx.tags = 'v1, old';
      INSERT INTO book (book_hash, title) VALUES ('sql', 'A'); COMMIT;
      UPDATE book SET title = NULL, book_xattrs = '{"n": 1}' WHERE book_hash = 'sql';
      SELECT * FROM pgx_log('book', 'sql', 5);
      SELECT pgx_resolve('book', 'sql', 'v1') AS first, pgx_resolve('book', 'sql', clock_timestamp()) AS last`);
    expect(results.at(-2).rows).toEqual(await log('sql'));
    expect(results.at(-2).rows).toMatchObject([
      { message: '', author: ada, tags: [] },
      { message: 'first', author: ada, tags: ['old', 'v1'] },
    ]);
    expect(results.at(-1).rows).toEqual([
      { first: { book_hash: 'sql', title: 'A' }, last: { book_hash: 'sql', n: 1 } },
    ]);
    expect((await failure(psql("SELECT pgx_resolve('book', 'sql', 'v9')"))).code).toBe('P0002');
  });

  test('that changes a hash erases one document and inserts another', async () => {
    const hash = await add({ title: 'A' });
    await psql(`UPDATE book SET book_hash = 'moved' WHERE book_hash = '${hash}'`);
    expect(await operations(hash)).toEqual(['erase', 'insert']);
    expect(await log('moved')).toMatchObject([{ operation: 'insert', changes: [{ field: 'title', new: 'A' }] }]);
  });

  test('that truncates erases, also where the instance names no namespace', async () => {
    const conn = await newDatabase();
    const own = await open({ book: { history: true, fields: { n: 'bigint' } } }, { conn });
    const doc = await own.insert('book', { n: 1 });
    await query("SET search_path = ''; TRUNCATE public.book", undefined, conn);
    expect(await own.history.erased('book')).toMatchObject([{ hash: doc.book_hash }]);
    expect(await own.history.restore('book', doc.book_hash, 'HEAD')).toEqual(doc);
  });

  test('from a role with rights on the table alone is recorded under its name', async () => {
    const writer = `${db.namespace}_writer`;
    await psql(`CREATE ROLE ${writer}; GRANT ${writer} TO current_user;
      GRANT USAGE ON SCHEMA ${db.namespace} TO ${writer}; GRANT ALL ON book TO ${writer}`);
    try {
      await psql(`SET ROLE ${writer}; SET pgx.tags = 'v1'; INSERT INTO book (book_hash) VALUES ('role');
        UPDATE book SET pages = 1 WHERE book_hash = 'role'`);
      expect((await log('role')).map(({ author }) => author.name)).toEqual([writer, writer]);
      expect((await failure(psql(`SET ROLE ${writer}; SELECT pgx_log('book', 'role')`))).code).toBe('42501');
    } finally {
      await psql(`DROP OWNED BY ${writer}; DROP ROLE ${writer}`);
    }
  });

  test("in a user's trigger that writes the row again is recorded in order", async () => {
    const own = await open({ book: { history: true, fields: { n: 'int', twice: 'int' } } });
    await query(`SET search_path = ${own.namespace};
      CREATE FUNCTION again() RETURNS trigger LANGUAGE plpgsql AS
        'BEGIN UPDATE ${own.namespace}.book SET twice = n * 2 WHERE book_hash = NEW.book_hash; RETURN NULL; END';
      CREATE TRIGGER again AFTER INSERT OR UPDATE OF n ON book FOR EACH ROW EXECUTE FUNCTION again()`);
    const { book_hash } = await own.insert('book', { n: 1 }, { commit: { tags: ['v1'] } });
    await own.update('book', { where: { book_hash }, data: { n: 2 } });
    const commits = (await own.history.log('book', book_hash)).reverse();
    expect(commits.map(({ changes: [change] }) => `${change.field}=${change.new}`).join()).toBe(
      'n=1,twice=2,n=2,twice=4',
    );
    expect(await own.history.resolve('book', book_hash, 'v1')).toMatchObject({ n: 1, twice: 2 });
  });
});

test('bad arguments get clear errors', async () => {
  expect(await failure(db.history.log('note', 'x'))).toMatchObject({ code: 'bad_schema', message: /history: true/ });
  expect((await failure(db.history.log('bok', 'x'))).message).toMatch(/book/);
  expect((await failure(log('x', { dept: 1 }))).message).toMatch(/depth/);
  for (const depth of [-1, 1.5, 'all', null]) expect((await failure(log('x', { depth }))).code).toBe('bad_option');
  for (const hash of [undefined, { $ne: '' }, 'a\0']) expect((await failure(log(hash))).code).toBe('bad_value');
  const ahead = instance({ ...schemas, note: { history: true } }, { namespace: db.namespace });
  expect((await failure(ahead.history.log('note', 'x'))).code).toBe('not_booted');
});

test('calls take a callback', (done) => {
  db.history.log('book', 'unknown', (error, commits) => {
    expect([error, commits]).toEqual([null, []]);
    done();
  });
});
