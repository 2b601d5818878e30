const { omitBy } = require('lodash');
const { z } = require('zod');
const { failure, newNamespace, open, query, testOnOneServer, url } = require('../../support/database');

const fields = {
  n: 'int',
  big: 'bigint',
  ns: 'int[]',
  days: 'timestamptz[]',
  parts: 'jsonb[]',
  j: 'jsonb',
  plain: 'json',
};
const day = (n) => new Date(n * 86_400_000);
const parts = (...counts) => counts.map((qty, i) => ({ sku: 'abc'[i], qty }));
const REFUSED = Symbol('refused');

/** The document, `where`, `data`, the fields afterwards, and `arrayFilters`. */
const CASES = [
  [{ ns: [1, 5, 5] }, { ns: 5 }, { $set: { 'ns.$': 9 } }, { ns: [1, 9, 5] }],
  [{ ns: [1, 5, 7] }, { ns: { $gt: 1, $lt: 7 } }, { $inc: { 'ns.$': 1 } }, { ns: [1, 6, 7] }],
  [{ ns: [1, 5] }, { ns: { $elemMatch: { $gt: 1 } } }, { $unset: { 'ns.$': 1 } }, { ns: [1, null] }],
  [{ ns: [1, 5] }, {}, { $mul: { 'ns.$[]': 2 } }, { ns: [2, 10] }],
  [{ ns: [] }, {}, { $set: { 'ns.$[]': 2 } }, { ns: [] }],
  [{ ns: [1, 5] }, {}, { $max: { 'ns.$[]': 3 } }, { ns: [3, 5] }],
  [{ ns: [1, 5] }, {}, { $bit: { 'ns.$[x]': { xor: 4 } } }, { ns: [1, 1] }, [{ x: { $ne: 1 } }]],
  [{ ns: [1, 2] }, {}, { $inc: { 'ns.$[a]': 1, 'ns.$[b]': 10 } }, { ns: [2, 12] }, [{ a: 1 }, { b: 2 }]],
  [
    { days: [day(1), day(5)] },
    {},
    { $set: { 'days.$[d]': day(2) } },
    { days: [day(1), day(2)] },
    [{ d: { $gt: day(3) } }],
  ],
  [{ parts: parts(1, 2) }, { 'parts.sku': 'b' }, { $inc: { 'parts.$.qty': 1 } }, { parts: parts(1, 3) }],
  [
    { parts: parts(2, 2) },
    { parts: { $elemMatch: { sku: 'b', qty: 2 } } },
    { $min: { 'parts.$.qty': 0 } },
    { parts: parts(2, 0) },
  ],
  [
    { parts: parts(1) },
    { 'parts.sku': 'a' },
    { $set: { 'parts.$.sku': 'z', 'parts.$.qty': 4 } },
    { parts: [{ sku: 'z', qty: 4 }] },
  ],
  [
    { parts: parts(1, 2, 3) },
    {},
    { $set: { 'parts.$[p].qty': 0 } },
    { parts: parts(0, 2, 0) },
    [{ $or: [{ 'p.sku': 'a' }, { 'p.qty': 3 }] }],
  ],
  [{ plain: { l: [{ a: 1 }, {}] } }, {}, { $unset: { 'plain.l.$[].a': 1 } }, { plain: { l: [{}, {}] } }],
  [
    { j: [{ t: [1, 2] }, { t: [3] }, {}] },
    {},
    { $pull: { 'j.$[].t': { $gte: 2 } } },
    { j: [{ t: [1] }, { t: [] }, {}] },
  ],
  [{ j: [{ t: [1, 2] }, { t: [2] }] }, { 'j.t': 2 }, { $pullAll: { 'j.$.t': [2] } }, { j: [{ t: [1] }, { t: [2] }] }],
  [{ j: [[1], []] }, {}, { $push: { 'j.$[]': 2 } }, { j: [[1, 2], [2]] }],
  [{ j: [[1], [2]] }, {}, { $addToSet: { 'j.$[]': 2 } }, { j: [[1, 2], [2]] }],
  [{ j: [[1, 2], [3]] }, {}, { $pop: { 'j.$[]': -1 } }, { j: [[2], []] }],
  [{ j: [[1, 2], [3]] }, {}, { $inc: { 'j.$[].$[x]': 1 } }, { j: [[1, 3], [4]] }, [{ x: { $gt: 1 } }]],
  [
    {
      j: [
        { k: 1, l: [1, 2] },
        { k: 2, l: [1, 2] },
      ],
    },
    { 'j.k': 2 },
    { $set: { 'j.$.l.$[x]': 0 } },
    {
      j: [
        { k: 1, l: [1, 2] },
        { k: 2, l: [1, 0] },
      ],
    },
    [{ x: 2 }],
  ],
  [{ j: {} }, {}, { $set: { 'j.\\$': 1, 'j.\\$[]': 2 } }, { j: { $: 1, '$[]': 2 } }],
  [{}, {}, { $set: { 'ns.$[]': 1 } }, REFUSED],
  [{ j: {} }, {}, { $unset: { 'j.a.$[].b': 1 } }, REFUSED],
  [{ j: { a: 1 } }, {}, { $set: { 'j.$[]': 1 } }, REFUSED],
  [{ ns: [1] }, {}, { $set: { 'ns.$': 1 } }, REFUSED],
  [{ ns: [1] }, { ns: { $ne: 2 } }, { $set: { 'ns.$': 1 } }, REFUSED],
  [{ parts: parts(1, 2) }, { 'parts.sku': 'a', 'parts.qty': 2 }, { $set: { 'parts.$.qty': 0 } }, REFUSED],
  [{ ns: [1, 2] }, {}, { $inc: { 'ns.$[a]': 1, 'ns.$[]': 1 } }, REFUSED, [{ a: 2 }]],
  [{ parts: parts(1) }, { 'parts.qty': 1 }, { $set: { 'parts.$.qty': 2, 'parts.0': {} } }, REFUSED],
  [{ j: [1, 'a'] }, {}, { $inc: { 'j.$[]': 1 } }, REFUSED],
  [{ parts: parts(1) }, {}, { $rename: { 'parts.$[].qty': 'n' } }, REFUSED],
  [{ n: 1 }, {}, { $rename: { n: 'parts.$[].qty' } }, REFUSED],
  [{ ns: [1] }, {}, { $set: { 'ns.$[x]': 1 } }, REFUSED],
  [{}, {}, { $set: { '$[]': 1 } }, REFUSED],

  [{ ns: [3, 10] }, {}, { $push: { ns: { $each: [9, 1], $sort: 1 } } }, { ns: [1, 3, 9, 10] }],
  [{ ns: [3, 10] }, {}, { $push: { ns: { $each: [9], $sort: -1, $slice: 2 } } }, { ns: [10, 9] }],
  [
    { parts: parts(2, 1, 2) },
    {},
    { $push: { parts: { $each: [{}], $sort: { qty: 1, sku: -1 } } } },
    { parts: [{}, { sku: 'b', qty: 1 }, { sku: 'c', qty: 2 }, { sku: 'a', qty: 2 }] },
  ],
  [
    { j: [day(1), [2], 'a', [1, 5], true, 4n, null, {}] },
    {},
    { $push: { j: { $each: [3], $sort: 1 } } },
    { j: [null, 3, 4n, 'a', {}, [1, 5], [2], true, day(1)] },
  ],
  [{}, {}, { $push: { ns: { $each: [1], $sort: 0 } } }, REFUSED],
  [{}, {}, { $push: { ns: { $sort: 1 } } }, REFUSED],

  [{ n: 13 }, {}, { $bit: { n: { and: 10, or: 1 } } }, { n: 9 }],
  [{}, {}, { $bit: { n: { or: 5 }, 'j.a': { xor: -1 } } }, { n: 5, j: { a: -1 } }],
  [{ j: 1n }, {}, { $bit: { j: { or: 2n ** 62n } } }, { j: 2n ** 62n + 1n }],
  [{ j: 1.5 }, {}, { $bit: { j: { or: 1 } } }, REFUSED],
  [{ n: 1 }, {}, { $bit: { n: { not: 1 } } }, REFUSED],

  [{ j: { a: { n: 0.1 } } }, {}, { $inc: { 'j.a.n': 0.2, 'j.a.m': 1 } }, { j: { a: { n: 0.1 + 0.2, m: 1 } } }],
  [{ j: { a: Number.MAX_SAFE_INTEGER } }, {}, { $inc: { 'j.a': 2 } }, { j: { a: 2n ** 53n + 1n } }],
  [{ j: [{ a: 1 }] }, {}, { $set: { 'j.-1.a': 2 } }, REFUSED],
  [{ j: { at: day(1) } }, {}, { $set: { 'j.at.x': 2 } }, REFUSED],
  [{ j: { l: 1 } }, {}, { $push: { 'j.l': 2 } }, REFUSED],
];

