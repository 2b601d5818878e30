// Whatever a request can ask costs in proportion to its size, or is a quick `limit`.
const fc = require('fast-check');
const { translateRegex, UnsupportedRegex } = require('../../../src/query/filter/regex');
const { instance, open, query } = require('../../support/database');
const { rowsRead } = require('../../support/plans');

const runs = { seed: Number(process.env.SEED ?? 18), numRuns: Number(process.env.RUNS ?? 300) };

/** A few steps, done over and over: what doubles at one of them soon shows. */
const repeated = (steps, most) =>
  fc
    .tuple(fc.array(fc.constantFrom(...steps), { minLength: 1, maxLength: 3 }), fc.integer({ min: 1, max: most }))
    .map(([few, times]) => Array(times).fill(few).flat());

const PATHS = [
  'x',
  'y',
  'x.a.b',
  'y.0.a',
  'j',
  'j.a',
  'js',
  'owner.x',
  'owner.owner.y',
  'friends.x',
  'x.a.a.a.a.a.a.a',
];
const SCHEMAS = {
  thing: {
    fields: {
      j: 'jsonb',
      js: 'json[]',
      owner: { type: 'varchar(31)', jointype: 'thing' },
      friends: { type: 'varchar(31)[]', jointype: 'thing' },
    },
    indexes: [{ on: ['x'] }, { on: ['x', 'j.a', 'x.a.b'] }, { on: ['x.a.b'] }, { on: ['x'], text: true }],
    indexXattrs: true,
  },
};

test('the SQL of a filter, a sort and `after` grows no faster than they do', () => {
  const db = instance(SCHEMAS);
  const steps = [
    (inner) => ({ $or: [inner, { y: 1 }] }),
    (inner) => ({ $and: [inner, { x: { $gt: 1, $lt: 5 } }] }),
    (inner) => ({ $nor: [inner] }),
    (inner) => ({ $and: [inner, { 'owner.a': null }, { 'owner.b': 1 }] }),
    ...PATHS.flatMap((path) => [
      (inner) => ({ [path]: { $elemMatch: inner } }),
      (inner) => ({ [path]: { $not: { $elemMatch: inner } } }),
      (inner) => ({ [path]: { $all: [{ $elemMatch: inner }] } }),
      (inner) => ({ [path]: { $select: { schema: 'thing', field: path.split('.')[0], where: inner } } }),
      (inner) => ({ ...inner, [path]: { $in: [null, 1, [1], new Date(0), /^a/] } }),
    ]),
    (inner) => ({ friends: { $elemMatch: inner } }),
    (inner) =>
      Object.fromEntries(Object.entries(inner).map(([key, value]) => [key[0] === '$' ? key : `owner.${key}`, value])),
  ];
  const leaf = fc.constantFrom(
    null,
    1,
    'a',
    /^a/,
    { $gt: new Date(0) },
    { $contains: 'a' },
    { $type: 'date' },
    { $size: 1 },
    { $ne: [] },
  );
  const sort = fc.array(fc.constantFrom('x', 'j.a', 'x.a.b', 'y', 'y.0.a'), { maxLength: 12 });
  let compiled = 0;
  const property = fc.property(repeated(steps, 8), fc.constantFrom(...PATHS), leaf, sort, (tower, path, test, cols) => {
    const filter = tower.reduce((inner, step) => step(inner), { [path]: test });
    const after = { thing_hash: 'a', x: [{ a: 1 }], y: [1], j: { a: [1] } };
    const options = cols.length > 0 ? { orderby: cols.map((col) => ({ col })), limit: 5, after } : {};
    try {
      const { length } = db.read('thing', filter, { ...options, stringSync: true });
      // An index's order takes up to five branches, each with the whole filter.
      expect(length / JSON.stringify([filter, options]).length).toBeLessThan(cols.length > 0 ? 500 : 100);
      compiled++;
    } catch (error) {
      if (!['limit', 'bad_filter'].includes(error.code)) throw error;
    }
  });
  fc.assert(property, runs);
  expect(compiled).toBeGreaterThan(runs.numRuns / 2);
});

