// A filter goes by the value that a read gives, whatever form it is stored in.
const { failure, open, query } = require('../../support/database');

describe.each([
  ['timestamptz', {}],
  ['timestamp', { index: true }],
  ['timestamptz[]', {}],
  [undefined, {}],
])('a Date that plain SQL gave microseconds, as %s', (type, traits) => {
  test('equals the Date that is read, and is neither before nor after it', async () => {
    const db = await open({ event: { fields: type ? { at: { type, ...traits } } : {} } });
    const text = '2024-03-01T09:30:00.123456Z';
    const [column, value] = type
      ? ['at', type.endsWith('[]') ? `{${text}}` : text]
      : ['event_xattrs', { at: { $date: text } }];
    await query(`INSERT INTO ${db.namespace}.event (${column}) VALUES ($1)`, [value]);
    const [at] = [(await db.readOne('event')).at].flat();
    const others = Array.from({ length: 600 }, (_, n) => new Date(n));
    const matching = [at, { $gte: at }, { $lte: at }, { $in: [at, others[0]] }, { $in: [at, ...others] }];
    for (const test of matching) expect(await db.count('event', { at: test })).toBe(1);
    for (const test of [{ $gt: at }, { $lt: at }, { $ne: at }, { $nin: [at] }])
      expect(await db.count('event', { at: test })).toBe(0);
  });
});

describe.each([
  ['undeclared', {}],
  ['jsonb', { fields: { l: 'jsonb' } }],
  ['indexed', { indexes: [{ on: ['l'] }] }],
])('%s', (_, schema) => {
  test('a BigInt equals its number, also inside a list or an object', async () => {
    const db = await open({ thing: schema });
    await db.insertBatch('thing', [{ l: [5n] }, { l: [5] }, { l: { a: [5n] } }, { l: [6n] }]);
    for (const l of [5, 5n, [5], [5n], { $in: [[5], [7]] }, { $all: [5] }])
      expect(await db.count('thing', { l })).toBe(2);
    expect(await db.count('thing', { l: { $eq: { a: [5] } } })).toBe(1);
  });

  test('past 2^53, a number equals the BigInt of the digits that it prints as', async () => {
    const db = await open({ thing: schema });
    const [number, printed, binary] = [2 ** 60, 1152921504606847000n, 2n ** 60n];
    await db.insertBatch('thing', [{ l: number }, { l: [printed] }, { l: binary }]);
    const others = [1, 2, 3, 4, 5, 6, 7, 8];
    for (const l of [number, printed, { $in: [number, ...others] }, { $gt: binary }])
      expect(await db.count('thing', { l })).toBe(2);
    for (const l of [binary, { $in: [binary, ...others] }, { $lt: number }])
      expect(await db.count('thing', { l })).toBe(1);
  });

  test('a $type that no value can have is refused, with what to ask for', async () => {
    const db = await open({ thing: schema });
    await db.insert('thing', { l: 'a' });
    for (const $type of ['objectId', 'decimal', 7, 19]) {
      const error = await failure(db.count('thing', { l: { $type } }));
      expect(error).toMatchObject({ code: 'bad_filter', field: 'l', message: expect.stringContaining("'string'") });
    }
    expect(await db.count('thing', { l: { $type: ['objectId', 'string'] } })).toBe(1);
  });
});

test.each(['timestamptz', 'timestamp'])(
  '$expr, $group and distinct leave out the microseconds of a %s',
  async (type) => {
    const db = await open({ event: { fields: { at: type, due: { type, required: true } } } });
    await query(`INSERT INTO ${db.namespace}.event (event_hash, at, due) VALUES
    ('a', '2031-03-01 00:00:00.0011Z', '2031-03-01 00:00:00.0019Z'), ('b', '2031-03-01 00:00:00.0017Z', '2031-03-01 00:00:00.0021Z')`);
    const at = new Date('2031-03-01T00:00:00.001Z');
    for (const field of ['at', 'due'])
      for (const operator of ['$eq', '$ne', '$lt', '$lte', '$gt', '$gte'])
        expect(await db.count('event', { $expr: { [operator]: [`$${field}`, at] } })).toBe(
          await db.count('event', { [field]: { [operator]: at } }),
        );
    expect(await db.distinct('event', 'event_hash', { $expr: { $lt: ['$at', '$due'] } })).toEqual(['b']);
    expect(await db.aggregate('event', [{ $group: { _id: '$at', n: { $sum: 1 } } }])).toEqual([{ _id: at, n: 2 }]);
    expect(await db.distinct('event', 'at')).toEqual([at]);
  },
);
