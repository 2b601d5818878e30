const { setImmediate } = require('node:timers/promises');
const { z } = require('zod');
const { pgx, open, instance, failure, testOnOneServer } = require('../../support/database');

describe('every write path', () => {
  let db;
  const calls = [];
  const after = (name) => async (docs) => calls.push(`${name}:${docs.map(({ n }) => n).sort()}`);
  const hooks = {
    async beforeInsert(doc) {
      calls.push('beforeInsert');
      doc.code = `i(${doc.code})`;
    },
    beforeUpdate: ({ where, data }) => (
      calls.push('beforeUpdate'),
      { where, data: { ...data, code: `u(${data.code})` } }
    ),
    beforeErase: () => calls.push('beforeErase'),
    afterInsert: after('afterInsert'),
    afterUpdate: after('afterUpdate'),
    afterErase: after('afterErase'),
  };
  beforeAll(async () => (db = await open({ tour: { fields: { n: 'int' } } }, { hooks: { tour: hooks } })));
  beforeEach(async () => {
    await db.empty();
    await db.insertBatch(
      'tour',
      [1, 2].map((n) => ({ tour_hash: `h${n}`, n, code: 'a' })),
    );
    calls.length = 0;
  });
  const [first, all, none] = [{ n: 1 }, { n: { $gt: 0 } }, { n: 3 }].map((where) => ({ where, data: { code: 'b' } }));
  const fresh = Object.freeze({ n: 3, code: 'b' });
  const INSERTS = 'beforeInsert afterInsert:3';
  const UPDATES = 'beforeUpdate afterUpdate:1';
  const merge = { onConflict: { on: 'tour_hash', do: 'merge' } };

  test.each([
    ['insert', [fresh, { returning: 'code' }], INSERTS, 'i(a) i(a) i(b)'],
    ['insertBatch', [[fresh]], INSERTS, 'i(a) i(a) i(b)'],
    ['load', [[fresh]], INSERTS, 'i(a) i(a) i(b)'],
    ['insert', [{ tour_hash: 'h1' }, { onConflict: { on: 'tour_hash', do: 'ignore' } }], 'beforeInsert', 'i(a) i(a)'],
    [
      'insertBatch',
      [[{ tour_hash: 'h1', code: 'b' }, fresh], merge],
      'beforeInsert beforeInsert beforeUpdate afterInsert:3 afterUpdate:1',
      'u(b) i(a) i(b)',
    ],
    ['update', [all], 'beforeUpdate afterUpdate:1,2', 'u(b) u(b)'],
    ['upsert', [none], `beforeUpdate ${INSERTS}`, 'i(a) i(a) i(b)'],
    ['updateMany', [all], 'beforeUpdate afterUpdate:1,2', 'u(b) u(b)'],
    ['updateOne', [all, { before: true, orderby: 'n' }], UPDATES, 'u(b) i(a)'],
    ['updateOne', [none], 'beforeUpdate', 'i(a) i(a)'],
    ['updateOne', [none, { upsert: true }], `beforeUpdate ${INSERTS}`, 'i(a) i(a) i(b)'],
    ['replaceOne', [{ ...first, data: { n: 1, code: 'b' } }], UPDATES, 'u(b) i(a)'],
    ['erase', [all.where], 'beforeErase afterErase:1,2', ''],
    ['eraseOne', [first.where], 'beforeErase afterErase:1', 'i(a)'],
    [
      'bulkWrite',
      [
        [
          { insertOne: { document: fresh } },
          { updateOne: { filter: first.where, update: first.data } },
          { deleteOne: { filter: { n: 2 } } },
        ],
      ],
      `${INSERTS} ${UPDATES} beforeErase afterErase:2`,
      'u(b) i(b)',
    ],
  ])('%s of %j', async (call, args, expected, codes) => {
    await db[call]('tour', ...args);
    expect(calls.join(' ')).toBe(expected);
    expect((await db.read('tour', {}, { orderby: 'n' })).map(({ code }) => code).join(' ')).toBe(codes);
  });

  test('save, unless nothing has changed', async () => {
    const tour = Object.assign(await db.get('tour', 'h1'), { code: 'b' });
    await db.save('tour', tour);
    expect((await db.save('tour', tour)).code).toBe('u(b)');
    expect(calls.join(' ')).toBe(UPDATES);
  });

  test('a result has only what was asked for, and stringOnly runs only before hooks', async () => {
    expect(await db.updateMany('tour', all)).toEqual({ rowCount: 2, rows: [] });
    expect(await db.update('tour', all, { returning: 'n', orderby: '-n' })).toEqual({ n: 2 });
    calls.length = 0;
    expect(db.updateMany('tour', all, { stringSync: true })).toContain('u(b)');
    expect(calls).toEqual(['beforeUpdate']);
  });

  testOnOneServer('history.restore, of a document that is there and of one that is gone', async () => {
    const kept = await open({ tour: { fields: { n: 'int' }, history: true } }, { hooks: { tour: hooks } });
    const { tour_hash } = await kept.insert('tour', { n: 1, code: 'a' });
    await kept.updateOne('tour', { where: { tour_hash }, data: { n: 2, code: 'b' } });
    calls.length = 0;
    expect(await kept.history.restore('tour', tour_hash, 'HEAD~1')).toEqual({ tour_hash, n: 1, code: 'u(i(a))' });
    await kept.erase('tour', { tour_hash });
    expect(await kept.history.restore('tour', tour_hash)).toEqual({ tour_hash, n: 1, code: 'i(u(i(a)))' });
    expect(calls.join(' ')).toBe(`${UPDATES} beforeErase afterErase:1 beforeInsert afterInsert:1`);
  });
});

