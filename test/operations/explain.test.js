const { failure, instance, isDistributed, open, query, testOnOneServer } = require('../support/database');

const COUNT = 3000;
const orders = Array.from({ length: COUNT }, (_, n) => ({
  n,
  user: `u${n % 300}`,
  at: new Date(n * 3_600_000),
  tags: [`t${n % 500}`],
  labels: [`l${n % 500}`],
  lines: [{ sku: `s${n % 500}`, qty: n % 5 }],
  note: n === 7 ? 'an oaken shelf' : `a pine shelf and ${n} hooks, to go on the wall behind the door`,
}));
const SCHEMAS = {
  order: {
    fields: { labels: 'text[]', secret: { type: 'text', permissions: { read: ['admin'] } } },
    indexes: [{ on: ['n'] }],
  },
  person: { fields: { id: { type: 'bigint', identity: true } } },
};
const explain = { explain: true };

async function filled(schemas, options) {
  const db = await open(schemas, options);
  await db.load('order', orders);
  await db.insert('person', { name: 'u7' });
  await query(`ANALYZE ${db.namespace}."order"`);
  return db;
}

let db;
beforeAll(async () => (db = await filled(SCHEMAS)));

test('it gives the SQL, the plan and the indexes used', async () => {
  const explained = await db.read('order', { n: 7 }, explain);
  expect(explained).toEqual({
    sql: await db.read('order', { n: 7 }, { stringOnly: true }),
    plan: expect.stringContaining('Bitmap Heap Scan'),
    indexes: [expect.stringMatching(/^order_n_\w{8}_2$/), expect.stringMatching(/^order_n_lists_/)],
    advice: [],
  });
  expect(Math.max(...explained.plan.split('\n').map(({ length }) => length))).toBeLessThan(170);
});

const latest = { orderby: '-at', limit: 20 };
const ADVISED = [
  [{ user: 'u7' }, {}, [{ on: ['user'] }]],
  [{ at: { $lt: new Date(1) }, user: 'u0' }, {}, [{ on: ['user', 'at'] }]],
  [{}, latest, [{ on: ['at'] }]],
  [{ user: 'u7' }, latest, [{ on: ['user', 'at'] }]],
  [{}, { orderby: 'user -at', limit: 5 }, [{ on: ['user', { col: 'at', order: 'desc' }] }]],
  [{ tags: { $in: ['t1', 't2'] } }, {}, [{ on: ['tags'] }]],
  [{ labels: 'l1' }, latest, [{ on: ['labels'] }]],
  [{ lines: { $elemMatch: { sku: 's7', qty: { $gt: 1 } } } }, {}, [{ on: ['lines.sku'] }]],
  [{ note: /^an oak/ }, {}, [{ on: ['note'] }]],
  [{ $or: [{ n: 7 }, { user: 'u7' }] }, {}, [{ on: ['user'] }]],
  [{ at: null }, {}, [{ on: ['at'] }]],
  [{ at: { $exists: false } }, {}, [{ on: ['at'] }]],
  [{ $or: [{ n: 7 }, { at: { $exists: false } }] }, {}, [{ on: ['at'] }]],
  [{ deletedAt: null, at: { $lt: new Date(1) } }, {}, [{ on: ['at'] }]],
  [{ deletedAt: { $exists: false }, $or: [{ n: 7 }, { user: 'u7' }] }, {}, [{ on: ['user'] }]],
];

test.each([
  ...ADVISED,
  [{ note: /oak/i }, {}, [{ on: ['note'], text: true }]],
  [{ note: { $contains: 'oak' } }, {}, [{ on: ['note'], text: true }]],
  [{ tags: /^t12/ }, {}, [{ on: ['tags'], text: true }]],
  [{ 'lines.qty': { $gt: 3 }, at: { $lt: new Date(1) } }, {}, [{ on: ['at'] }]],
  [{ 'lines.qty': { $gt: 3 } }, {}, []],
  [{ labels: { $gt: 'l98' } }, {}, []],
  [{}, { orderby: 'tags', limit: 5 }, []],
  [{}, {}, []],
  [{ user: { $ne: 'u7' } }, {}, []],
  [{ n: { $gte: 0 } }, {}, []],
  [{ $or: [{ user: 'u7' }, { note: { $exists: true } }] }, {}, []],
  [{ 'lines.sku': { $exists: false } }, {}, []],
])('for %j with %j it advises %j', async (filter, options, entries) => {
  const { advice } = await db.read('order', filter, { ...options, ...explain });
  expect(advice).toEqual(entries.map((entry) => ({ schema: 'order', ...entry })));
});

test('its advice, pasted into the map, ends the scan', async () => {
  const explainAll = (on) =>
    Promise.all(ADVISED.map(([filter, options]) => on.read('order', filter, { ...options, ...explain })));
  const indexes = [...SCHEMAS.order.indexes, ...(await explainAll(db)).flatMap(({ advice }) => advice)];
  for (const each of await explainAll(await filled({ ...SCHEMAS, order: { ...SCHEMAS.order, indexes } })))
    expect(each).toMatchObject({ plan: expect.not.stringContaining('Seq Scan'), advice: [] });
});

