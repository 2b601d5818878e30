const { pgx, open, failure, query } = require('../../support/database');

/** Runs `tests` with the fields as columns, and again with them undeclared. */
function bothWays(fields, tests) {
  describe.each([
    ['declared', fields],
    ['undeclared', {}],
  ])('%s', (_, declared) =>
    tests((extra = {}, options = {}) => open({ thing: { fields: declared, ...extra } }, options)),
  );
}

/** Checks each [filter, positions of the documents that it finds]. */
function finds(fields, documents, cases) {
  bothWays(fields, (openThings) => {
    let db;
    beforeAll(async () => {
      db = await openThings();
      await db.insertBatch(
        'thing',
        documents.map((document, n) => ({ ...document, n })),
      );
    });
    test.each(cases)('%p', async (filter, expected) => {
      expect((await db.read('thing', filter, { orderby: { col: 'n' } })).map(({ n }) => n)).toEqual(expected);
    });
  });
}

describe('null and absent', () => {
  finds(
    { hue: 'text' },
    [{ hue: 'red' }, { hue: 'teal' }, { hue: null }, {}],
    [
      [{ hue: null }, [2, 3]],
      [{ hue: { $ne: 'red' } }, [1, 2, 3]],
      [{ hue: { $nin: ['red', null] } }, [1]],
      [{ hue: { $in: ['red', null] } }, [0, 2, 3]],
      [{ hue: { $in: [] } }, []],
      [{ hue: { $nin: [] } }, [0, 1, 2, 3]],
      [{ hue: { $not: { $in: [] } } }, [0, 1, 2, 3]],
      [{ hue: { $not: /^r/ } }, [1, 2, 3]],
      [{ hue: { $gte: null } }, [2, 3]],
      [{ hue: { _$isempty: true } }, [2, 3]],
      [{ $nor: [{ hue: 'red' }, { hue: { $gt: 's' } }] }, [2, 3]],
      [{ hue: { $in: [/^t/, 'red'] } }, [0, 1]],
    ],
  );
});

describe('text', () => {
  finds(
    { s: 'text' },
    ['a_1', 'ab1', '5%', '55', 'z\\', 'Oak table', 'soaked', 'pine\noak', 'ÉCOLE', '🦊'].map((s) => ({ s })),
    [
      [{ s: { $contains: 'A_1' } }, [0]],
      [{ s: { $contains: '%' } }, [2]],
      [{ s: { $contains: '\\' } }, [4]],
      [{ s: { $startsWith: 'éc' } }, [8]],
      [{ s: { $endsWith: 'OAK' } }, [7]],
      [{ s: { $containsSensitive: 'Oak' } }, [5]],
      [{ s: { $startsWithSensitive: 'oak' } }, []],
      [{ s: { $endsWithSensitive: '1' } }, [0, 1]],
      [{ s: { $like: 'a_1' } }, [0, 1]],
      [{ s: { $ilike: 'oak%' } }, [5]],
      [{ s: { $ilike: 'é_o%' } }, [8]],
      [{ s: { $contains: 'é%' } }, []],
      [{ s: /\boak\b/i }, [5, 7]],
      [{ s: /^oak/m }, [7]],
      [{ s: /pine.oak/ }, []],
      [{ s: { $regex: 'pine.oak', $options: 's' } }, [7]],
      [{ s: /^école$/i }, [8]],
      [{ s: /^.$/u }, [9]],
      [{ s: /^..$/ }, [2, 3, 4, 9]],
      [{ s: /(\d)\1/ }, [3]],
      [{ s: /^\p{Lu}+$/u }, [8]],
      [{ s: /^[a-z]{1,300}$/ }, [6]],
    ],
  );
});

describe('lists', () => {
  finds(
    { tags: 'int[]' },
    [{ tags: [1, 5] }, { tags: [5, 1] }, { tags: [] }, {}, { tags: [3, null] }],
    [
      [{ tags: 5 }, [0, 1]],
      [{ tags: [1, 5] }, [0]],
      [{ tags: [] }, [2]],
      [{ tags: null }, [3, 4]],
      [{ 'tags.0': 5 }, [1]],
      [{ 'tags.1': { $gt: 2 } }, [0]],
      [{ tags: { $gt: 2, $lt: 4 } }, [0, 1, 4]],
      [{ tags: { $elemMatch: { $gt: 2, $lt: 4 } } }, [4]],
      [{ tags: { $between: [6, 9] } }, []],
      [{ tags: { $all: [1, 5] } }, [0, 1]],
      [{ tags: { $all: [] } }, []],
      [{ tags: { $size: 0 } }, [2]],
      [{ tags: { $contains: 3 } }, [4]],
      [{ tags: { $isempty: true } }, [2, 3]],
      [{ tags: { $mod: [3, 0] } }, [4]],
      [{ tags: { $type: 'array' } }, [0, 1, 2, 4]],
      [{ tags: { $gt: 4.5 } }, [0, 1]],
    ],
  );
});

