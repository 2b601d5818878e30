const { open, instance, query, failure } = require('../support/database');

const book = (fields, rest) => ({ book: { history: true, fields, ...rest } });
const where = { book_hash: 'a' };

/** Boots `schemas` over what `db` made. A second boot must find nothing to do. */
async function reboot(db, schemas, options) {
  const next = instance(schemas, { namespace: db.namespace });
  await next.boot(options);
  expect((await next.boot()).steps).toEqual([]);
  return next;
}

/** The document 'a', inserted and then updated with each patch. */
async function written(schemas, doc, ...patches) {
  const db = await open(schemas);
  await db.insert('book', { ...where, ...doc });
  for (const data of patches) await db.update('book', { where, data });
  return db;
}

const log = (db, hash = 'a') => db.history.log('book', hash);
const changes = async (db, hash) => (await log(db, hash)).map((commit) => commit.changes);
const at = (db, ref) => db.history.resolve('book', 'a', ref);
const expectHeadIsRead = async (db) => expect(await at(db, 'HEAD')).toEqual(await db.readOne('book', where));

test('switching history on, off and on again', async () => {
  const off = book({ n: 'int' }, { history: false });
  let db = await written(off, { n: 1 });
  await db.insertBatch('book', [{ book_hash: 'same' }, { book_hash: 'gone' }]);
  db = await reboot(db, book({ n: 'int' }));
  expect(await log(db)).toMatchObject([{ operation: 'insert', changes: [{ field: 'n', new: 1 }] }]);

  db = await reboot(db, off);
  const triggers = await query('SELECT FROM pg_trigger WHERE tgrelid = $1::regclass', [`${db.namespace}.book`]);
  expect(triggers.rowCount).toBe(0);
  await db.update('book', { where, data: { n: 2 } });
  await db.erase('book', { book_hash: 'gone' });
  await db.insert('book', { book_hash: 'new' });
  expect(await at(db, 'HEAD')).toMatchObject({ n: 1 });
  expect((await failure(db.history.restore('book', 'a', 'HEAD'))).code).toBe('bad_schema');

  db = await reboot(db, book({ n: 'int' }));
  expect((await changes(db))[0]).toEqual([{ field: 'n', old: 1, new: 2 }]);
  const operations = async (hash) => (await log(db, hash)).map(({ operation }) => operation).join();
  expect(await Promise.all(['same', 'gone', 'new'].map(operations))).toEqual(['insert', 'erase,insert', 'insert']);
});

test('a map without history makes none of its tables', async () => {
  const db = await open({ book: {} });
  const { rows } = await query('SELECT to_regclass($1) AS found', [`${db.namespace}.pgx_commits`]);
  expect(rows).toEqual([{ found: null }]);
  expect((await failure(db.history.log('book', 'a'))).code).toBe('bad_schema');
});

test('declaring and undeclaring make no commit, and older states take the new types', async () => {
  const first = { big: 5, price: 1.1, at: '2020-01-01T00:00:00.000Z', empty: null };
  let db = await written(book({}), first, { big: 6, price: 2.5, at: '2021-01-01T00:00:00.000Z' });
  const oids = (await log(db)).map(({ oid }) => oid);
  db = await reboot(db, book({ big: 'bigint', price: 'numeric(8,2)', at: 'timestamp', empty: 'text' }));
  expect((await log(db)).map(({ oid }) => oid)).toEqual(oids);
  await expectHeadIsRead(db);
  const typed = { ...where, big: '5', price: '1.10', at: new Date('2020-01-01Z'), empty: null };
  expect(await at(db, 'HEAD~1')).toEqual(typed);
  expect(await db.history.restore('book', 'a', 'HEAD~1')).toEqual(typed);

  db = await reboot(db, book({}));
  expect(await log(db)).toHaveLength(3);
  await expectHeadIsRead(db);
  expect(await db.history.restore('book', 'a', 'HEAD~1')).toMatchObject({ big: 6, price: 2.5 });
});