test('a small table needs no advice', async () => {
  expect(await db.read('person', { name: 'u7' }, explain)).toMatchObject({ indexes: [], advice: [] });
});

test('every call that searches is explained, and no write is made', async () => {
  const ran = [];
  const hooks = { order: { afterUpdate: () => ran.push('update'), afterErase: () => ran.push('erase') } };
  const hooked = instance(SCHEMAS, { namespace: db.namespace, hooks });
  const where = { user: 'u7' };
  const data = { $set: { seen: true } };
  const explained = await Promise.all([
    db.readOne('order', where, explain),
    db.count('order', where, explain),
    db.exists('order', where, explain),
    db.distinct('order', 'tags', where, explain),
    db.page('order', where, { total: true, ...explain }),
    db.stream('order', where, explain),
    db.aggregate('order', [{ $match: where }, { $count: 'n' }], explain),
    db.bulkWrite('order', [{ deleteMany: { filter: where } }], explain),
    ...[db, hooked].flatMap((each) => [
      each.update('order', { where, data }, explain),
      each.updateMany('order', { where, data }, explain),
      each.erase('order', where, explain),
    ]),
  ]);
  const lookup = { from: 'order', localField: 'name', foreignField: 'user', as: 'all' };
  // On a cluster these are several statements, or cannot be made.
  for (const call of [
    () => db.aggregate('person', [{ $lookup: lookup }], explain),
    () => db.read('person', {}, { populate: { orders: { from: 'order', by: 'user' } }, ...explain }),
    () => db.transaction((tx) => tx.read('order', where, { lock: 'update', ...explain })),
    ...[db, hooked].map((each) => () => each.updateOne('order', { where, data }, explain)),
  ]) {
    if (isDistributed()) expect((await failure(call())).message).toMatch(/distributed/);
    else explained.push(await call());
  }
  for (const { advice } of explained) expect(advice).toEqual([{ schema: 'order', on: ['user'] }]);
  expect((await db.insert('person', { name: 'new' }, explain)).plan).toContain('Insert on person');
  expect(ran).toEqual([]);
  expect([await db.count('order'), await db.count('order', { seen: true })]).toEqual([COUNT, 0]);
  // Citus takes an identity's next number as it plans.
  if (!isDistributed()) expect(await db.insert('person', {})).toMatchObject({ id: '2' });
});

test('what a before hook writes is undone, in a transaction too', async () => {
  const ran = [];
  async function beforeErase(_, { db: inner, afterCommit }) {
    await inner.insert('order', { logged: true });
    afterCommit(() => ran.push('committed'));
  }
  const hooked = instance(SCHEMAS, { namespace: db.namespace, hooks: { order: { beforeErase } } });
  const eraseTwice = async (on) => {
    expect((await on.erase('order', { n: 7 }, explain)).sql).toContain('DELETE');
    expect((await on.bulkWrite('order', [{ deleteMany: { filter: { n: 7 } } }], explain)).sql).toContain('DELETE');
  };
  await eraseTwice(hooked);
  await hooked.transaction(eraseTwice);
  expect([await db.count('order', { logged: true }), ran]).toEqual([0, []]);
});

test.each([explain, { stringOnly: true }])("with %o, a hook may use ctx.db and then the caller's tx", async (only) => {
  let next;
  async function beforeErase(_, ctx) {
    await ctx.db.insert('order', { logged: true });
    await next();
  }
  const hooked = instance(SCHEMAS, { namespace: db.namespace, hooks: { order: { beforeErase } } });
  const counts = [];
  await hooked.transaction(async (tx) => {
    next = async () => counts.push(await tx.count('order', { logged: true }));
    await tx.erase('order', { n: 7 }, only);
    await next();
  });
  expect(counts).toEqual([1, 0]);

  // A write on tx is rolled back with the hook's own, so the transaction must not seem to have stored it.
  const writing = hooked.transaction(async (tx) => {
    next = () => tx.insert('order', { logged: true });
    await tx.erase('order', { n: 7 }, only);
  });
  expect(await failure(writing)).toMatchObject({ code: 'bad_option', message: expect.stringContaining('undone') });
  expect(await db.count('order', { logged: true })).toBe(0);
});

testOnOneServer('the plan is of the quicker form that runs, and the SQL of the plain one', async () => {
  const latest = { orderby: '-at', limit: 5 };
  const { sql, plan, advice } = await db.read('order', {}, { ...latest, ...explain });
  expect(plan).toContain('Sample Scan');
  expect(sql).toBe(await db.read('order', {}, { ...latest, stringOnly: true }));
  expect(advice).toEqual([{ schema: 'order', on: ['at'] }]);
});

test('it is refused as the call would be, and beside stringOnly', async () => {
  expect((await failure(db.as('guest').read('order', { secret: 'a' }, explain))).code).toBe('forbidden');
  expect((await failure(instance(SCHEMAS).read('order', {}, explain))).code).toBe('not_booted');
  expect((await failure(db.read('order', {}, { stringOnly: true, ...explain }))).code).toBe('bad_option');
  expect(() => db.read('order', {}, { stringSync: true, ...explain })).toThrow('explain');
  expect(await db.count('person', { name: 'u7' }, { explain: false })).toBe(1);
});
