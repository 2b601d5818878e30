// Corners of the language, with written answers. A last entry is MongoDB's answer where it is another than pgx's,
// and docs/mongodb.md gives the reason. Where there is a MongoDB, it is held to its answers too.
const { open } = require('../../support/database');
const { describeWithMongo, mongoDatabase } = require('../../support/mongo');

const REFUSED = 'refused';

/** The value of `v`, a filter, and whether it matches. */
const FILTERS = [
  [[3, -2], { v: 2 }, false],
  [[3, -2], { v: { $gte: 2, $lte: 2 } }, true],
  [[3, -2], { v: { $elemMatch: { $gte: 2, $lte: 2 } } }, false],
  [[[{ x: 1 }]], { v: { $elemMatch: { x: 1 } } }, false],
  [[[{ x: 1 }]], { v: { $elemMatch: { '0.x': 1 } } }, true],
  [[['5']], { 'v.0': '5' }, false],
  [[['5']], { 'v.0': ['5'] }, true],
  [[[5]], { 'v.0': { $elemMatch: { $gte: 3 } } }, true],
  [[{ a: [] }, {}], { 'v.a': [] }, true],
  [[{ a: [] }, {}], { 'v.a': { $size: 0 } }, true],
  [[{ a: 1 }, {}], { 'v.a': null }, true],
  [[1, 2], { 'v.a': null }, false],
  [[{ a: [{ b: 1 }, { b: [null] }] }], { 'v.a.b': null }, true],
  [[{ a: [{ b: [] }] }, { a: [] }], { 'v.a.b': null }, false],
  [[{ 0: { a: 'x' } }], { 'v.0.a': 'x' }, true],
  [{ 0: [1, 5n] }, { 'v.0.1': { $gt: 4 } }, true],
  [[[1, 5n]], { 'v.0.1': 5 }, true],
  ['x', { 'v.0': 'x' }, false],
  [[5n], { v: 5 }, true],
  [[1, 5], { v: { $gt: [1, 4, 9] } }, true],
  [{ a: 1, b: 2 }, { v: { $gt: { a: 1 } } }, true],
  [[-7.9], { v: { $mod: [3, -1] } }, true],
  [-2, { v: { $bitsAllSet: [1, 70] } }, true],

  [{ a: 1, b: 2 }, { v: { a: 1 } }, true, false],
  [{ a: 1, b: 2 }, { v: { $eq: { b: 2, a: 1 } } }, true, false],
  [{ a: 1, b: 2 }, { v: { $gt: { b: 1 } } }, true, false],
  [[{ z: 1 }], { 'v.0.z': null }, false, true],
  [[], { 'v.0': null }, true, false],
];

/** Values of `v`, and their order going up. */
const SORTS = [
  [
    [new Date(0), true, Buffer.from([1]), { a: 1 }, 'a', 2n, 1.5, null],
    [7, 6, 5, 4, 3, 2, 1, 0],
  ],
  [
    [[9, 1], 2, [3]],
    [0, 1, 2],
  ],

  [
    [null, []],
    [0, 1],
    [1, 0],
  ],
  [
    [[null, 5], 1],
    [1, 0],
    [0, 1],
  ],
  [
    [{ a: 1, b: 1 }, { a: 2 }],
    [1, 0],
    [0, 1],
  ],
  [
    [[[1, 1]], [[2]]],
    [1, 0],
    [0, 1],
  ],
];

/** The value of `v`, a filter, an update, and the value afterwards. */
const UPDATES = [
  [[1], {}, { $set: { 'v.2': 3 } }, [1, null, 3]],
  [{}, {}, { $set: { 'v.a.0': 3 } }, { a: { 0: 3 } }],
  [[1, 2], {}, { $unset: { 'v.0': 1 } }, [null, 2]],
  [[5n, 5n], {}, { $addToSet: { v: { $each: [5, 6, 6] } } }, [5n, 5n, 6]],
  [[1, [1], [2]], {}, { $pull: { v: 1 } }, [[1], [2]]],
  [[1, [1], [2]], {}, { $pull: { v: { $in: [1] } } }, [[2]]],
  ['a', {}, { $min: { v: 9 } }, 9],
  [[1], {}, { $inc: { v: 1 } }, REFUSED],
  [[{ a: 1 }], {}, { $rename: { 'v.0.a': 'w' } }, REFUSED],

  [null, {}, { $inc: { v: 1 } }, 1, REFUSED],
  [null, {}, { $set: { 'v.a': 1 } }, { a: 1 }, REFUSED],
  [null, {}, { $min: { v: 1 } }, 1, null],
  [1, {}, { $min: { v: null } }, REFUSED, null],
  [2, {}, { $rename: { 'v.a': 'w' } }, 2, REFUSED],
  [2, {}, { $setOnInsert: { 'v.$[]': 1 } }, 2, REFUSED],
  [[{ a: 1 }], {}, { $set: { 'v.0.a': 2, 'v.$[].b': 3 } }, [{ a: 2, b: 3 }], REFUSED],
  [[1, 'a'], {}, { $pull: { v: { $not: { $gt: 0 } } } }, [1], REFUSED],
  [[{ a: 1 }, { b: 1 }], { 'v.a': 1, 'v.b': 1 }, { $set: { 'v.$': 0 } }, REFUSED, [{ a: 1 }, 0]],
  [[1], { v: { $size: 2 } }, { $set: { 'v.$': 0 } }, REFUSED, [1]],
];