test('a new field with a defval makes no commit, and does not stop a restore', async () => {
  const fields = { state: { type: 'text', defval: 'draft', required: true }, rank: { type: 'int', defval: 3 } };
  const db = await reboot(await written(book({}), { n: 1 }, { n: 2 }), book(fields));
  await expectHeadIsRead(db);
  await db.history.restore('book', 'a', 'HEAD');
  expect(await log(db)).toHaveLength(2);
  const oldest = { ...where, n: 1, state: 'draft', rank: null };
  expect(await db.history.restore('book', 'a', 'HEAD~1')).toEqual(oldest);
  await db.erase('book', where);
  expect(await db.history.restore('book', 'a', 'HEAD~3')).toEqual(oldest);
});

test('a value that no longer fits resolves as it was, and does not restore', async () => {
  let db = await written(book({}), { kg: 'heavy' }, { kg: 1.234 }, { kg: 2 });
  db = await reboot(db, book({ kg: 'numeric(8,2)' }));
  await db.transaction(async (tx) => {
    expect((await changes(tx)).map(([change]) => change.new)).toEqual(['2.00', 1.234, 'heavy']);
  });
  for (const ref of ['HEAD~1', 'HEAD~2'])
    expect(await failure(db.history.restore('book', 'a', ref))).toMatchObject({ code: 'bad_value', field: 'kg' });
});

test('renamed fields keep their commits, and take their permissions along', async () => {
  let db = await written(book({ cost: 'int' }), { cost: 1, hue: 'red' }, { cost: 2 });
  await db.insert('book', { book_hash: 'gone', cost: 9 });
  await db.erase('book', { book_hash: 'gone' });
  const permissions = { read: ['admin'], write: ['admin'] };
  db = await reboot(
    db,
    book({ price: { type: 'int', renamedFrom: 'cost' }, tint: { type: 'text', renamedFrom: 'hue' } }),
  );
  db = await reboot(db, book({ fee: { type: 'bigint', renamedFrom: 'price', permissions }, tint: 'text' }));
  expect(await changes(db)).toEqual([
    [{ field: 'fee', old: '1', new: '2' }],
    [
      { field: 'fee', new: '1' },
      { field: 'tint', new: 'red' },
    ],
  ]);
  const guest = db.as('guest');
  expect(await changes(guest)).toEqual([[], [{ field: 'tint', new: 'red' }]]);
  expect(await changes(guest, 'gone')).toEqual([[], []]);
  expect((await failure(guest.history.restore('book', 'a', 'HEAD~1'))).code).toBe('forbidden');
  expect(await db.history.restore('book', 'a', 'HEAD~1')).toEqual({ ...where, fee: '1', tint: 'red' });
});

test('a guarded field that a map deletes stays guarded in history', async () => {
  const cost = { type: 'int', permissions: { read: ['admin'], write: ['admin'] } };
  let db = await written(book({ cost }), { cost: 1, n: 1 });
  db = await reboot(db, book({}), { maps: { book: ({ cost, ...doc }) => doc } });
  db = await reboot(db, { volume: { history: true, renamedFrom: 'book' } });
  const { history } = db.as('guest');
  expect((await history.log('volume', 'a')).map(({ changes }) => changes)).toEqual([[], [{ field: 'n', new: 1 }]]);
  expect(await history.resolve('volume', 'a', 'HEAD~1')).toEqual({ volume_hash: 'a', n: 1 });
  expect((await failure(history.restore('volume', 'a', 'HEAD~1'))).code).toBe('forbidden');
  expect(await db.as('admin').history.resolve('volume', 'a', 'HEAD~1')).toMatchObject({ cost: 1 });
});

test('an instance with the older map follows a boot', async () => {
  const old = await written(book({}), { n: 1 }, { n: 2 });
  await reboot(old, book({ n: 'int' }));
  expect(await old.history.restore('book', 'a', 'HEAD~1')).toEqual({ ...where, n: 1 });
});

test('a rename onto a name that the document has used', async () => {
  let db = await written(book({}), { heading: 'A' }, { $rename: { heading: 'title' } }, { title: 'B' });
  db = await reboot(db, book({ heading: { type: 'text', renamedFrom: 'title' } }));
  const states = await Promise.all(['HEAD', 'HEAD~1', 'HEAD~2'].map((ref) => at(db, ref)));
  expect(states).toEqual(['B', 'A', 'A'].map((heading) => ({ ...where, heading })));
});

