// Rows are made into documents as they arrive, which must not show.
const { AsyncLocalStorage } = require('node:async_hooks');
const { failure, newNamespace, open, testOnOneServer } = require('../../support/database');

const request = new AsyncLocalStorage();
const whose = () => request.getStore();

test.each([
  ["a field's parse", { fields: { x: { type: 'text', parse: whose } } }, {}, 'a', 'ann'],
  ["a type's parse, in a list", { fields: { x: 'text[]' } }, { types: { text: { parse: whose } } }, ['a'], ['ann']],
  ['a virtual', {}, { virtuals: { note: { x: whose } } }, undefined, 'ann'],
])('%s runs in the async context of its call', async (_, note, options, x, expected) => {
  const db = await open({ note }, options);
  const stored = await request.run('ann', () => db.insertBatch('note', [{ x }, { x }]));
  const found = await request.run('ann', () => db.read('note'));
  expect([...stored, ...found].map((each) => each.x)).toEqual(Array(4).fill(expected));
});

test('a document that is read, changed and saved knows what it was', async () => {
  const db = await open({ note: {} });
  await db.insert('note', { a: { b: 1 }, c: 1 });
  const [note] = await db.read('note');
  note.a.b = 2;
  await db.updateMany('note', { where: { c: 1 }, data: { c: 2 } });
  expect(await db.save('note', note)).toMatchObject({ a: { b: 2 }, c: 2 });
});

testOnOneServer('a row that cannot be decoded fails its call, and not the process', async () => {
  const namespace = newNamespace();
  const db = await open({ note: {} }, { namespace });
  await db.insert('note', { note_hash: 'deep' });
  await db.query(
    `UPDATE ${namespace}.note SET note_xattrs = ('{"a":' || repeat('[', 12000) || '"$"' || repeat(']', 12000) || '}')::jsonb`,
  );
  expect((await failure(db.read('note'))).message).toMatch(/stack/);
  expect(await db.count('note')).toBe(1);
});