describe('a position tells null from absent', () => {
  finds(
    { sizes: 'int[]' },
    [{ sizes: [1] }, { sizes: [null] }, { sizes: [] }, {}],
    [
      [{ 'sizes.0': { $exists: true } }, [0, 1]],
      [{ 'sizes.0': { $exists: false } }, [2, 3]],
      [{ 'sizes.0': { $type: 'null' } }, [1]],
    ],
  );
});

describe('what would answer wrongly or obscurely is refused', () => {
  bothWays({ j: 'jsonb' }, (openThings) => {
    let db;
    beforeAll(async () => {
      db = await openThings();
      await db.insert('thing', { j: { a: 1, b: 2 } });
    });

    test.each(['$$$', '$.a ? (@ == $x)'])('the $jsonPath %s', async ($jsonPath) => {
      expect((await failure(db.read('thing', { j: { $jsonPath } }))).code).toBe('bad_filter');
    });

    test.each([[[]], [['j.b']]])('after a document read with only its hash and %j', async (paths) => {
      const options = { orderby: { col: 'j.a' }, returning: ['thing_hash', ...paths] };
      const after = await db.readOne('thing', {}, options);
      expect((await failure(db.read('thing', {}, { ...options, after }))).message).toContain('keep it in returning');
    });
  });
});

describe('objects', () => {
  const documents = [
    { d: { pages: 212, print: { year: 1998 } } },
    { d: { pages: 212 } },
    { d: {} },
    { d: [{ pages: 5 }, { pages: 212, a: [{ b: 9 }] }] },
    { d: [1] },
    { d: { $date: 'mine' } },
  ];
  finds({ d: 'json' }, documents, [
    [{ d: { pages: 212 } }, [0, 1, 3]],
    [{ d: { $eq: { pages: 212 } } }, [1]],
    [{ d: {} }, [2]],
    [{ d: { print: { year: { $lt: 2000 } } } }, [0]],
    [{ 'd.0.pages': 5 }, [3]],
    [{ 'd.a.b': 9 }, [3]],
    [{ 'd.pages': null }, [2, 5]],
    [{ 'd.print': { $exists: true } }, [0]],
    [{ d: { $elemMatch: { pages: 5, a: { $exists: true } } } }, []],
    [{ 'd.\\$date': 'mine' }, [5]],
    [{ d: { $jsonSupersetOf: { print: {} } } }, [0]],
    [{ d: { $jsonSubsetOf: { pages: 212, x: 1 } } }, [1, 2]],
    [{ d: { $jsonPath: ['$[*].a[*].b', '>', 8] } }, [3]],
    [{ d: { $jsonPath: '$.print' } }, [0]],
  ]);
});

describe('values that are lists in some documents', () => {
  finds(
    { v: 'jsonb' },
    [{ v: 2 }, { v: ['a', 3] }, { v: [{ a: [4, 0] }, { b: 1 }] }, { v: [{ a: 1 }] }, { v: [[5]] }],
    [
      [{ v: { $all: [2] } }, [0]],
      [{ v: { $type: 'string' } }, [1]],
      [{ v: { $elemMatch: { a: 3 } } }, []],
      [{ 'v.a': { $size: 1 } }, []],
      [{ 'v.a': { $size: 2 } }, [2]],
      [{ 'v.a': { $gte: 4 } }, [2]],
      [{ 'v.a': { $elemMatch: { $lt: 2 } } }, [2]],
      [{ 'v.a': null }, [0, 2]],
      [{ v: 5 }, []],
      [{ v: [5] }, [4]],
    ],
  );
});

