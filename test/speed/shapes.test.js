const { ShapeCache } = require('../../src/query/shape-cache');
const { open } = require('../support/database');

test('a shape is compiled once, until many others have pushed it out', () => {
  const [cache, schema] = [new ShapeCache(), {}];
  const compiled = (key) => cache.get(schema, key, () => ({}));
  const first = compiled('first');
  expect(compiled('first')).toBe(first);
  expect(cache.get({}, 'first', () => ({}))).not.toBe(first);
  for (let i = 0; i < 1000; i++) compiled(`other ${i}`);
  expect(compiled('first')).not.toBe(first);
  expect(compiled('x'.repeat(100_000))).not.toBe(compiled('x'.repeat(100_000)));
});

describe('what is cached for one call is right for the next', () => {
  let db;
  const fields = {
    a: { type: 'text', defval: 'A' },
    b: { type: 'text', defval: 'B' },
    secret: { type: 'text', permissions: { read: ['admin'] } },
  };
  beforeAll(async () => (db = await open({ item: { fields } })));

  test('inserts that give different columns', async () => {
    const stored = [];
    for (const document of [{ a: '1' }, { b: '2' }, { a: null }, {}, { a: '3', b: '4' }, { a: '5' }])
      stored.push(await db.insert('item', document, { returning: ['a', 'b'] }));
    expect(stored.map(({ a, b }) => `${a} ${b}`)).toEqual(['1 B', 'A 2', 'null B', 'A B', '3 4', '5 B']);
  });

  test('inserts by different roles', async () => {
    const secrets = [];
    for (const handle of [db, db.as('guest'), db.as('admin'), db.as([])])
      secrets.push((await handle.insert('item', { secret: 's' })).secret);
    expect(secrets).toEqual(['s', undefined, 's', undefined]);
  });

  test('more lists of fields than the cache holds, in one turn', async () => {
    const keys = Array.from({ length: 300 }, (_, i) => `k${i}`);
    const { item_hash } = await db.insert('item', Object.fromEntries(keys.map((key) => [key, key])));
    const results = await Promise.all(
      [...keys, ...keys].map((returning) => db.readOne('item', { item_hash }, { returning })),
    );
    expect(results).toEqual([...keys, ...keys].map((key) => ({ [key]: key })));
  });
});
