const fc = require('fast-check');
const { open, instance, query, url } = require('../support/database');

const SAMPLES = [
  ['bigint', 9007199254740993n, 5],
  ['numeric', '1.10', '1.1'],
  ['numeric', '100000000000000000000.00', '0.12345678901234567891'],
  ['numeric(8,2)', 1.1, 'NaN'],
  ['numeric[]', ['1.10', null, '100000000000000000000.0'], []],
  ['float8', 0.1 + 0.2, -0],
  ['float8[]', [NaN, -Infinity, 5e-324], [1e308]],
  ['real', 0.1, Infinity],
  ['boolean', false, true],
  ['text', '', '"quoted"\n\\'],
  ['char(4)', 'ab', 'abcd'],
  ['text[]', ['', 'NULL', null, 'x}y'], []],
  ['bytea', Buffer.from([0, 92, 255]), Buffer.alloc(0)],
  ['bytea[]', [Buffer.alloc(100, 1)], [null]],
  ['timestamp', new Date('2031-03-01T23:59:59.999Z'), new Date('-000300-01-01T00:00:00Z')],
  ['timestamptz', new Date('0079-08-24T12:00:00Z'), Infinity],
  ['timestamptz[]', [new Date(0), null], []],
  ['date', '2031-03-01', '0079-08-24'],
  ['interval', '1 mon -2 days', '-00:00:00.25'],
  ['time', '23:59:00.5', '00:00'],
  ['uuid', '123e4567-e89b-12d3-a456-426614174000', null],
  ['inet', '10.0.0.1/8', '::1'],
  ['point', '(1.5,2)', '(0,0)'],
  ['tstzrange', '[2020-01-01 00:00Z,2021-01-01 00:00Z)', 'empty'],
  ['jsonb', { at: new Date(5), deep: [{ $date: 'mine' }, null], big: 1n }, 'null'],
  ['json', [], '42'],
  [
    'numeric[][]',
    [
      ['1.10', '2'],
      ['3', null],
    ],
    [['1.1']],
  ],
  ['timestamp[][]', [[new Date(1)], [new Date(2)]], []],
  ['char(3)[]', ['a'], ['abc']],
  ['money', '12.50', '-1'],
  ['bit(3)', '101', '000'],
  ['xml', '<a>b</a>', 'text'],
  ['tsvector', 'a fat cat', 'dog'],
  ['box[]', ['(1,1),(0,0)', '(3,3),(2,2)'], []],
  ['timetz', '10:00+02', '10:00+03'],
  ['interval[]', ['1 day', '24:00:00'], ['-1 year 00:00:00.000001']],
  ['jsonb[]', [{ a: 1 }, [2]], []],
];
const column = (pick) => Object.fromEntries(SAMPLES.map((sample, i) => [`f${i}`, pick(sample)]));

test('every type comes back as a read gives it, whatever the settings of the writer', async () => {
  const fields = {
    ...column(([type]) => type),
    parsed: { type: 'bigint', parse: BigInt },
    mood: { type: 'mood[]', enum: ['on hold', 'a,b'] },
  };
  const schemas = { book: { history: true, fields } };
  const db = await open(schemas);
  const options =
    '-c TimeZone=Pacific/Auckland -c DateStyle=SQL,DMY -c IntervalStyle=sql_standard -c bytea_output=escape -c extra_float_digits=0';
  const writer = instance(schemas, { namespace: db.namespace, conn: { connectionString: url, options } });
  const where = { book_hash: 'all' };
  const extra = { parsed: 7, mood: ['a,b'], at: new Date(1), bytes: Buffer.from('x'), big: 2n ** 70n, $date: 'key' };
  await writer.insert('book', { ...where, ...column((sample) => sample[1]), ...extra });
  const first = await db.readOne('book', where);
  await writer.update('book', { where, data: column((sample) => sample[2]) });
  const second = await db.readOne('book', where);

  expect(await db.history.resolve('book', 'all', 'HEAD~1')).toEqual(first);
  expect(await db.history.resolve('book', 'all', 'HEAD')).toEqual(second);
  const [{ changes }] = await db.history.log('book', 'all');
  expect(changes).toHaveLength(SAMPLES.length);
  for (const { field, ...change } of changes)
    expect([field, change]).toEqual([field, { old: first[field], new: second[field] ?? undefined }]);
  await writer.history.restore('book', 'all', 'HEAD~1');
  expect(await db.readOne('book', where)).toEqual(first);
  await writer.erase('book', where);
  expect(await db.history.restore('book', 'all', 'HEAD~1')).toEqual(first);
});