describe('mixed types', () => {
  const kg = [
    4,
    30,
    100,
    'heavy',
    '50',
    true,
    {},
    null,
    new Date(20),
    9007199254740993n,
    new Date('-000300-01-01T00:00:00Z'),
  ];
  finds(
    { kg: 'jsonb' },
    kg.map((value) => ({ kg: value })),
    [
      [{ kg: { $gt: 10 } }, [1, 2, 9]],
      [{ kg: { $lt: Infinity } }, [0, 1, 2, 9]],
      [{ kg: 50 }, []],
      [{ kg: 30n }, [1]],
      [{ kg: { $gt: '6' } }, [3]],
      [{ kg: { $lt: new Date(21) } }, [8, 10]],
      [{ kg: { $lt: new Date(0) } }, [10]],
      [{ kg: { $type: 'object' } }, [6]],
      [{ kg: { $type: ['date', 8] } }, [5, 8, 10]],
      [{ kg: { $gt: pgx.sql`now() - interval '100 years'` } }, [8]],
    ],
  );

  test('sort as MongoDB orders types, with null last', async () => {
    const db = await open({ thing: {} });
    await db.insertBatch(
      'thing',
      kg.map((value) => ({ kg: value })),
    );
    const sorted = [0, 1, 2, 9, 4, 3, 6, 5, 10, 8, 7].map((i) => kg[i]);
    expect((await db.read('thing', {}, { orderby: { col: 'kg' } })).map((thing) => thing.kg)).toEqual(sorted);
    expect(await db.distinct('thing', 'kg')).toEqual(sorted.slice(0, -1));
  });
});

describe('odd keys', () => {
  const keys = ['v1.2', "it's", 'a,b', '{c}', 'q"r', '', 'back\\slash', 'constructor'];
  bothWays(Object.fromEntries(keys.filter(Boolean).map((key) => [key, 'int'])), (openThings) => {
    test.each(keys)('%p is read, filtered, sorted and set alone', async (key) => {
      const db = await openThings();
      const path = key.replaceAll('.', '\\.');
      const [first, second] = await db.insertBatch(
        'thing',
        [1, 2].map((n) => Object.fromEntries(keys.map((each) => [each, each === key ? n : 3 - n]))),
      );
      expect(await db.read('thing', {}, { orderby: { col: path, order: 'DESC' }, returning: [path] })).toEqual([
        { [key]: 2 },
        { [key]: 1 },
      ]);
      expect(await db.update('thing', { where: { [path]: 1 }, data: { $set: { [path]: 9 } } })).toEqual({
        ...first,
        [key]: 9,
      });
      expect(await db.read('thing', { [path]: 2 })).toEqual([second]);
    });
  });

  test('__proto__ is plain data', async () => {
    const db = await open({ thing: {} });
    const thing = await db.insert('thing', JSON.parse('{"__proto__": {"vip": 1}, "constructor": "c"}'));
    const updated = await db.update(
      'thing',
      { where: { '__proto__.vip': 1 }, data: { $set: { '__proto__.vip': 2 } } },
      { returning: '__proto__.vip' },
    );
    const upserted = await db.update('thing', {
      where: { '__proto__.vip': 3 },
      data: Object.assign(Object.create(null), { a: 1 }),
    });
    expect([thing.vip, updated.vip, upserted.vip, {}.vip]).toEqual([undefined, undefined, undefined, undefined]);
    expect([JSON.stringify(updated), thing.constructor]).toEqual(['{"__proto__":{"vip":2}}', 'c']);
  });
});

describe('one filter, every call', () => {
  bothWays({ parts: 'jsonb' }, (openThings) => {
    test('finds the same document', async () => {
      const db = await openThings();
      const [, { thing_hash }] = await db.insertBatch('thing', [
        { parts: [{ sku: 'm4' }] },
        { parts: [{ sku: 'm5' }, { sku: 'm6' }] },
      ]);
      const where = { 'parts.sku': 'm6' };
      const returning = 'thing_hash';
      expect(await db.read('thing', where, { returning })).toEqual([{ thing_hash }]);
      expect(await db.count('thing', where)).toBe(1);
      expect(await db.distinct('thing', 'parts.sku', where)).toEqual(['m5', 'm6']);
      expect(await db.read('thing', where, { returning: 'parts.sku' })).toEqual([
        { parts: [{ sku: 'm5' }, { sku: 'm6' }] },
      ]);
      expect((await db.updateMany('thing', { where, data: { a: 1 } }, { returning })).rows).toEqual([{ thing_hash }]);
      expect((await db.erase('thing', where, { returning })).rows).toEqual([{ thing_hash }]);
    });
  });
});

