// Results never depend on an index, on the collation's fitness for it, or on how plain SQL spelled a value.
const fc = require('fast-check');
const {
  isDistributed,
  localeSettings,
  newDatabase,
  newNamespace,
  open,
  query,
  serverOffers,
  testOnOneServer,
  url,
} = require('../../support/database');

const SEED = Number(process.env.SEED ?? 15);
const RUNS = Number(process.env.RUNS ?? 120);

const STRINGS = [
  '',
  'a',
  'A',
  'ab',
  'aB',
  'Ab',
  'a b',
  'a-b',
  'ab0',
  'ab9z',
  'abz',
  'áb',
  'aa',
  'ac',
  'b',
  'c',
  'ch',
  'cha',
  'z',
  '9',
  '0a',
  '%',
  'a_b',
  'oak tree',
  'red Oak',
  'list',
  '😀',
  'a😀',
];
const INSTANTS = [
  '2024-02-29T23:30:00Z',
  '2024-03-01T00:00:00Z',
  '2024-03-01T00:00:00.001Z',
  '2023-12-31T23:59:59.5Z',
  '1969-12-31T00:00:00Z',
  '-000001-01-01T00:00:00Z',
  '+010000-01-01T00:00:00Z',
];

const string = fc.constantFrom(...STRINGS);
const date = fc.constantFrom(...INSTANTS).map((text) => new Date(text));
const number = fc.constantFrom(-1, 0, 1, 1.5, 2, 5, 1e21, 0n, 2n, 5n, -(2n ** 70n));
const scalar = fc.oneof(
  string,
  string,
  date,
  date,
  number,
  number,
  fc.boolean(),
  fc.constantFrom(Buffer.from([]), Buffer.from([0, 255])),
);
const optional = (shape) => fc.record(shape, { requiredKeys: [], noNullPrototype: true });
const listOf = (item) => fc.array(item, { maxLength: 3 });
const element = fc.oneof({ weight: 8, arbitrary: scalar }, fc.constant(null), listOf(scalar), optional({ v: scalar }));
const value = fc.oneof(element, element, listOf(element));
const pair = optional({ a: value, b: value });
const holder = fc.oneof({ weight: 4, arbitrary: pair }, listOf(fc.oneof(pair, pair, element)), scalar);
const document = optional({
  a: value,
  b: value,
  o: holder,
  j: holder,
  k: holder,
  s: string,
  n: fc.nat(3),
  ss: listOf(string),
});

const FIELDS = { j: 'jsonb', k: 'json', s: 'text', n: 'int', ss: 'text[]' };
const IN_JSON = ['a', 'b', 'o', 'o.a', 'o.b', 'o.0', 'j', 'j.a', 'j.b', 'k.a'];
const ON = [
  ['a'],
  ['a', 'b'],
  ['o'],
  ['o.0'],
  ['o.a', { col: 'o.b', order: 'desc' }],
  ['j'],
  ['j.a'],
  ['n', 'j.b'],
  ['k.a'],
  ['s'],
  ['b', 's'],
  ['ss'],
];
const INDEXES = [...ON.map((on) => ({ on })), { on: ['o.b'], where: { n: 1 } }];
const TEXT_INDEXES = serverOffers('pg_trgm') ? ['a', 'o.a', 'j.a', 's', 'ss'].map((on) => ({ on, text: true })) : [];

/** The spellings of an instant that plain SQL may store. */
function dateSpellings(instant) {
  const millis = { $numberLong: String(+instant) };
  const usual = instant.toISOString();
  if (usual.length > 24) return [millis];
  const shifted = (minutes, zone) => new Date(+instant + minutes * 60_000).toISOString().replace('Z', zone);
  const short = usual.replace(/\.?0*Z/, (end) => (end[0] === '.' || end.length < 4 ? 'Z' : end));
  return [
    usual,
    millis,
    short,
    usual.replace('Z', '999Z'),
    shifted(330, '+05:30'),
    shifted(-480, '-08:00'),
    shifted(0, '+00:00'),
  ];
}