describe('an after hook', () => {
  let db;
  const mail = [];
  async function afterInsert(reviews, ctx) {
    for (const { stars } of reviews) {
      await ctx.db.upsert('total', { where: { total_hash: 't' }, data: { $inc: { stars } } });
      ctx.afterCommit(async () => mail.push([stars, await db.exists('review', { stars })]));
      if (stars === 0) throw new RangeError('No stars');
    }
  }
  const schemas = { review: {}, total: { permissions: { write: ['boss'] } } };
  beforeAll(async () => (db = await open(schemas, { hooks: { review: { afterInsert } } })));
  beforeEach(() => db.empty().then(() => (mail.length = 0)));
  const state = async () => [await db.count('review'), (await db.get('total', 't'))?.stars, mail];

  test("writes in the write's transaction, whatever the caller's role", async () => {
    await db.as('guest').insert('review', { stars: 4 });
    for (const call of ['insertBatch', 'load'])
      expect(await failure(db[call]('review', [{ stars: 1 }, { stars: 0 }]))).toEqual(new RangeError('No stars'));
    expect(await state()).toEqual([1, 4, [[4, true]]]);
  });

  test('afterCommit waits for the outermost commit, and is dropped with what is undone', async () => {
    await db.transaction(async (tx) => {
      await Promise.all([tx.insert('review', { stars: 1 }), failure(tx.insert('review', { stars: 0 }))]);
      await failure(tx.transaction((inner) => inner.insert('review', { stars: 2 }).then(() => Promise.reject(1))));
      expect(mail).toEqual([]);
    });
    await failure(db.transaction((tx) => tx.insert('review', { stars: 3 }).then(() => Promise.reject(1))));
    expect(await state()).toEqual([1, 1, [[1, true]]]);
  });

  testOnOneServer('follows a boot of the schema that the hook writes', async () => {
    await open({ ...schemas, total: { ...schemas.total, fields: { stars: 'int' } } }, { namespace: db.namespace });
    await db.insert('review', { stars: 2 });
    expect(await state()).toEqual([1, 2, [[2, true]]]);
  });
});

test('a failure after the commit is a warning, and the write stands', async () => {
  const afterInsert = (_, ctx) => ctx.afterCommit(() => Promise.reject(new Error('No mail')));
  const db = await open({ user: {} }, { hooks: { user: { afterInsert } } });
  const warn = jest.spyOn(process, 'emitWarning').mockImplementation(() => {});
  expect(await db.insert('user', { n: 1 })).toMatchObject({ n: 1 });
  expect(warn.mock.calls[0][0].message).toMatch('No mail');
  warn.mockRestore();
});

test('a before hook runs ahead of validation, may set what the role may not, and opens no empty filter', async () => {
  const slug = { type: 'text', required: true, validate: z.string().toLowerCase(), permissions: { write: ['boss'] } };
  const tour = {
    beforeInsert: (doc) => ({ ...doc, slug: doc.name }),
    beforeUpdate: ({ data }) => (data.slug = data.name),
    beforeErase: (filter) => ({ ...filter, name: 'none' }),
  };
  const db = await open({ tour: { fields: { slug } } }, { hooks: { tour }, sanitizeFilter: true });
  const guide = db.as('guide');
  expect((await guide.insert('tour', { name: 'Sea' })).slug).toBe('sea');
  expect((await guide.updateOne('tour', { where: { slug: 'sea' }, data: { name: 'Bay' } })).slug).toBe('bay');
  expect((await failure(guide.insert('tour', { name: 'a', slug: 'b' }))).code).toBe('forbidden');
  expect((await failure(guide.update('tour', { where: { slug: 'bay' }, data: { slug: 'b' } }))).code).toBe('forbidden');
  expect((await failure(guide.update('tour', { where: { slug: 'bay' }, data: { $inc: { n: 1 } } }))).code).toBe(
    'bad_value',
  );
  expect((await failure(db.erase('tour', {}))).code).toBe('bad_filter');
  expect(await db.eraseOne('tour', { slug: 'bay' })).toBeNull();
});

test('a hook that sets itself off ends, and a write with no hook is one statement', async () => {
  const sent = [];
  const afterUpdate = (_, ctx) => ctx.db.updateMany('tour', { where: { n: 1 }, data: { n: 1 } });
  const db = await open({ tour: {} }, { hooks: { tour: { afterUpdate } }, onQuery: ({ text }) => sent.push(text) });
  await db.count('tour');
  sent.length = 0;
  await db.insert('tour', { n: 1 });
  expect(sent).toHaveLength(1);
  expect((await failure(afterUpdate([], { db }))).code).toBe('limit');
});