let db;
beforeAll(async () => void (db = await open({ declared: { fields }, undeclared: {} })));

describe.each(['declared', 'undeclared'])('%s', (name) => {
  const numbered = CASES.map(([document, where, data, expected, arrayFilters], id) => ({
    id,
    document,
    where,
    data,
    expected,
    arrayFilters,
  }));

  test.each(numbered)('$id: $data on $document', async ({ id, document, where, data, expected, arrayFilters }) => {
    await db.insert(name, { id, ...document });
    const updating = db.updateMany(name, { where: { id, ...where }, data }, { arrayFilters });
    if (expected === REFUSED) expect((await failure(updating)).code).toBe('bad_value');
    else expect((await updating).rowCount).toBe(1);
    const stored = omitBy(await db.readOne(name, { id }), (value, key) => value === null || key.endsWith('_hash'));
    expect(stored).toEqual({ id, ...(expected === REFUSED ? document : expected) });
  });

  test.each([[[{ y: 1 }, { x: 1 }]], [[{ x: 1 }, { x: 2 }]], [[{ x: 1, y: 1 }]], [[{}]], [[{ X: 1 }]], [{ x: 1 }]])(
    'arrayFilters %j are refused',
    async (arrayFilters) => {
      const updating = db.updateMany(name, { where: { id: 0 }, data: { $set: { 'ns.$[x]': 1 } } }, { arrayFilters });
      expect((await failure(updating)).code).toBe('bad_option');
    },
  );

  test('an upsert changes the list that its filter gives, and has no element for $', async () => {
    const made = await db.update(name, { where: { id: 'new', ns: [1, 2] }, data: { $inc: { 'ns.$[]': 1 } } });
    expect(made.ns).toEqual([2, 3]);
    const error = await failure(db.update(name, { where: { id: 'none', ns: 1 }, data: { $set: { 'ns.$': 2 } } }));
    expect([error.code, error.field, await db.count(name, { id: 'none' })]).toEqual(['bad_value', 'ns.$', 0]);
  });

  test('callers at once each find their element in the row as it then is', async () => {
    await db.insert(name, { id: 'seats', parts: Array.from({ length: 12 }, () => ({ free: true })) });
    const take = (by) =>
      db.updateMany(name, { where: { id: 'seats', 'parts.free': true }, data: { $set: { 'parts.$': { by } } } });
    const results = await Promise.all(Array.from({ length: 16 }, (_, by) => take(by)));
    const winners = results.flatMap(({ rowCount }, by) => (rowCount === 1 ? by : []));
    expect(winners).toHaveLength(12);
    expect(await db.distinct(name, 'parts.by', { id: 'seats' })).toEqual(winners);
  });

  test('the Date that $currentDate stored finds its document', async () => {
    await db.insert(name, { id: 'now', days: [day(1)] });
    const data = { $currentDate: { at: true, 'j.at': true, 'days.$[]': true } };
    const { at, j, days } = await db.update(name, { where: { id: 'now' }, data });
    expect(await db.count(name, { at, 'j.at': j.at, days })).toBe(1);
    const { rows } = await query(
      `SELECT ${name}_xattrs #>> '{at,$date}' AS at FROM ${db.namespace}.${name} WHERE ${name}_xattrs ->> 'id' = 'now'`,
    );
    expect(rows).toEqual([{ at: at.toISOString() }]);
  });
});