function spell(given, pick) {
  return JSON.stringify(given, function (key, item) {
    const raw = this[key];
    if (raw instanceof Date) return { $date: pick(dateSpellings(raw)) };
    if (Buffer.isBuffer(raw)) return { $binary: { base64: raw.toString('base64'), subType: '00' } };
    return typeof raw === 'bigint' ? { $numberLong: String(raw) } : item;
  });
}

const keyed = (keys, given) => fc.tuple(fc.constantFrom(...keys), given).map(([key, each]) => ({ [key]: each }));
const merged = (...parts) => fc.tuple(...parts).map((all) => Object.assign({}, ...all));
const bounds = (of) =>
  fc.oneof(keyed(['$gt', '$gte', '$lt', '$lte'], of), merged(keyed(['$gt', '$gte'], of), keyed(['$lt', '$lte'], of)));
const escaped = string.map((text) => text.replace(/[%_]/g, '\\$&'));
const pattern = fc.oneof(
  string.map((text) => new RegExp(`^${text}`)),
  fc.constantFrom(/oak/i, /^a.b/, /^ab?/, /^a|b/, /tree$/, /^AB/i, /^(ab|oak)/, /\boak\b/, /^ab*$/, /^a{0}b/),
  keyed(['$startsWith', '$startsWithSensitive', '$contains', '$endsWith'], string),
  keyed(
    ['$like', '$ilike'],
    escaped.map((text) => `${text}%`),
  ),
);
const simple = (of) => fc.oneof(of, of, keyed(['$in', '$nin'], listOf(fc.option(of))), keyed(['$ne'], of));
const whole = fc.oneof(number, fc.integer({ min: 6, max: 99 })).filter((each) => each !== 1.5);
const many = fc.oneof(...[string, whole, scalar].map((of) => fc.array(of, { minLength: 9, maxLength: 12 })));
const test_ = fc.oneof(
  simple(scalar),
  simple(scalar),
  bounds(date),
  bounds(number),
  bounds(string),
  bounds(scalar),
  pattern,
  keyed(['$eq'], value),
  keyed(['$eq'], listOf(string)),
  keyed(['$exists'], fc.boolean()),
  keyed(['$in'], many),
  keyed(['$all'], listOf(scalar)),
  keyed(['$elemMatch'], bounds(scalar)),
);
const condition = fc.oneof(
  { weight: 8, arbitrary: keyed(IN_JSON, test_) },
  keyed(['s', 'ss'], fc.oneof(simple(string), bounds(string), pattern)),
  keyed(['n'], fc.nat(3)),
  keyed(['o', 'j'], keyed(['$elemMatch'], keyed(['a', 'b'], fc.oneof(scalar, bounds(scalar))))),
);
const filter = fc.oneof(
  condition,
  condition,
  merged(condition, condition),
  merged(keyed(['a'], simple(scalar)), keyed(['b'], test_)),
  merged(keyed(['o.a'], simple(scalar)), keyed(['o.b'], test_)),
  fc.tuple(fc.constantFrom(...IN_JSON), fc.constantFrom(date, number, string)).chain(([path, of]) => {
    const range = keyed([path], fc.oneof(bounds(of), bounds(of), pattern));
    return keyed(['$and'], fc.array(range, { minLength: 2, maxLength: 4 }));
  }),
  keyed(['$or', '$nor', '$and'], fc.array(condition, { minLength: 2, maxLength: 3 })),
);

const direction = fc.constantFrom('asc', 'desc', 'asc nulls first', 'desc nulls last');
const by = (...cols) => fc.tuple(...cols.map((col) => direction.map((order) => ({ col, order }))));
const sorted = fc.oneof(
  fc.tuple(
    fc.oneof(fc.constant({}), condition),
    fc.constantFrom(...IN_JSON, 's', 'n').chain((col) => by(col)),
  ),
  fc.tuple(fc.constant({}), fc.oneof(by('a', 'b'), by('o.a', 'o.b'), by('n', 'j.b'), by('b', 's'))),
  fc.tuple(keyed(['a'], scalar), by('b')),
  fc.tuple(keyed(['o.a'], scalar), by('o.b')),
  fc.tuple(keyed(['b'], scalar), by('s')),
  fc.tuple(keyed(['n'], fc.nat(3)), fc.oneof(by('j.b'), by('o.b'))),
);

