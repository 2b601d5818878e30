// What an index must serve, told by the rows that the server reads.
const { mapValues, memoize } = require('lodash');
const { localeSettings, newDatabase, open, query, serverOffers } = require('../../support/database');
const { rowsRead } = require('../../support/plans');

const COUNT = 6000;
const HOUR = 3_600_000;
const at = (n) => new Date(Date.UTC(2024, 0, 1) + n * HOUR);
const email = (n) => `${(n * 7919).toString(36).padStart(5, 'b').split('').reverse().join('')}@example.com`;

/** Three of them have lists where the others have single values, and one in 500 has nothing. */
function order(n) {
  if (n % 500 === 499) return { n };
  const one = (value) => (n % 2000 === 1001 ? [value] : value);
  return {
    n: one(n),
    at: one(at(n)),
    user: one(`u${n % 100}`),
    email: one(email(n)),
    serial: BigInt(n),
    tags: [`t${n % 1000}`, 'all'],
    lines: [{ sku: `s${n % 1000}`, qty: n % 7 }],
    note: n % 1000 === 5 ? 'an Oaken shelf' : `a pine shelf ${n}`,
  };
}

// Not in the order of any index, as a table that has been in use is not.
const ORDERS = Array.from({ length: COUNT }, (_, n) => order((n * 2371) % COUNT));
const ON = [['n'], ['at'], ['user', 'at'], ['email'], ['serial'], ['tags'], ['lines.sku']];
const hasTrigrams = serverOffers('pg_trgm');

/** The rows with lists, which a range must look at, and the rows past a page's end. */
const SLACK = 12;

const COLUMNS = {
  n: 'int',
  at: 'timestamptz',
  user: 'text',
  email: 'text',
  serial: 'bigint',
  tags: 'text[]',
  lines: 'jsonb',
  note: 'text',
};
const withoutLists = (each) =>
  mapValues(each, (value, key) => (Array.isArray(value) && !['tags', 'lines'].includes(key) ? value[0] : value));

const PLACES = [
  ['undeclared, under en_US', 'en_US', undefined],
  ['undeclared, under C', 'C', undefined],
  ['declared', 'en_US', undefined, COLUMNS],
  ['in a jsonb column', 'C', 'jsonb'],
  ['in a json column', 'C', 'json'],
];

// Making a database takes seconds, so the places share one for each locale.
const settingsFor = memoize(localeSettings);
const databaseFor = memoize(newDatabase);