test('a rename while history is off still reaches it', async () => {
  const fields = { heading: { type: 'text', renamedFrom: 'title' } };
  let db = await written(book({ title: 'text' }), { title: 'A' });
  db = await reboot(await reboot(db, book(fields, { history: false })), book(fields));
  expect(await changes(db)).toEqual([[{ field: 'heading', new: 'A' }]]);
});

test('a renamed schema or table keeps its commits and tags, and a dropped one loses them', async () => {
  let db = await written(book({ n: 'int' }), { n: 1 });
  await db.history.tag('book', 'a', 'v1');
  const [first] = await log(db);
  db = await reboot(db, book({ n: 'int' }, { tableName: 'books' }));
  await db.update('book', { where, data: { n: 2 } });
  db = await reboot(db, { volume: { history: true, renamedFrom: 'book', fields: { n: 'int' } } });
  expect(await db.history.restore('volume', 'a', 'v1')).toEqual({ volume_hash: 'a', n: 1 });
  expect((await db.history.log('volume', 'a')).slice(2)).toEqual([first]);
  db = await reboot(await reboot(db, {}, { drop: ['volume'] }), { volume: { history: true } });
  expect(await db.history.log('volume', 'a')).toEqual([]);
});

test("boot's maps are recorded, for the documents and fields that they change", async () => {
  const day = '2020-01-01T00:00:00.000Z';
  let db = await written(book({ weight: 'text' }), { weight: '12 kg', day, junk: 1 });
  await db.insert('book', { book_hash: 'same', day });
  const map = ({ junk, ...doc }) => ({ ...doc, weight: doc.weight && parseInt(doc.weight) });
  db = await reboot(db, book({ weight: 'int', day: 'timestamp' }), { maps: { book: map } });
  expect((await changes(db))[0]).toEqual([
    { field: 'junk', old: 1 },
    { field: 'weight', old: '12 kg', new: 12 },
  ]);
  expect(await log(db, 'same')).toHaveLength(1);
  await expectHeadIsRead(db);

  await db.boot({ maps: { book: (doc) => ({ ...doc, seen: true }) } });
  await db.boot({ empty: true });
  expect((await log(db, 'same')).map(({ operation }) => operation)).toEqual(['erase', 'update', 'insert']);
});

test('a dry run records nothing', async () => {
  const db = await written(book({}), { n: 1 });
  await db.boot({ dryRun: true, maps: { book: (doc) => ({ ...doc, n: 2 }) } });
  expect(await log(db)).toHaveLength(1);
});

test('a trigger that was dropped by hand is made again, and what it missed is recorded', async () => {
  let db = await written(book({}), { n: 1 });
  await query(`DROP TRIGGER "0_pgx_history_update" ON ${db.namespace}.book`);
  await db.update('book', { where, data: { n: 2 } });
  db = await reboot(db, book({}));
  await db.update('book', { where, data: { n: 3 } });
  expect((await changes(db)).map(([change]) => change.new)).toEqual([3, 2, 1]);
});

test('load and cascades are recorded, with the commit of the call', async () => {
  const shelf = (onDelete) => ({ type: 'varchar(31)', jointype: 'shelf', onDelete });
  const db = await open({
    shelf: {},
    ...book({ on: shelf('cascade'), from: shelf('set null'), to: shelf('set null') }),
  });
  await db.insert('shelf', { shelf_hash: 's' });
  const docs = [
    { ...where, on: 's' },
    { book_hash: 'b', from: 's', to: 's' },
  ];
  await db.load('book', docs, { commit: { message: 'loaded' } });
  await db.erase('shelf', { shelf_hash: 's' }, { commit: { message: 'sold' } });
  expect(await log(db)).toMatchObject([{ operation: 'erase', message: 'sold' }, { message: 'loaded' }]);
  expect(await db.history.resolve('book', 'b', 'HEAD')).toEqual({ book_hash: 'b', on: null, from: null, to: null });
});