// Czech puts "ch" after "h", so a prefix is no range there.
// A cluster is one database, with the locale that it has.
for (const locale of isDistributed() ? ['its own locale'] : ['C', 'en_US', 'cs_CZ']) {
  const settings = !isDistributed() && localeSettings(locale);
  (settings || isDistributed() ? describe : describe.skip)(`under ${locale}`, () => {
    const NAMES = ['indexed', 'spelled', 'spelledAndIndexed', 'contained'];
    let db;
    beforeAll(async () => {
      const [connectionString, namespace] = settings ? [await newDatabase(settings), 'public'] : [url, newNamespace()];
      const schemas = {
        plain: { fields: FIELDS },
        spelled: { fields: FIELDS },
        indexed: { fields: FIELDS, indexes: INDEXES },
        spelledAndIndexed: { fields: FIELDS, indexes: [...INDEXES, ...TEXT_INDEXES] },
        contained: { fields: FIELDS, indexXattrs: true },
      };
      // The tables are small, so the planner must be told to use what it can.
      const options = '-c enable_seqscan=off -c jit=off';
      db = await open(schemas, { conn: { connectionString, options }, namespace, hashName: 'id' });
      const documents = fc.sample(document, { seed: SEED, numRuns: 150 }).map((each, i) => ({ ...each, id: `d${i}` }));
      for (const name of ['plain', ...NAMES]) await db.insertBatch(name, documents);
      let turn = 0;
      const pick = (spellings) => spellings[turn++ % spellings.length];
      const rows = documents.map(
        ({ id, a, b, o, j, k }) =>
          `{"id":"${id}","rest":${spell({ a, b, o }, pick)},${spell({ j, k, end: 0 }, pick).slice(1)}`,
      );
      for (const name of NAMES.slice(1)) {
        const text = `UPDATE ${namespace}."${name}" SET "${name}_xattrs" = given.rest, j = given.j, k = given.k
          FROM json_to_recordset($1) AS given(id text, rest jsonb, j jsonb, k json) WHERE "${name}_hash" = given.id`;
        await query(text, [`[${rows}]`], connectionString);
      }
    });

    const ids = (documents) => documents.map(({ id }) => id);
    const runs = { seed: SEED, numRuns: locale === 'cs_CZ' ? Math.ceil(RUNS / 3) : RUNS };

    test('a filter finds the same documents', async () => {
      let found = 0;
      const filters = locale === 'cs_CZ' ? keyed(['a', 'j.a', 's'], pattern) : filter;
      const property = fc.asyncProperty(filters, async (where) => {
        const find = async (name) => ids(await db.read(name, where, { returning: 'id' })).sort();
        const expected = await find('plain');
        found += +(expected.length > 0);
        for (const name of NAMES) expect([name, await find(name)]).toEqual([name, expected]);
      });
      await fc.assert(property, runs);
      expect(found).toBeGreaterThan(runs.numRuns / 3);
    });

    test('the SQL of stringOnly, which no cache has a part in, finds the same documents', async () => {
      const property = fc.asyncProperty(filter, async (where) => {
        const { rows } = await db.query(await db.read('indexed', where, { returning: 'id', stringOnly: true }));
        const found = await db.read('indexed', where, { returning: 'id' });
        expect(rows.map((row) => row.indexed_hash).sort()).toEqual(ids(found).sort());
      });
      await fc.assert(property, { ...runs, numRuns: Math.ceil(runs.numRuns / 3) });
    });

    test('a long $in finds what its values find one by one', async () => {
      const property = fc.asyncProperty(fc.constantFrom(...IN_JSON), many, async (path, values) => {
        const find = async (name, where) => ids(await db.read(name, where, { returning: 'id' })).sort();
        const expected = await find('plain', { $or: values.map((each) => ({ [path]: each })) });
        for (const name of ['spelled', 'spelledAndIndexed'])
          expect(await find(name, { [path]: { $in: values } })).toEqual(expected);
      });
      await fc.assert(property, { ...runs, numRuns: Math.ceil(runs.numRuns / 4) });
    });

    test('an empty list is found behind a list', async () => {
      for (const name of ['plain', 'indexed']) {
        const added = ids(await db.insertBatch(name, [{ o: [{ a: [] }] }, { o: [{ a: [] }, { a: 1 }] }]));
        const found = ids(await db.read(name, { 'o.a': [] }));
        const stages = [
          { $limit: 1 },
          { $project: { wanted: { $literal: [[]] } } },
          { $lookup: { from: name, localField: 'wanted', foreignField: 'o.a', as: 'found' } },
        ];
        const joined = isDistributed() ? found : ids((await db.aggregate(name, stages))[0].found);
        await db.erase(name, { id: { $in: added } });
        expect(found).toEqual(expect.arrayContaining(added));
        expect(joined.sort()).toEqual(found.sort());
      }
    });

    test('a count of a range is the same', async () => {
      const property = fc.asyncProperty(
        keyed(IN_JSON, fc.oneof(bounds(date), bounds(number), bounds(scalar))),
        async (where) => {
          expect(await db.count('spelledAndIndexed', where)).toBe(await db.count('plain', where));
        },
      );
      await fc.assert(property, { ...runs, numRuns: Math.ceil(runs.numRuns / 2) });
    });

    testOnOneServer('a $lookup finds the same documents', async () => {
      for (const [localField, foreignField] of [
        ['b', 'a'],
        ['a', 'j'],
      ]) {
        const matches = async (from) => {
          const joined = await db.aggregate('plain', [
            { $limit: 40 },
            { $lookup: { from, localField, foreignField, as: 'found' } },
            { $project: { id: 1, 'found.id': 1 } },
          ]);
          return Object.fromEntries(joined.map(({ id, found }) => [id, ids(found).sort()]));
        };
        expect(await matches('spelledAndIndexed')).toEqual(await matches('plain'));
      }
    });

    testOnOneServer('a locked read gives the same documents, and a write takes the first of them', async () => {
      const property = fc.asyncProperty(sorted, async ([where, orderby]) => {
        const all = await db.read('plain', where, { orderby, limit: 8 });
        const undone = db.transaction(async (tx) => {
          const locked = (after) => tx.read('indexed', where, { orderby, limit: 7, lock: 'update', after });
          expect(ids(await locked())).toEqual(ids(all.slice(0, 7)));
          expect(ids(await locked(all[0]))).toEqual(ids(all.slice(1)));
          expect((await tx.eraseOne('indexed', where, { orderby, all: true }))?.id).toBe(all[0]?.id);
          throw new Error('undone');
        });
        await expect(undone).rejects.toThrow(/^undone$/);
      });
      await fc.assert(property, { ...runs, numRuns: Math.ceil(runs.numRuns / 8) });
    });

    test('a page holds the same documents, by offset, after a document and by cursor', async () => {
      const property = fc.asyncProperty(sorted, fc.nat(149), async ([where, orderby], skipped) => {
        const all = await db.read('plain', where, { orderby });
        const offset = skipped % (all.length || 1);
        const limit = 7;
        for (const name of NAMES.slice(0, 3)) {
          const slice = (from) => [name, ids(all.slice(from, from + limit))];
          const first = await db.page(name, where, { orderby, limit, offset });
          expect([name, ids(first.docs)]).toEqual(slice(offset));
          if (!first.next) continue;
          expect([name, ids(await db.read(name, where, { orderby, limit, after: first.docs[0] }))]).toEqual(
            slice(offset + 1),
          );
          expect([name, ids((await db.page(name, where, { orderby, limit, cursor: first.next })).docs)]).toEqual(
            slice(offset + limit),
          );
        }
      });
      await fc.assert(property, { ...runs, numRuns: Math.ceil(runs.numRuns / 4) });
    });
  });
}