describe('refusals', () => {
  bothWays({ owner: 'text', qty: 'int' }, (openThings) => {
    let db;
    beforeAll(async () => {
      db = await openThings();
      await db.insert('thing', { qty: 1 });
    });
    test.each([
      [{ owner: undefined }, 'undefined'],
      [{ $or: [{ owner: undefined }] }, 'undefined'],
      [{ owner: { $in: [undefined] } }, 'undefined'],
      [{ owner: { $eq: { a: undefined } } }, 'undefined'],
      [undefined, 'must be an object'],
      [{}, 'all: true'],
      [{ $or: [{}, { qty: 2 }] }, 'all: true'],
      [{ qty: { $gtt: 5 } }, 'did you mean "$gt"?'],
      [{ $and: [] }, 'one or more'],
      [{ qty: { $gt: 0, a: 1 } }, 'mixes'],
      [{ owner: { $regex: '(' } }, 'syntax error'],
      [{ owner: /a/y }, 'the flag "y"'],
      [{ owner: /(a)?\1/ }, 'backreference'],
      [{ other: { $jsonPath: '$$(' } }, 'not valid'],
      [{ $search: 'a' }, 'needs search'],
    ])('erase with %p', async (filter, words) => {
      expect(await failure(db.erase('thing', filter))).toMatchObject({
        code: 'bad_filter',
        message: expect.stringContaining(words),
      });
      expect(await db.count('thing')).toBe(1);
    });
  });

  bothWays({ at: 'timestamptz' }, (openThings) => {
    test('an invalid Date is a bad value, also where the statement is known already', async () => {
      const db = await openThings();
      for (const operator of ['$eq', '$gte', '$lt']) {
        const read = (date) => db.read('thing', { at: { [operator]: date } });
        const refusal = { code: 'bad_value', field: 'at' };
        expect(await failure(read(new Date(NaN)))).toMatchObject(refusal);
        await read(new Date(0));
        expect(await failure(read(new Date(NaN)))).toMatchObject(refusal);
      }
    });
  });

  test('a column casts its operand, or says that it cannot', async () => {
    const db = await open({ thing: { fields: { qty: 'int', code: 'varchar(2)' } } });
    await db.insert('thing', { qty: 5 });
    expect([
      await db.count('thing', { qty: '5' }),
      await db.count('thing', { qty: { $lt: 1e12 } }),
      await db.count('thing', { code: 'long' }),
    ]).toEqual([1, 1, 0]);
    expect(await failure(db.count('thing', { qty: 'abc' }))).toMatchObject({ code: 'bad_value', field: 'qty' });
  });
});

describe('sanitizeFilter', () => {
  bothWays({ token: 'text' }, (openThings) => {
    let db;
    beforeAll(async () => {
      db = await openThings({}, { sanitizeFilter: true });
      await db.insertBatch('thing', [{ token: 'secret' }, {}]);
    });

    test.each([
      { token: { $gt: '' } },
      { token: { _$ne: 'x' } },
      { token: null },
      { $or: [{ token: 'secret' }] },
      { _$nor: [{ token: 'x' }] },
    ])('%j finds nothing, or is refused', async (filter) => {
      expect([0, 'bad_filter', 'bad_value']).toContain(await db.count('thing', filter).catch(({ code }) => code));
    });

    test('operators in data are refused', async () => {
      expect(
        (await failure(db.update('thing', { where: { token: 'secret' }, data: { $unset: { token: 1 } } }))).message,
      ).toContain('sanitizeFilter');
    });

    test('trusted lets through, and so does the option on a call', async () => {
      const filters = [
        { token: db.trusted({ $gt: '' }) },
        { token: db.trusted(null) },
        { $or: db.trusted([{ token: 'secret' }]) },
        db.trusted({ token: null }),
      ];
      expect(await Promise.all(filters.map((filter) => db.count('thing', filter)))).toEqual([1, 1, 1, 1]);
      expect(await db.count('thing', { token: null }, { sanitizeFilter: false })).toBe(1);
      expect(
        await db.update('thing', { where: { token: 'secret' }, data: { $inc: db.trusted({ n: 1 }) } }),
      ).toMatchObject({ n: 1 });
    });
  });
});

describe('search', () => {
  bothWays({ title: 'text', blurb: 'text[]' }, (openThings) => {
    test('stems, ranks, and uses its index', async () => {
      const db = await openThings({ search: { fields: ['title', 'blurb'], language: 'english' } });
      await db.insertBatch('thing', [
        { title: 'A tide' },
        { title: 'Tides', blurb: ['the tide', 'rising tides'] },
        { title: 'Tide maps' },
        {},
      ]);
      const filter = { $search: 'tide -map' };
      expect(await db.read('thing', filter, { orderby: { col: '$rank', order: 'desc' }, returning: 'title' })).toEqual([
        { title: 'Tides' },
        { title: 'A tide' },
      ]);
      const [, plan] = await query(
        `SET enable_seqscan = off; EXPLAIN ${db.count('thing', filter, { stringSync: true })}`,
      );
      expect(JSON.stringify(plan.rows)).toContain('thing_search');
    });
  });
});