test('a column casts the operands of arrayFilters, and refuses a result that does not fit', async () => {
  const where = { id: 'typed' };
  await db.insert('declared', { ...where, ns: [1, 2], n: 1 });
  const { ns } = await db.update(
    'declared',
    { where, data: { $set: { 'ns.$[x]': '7' } } },
    { arrayFilters: [{ x: '2' }] },
  );
  expect(ns).toEqual([1, 7]);
  for (const data of [{ $mul: { 'ns.$[]': 0.5 } }, { $bit: { n: { or: 2 ** 40 } } }])
    expect((await failure(db.update('declared', { where, data }))).code).toBe('bad_value');
});

describe("an array column's elements are counted and ordered in their own type", () => {
  const LONG = '9.123456789012345678901';
  const sorted = ($sort, ...$each) => ({ $each, $sort });
  let typed;
  beforeAll(async () => {
    const namespace = newNamespace();
    await query(`CREATE SCHEMA ${namespace}; CREATE TYPE ${namespace}.level AS ENUM ('low', 'mid', 'high')`);
    const columns = {
      e: `${namespace}.level[]`,
      n: 'numeric[]',
      p: 'numeric(4,1)[]',
      f: 'float8[]',
      i: 'interval[]',
      m: 'numeric[][]',
    };
    typed = await open({ typed: { fields: columns } }, { namespace });
  });

  test.each([
    [{ n: ['0.1', LONG] }, { $inc: { 'n.$[]': 0.2 } }, ['0.3', '9.323456789012345678901']],
    [{ n: ['0.1'] }, { $inc: { 'n.0': '0.2', 'n.2': 1 } }, ['0.3', null, '1']],
    [{ n: ['10', LONG, null] }, { $min: { 'n.$[]': '9.5' } }, ['9.5', LONG, '9.5']],
    [{ n: ['10', LONG] }, { $push: { n: sorted(1, '2', null) } }, [null, '2', LONG, '10']],
    [{ e: ['high', 'low'] }, { $max: { 'e.$[]': 'mid' } }, ['high', 'mid']],
    [{ e: ['high', 'low'] }, { $push: { e: { ...sorted(-1, 'mid'), $slice: -2 } } }, ['mid', 'low']],
    [{ e: null }, { $push: { e: sorted(1) } }, []],
    [{ f: [Infinity, 1] }, { $mul: { 'f.$[]': 2 } }, [Infinity, 2]],
    [{ f: [1, -Infinity] }, { $push: { f: sorted(1, 0) } }, [-Infinity, 0, 1]],
    [{ m: [['0.1', LONG]] }, { $inc: { 'm.$[].$[]': 0.2 } }, [['0.3', '9.323456789012345678901']]],
    [{ i: ['2 days'] }, { $inc: { 'i.0.days': 1 } }, [{ days: 3 }]],
    [{ p: ['1.0'] }, { $mul: { 'p.$[]': 1.25 } }, REFUSED],
    [{ e: ['low'] }, { $set: { 'e.$[]': 'none' } }, REFUSED],
    [{ m: [['1', '2']] }, { $inc: { 'm.$[]': 1 } }, REFUSED],
    [{ m: [['1', '2']] }, { $inc: { 'm.0': 1 } }, REFUSED],
    [{ m: [['2'], ['1']] }, { $push: { m: sorted(1) } }, REFUSED],
  ])('%j after %j', async (document, data, expected) => {
    const [field] = Object.keys(document);
    const where = await typed.insert('typed', document, { returning: 'typed_hash' });
    const updating = typed.updateOne('typed', { where, data });
    if (expected === REFUSED) expect((await failure(updating)).code).toBe('bad_value');
    else expect((await updating)[field]).toEqual(expected);
  });
});

