const { setTimeout: sleep } = require('node:timers/promises');
const { open, instance, query, failure, url } = require('../support/database');

const schemas = {
  book: { history: true, fields: { title: 'text', n: 'int', state: { type: 'text', defval: 'draft' } } },
};

let db;
beforeAll(async () => {
  db = await open(schemas);
});

const set = (hash, data, on = db) => on.update('book', { where: { book_hash: hash }, data });
const nAt = async (hash, ref, on = db) => (await on.history.resolve('book', hash, ref)).n;
const codeOf = async (promise) => (await failure(promise)).code;

/** A document whose `n` went from 0 to `last`, a commit each, with some milliseconds between them. */
async function counted(last, on = db) {
  const { book_hash } = await on.insert('book', { title: 'A', n: 0 });
  for (let n = 1; n <= last; n++) await sleep(3).then(() => set(book_hash, { n }, on));
  return book_hash;
}

describe('resolve', () => {
  test('takes every kind of ref', async () => {
    const hash = await counted(3);
    const [, { oid, timestamp }] = await db.history.log('book', hash);
    expect(await db.history.tag('book', hash, 'v2', 'HEAD~1')).toEqual({ oid, tag: 'v2' });
    const refs = [oid, oid.slice(0, 7), 'v2', 'HEAD~1', 'HEAD~', 'main~1', timestamp, timestamp.toISOString()];
    for (const ref of refs) expect([ref, await nAt(hash, ref)]).toEqual([ref, 2]);
    for (const ref of ['HEAD', 'main', 'HEAD~0', undefined, new Date(8e15)]) expect(await nAt(hash, ref)).toBe(3);
    for (const ref of ['v2~1', 'HEAD~2', 'HEAD~1~1', new Date(timestamp - 1)]) expect(await nAt(hash, ref)).toBe(1);
    const other = await counted(0);
    for (const ref of [oid, 'v2', 'HEAD~1', `HEAD~${'9'.repeat(30)}`, '', '%', '\0', new Date(0), '2020-13-01T00:00Z'])
      expect(await failure(nAt(other, ref))).toMatchObject({ code: 'noent', status: 404 });
    for (const ref of [null, 1, {}, new Date(NaN)]) expect(await codeOf(nAt(hash, ref))).toBe('bad_option');
    expect(await codeOf(nAt('unknown', 'HEAD'))).toBe('noent');
  });

  test('refuses a prefix that two oids share', async () => {
    const hash = await counted(0);
    await query(`DO $$ BEGIN FOR i IN 1..1500 LOOP
      UPDATE ${db.namespace}.book SET n = i WHERE book_hash = '${hash}'; END LOOP; END $$`);
    const prefixes = (await db.history.log('book', hash)).map(({ oid }) => oid.slice(0, 4)).sort();
    const shared = prefixes.find((prefix, i) => prefix === prefixes[i + 1]);
    expect((await failure(nAt(hash, shared))).message).toMatch(/Several oids/);
    expect(await nAt(hash, 'HEAD~500')).toBe(1000);
  });

  test('works beside a read-only replica', async () => {
    const replica = { connectionString: url, options: '-c default_transaction_read_only=on' };
    const { history } = instance(schemas, { namespace: db.namespace, replicas: [replica] });
    const hash = await counted(1);
    await history.tag('book', hash, 'v0', 'HEAD~1');
    await history.restore('book', hash, 'v0');
    expect(await history.resolve('book', hash, 'HEAD~1')).toMatchObject({ n: 1 });
    expect(await history.purge('book', hash)).toEqual({ rowCount: 3 });
  });

  test('moves a tag that is given again', async () => {
    const hash = await counted(1);
    await db.history.tag('book', hash, 'live', 'HEAD~1');
    await db.history.tag('book', hash, 'live');
    expect((await db.history.log('book', hash)).map(({ tags }) => tags)).toEqual([['live'], []]);
    expect(await codeOf(db.history.tag('book', hash, 'x', 'nope'))).toBe('noent');
    expect(await codeOf(db.history.tag('book', hash, 'HEAD'))).toBe('bad_option');
  });

  test('keeps apart the lives of a hash that is used again', async () => {
    await db.insert('book', { book_hash: 'twice', n: 1, first: true });
    await db.erase('book', { book_hash: 'twice' });
    expect(await nAt('twice', 'HEAD')).toBe(1);
    expect(await codeOf(nAt('twice', new Date(8e15)))).toBe('noent');
    await db.insert('book', { book_hash: 'twice', n: 2 });
    const doc = await set('twice', { n: 3 });
    expect(await db.history.resolve('book', 'twice', 'HEAD')).toEqual(doc);
    expect(await db.history.resolve('book', 'twice', 'HEAD~2')).toMatchObject({ n: 1, first: true });
  });
});