test('a child is the same read directly, through a join, and from history', async () => {
  const fields = { big: 'bigint', price: 'numeric', at: 'timestamp', bytes: 'bytea' };
  const db = await open({
    child: { history: true, fields },
    parent: { fields: { child: { type: 'varchar(31)', jointype: 'child' } } },
  });
  const given = { big: 9007199254740993n, price: '1.10', at: new Date(), bytes: Buffer.from([1]), seen: [new Date(7)] };
  const { child_hash } = await db.insert('child', given);
  await db.insert('parent', { child: child_hash });
  const direct = await db.readOne('child', { child_hash });
  expect(direct).toMatchObject({ big: '9007199254740993', price: '1.10' });
  expect((await db.readOne('parent', {}, { populate: 'child' })).child).toEqual(direct);
  expect(await db.history.resolve('child', child_hash, 'HEAD')).toEqual(direct);
});

test('a restore keeps the microseconds that a read does not show', async () => {
  const db = await open({ book: { history: true, fields: { at: 'timestamptz' } } });
  await db.insert('book', { book_hash: 'fine', at: '2031-03-01T00:00:00.123456Z' });
  await db.erase('book', { book_hash: 'fine' });
  await db.history.restore('book', 'fine', 'HEAD');
  const { rows } = await query(`SELECT to_char(at, 'US') AS micros FROM ${db.namespace}.book`);
  expect(rows).toEqual([{ micros: '123456' }]);
});

test('odd names, and 130 columns', async () => {
  const names = [
    'was',
    'item',
    'user',
    'a"b\'c',
    'x$$y',
    '@table@',
    'שם',
    ...Array.from({ length: 123 }, (_, i) => `c${i}`),
  ];
  const name = "it's $$ @odd@";
  const db = await open({ [name]: { history: true, fields: Object.fromEntries(names.map((key) => [key, 'int'])) } });
  const given = {
    ...Object.fromEntries(names.map((key, i) => [key, i])),
    ...JSON.parse('{"__proto__": {"vip": 1}, "": 0}'),
  };
  const first = await db.insert(name, given);
  const hash = first[`${name}_hash`];
  await db.update(name, { where: { was: 0 }, data: Object.fromEntries(names.map((key) => [key, -1])) });
  const resolved = await db.history.resolve(name, hash, 'HEAD~1');
  expect(resolved).toEqual(first);
  expect([resolved.vip, Object.hasOwn(resolved, '__proto__')]).toEqual([undefined, true]);
  expect(await db.history.restore(name, hash, 'HEAD~1')).toEqual(first);
});

test('after any series of writes, every state resolves and restores', async () => {
  const db = await open({ book: { history: true, fields: { a: 'jsonb' } } });
  const value = fc.oneof(fc.constant(undefined), fc.constant(null), fc.nat(2), fc.array(fc.nat(1), { maxLength: 1 }));
  const patches = fc.array(fc.tuple(fc.constantFrom('a', 'b', 'c'), value), { maxLength: 10 });
  const property = fc.asyncProperty(patches, async (steps) => {
    const states = [await db.insert('book', {})];
    const { book_hash } = states[0];
    for (const [key, given] of steps) {
      const data = given === undefined ? { $unset: { [key]: 1 } } : { [key]: given };
      const doc = await db.update('book', { where: { book_hash }, data });
      if (JSON.stringify(doc) !== JSON.stringify(states[0])) states.unshift(doc);
    }
    const commits = await db.history.log('book', book_hash);
    expect(commits).toHaveLength(states.length);
    for (const [i, { oid }] of commits.entries()) {
      expect(await db.history.resolve('book', book_hash, oid)).toEqual(states[i]);
      expect(await db.history.restore('book', book_hash, oid)).toEqual(states[i]);
    }
  });
  await fc.assert(property, { seed: 7, numRuns: 25 });
});
