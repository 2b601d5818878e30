const fc = require('fast-check');
const { instance, query } = require('../support/database');
const { OFFERED, unusualDatabase } = require('./support');

const text = fc.oneof(
  fc.string({ unit: 'binary' }).filter((each) => !each.includes('\0')),
  fc.string({ unit: fc.constantFrom(...'{}",;:\\ \'\n\t$', 'NULL') }),
);
const date = fc.date({ min: new Date('-004000-01-01'), noInvalidDate: true });
const bytes = fc.uint8Array().map((each) => Buffer.from(each));
const within = (max) => fc.double({ min: -max, max, noNaN: true }).map((each) => each + 0);
const finite = within(Number.MAX_VALUE);
const key = fc.oneof(text, fc.constantFrom('$date', '$$date', '$binary', '$numberLong', 'base64'));
const { json } = fc.letrec((tie) => ({
  json: fc.oneof(
    { maxDepth: 3 },
    fc.oneof(text, finite, fc.boolean(), fc.constant(null), date, bytes, fc.bigInt()),
    fc.array(tie('json'), { maxLength: 3 }),
    fc.dictionary(key, tie('json'), { maxKeys: 3, noNullPrototype: true }),
  ),
}));
const decimal = (decimals, digits) =>
  fc
    .tuple(fc.constantFrom('', '-'), fc.bigInt(1n, 10n ** digits), fc.stringMatching(new RegExp(`^\\d{${decimals}}$`)))
    .map(([sign, whole, fraction]) => `${sign}${whole}.${fraction}`);
const span = fc
  .tuple(
    fc.integer({ min: 1, max: 11 }),
    fc.integer({ min: 1, max: 1e6 }),
    fc.integer({ min: 1, max: 999_999 }),
    fc.constantFrom(1, -1),
  )
  .map(([months, days, micros, sign]) => ({
    months: months * sign,
    days: -days * sign,
    milliseconds: (micros / 1000) * sign,
  }));

const ARBITRARIES = {
  text,
  int: fc.integer(),
  bigint: fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n).map(String),
  numeric: decimal(25, 30n),
  money: decimal(2, 16n),
  float8: fc.double().map((each) => each + 0),
  boolean: fc.boolean(),
  bytea: bytes,
  uuid: fc.uuid(),
  inet: fc.ipV4(),
  date: fc
    .date({ min: new Date('0001-01-01'), max: new Date('9999-12-31'), noInvalidDate: true })
    .map((each) => each.toISOString().slice(0, 10)),
  timestamp: date,
  timestamptz: date,
  interval: span,
  point: fc.record({ x: finite, y: finite }, { noNullPrototype: true }),
  jsonb: json,
  json,
  ...(OFFERED.includes('postgis') && {
    'geography(Point)': fc.record({ lon: within(180), lat: within(90) }, { noNullPrototype: true }),
  }),
};

const columns = Object.entries(ARBITRARIES).flatMap(([type, arbitrary], i) => [
  [`one${i}`, type, fc.option(arbitrary)],
  [`many${i}`, `${type}[]`, fc.array(fc.option(arbitrary), { maxLength: 4 })],
]);
const fields = Object.fromEntries(columns.map(([name, type]) => [name, type]));
const values = Object.fromEntries(columns.map(([name, , arbitrary]) => [name, arbitrary]));
const document = fc.record({ ...values, extra: json }, { noNullPrototype: true });
const shown = { returning: [...Object.keys(fields), 'extra'], orderby: { col: 'doc_hash' } };

let conn;
async function booted(declared) {
  const db = instance({ doc: { fields: { ...declared, twin: { type: 'varchar(31)', jointype: 'doc' } } } }, { conn });
  await db.boot();
  return db;
}

beforeAll(async () => {
  conn = await unusualDatabase();
  if (OFFERED.includes('postgis')) await query('CREATE EXTENSION postgis', undefined, conn);
});

test('what goes in comes out, by every way in and out', async () => {
  const db = await booted(fields);
  const property = fc.asyncProperty(document, async (doc) => {
    await db.erase('doc', {}, { all: true });
    await db.insert('doc', { ...doc, doc_hash: 'first', twin: 'first' });
    await db.insertBatch('doc', [doc, doc]);
    await db.load('doc', [doc]);
    await db.query(db.insert('doc', doc, { stringSync: true }));
    expect(await db.read('doc', {}, shown)).toEqual([doc, doc, doc, doc, doc]);
    const { twin } = await db.readOne('doc', { twin: 'first' }, { populate: ['twin'] });
    expect(twin).toEqual({ ...doc, doc_hash: 'first', twin: 'first' });
  });
  await fc.assert(property, { seed: 20311, numRuns: 60, endOnFailure: true });
});

test('values are the same after their fields were undeclared, and declared again', async () => {
  const docs = fc.sample(document, { seed: 20312, numRuns: 200 });
  const db = await booted(fields);
  await db.empty();
  await db.insertBatch('doc', docs);
  await booted({});
  expect(await (await booted(fields)).read('doc', {}, shown)).toEqual(docs);
});
