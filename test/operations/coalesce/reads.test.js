const { open, instance, failure, query, newDatabase } = require('../../support/database');

const schemas = {
  book: {
    fields: {
      title: 'text',
      secret: { type: 'text', permissions: { read: ['admin'] } },
      mood: {
        type: 'text',
        parse(mood) {
          if (mood === 'foul') throw new Error('foul');
          return mood;
        },
      },
    },
  },
};

let db, books;
let reads = [];
const onQuery = ({ text, values }) => /^SELECT .* FROM \S*"book" AS t WHERE/.test(text) && reads.push(values[0]);
const another = (options) => instance(schemas, { namespace: db.namespace, onQuery, ...options });
const readOf = (handle, book, options) => handle.readOne('book', { book_hash: book.book_hash }, options);
const readAll = (handle, options) => Promise.all(books.map((book) => readOf(handle, book, options)));

beforeAll(async () => {
  db = await open(schemas, { onQuery });
  const hashes = ['NULL', 'a,b', 'q"r', 'd\\e', '{x}', ' pad ', 'ß', undefined];
  books = await db.insertBatch(
    'book',
    hashes.map((book_hash, i) => ({ book_hash, title: `t${i}`, secret: 's', details: { tags: [i] }, at: new Date(i) })),
  );
});
beforeEach(() => (reads = []));

test('the reads of one turn are one statement, and each gets its own answer', async () => {
  const results = await Promise.all([
    readAll(db),
    db.read('book', { book_hash: books[1].book_hash }),
    db.read('book', { book_hash: 'none' }),
    db.readOne('book', { book_hash: 'none' }),
  ]);
  expect(results).toEqual([books, [books[1]], [], null]);
  expect(reads).toHaveLength(1);
});

test('a great many are split', async () => {
  const results = await Promise.all(Array.from({ length: 1200 }, (_, i) => readOf(db, books[i % 8])));
  expect(results.map(({ title }) => title)).toEqual(results.map((_, i) => `t${i % 8}`));
  expect(reads).toHaveLength(3);
});

test('callers that read again at each answer keep getting their own, in few statements', async () => {
  const caller = async (_, first) => {
    for (let i = first; i < first + 40; i++) if ((await readOf(db, books[i % 8])).title !== `t${i % 8}`) return false;
    return true;
  };
  expect(await Promise.all(Array.from({ length: 32 }, caller))).toEqual(Array(32).fill(true));
  expect(reads.length).toBeLessThan((32 * 40) / 4);
});

test('callers of one hash share no object', async () => {
  const [first, second] = await Promise.all([readOf(db, books[0]), readOf(db, books[0])]);
  first.details.tags.push('mine');
  first.at.setTime(99);
  first.title = 'mine';
  expect(second).toEqual(books[0]);
});

test('each caller gets the fields, and the further conditions, that it asked for', async () => {
  const { book_hash } = books[2];
  const results = await Promise.all([
    readOf(db, books[2], { returning: 'title' }),
    readOf(db, books[3], { returning: 'title' }),
    readOf(db, books[2], { returning: 'details.tags' }),
    readOf(db, books[2], { limit: 0 }),
    readOf(db, books[2], { offset: 1 }),
    db.readOne('book', { book_hash, title: 'other' }),
  ]);
  expect(results).toEqual([{ title: 't2' }, { title: 't3' }, { details: { tags: [2] } }, null, null, null]);
});

test.each([['a\u0000b'], ['\ud83e'], [undefined], [() => 1]])("the bad hash %p is one caller's error", async (bad) => {
  const [error, rest] = await Promise.all([failure(db.readOne('book', { book_hash: bad })), readAll(db)]);
  expect(error.code).toMatch(/^bad_/);
  expect(rest).toEqual(books);
});

test("a hash that only the server refuses is one caller's error", async () => {
  const conn = await newDatabase("ENCODING 'LATIN1' LOCALE 'C' TEMPLATE template0");
  const latin = await open({ book: {} }, { conn });
  const book = await latin.insert('book', {});
  const [error, found] = await Promise.all([failure(readOf(latin, { book_hash: 'שם' })), readOf(latin, book)]);
  expect(error.status).toBe(400);
  expect(found).toEqual(book);
});

test("a failing parse is one caller's error", async () => {
  await query(`INSERT INTO ${db.namespace}.book (book_hash, mood) VALUES ('foul', 'foul')`);
  const [error, rest] = await Promise.all([failure(readOf(db, { book_hash: 'foul' })), readAll(db)]);
  expect(error.cause?.message ?? error.message).toBe('foul');
  expect(rest).toEqual(books);
  expect(reads).toHaveLength(1);
});

test('a failure of them all gives each an error of its own', async () => {
  const errors = await Promise.all([1, 2].map(() => failure(readOf(another({ namespace: undefined }), books[0]))));
  expect(errors.map(({ code }) => code)).toEqual(['not_booted', 'not_booted']);
  const gone = another({ conn: `${await newDatabase()}_absent` });
  const [first, second] = await Promise.all([1, 2].map(() => failure(readOf(gone, books[0]))));
  expect([first.code, second.code]).toEqual(['connection', 'connection']);
  expect(first).not.toBe(second);
});

test('a read that starts after a write has returned sees it', async () => {
  const counters = await db.insertBatch('book', Array(8).fill({ n: 0 }));
  let running = true;
  const noise = (async () => {
    while (running) await Promise.all(counters.map((counter) => readOf(db, counter)));
  })();
  const seen = await Promise.all(
    counters.map(async ({ book_hash }) => {
      const values = [];
      for (let n = 1; n <= 20; n++) {
        await db.update('book', { where: { book_hash }, data: { n } });
        values.push((await db.readOne('book', { book_hash })).n);
      }
      return values;
    }),
  ).finally(() => (running = false));
  await noise;
  expect(seen).toEqual(counters.map(() => Array.from({ length: 20 }, (_, i) => i + 1)));
});

test('nothing is merged across transactions', async () => {
  const book = await db.insert('book', { title: 'before' });
  const titles = await db.transaction(async (tx) => {
    await tx.update('book', { where: { book_hash: book.book_hash }, data: { title: 'after' } });
    return (await Promise.all([db, tx, db, tx].map((handle) => readOf(handle, book)))).map(({ title }) => title);
  });
  expect(titles).toEqual(['before', 'after', 'before', 'after']);
});

test('nothing is merged across roles', async () => {
  const handles = [db.as('guest'), db, db.as('admin'), db.as([]), db.as('guest')];
  const results = await Promise.all(handles.map((handle) => readOf(handle, books[0])));
  expect(results.map(({ secret }) => secret)).toEqual([undefined, 's', 's', undefined, undefined]);
  expect(reads).toHaveLength(4);
});

test('nothing is merged across instances', async () => {
  await Promise.all([readOf(db, books[0]), readOf(another(), books[1])]);
  expect(reads.sort()).toEqual([books[0].book_hash, books[1].book_hash].sort());
});

test.each([
  ['a timeout', {}, { timeout: 30_000 }],
  ['a signal', {}, { signal: new AbortController().signal }],
  ["the instance's timeout", { timeout: 30_000 }, {}],
  ['coalesce: false', { coalesce: false }, {}],
])('with %s, each read is its own statement', async (_, ofInstance, ofCall) => {
  expect(await readAll(another(ofInstance), ofCall)).toEqual(books);
  expect(reads.sort()).toEqual(books.map(({ book_hash }) => book_hash).sort());
});

test('close waits for reads that have not been sent yet', async () => {
  const closing = another();
  const [results] = await Promise.all([readAll(closing), closing.close()]);
  expect(results).toEqual(books);
});