test.each(['desc', 'desc nulls last'])(
  'the latest of a large table are the same, whatever is sampled: %s',
  async (order) => {
    const db = await open({ event: {} }, { hashName: 'id' });
    let turn = 0;
    const pick = (spellings) => spellings[turn++ % spellings.length];
    const others = [undefined, 'text', 5, [new Date(4e12)], new Date(3e14), new Date(-1e14)];
    const events = Array.from({ length: 4000 }, (_, n) => ({
      at: n < others.length ? others[n] : new Date(((n * 2371) % 4000) * 7_200_000),
      kind: n % 3,
      padding: 'x'.repeat(500),
    }));
    await query(`INSERT INTO ${db.namespace}.event (event_xattrs) SELECT jsonb_array_elements($1)`, [
      spell(events, pick),
    ]);
    const orderby = { col: 'at', order };
    const all = await db.read('event', {}, { orderby, returning: 'id' });
    for (const limit of [1, 2, 3, 5, 10, 20, 50, 200])
      expect(await db.read('event', {}, { orderby, returning: 'id', limit })).toEqual(all.slice(0, limit));
    const some = await db.read('event', { kind: 1 }, { orderby, returning: 'id' });
    for (const limit of [1, 3, 10, 50])
      expect(await db.read('event', { kind: 1 }, { orderby, returning: 'id', limit })).toEqual(some.slice(0, limit));
  },
);

