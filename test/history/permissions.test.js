const { open, failure } = require('../support/database');

const admin = { read: ['admin'], write: ['admin'] };
const schemas = {
  book: {
    history: true,
    permissions: { write: ['admin', 'editor'] },
    fields: { title: 'text', cost: { type: 'int', permissions: admin } },
  },
  ledger: { history: true, permissions: { read: ['admin'] } },
};

let db;
let editor;
let hash;
beforeAll(async () => {
  db = await open(schemas);
  editor = db.as('editor');
});
beforeEach(async () => {
  hash = (await db.insert('book', { title: 'A', cost: 1 })).book_hash;
  await db.update('book', { where: { book_hash: hash }, data: { cost: 2 } });
  await db.update('book', { where: { book_hash: hash }, data: { title: 'B' } });
});

const expectForbidden = async (promise) => expect((await failure(promise)).code).toBe('forbidden');

test('unreadable fields are left out of logs and states', async () => {
  expect((await editor.history.log('book', hash)).map(({ changes }) => changes)).toEqual([
    [{ field: 'title', old: 'A', new: 'B' }],
    [],
    [{ field: 'title', new: 'A' }],
  ]);
  expect(await editor.history.resolve('book', hash, 'HEAD~2')).toStrictEqual({ book_hash: hash, title: 'A' });
  expect(await db.as('admin').history.resolve('book', hash, 'HEAD~2')).toMatchObject({ cost: 1 });
});

test('a restore may not write an unwritable field', async () => {
  expect(await failure(editor.history.restore('book', hash, 'HEAD~2'))).toMatchObject({
    code: 'forbidden',
    field: 'cost',
  });
  expect(await editor.history.restore('book', hash, 'HEAD~1')).toStrictEqual({ book_hash: hash, title: 'A' });
  expect(await db.readOne('book', { book_hash: hash })).toMatchObject({ title: 'A', cost: 2 });
  await editor.erase('book', { book_hash: hash });
  await expectForbidden(editor.history.restore('book', hash, 'HEAD'));
  expect(await db.as('admin').history.restore('book', hash, 'HEAD')).toMatchObject({ cost: 2 });
});

test('a tag needs the right to write the schema, and dropping commits every field', async () => {
  await expectForbidden(db.as('guest').history.tag('book', hash, 'v1'));
  await expectForbidden(db.as('guest').history.restore('book', hash, 'HEAD'));
  await editor.history.tag('book', hash, 'v1');
  await expectForbidden(editor.history.purge('book', hash));
  await expectForbidden(editor.history.prune('book', { before: new Date() }));
  expect(await db.as('admin').history.purge('book', hash)).toEqual({ rowCount: 3 });
});

test('the history of an unreadable schema is out of reach', async () => {
  const { ledger_hash } = await db.insert('ledger', { sum: 1 });
  const { history } = editor;
  for (const call of [history.log, history.resolve, history.restore, history.purge])
    await expectForbidden(call('ledger', ledger_hash));
  await expectForbidden(history.tag('ledger', ledger_hash, 'v1'));
  await expectForbidden(history.erased('ledger'));
});