test.each([[{ tuor: {} }], [{ tour: { beforeSave() {} } }], [{ tour: { afterErase: 1 } }], [[]]])(
  'the option %j is refused',
  (hooks) => expect(() => instance({ tour: {} }, { hooks })).toThrow(expect.objectContaining({ code: 'bad_option' })),
);

test('a hook can add to a filter that is trusted or is SQL, and to the $set of a replacement', async () => {
  const narrowed = (filter) => ({ ...filter, kept: pgx.trusted({ $ne: true }) });
  const tour = {
    beforeUpdate: ({ where, data }) => ({ where: narrowed(where), data: { ...data, $set: { seen: true } } }),
    beforeErase: narrowed,
  };
  const db = await open({ tour: { fields: { n: 'int' } } }, { hooks: { tour }, sanitizeFilter: true });
  await db.insertBatch('tour', [{ n: 1 }, { n: 2 }, { n: 2, kept: true }, { n: 3 }]);
  for (const where of [db.trusted({ n: { $eq: 2 } }), { n: db.trusted({ $eq: 2 }) }, db.sql`n = 2`])
    expect((await db.updateMany('tour', { where, data: { a: 1 } })).rowCount).toBe(1);
  expect(await db.replaceOne('tour', { where: { n: 1 }, data: { n: 1 } })).toMatchObject({ seen: true });
  const request = { kept: { $ne: 1 }, a: { $ne: 0 } };
  expect(await db.updateOne('tour', { where: request, data: { a: 2 } })).toBeNull();
  expect(await db.eraseOne('tour', request)).toBeNull();
  expect((await db.erase('tour', db.trusted({ n: { $gt: 1 } }))).rowCount).toBe(2);
});

test("the result of a hook's call on another schema replaces nothing", async () => {
  const user = {
    beforeInsert: ({ name }, ctx) => ctx.db.insert('note', { about: name }),
    beforeErase: ({ name }, ctx) => ctx.db.erase('note', { about: name }),
  };
  const db = await open({ user: {}, note: {} }, { hooks: { user } });
  expect(await db.insert('user', { name: 'ann' })).toEqual({ name: 'ann', user_hash: expect.any(String) });
  expect(await db.eraseOne('user', { name: 'ann' })).toMatchObject({ name: 'ann' });
  expect(await db.count('note')).toBe(0);
});

describe.each(['stringOnly', 'explain'])('%s', (option) => {
  let db;
  const numbered = async (doc, { db }) => {
    await db.insert('ticket', {});
    doc.number = `no ${await db.count('ticket')}`;
  };
  const hooks = { order: { beforeInsert: numbered } };
  const sqlOf = (result) => result.sql ?? result;
  beforeAll(async () => (db = await open({ order: {}, ticket: {} }, { hooks })));

  test("undoes a hook's writes, which the call's later hooks see", async () => {
    expect(sqlOf(await db.insert('order', {}, { [option]: true }))).toContain('no 1');
    const requests = [{ insertOne: { document: {} } }, { insertOne: { document: {} } }];
    expect(sqlOf(await db.bulkWrite('order', requests, { [option]: true }))).toMatch(/no 1[^]*no 2/);
    expect(await db.count('ticket')).toBe(0);
  });

  test('leaves the transaction around it as it was', async () => {
    await db.transaction(async (tx) => {
      await tx.insert('ticket', {});
      expect(sqlOf(await tx.insert('order', {}, { [option]: true }))).toContain('no 2');
      expect((await tx.erase('ticket', {}, { all: true })).rowCount).toBe(1);
    });
  });

  test('waits for the calls that a hook did not await, as the write would', async () => {
    let calls;
    const beforeInsert = (doc, { db }) => void (calls = db.insert('ticket', {}).then(() => db.count('ticket')));
    const own = instance({ order: {}, ticket: {} }, { namespace: db.namespace, hooks: { order: { beforeInsert } } });
    const [, seen] = await Promise.all([own.insert('order', {}, { [option]: true }), setImmediate().then(() => calls)]);
    expect([seen, await db.count('ticket')]).toEqual([1, 0]);
  });

  test("gives a hook's failure, and undoes what came before it", async () => {
    const cause = new Error('sold out');
    const beforeInsert = (doc, context) => numbered(doc, context).then(() => Promise.reject(cause));
    const own = instance({ order: {}, ticket: {} }, { namespace: db.namespace, hooks: { order: { beforeInsert } } });
    expect(await failure(own.insert('order', {}, { [option]: true }))).toBe(cause);
    expect(await db.count('ticket')).toBe(0);
  });
});

test('stringOnly needs no connection for a hook that makes no call', async () => {
  const sent = [];
  const hooks = { order: { beforeInsert: async (doc) => void (doc.state = 'fresh') } };
  const db = instance({ order: {} }, { hooks, onQuery: ({ text }) => sent.push(text) });
  expect(await db.insert('order', {}, { stringOnly: true })).toContain('fresh');
  expect(sent).toEqual([]);
});