describe('a queue in the order of an index', () => {
  const take = (on, options) =>
    on.updateOne('job', { where: { state: 'new' }, data: { state: 'taken' } }, { orderby: 'due', ...options });
  async function queueOf(length) {
    const db = await open({ job: { indexes: [{ on: ['state', 'due'] }] } });
    await db.insertBatch(
      'job',
      Array.from({ length }, (_, n) => ({ state: 'new', due: length - n })),
    );
    return db;
  }

  testOnOneServer('only the job that is taken is locked, and any number of locked ones are passed over', async () => {
    const db = await queueOf(45);
    await db.transaction(async (tx) => {
      expect((await take(tx)).due).toBe(1);
      expect((await take(db, { skipLocked: true })).due).toBe(2);
      expect(await tx.read('job', { state: 'new' }, { orderby: 'due', limit: 40, lock: 'update' })).toHaveLength(40);
      expect(await take(db, { skipLocked: true, before: true })).toMatchObject({ due: 43, state: 'new' });
    });
  });

  testOnOneServer.each([true, false])('each job is taken once, with skipLocked %s', async (skipLocked) => {
    const db = await queueOf(60);
    const taken = await Promise.all(Array.from({ length: 60 }, () => take(db, { skipLocked })));
    expect(new Set(taken.map(({ due }) => due)).size).toBe(60);
    expect(await take(db, { skipLocked })).toBeNull();
  });
});

test('populate by an undeclared field gives the same children with any index', async () => {
  const kinds = {
    plain: {},
    single: { indexes: [{ on: ['owner'] }] },
    sorted: { indexes: [{ on: ['owner', 'at'] }, { on: ['at'] }] },
  };
  const db = await open({ owner: {}, ...kinds }, { hashName: 'id' });
  await db.insertBatch('owner', [{ id: 'a' }, { id: 'b' }, { id: 'none' }]);
  const child = optional({ owner: fc.constantFrom('a', 'a', 'b', ['a', 'b'], ['b'], [], 5, null), at: value });
  const children = fc.sample(child, { seed: SEED, numRuns: 100 }).map((each, i) => ({ ...each, id: `d${i}` }));
  for (const name of Object.keys(kinds)) await db.insertBatch(name, children);
  const orders = ['asc', 'desc', 'desc nulls last'].map((order) => ({ orderby: { col: 'at', order } }));
  for (const options of [{}, ...orders.flatMap((each) => [0, 4].map((offset) => ({ ...each, limit: 9, offset })))]) {
    const from = (name) =>
      db.read('owner', {}, { orderby: 'id', populate: { all: { from: name, by: 'owner', ...options } } });
    const expected = await from('plain');
    expect(expected[0].all.length).toBeGreaterThan(8);
    expect([await from('single'), await from('sorted')]).toEqual([expected, expected]);
  }
});