// Citus does not pass the setting on to its workers.
testOnOneServer('lists inside lists are changed without JIT', async () => {
  const where = await db.insert('undeclared', { l: [[1]] }, { returning: 'undeclared_hash' });
  const jit = require('../../../src').sql`current_setting('jit')`;
  const changed = await db.transaction(async (tx) => {
    await tx.query('SET LOCAL jit = on');
    await tx.updateOne('undeclared', { where, data: { $set: { 'l.$[].$[]': jit } } });
    return tx.updateOne('undeclared', { where, data: { $push: { 'l.$[]': jit } } });
  });
  expect(changed.l).toEqual([['off', 'on']]);
});

test('sanitizeFilter reaches arrayFilters', async () => {
  const where = { id: 'sanitized' };
  await db.insert('undeclared', { ...where, ns: [1, 2] });
  const data = require('../../../src').trusted({ $set: { 'ns.$[x]': 0 } });
  const options = { sanitizeFilter: true, arrayFilters: [{ x: { $gt: 0 } }] };
  expect((await db.update('undeclared', { where, data }, options)).ns).toEqual([1, 2]);
});

describe('checks', () => {
  const part = z.object({ sku: z.string().trim(), qty: z.number().min(0), tags: z.array(z.string()).optional() });
  const where = { 'parts.sku': 'a' };
  const small = { items: { maximum: 5 } };
  let checked;
  beforeAll(async () => {
    checked = await open({
      field: { fields: { parts: { type: 'jsonb', validate: z.array(part) } } },
      whole: { validate: z.object({ parts: z.array(part), pair: z.tuple([z.string(), z.number()]).optional() }) },
      ruled: { fields: { ns: { type: 'int[]', jsonSchema: small } }, jsonSchema: { properties: { free: small } } },
      secret: { fields: { pins: { type: 'int[]', permissions: { read: ['admin'] } } } },
    });
  });

  test.each(['field', 'whole'])('the validator of a %s judges and transforms what is set in elements', async (name) => {
    await checked.insert(name, { parts: parts(1, 2) });
    const data = { $set: { 'parts.$[x].qty': -1, 'parts.$[y].qty': 1 }, $push: { 'parts.$.tags': 5 } };
    const error = await failure(
      checked.update(name, { where, data }, { arrayFilters: [{ 'x.qty': 1 }, { 'y.qty': 2 }] }),
    );
    expect(error.issues.map(({ path }) => path)).toEqual([
      ['parts', '$[x]', 'qty'],
      ['parts', '$', 'tags', 0],
    ]);
    const changed = await checked.update(name, { where, data: { $set: { 'parts.$.sku': ' z ' } } });
    expect(changed.parts.map(({ sku }) => sku)).toEqual(['z', 'b']);
  });

  test.each([
    [{ $inc: { 'ns.$[]': 1 } }, ['ns', 1]],
    [{ $push: { ns: { $each: [9], $sort: -1 } } }, ['ns', 0]],
    [{ $bit: { 'free.$[]': { or: 8 } } }, ['free', 0]],
  ])("the database's rules judge %j", async (data, path) => {
    const own = await checked.insert('ruled', { ns: [1, 5], free: [1] }, { returning: 'ruled_hash' });
    const error = await failure(checked.updateOne('ruled', { where: own, data }));
    expect(error.issues).toEqual([{ path, message: 'must be at most 5' }]);
  });

  test('a position in a tuple must be named', async () => {
    const error = await failure(checked.updateMany('whole', { where, data: { $set: { 'pair.$[]': 'a' } } }));
    expect(error.issues).toEqual([{ path: ['pair', '$[]'], message: 'is in a tuple; name its position' }]);
  });

  test('a role that may not read a list may not choose its elements', async () => {
    const change = { where: { id: 1 }, data: { $set: { 'pins.$[x]': 0 } } };
    const error = await failure(checked.as('clerk').updateMany('secret', change, { arrayFilters: [{ x: 1234 }] }));
    expect(error.code).toBe('forbidden');
  });
});