for (const [i, [title, locale, type, columns]] of PLACES.entries()) {
  const settings = settingsFor(locale);
  const name = `order${i}`;
  const path = (key) => (type ? `body.${key}` : key);
  const inPlace = (filter) =>
    Object.fromEntries(
      Object.entries(filter).map(([key, value]) => (key === '$or' ? [key, value.map(inPlace)] : [path(key), value])),
    );

  (settings ? describe : describe.skip)(title, () => {
    let db;
    let conn;
    let last;
    beforeAll(async () => {
      conn = await databaseFor(settings);
      const fields = type ? { body: type } : columns;
      const indexes = ON.map((on) => ({ on: on.map(path) }));
      if (hasTrigrams) indexes.push({ on: [path('note')], text: true });
      db = await open(
        { [name]: { fields, indexes }, user: {} },
        { conn, namespace: name, onQuery: (event) => event.text.includes(name) && (last = event) },
      );
      await db.load(name, type ? ORDERS.map((body) => ({ body })) : columns ? ORDERS.map(withoutLists) : ORDERS);
      await query(`VACUUM ANALYZE ${name}.${name}`, undefined, conn);
    });

    async function expectToRead(most, probes = 0, modes = undefined) {
      const { custom, generic = 0, blocks } = await rowsRead(last, conn, modes);
      expect({ custom: Math.max(custom, most), generic: Math.max(generic, most) }).toEqual({
        custom: most,
        generic: most,
      });
      // An index may go through many entries to give few rows.
      expect(blocks).toBeLessThan(most + 45 + 3 * probes);
    }

    async function finds(_, filter, count, slack = SLACK) {
      expect(await db.read(name, inPlace(filter))).toHaveLength(count);
      // Each value is looked for among the single values, and among the lists.
      await expectToRead(count + slack, filter.n?.$in?.length ?? 2 * (filter.tags?.$in?.length ?? 0));
    }

    test.each([
      ['equality', { n: 7 }, 1, 0],
      ['equality with a list', { n: 1001 }, 1, 0],
      ['a Date', { at: at(7) }, 1, 0],
      ['a BigInt by a number', { serial: 7 }, 1, 0],
      ['null', { at: null }, 12, SLACK],
      ['$in', { n: { $in: [7, 8, 1001] } }, 3, 0],
      ['a long $in', { n: { $in: Array.from({ length: 600 }, (_, n) => n * 1000) } }, 6, SLACK],
      ['$or', { $or: [{ n: 7 }, { email: email(8) }] }, 2, 0],
      ['one bound', { n: { $gte: COUNT - 10 } }, 10, SLACK],
      ['two bounds', { n: { $gt: 3000, $lte: 3010 } }, 10, SLACK],
      ['two bounds and a wider one', { n: { $gt: 0, $gte: 3001, $lte: 3010 } }, 10, SLACK],
      ['two bounds and a narrower one', { n: { $gt: 0, $lte: 3010, $gte: 3001 } }, 10, SLACK],
      ['two Dates', { at: { $gte: at(3000), $lt: at(3010) } }, 10, SLACK],
      ['two BigInts', { serial: { $gte: 3000n, $lt: 3010n } }, 10, SLACK],
      ['two strings', { email: { $gte: email(70), $lte: email(70) } }, 1, SLACK],
      ['an equality and then a range', { user: 'u7', at: { $gte: at(3000), $lt: at(4000) } }, 10, SLACK],
      ['an element of a list', { tags: 't7' }, 6, 0],
      ['$in on a list', { tags: { $in: ['t7', 't8'] } }, 12, 0],
      ['a whole list', { tags: ['t7', 'all'] }, 6, 0],
      ['$all', { tags: { $all: ['t7', 't8'] } }, 0, SLACK],
      ['a path through a list', { 'lines.sku': 's7' }, 6, 0],
      ['$elemMatch', { lines: { $elemMatch: { sku: 's7', qty: { $gt: 3 } } } }, 3, 3],
      ['a regular expression with a prefix', { email: new RegExp(`^${email(70).slice(0, 4)}`) }, 1, SLACK],
      ['$startsWithSensitive', { email: { $startsWithSensitive: email(70).slice(0, 4) } }, 1, SLACK],
      ['$like with a prefix', { email: { $like: `${email(70).slice(0, 4)}%` } }, 1, SLACK],
    ])('%s', finds);

    // From an array column's statistics, the planner expects so many values to find most of the table.
    const tags = Array.from({ length: 1500 }, (_, n) => `t${n * 500}`);
    if (!columns) test('a long $in on a list', () => finds('', { tags: { $in: tags } }, 12, 0));
    const skus = { $in: Array.from({ length: 600 }, (_, n) => `s${n * 500}`) };
    test('a long $in inside $elemMatch', async () => {
      expect(await db.read(name, inPlace({ lines: { $elemMatch: { sku: skus } } }))).toHaveLength(12);
      await expectToRead(12, 2 * skus.$in.length);
    });
    if (!type) test('a field that is absent', () => finds('', { at: { $exists: false } }, 12));
    if (!type && !columns) test('null, where most are lists', () => finds('', { tags: null }, 12, 0));

    (hasTrigrams ? test : test.skip).each([
      ['a prefix', { note: /^an Oak/ }, 6, 0],
      ['$contains', { note: { $contains: 'Oaken' } }, 6, 0],
      ['$ilike', { note: { $ilike: '%oaken%' } }, 6, 0],
      ['/oak/i', { note: /oak/i }, 6, 0],
    ])('%s, by trigrams', finds);

    describe.each(['asc', 'desc', 'asc nulls first', 'desc nulls last'])('sorted %s', (direction) => {
      test.each([
        ['alone', {}],
        ['after an equality', { user: 'u7' }],
        ['within a range', { at: { $gt: at(1000), $lt: at(5000) } }],
      ])('%s, with limit, after and page', async (_, filter) => {
        const options = { orderby: { col: path('at'), order: direction }, limit: 20 };
        // Those with no value are all level, so the hash must sort them.
        const most = 20 + SLACK + 12;
        const first = await db.read(name, inPlace(filter), options);
        expect(first).toHaveLength(20);
        await expectToRead(most);
        const [middle] = await db.read(name, inPlace(filter), { ...options, offset: filter.user ? 30 : 3000 });
        expect(await db.read(name, inPlace(filter), { ...options, after: middle })).toHaveLength(20);
        await expectToRead(most);
        const { next } = await db.page(name, inPlace(filter), options);
        expect((await db.page(name, inPlace(filter), { ...options, cursor: next })).docs).toHaveLength(20);
        await expectToRead(most);
      });
    });

    test.each([
      ['the end of a range', { n: { $gte: COUNT - 3 } }, 3],
      ['nothing in a range', { at: { $gt: at(COUNT), $lt: at(COUNT + 9) } }, 0],
      ['a rare element', { tags: 't7' }, 6],
      ['no such element', { tags: 'none' }, 0],
    ])('readOne, exists and page, in no order: %s', async (_, filter, count) => {
      // Not knowing the one bound of a column, a generic plan is so dear that the server does not switch to it.
      const modes = columns && filter.n ? ['custom'] : undefined;
      expect((await db.readOne(name, inPlace(filter))) !== null).toBe(count > 0);
      await expectToRead(count + SLACK, 0, modes);
      expect(await db.exists(name, inPlace(filter))).toBe(count > 0);
      await expectToRead(count + SLACK, 0, modes);
      expect((await db.page(name, inPlace(filter), { limit: 5 })).docs).toHaveLength(Math.min(count, 5));
      await expectToRead(count + SLACK, 0, modes);
    });

    test('the SQL of stringOnly uses it too', async () => {
      for (const [filter, options, most] of [
        [{ 'lines.sku': 's7' }, {}, 6],
        [{ user: 'u7' }, { orderby: path('at'), limit: 5 }, 6 + SLACK],
      ]) {
        last = { text: await db.read(name, inPlace(filter), { ...options, stringOnly: true }), values: [] };
        await expectToRead(most);
      }
    });

    test('a sort follows the index through tests that have none', async () => {
      const filter = inPlace({
        'lines.0': { $exists: true },
        'lines.qty': { $in: [0, 1, 2, 3, 4, 5, 6] },
        'lines.sku.x': null,
      });
      expect(await db.read(name, filter, { orderby: path('at'), limit: 20 })).toHaveLength(20);
      await expectToRead(21 + SLACK);
    });

    (type ? test.skip : test)('populate takes the latest of a parent from the index', async () => {
      await db.insert('user', { user_hash: 'u7' });
      const latest = { from: name, by: 'user', orderby: { col: 'at', order: 'desc' }, limit: 3 };
      const found = await db.get('user', 'u7', { populate: { latest } });
      expect(found.latest.map(({ n }) => n)).toEqual([5907, 5807, 5707]);
      await expectToRead(5 + SLACK);
    });

    test('a $lookup finds the lists that hold its key', async () => {
      const stages = [
        { $match: inPlace({ n: 7 }) },
        { $lookup: { from: name, localField: path('lines.sku'), foreignField: path('lines.sku'), as: 'alike' } },
      ];
      expect((await db.aggregate(name, stages))[0].alike).toHaveLength(6);
      await expectToRead(7);
    });

    test('a count, a pipeline and a write use it as a read does', async () => {
      const where = inPlace({ at: { $gte: at(3000), $lt: at(3010) } });
      expect(await db.count(name, where)).toBe(10);
      await expectToRead(10 + SLACK);
      expect(await db.aggregate(name, [{ $match: where }, { $count: 'n' }])).toEqual([{ n: 10 }]);
      await expectToRead(10 + SLACK);
      expect((await db.updateMany(name, { where, data: { seen: true } })).rowCount).toBe(10);
      // Measured after the write, which has left a second version of each row in the index.
      await expectToRead(3 * 10 + SLACK, 50);
    });

    test('a lock, updateOne and eraseOne take the first in the order of the index', async () => {
      const [where, orderby] = [inPlace({ at: { $gte: at(100) } }), path('at')];
      const numberOf = (found) => (found.body ?? found).n;
      // Each reads 33 rows, and then those again.
      const expectFew = () => expectToRead(2 * 34 + SLACK, 60);
      await db.transaction(async (tx) => {
        expect(numberOf(await tx.readOne(name, where, { orderby, lock: 'update' }))).toBe(100);
      });
      await expectFew();
      const taken = await db.updateOne(name, { where, data: { seen: true } }, { orderby, skipLocked: true });
      expect(numberOf(taken)).toBe(100);
      await expectFew();
      expect(numberOf(await db.eraseOne(name, where, { orderby }))).toBe(100);
      await expectFew();
    });
  });
}