describe('restore', () => {
  test('puts a state back as a new commit, on a pool of one', async () => {
    const one = instance(schemas, { conn: { connectionString: url, max: 1 }, namespace: db.namespace });
    const first = await db.insert('book', { title: 'A', state: null, kept: { a: 1 }, nothing: null });
    const hash = first.book_hash;
    await set(hash, { $set: { n: 1, state: 'live', added: 1, 'kept.b': 2 }, $unset: { title: 1, nothing: 1 } });
    expect(await one.history.restore('book', hash, 'HEAD~1', { commit: { message: 'undo' } })).toEqual(first);
    expect(await db.readOne('book', { book_hash: hash })).toEqual(first);
    await one.history.restore('book', hash, 'HEAD');
    expect((await db.history.log('book', hash)).map(({ message }) => message)).toEqual(['undo', '', '']);
  });

  test('brings an erased document back once, however many ask', async () => {
    const own = await open(schemas);
    const [doc, other] = await own.insertBatch('book', [{ state: null, x: 1 }, {}]);
    await own.erase(
      'book',
      { book_hash: doc.book_hash },
      { commit: { author: { name: 'Bo', email: 'b@example.com' } } },
    );
    await own.erase('book', { book_hash: other.book_hash });
    expect((await own.history.erased('book'))[1]).toEqual({
      hash: doc.book_hash,
      timestamp: expect.any(Date),
      author: { name: 'Bo', email: 'b@example.com' },
    });
    expect(await own.history.erased('book', { limit: 1 })).toMatchObject([{ hash: other.book_hash }]);
    const all = await Promise.all(Array.from({ length: 6 }, () => own.history.restore('book', doc.book_hash, 'HEAD')));
    expect(all).toEqual(Array(6).fill(doc));
    expect(await own.history.log('book', doc.book_hash)).toHaveLength(3);
    expect(await own.history.erased('book')).toMatchObject([{ hash: other.book_hash }]);
  });

  test('gives exactly that state while others write', async () => {
    const first = await db.insert('book', { n: 0 }, { commit: { tags: ['start'] } });
    const results = await Promise.all(
      Array.from({ length: 16 }, (_, i) =>
        i % 2 ? db.history.restore('book', first.book_hash, 'start') : set(first.book_hash, { [`f${i}`]: i, n: i }),
      ),
    );
    expect(results.filter((_, i) => i % 2)).toEqual(Array(8).fill(first));
    expect(await db.history.resolve('book', first.book_hash, 'HEAD')).toEqual(
      await db.readOne('book', { book_hash: first.book_hash }),
    );
  });

  test('is part of a transaction, which an unknown ref does not spoil', async () => {
    const hash = await counted(1);
    const work = async (tx) => {
      expect(await codeOf(tx.history.restore('book', hash, 'nope'))).toBe('noent');
      await tx.history.restore('book', hash, 'HEAD~1', { commit: { message: 'undo' } });
      await set(hash, { n: 5 }, tx);
    };
    await failure(db.transaction((tx) => work(tx).then(() => Promise.reject(new Error()))));
    await db.transaction(work);
    expect((await db.history.log('book', hash)).map(({ message }) => message)).toEqual(['', 'undo', '', '']);
  });

  test('leaves generated and onUpdate fields to the database, keeps an identity, and respects unique', async () => {
    let clock = 0;
    const own = await open({
      book: {
        history: true,
        fields: {
          id: 'serial',
          n: { type: 'int', unique: true },
          twice: { type: 'int', generated: 'n * 2' },
          touched: { type: 'int', onUpdate: () => ++clock },
        },
      },
    });
    const { book_hash } = await own.insert('book', { n: 1 });
    await set(book_hash, { n: 2 }, own);
    const restored = await own.history.restore('book', book_hash, 'HEAD~1');
    expect(restored).toEqual({ book_hash, id: 1, n: 1, twice: 2, touched: clock });
    expect(await own.history.restore('book', book_hash, 'HEAD')).toEqual(restored);
    await own.erase('book', { book_hash });
    expect(await own.history.restore('book', book_hash, 'HEAD')).toEqual(restored);
    await own.erase('book', { book_hash });
    await own.insert('book', { n: 1 });
    expect(await failure(own.history.restore('book', book_hash, 'HEAD'))).toMatchObject({
      code: 'duplicate',
      field: 'n',
    });
  });
});

describe('prune and purge', () => {
  test('prune drops old commits, and later ones still resolve', async () => {
    const own = await open(schemas);
    const [idle, gone] = [await counted(2, own), await counted(1, own)];
    await own.erase('book', { book_hash: gone });
    const hash = await counted(4, own);
    await own.history.tag('book', hash, 'old', 'HEAD~4');
    const commits = await own.history.log('book', hash);
    expect(await own.history.prune('book', { before: commits[1].timestamp })).toEqual({ rowCount: 8 });
    expect(await own.history.log('book', hash)).toEqual(commits.slice(0, 2));
    expect(await own.history.resolve('book', hash, 'HEAD~1')).toMatchObject({ title: 'A', n: 3 });
    expect(await codeOf(nAt(hash, 'old', own))).toBe('noent');
    expect(await own.history.erased('book')).toEqual([]);
    const doc = await set(idle, { x: 1 }, own);
    expect(await own.history.resolve('book', idle, 'HEAD')).toEqual(doc);
    for (const options of [undefined, {}, { before: 'soon' }, { before: null }])
      expect(await codeOf(own.history.prune('book', options))).toBe('bad_option');
  });

  test('purge wipes one history, and the next write starts another', async () => {
    const [hash, other] = [await counted(2), await counted(1)];
    await db.history.tag('book', hash, 'v1');
    expect(await db.history.purge('book', hash)).toEqual({ rowCount: 3 });
    expect(await db.history.log('book', hash)).toEqual([]);
    expect(await db.history.log('book', other)).toHaveLength(2);
    const doc = await set(hash, { x: 1 });
    expect(await db.history.resolve('book', hash, 'HEAD')).toEqual(doc);
    expect(await codeOf(nAt(hash, 'v1'))).toBe('noent');
  });

  test('a writer whose snapshot is older than a purge does not build on what is gone', async () => {
    const hash = await counted(1);
    let purged;
    const doc = await db.transaction(
      async (tx) => {
        await tx.count('book');
        await (purged ??= instance(schemas, { namespace: db.namespace }).history.purge('book', hash));
        return set(hash, { x: 1 }, tx);
      },
      { isolation: 'repeatable read' },
    );
    expect(await db.history.resolve('book', hash, 'HEAD')).toEqual(doc);
  });
});