test.each([
  [{ $set: { 'j.$[].a': 1, 'j.$[].a.b': 1 } }, '"j.$[].a" and "j.$[].a.b" overlap'],
  [{ $inc: { 'ns.$[]': 2 ** 31 - 1 } }, 'item.ns.$[] (int4[]) does not fit'],
])('the error of %j spells the path as it was written', async (data, message) => {
  const db = await open({ item: { fields } });
  const where = await db.insert('item', { ns: [1], j: [{}] }, { returning: 'item_hash' });
  expect((await failure(db.updateOne('item', { where, data }))).message).toContain(message);
});

testOnOneServer('the SQL of $inc keeps every digit of a sum, also in a session that rounds floats', async () => {
  const db = await open({ note: {} }, { namespace: newNamespace() });
  await db.insert('note', { note_hash: 'a', x: 0.1 });
  const sql = await db.updateMany(
    'note',
    { where: { note_hash: 'a' }, data: { $inc: { x: 0.2 } } },
    { stringOnly: true },
  );
  await query(`BEGIN; SET LOCAL extra_float_digits = 0; ${sql} COMMIT`);
  expect((await db.get('note', 'a')).x).toBe(0.1 + 0.2);
});

testOnOneServer('$inc keeps every digit where the session begins to round floats under a kept plan', async () => {
  const conn = { connectionString: url, max: 1, options: '-c plan_cache_mode=force_generic_plan' };
  const db = await open({ note: {} }, { conn, namespace: newNamespace() });
  await db.insert('note', { note_hash: 'a', x: 1234567890123450 });
  const add = (on) => on.updateOne('note', { where: { note_hash: 'a' }, data: { $inc: { x: 1 } } });
  for (let i = 0; i < 5; i++) await add(db);
  await db.transaction(async (tx) => {
    await tx.query('SET LOCAL extra_float_digits = 0');
    expect((await add(tx)).x).toBe(1234567890123456);
  });
});