/** `side` has the calls, and `answer` chooses among a case's answers. */
function cases(side, answer) {
  let count = 0;
  const stored = async (...values) => {
    const group = count++;
    await side.insert(values.map((v, id) => ({ group, id, v })));
    return { group };
  };

  test.each(FILTERS.map(([v, filter, ...answers]) => ({ v, filter, answers })))(
    '$filter on $v',
    async ({ v, filter, answers }) => {
      const found = await side.find({ ...(await stored(v)), ...filter });
      expect(found.length === 1).toBe(answer(answers));
    },
  );

  test.each(SORTS.map(([values, ...answers]) => ({ values, answers })))(
    'the order of $values',
    async ({ values, answers }) => {
      const found = await side.find(await stored(...values));
      expect(found.map(({ id }) => id)).toEqual(answer(answers));
    },
  );

  test.each(UPDATES.map(([v, where, data, ...answers]) => ({ v, where, data, answers })))(
    '$data on $v',
    async ({ v, where, data, answers }) => {
      const own = await stored(v);
      const isRefused = await side.update({ ...own, ...where }, data).then(() => false, side.isRefusal);
      const [after] = await side.find(own);
      expect([isRefused, after.v]).toEqual(answer(answers) === REFUSED ? [true, v] : [false, answer(answers)]);
    },
  );

  test('an upsert takes a value from $in where the list has one item', async () => {
    const own = await stored();
    await side.update({ ...own, v: { $in: [1] }, twice: { $in: [2, 2] } }, { $set: { id: 0 } }, true);
    const [{ v, twice }] = await side.find(own);
    expect([v, twice]).toEqual([1, answer([undefined, 2])]);
  });

  test.each([
    [1, 1, [1, REFUSED]],
    [new Date(5), new Date(5), [new Date(5), REFUSED]],
    [[{ a: 1 }], [{ a: 1 }], [[{ a: 1 }], REFUSED]],
    [new Date(5), new Date(6), [REFUSED]],
  ])('an upsert whose filter gives a field %j and %j', async (first, second, answers) => {
    const own = await stored();
    const where = { ...own, $and: [{ v: { $eq: first } }, { v: { $eq: second } }] };
    const isRefused = await side.update(where, { $set: { id: 0 } }, true).then(() => false, side.isRefusal);
    const found = (await side.find(own)).map(({ v }) => v);
    expect([isRefused, found]).toEqual(answer(answers) === REFUSED ? [true, []] : [false, [answer(answers)]]);
  });
}

const indexes = [{ on: ['v'] }, { on: ['v.a'] }, { on: ['v.0'] }];

describe.each([
  ['undeclared', {}],
  ['indexed', { indexes }],
  ['declared', { fields: { v: 'jsonb' }, indexes }],
])('%s', (name, schema) => {
  let db;
  beforeAll(async () => void (db = await open({ [name]: schema })));
  const side = {
    insert: (documents) => db.insertBatch(name, documents),
    find: (filter) => db.read(name, filter, { orderby: [{ col: 'v', order: 'asc nulls first' }, { col: 'id' }] }),
    update: (where, data, upsert) => db[upsert ? 'update' : 'updateMany'](name, { where, data }),
    isRefusal: (error) => error.status === 400 || error,
  };
  cases(side, (answers) => answers[0]);
});

describeWithMongo('MongoDB', () => {
  let collection;
  beforeAll(async () => void (collection = (await mongoDatabase()).collection('cases')));
  const side = {
    insert: (documents) => documents.length > 0 && collection.insertMany(documents),
    find: (filter) => collection.find(filter).sort({ v: 1, id: 1 }).toArray(),
    update: (where, data, upsert) => collection.updateOne(where, data, { upsert }),
    isRefusal: (error) => error.name === 'MongoServerError' || error,
  };
  cases(side, (answers) => answers.at(-1));
});
