const { z } = require('zod');
const { open, instance, failure } = require('../support/database');

const where = { book_hash: 'a' };

test("a restore meets today's validators, for a document that exists and for one that is gone", async () => {
  const before = await open({ book: { history: true, fields: { n: 'int' } } });
  await before.insert('book', { ...where, n: 50 });
  await before.update('book', { where, data: { n: 5 } });
  const schemas = { book: { history: true, fields: { n: { type: 'int', validate: z.number().max(10) } } } };
  const db = instance(schemas, { namespace: before.namespace });
  const refused = { code: 'validation', issues: [{ path: ['n'] }] };
  expect(await failure(db.history.restore('book', 'a', 'HEAD~1'))).toMatchObject(refused);
  await db.erase('book', where);
  expect(await failure(db.history.restore('book', 'a', 'HEAD~2'))).toMatchObject(refused);
  expect(await db.history.log('book', 'a')).toHaveLength(3);
  expect(await db.history.restore('book', 'a', 'HEAD~2', { validate: false })).toEqual({ ...where, n: 50 });
});

test('a restore does not transform a value twice', async () => {
  const validate = z.string().transform(async (text) => `${text}!`);
  const db = await open({ book: { history: true, fields: { title: { type: 'text', validate } } } });
  await db.insert('book', { ...where, title: 'A' });
  await db.update('book', { where, data: { title: 'B' } });
  expect((await db.history.restore('book', 'a', 'HEAD~1')).title).toBe('A!');
  await db.erase('book', where);
  expect((await db.history.restore('book', 'a', 'HEAD')).title).toBe('A!');
});

test('a restore meets strict, required and the rules in the database', async () => {
  const before = await open({ book: { history: true, fields: { n: 'int' } } });
  await before.insert('book', { ...where, n: 1, stray: true });
  for (const data of [{ $unset: { stray: 1, n: 1 } }, { n: 50 }, { n: 2 }])
    await before.update('book', { where, data });
  const n = { type: 'int', required: true, jsonSchema: { maximum: 10 } };
  const db = await open({ book: { history: true, strict: true, fields: { n } } }, { namespace: before.namespace });
  for (const [ref, field] of [
    ['HEAD~1', 'n'],
    ['HEAD~2', 'n'],
    ['HEAD~3', 'stray'],
  ])
    expect(await failure(db.history.restore('book', 'a', ref))).toMatchObject({ code: 'validation', field });
});