test('a translated regular expression grows no faster than its source', () => {
  const steps = [
    ...['*', '+', '?', '{2}', '{0,300}', '{2040}', '{255,}'].map((count) => (inner) => `(${inner})${count}`),
    ...['?=', '?!', '?<=', '?:'].map((kind) => (inner) => `(${kind}${inner})`),
    ...['\\b', '\\B', '^', '$', '.', '\\W', '\\p{L}', '[^\\p{Lu}k]', '|é', '😀'].map((atom) => (inner) => inner + atom),
  ];
  let translated = 0;
  const property = fc.property(repeated(steps, 20), fc.constantFrom('', 'i', 'u', 'imsu'), (tower, flags) => {
    const source = tower.reduce((inner, step) => step(inner), 'a');
    try {
      // One property of Unicode alone is some 700 ranges.
      expect(translateRegex(source, flags).source.length).toBeLessThan(400_000 + 200 * source.length);
      translated++;
    } catch (error) {
      if (error.code !== 'limit' && !(error instanceof UnsupportedRegex)) throw error;
    }
  });
  fc.assert(property, runs);
  expect(translated).toBeGreaterThan(runs.numRuns / 4);
});

describe('on 2,000 documents', () => {
  const COUNT = 2000;
  const keys = (value, prefix = '') =>
    Object.fromEntries(Array.from({ length: 50 }, (_, i) => [`${prefix}k${i}`, value]));
  let db;
  let last;
  beforeAll(async () => {
    const owner = { type: 'varchar(31)', jointype: 'person' };
    const schemas = { person: {}, pet: { fields: { owner, declared: 'int' }, indexes: [{ on: ['indexed'] }] } };
    db = await open(schemas, { onQuery: (event) => (last = event) });
    await db.insertBatch('person', [
      { person_hash: 'p0', ...keys('1') },
      { person_hash: 'p1', ...keys('1'), k49: '2' },
    ]);
    const pet = (_, n) => ({
      owner: `p${n % 4}`,
      declared: n * 100,
      plain: n * 100,
      indexed: n % 2 ? [n * 100] : n * 100,
    });
    await db.load('pet', Array.from({ length: COUNT }, pet));
  });

  test.each([
    ['all', keys('1', 'owner.'), COUNT / 4],
    ['any', { $or: Object.entries(keys('2', 'owner.')).map((entry) => Object.fromEntries([entry])) }, COUNT / 4],
    ['none', keys({ $ne: '2' }, 'owner.'), (3 * COUNT) / 4],
  ])('%s of 50 keys through one reference read each table once or twice', async (_, filter, count) => {
    expect(await db.count('pet', filter)).toBe(count);
    expect(last.text.split('."person"').length - 1).toBeLessThanOrEqual(2);
    expect((await rowsRead(last)).custom).toBeLessThan(2 * COUNT);
  });

  const HASHED = /hashed SubPlan|Hash Cond/;
  const IN_SET = /pgx_some_in_set/;
  test.each([
    ['declared', [], HASHED],
    ['plain', [], IN_SET],
    ['indexed', [], IN_SET],
    ['plain', [0.5], HASHED],
    ['indexed', [0.5], HASHED],
  ])('$in of 100,000 numbers is looked up, not walked for each row: %s, and %j', async (field, more, lookUp) => {
    const filter = { [field]: { $in: [...Array.from({ length: 100_000 }, (_, n) => n), ...more] } };
    const { rows } = await query(`EXPLAIN ${db.count('pet', filter, { stringSync: true })}`);
    expect(lookUp.test(JSON.stringify(rows))).toBe(true);
    expect(await db.count('pet', filter)).toBe(1000);
  });
});
