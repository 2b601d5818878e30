const { execFileSync } = require('node:child_process');
const { failure, instance, open, pg, pgx, url } = require('../support/database');
const { unusualDatabase } = require('./support');

const FIELDS = {
  day: 'date',
  at: 'timestamp',
  atz: 'timestamptz',
  times: 'timestamptz[]',
  amount: 'numeric',
  amounts: 'numeric[]',
  big: 'bigint',
  words: 'text[]',
  word: 'text',
  prefs: 'jsonb',
  ratio: 'float8',
  ratios: 'float4[]',
  count: 'int',
  blob: 'bytea',
  blobs: 'bytea[]',
  states: { type: 'state[]', enum: ['on hold', 'a,b'] },
  span: 'interval',
  grid: 'int[][]',
};
const MAP = { declared: { fields: FIELDS }, undeclared: {} };

let conn;
let db;
beforeAll(async () => {
  conn = await unusualDatabase();
  db = await open(MAP, { conn });
});
beforeEach(() => db.empty());

describe.each(['declared', 'undeclared'])('%s', (name) => {
  async function expectKept(doc) {
    const returning = Object.keys(doc);
    expect(await db.insert(name, doc, { returning })).toEqual(doc);
    expect(await db.insertBatch(name, [doc, doc], { returning })).toEqual([doc, doc]);
    await db.load(name, [doc]);
    expect(await db.read(name, {}, { returning })).toEqual([doc, doc, doc, doc]);
    expect(await db.count(name, Object.fromEntries(returning.map((key) => [key, { $eq: doc[key] }])))).toBe(4);
    await db.empty();
  }

  test('a day and an instant are the same in any time zone of Node', async () => {
    const written = { day: '2031-03-01', at: new Date('2031-03-01T00:30:00.123Z') };
    await inZone('Pacific/Auckland', `db.insert('${name}', { day: '2031-03-01', at: new Date(${+written.at}) })`);
    const read = await inZone('America/Denver', `db.readOne('${name}', {}, { returning: ['day', 'at'] })`);
    expect(read).toEqual(JSON.parse(JSON.stringify(written)));
    expect(await db.readOne(name, written)).toMatchObject(written);
  });

  test.each(['0079-08-24T13:00:00Z', '-000300-03-01T12:00:00.001Z', '0000-02-29T00:00:00Z', '+275760-09-13T00:00:00Z'])(
    'the instant %s',
    (iso) => expectKept({ at: new Date(iso), atz: new Date(iso), times: [new Date(iso)] }),
  );

  test('every digit', () => {
    const amount = '0.12345678901234567891';
    return expectKept({ amount, amounts: [amount], big: name === 'declared' ? '9007199254740993' : 9007199254740993n });
  });

  test('strings that look like array syntax', () =>
    expectKept({ words: ['', 'NULL', null, 'x}y', 'p,q', 'd\\e', '"', ' pad '], word: '', amounts: [] }));

  test.each([[[{ n: 1 }]], [[]], ['42'], ['null'], ['{"k":1}'], [{ $date: '2031-03-01T00:00:00.000Z' }]])(
    'the JSON value %j',
    (prefs) => expectKept({ prefs }),
  );

  test('null is found, whether SQL NULL or JSON null is stored', async () => {
    await db.insertBatch(name, [{ prefs: null }, {}, { prefs: 'null' }]);
    await db.query(
      name === 'declared'
        ? `INSERT INTO declared (prefs) VALUES ('null')`
        : `INSERT INTO undeclared (undeclared_xattrs) VALUES ('{"prefs": null}')`,
    );
    expect(await db.count(name, { prefs: null })).toBe(3);
  });

  test('NUL and half a surrogate pair are refused, by field and position', async () => {
    const nul = 'ab\u0000cd';
    const refusal = (field) => ({ code: 'bad_value', schema: name, field });
    expect(await failure(db.insert(name, { word: nul }))).toMatchObject(refusal('word'));
    expect(await failure(db.insert(name, { prefs: { [nul]: 1 } }))).toMatchObject(refusal('prefs'));
    expect(await failure(db.insert(name, { [nul]: 1 }))).toMatchObject({ code: 'bad_value' });
    expect(await failure(db.read(name, { word: nul }))).toMatchObject(refusal('word'));
    const batch = Array.from({ length: 100 }, (_, i) => ({ word: '🦊'.slice(0, i === 57 ? 1 : 2) }));
    const error = await failure(db.insertBatch(name, batch));
    expect(error).toMatchObject({ ...refusal('word'), index: 57, message: expect.stringContaining('57') });
    expect(await db.count(name)).toBe(0);
  });

  const cycle = {};
  cycle.self = [cycle];
  test.each([
    ['count', NaN],
    ['count', Infinity],
    ['prefs', { deep: [NaN] }],
    ['at', new Date(NaN)],
    ['word', new Date(NaN)],
    ['word', () => {}],
    ['prefs', cycle],
    ['prefs', Symbol('s')],
    ['prefs', new Set([1])],
  ])('%s refuses %p', async (field, value) => {
    expect(await failure(db.insert(name, { [field]: value }))).toMatchObject({ code: 'bad_value', field });
    expect(await db.count(name)).toBe(0);
  });

  test('exactly the bytes of a view', async () => {
    const view = new Uint8Array([9, 0, 92, 255, 9]).subarray(1, 4);
    const blob = Buffer.from([0, 92, 255]);
    expect(await db.insert(name, { blob: view, blobs: [view] })).toMatchObject({ blob, blobs: [blob] });
    await db.empty();
    await expectKept({ blob, blobs: [blob, Buffer.alloc(0), null] });
  });

  test('an enum array, straight after the boot that made its type', () => expectKept({ states: ['on hold', 'a,b'] }));

  test('nested lists', () =>
    expectKept({
      grid: [
        [1, null],
        [3, 4],
      ],
    }));

  test('toJSON is honoured, and undefined is absent', async () => {
    const doc = await db.insert(name, { word: new URL('a:b'), prefs: { a: undefined, b: { toJSON: () => 5n } } });
    expect([doc.word, Object.entries(doc.prefs)]).toEqual(['a:b', [['b', 5n]]]);
  });
});

/** Runs a call in another process, since a time zone is fixed when Node starts. */
function inZone(TZ, call) {
  const script = `
    require('../support/register');
    const db = require('../../src/index.ts')(require('pg'), process.env.CONN, ${JSON.stringify(MAP)});
    ${call}.then((result) => console.log(JSON.stringify(result))).finally(() => db.close());`;
  const env = { ...process.env, TZ, CONN: conn };
  return JSON.parse(execFileSync(process.execPath, ['-e', script], { cwd: __dirname, env, encoding: 'utf8' }));
}

describe('columns', () => {
  test('NaN, the infinities and -0 are kept in floats', async () => {
    const ratios = [NaN, Infinity, -Infinity, -0];
    const docs = await db.insertBatch(
      'declared',
      ratios.map((ratio) => ({ ratio, ratios })),
    );
    expect(docs.map(({ ratio }) => ratio)).toEqual(ratios);
    expect(docs[0].ratios).toEqual(ratios);
    expect(await db.count('declared', { ratio: NaN })).toBe(1);
    expect(await failure(db.insert('undeclared', { ratio: NaN }))).toMatchObject({ code: 'bad_value', field: 'ratio' });
  });

  test('a stored infinity reads as a number, or for a date as a string, and can be written back', async () => {
    await db.query(
      `INSERT INTO declared (at, atz, times, day) VALUES ('infinity', '-infinity', '{infinity,-infinity}', 'infinity')`,
    );
    const returning = ['at', 'atz', 'times', 'day'];
    const doc = await db.readOne('declared', {}, { returning });
    expect(doc).toEqual({ at: Infinity, atz: -Infinity, times: [Infinity, -Infinity], day: 'infinity' });
    expect(await db.insert('declared', doc, { returning })).toEqual(doc);
  });

  test('an instant later than any Date reads as epoch milliseconds', async () => {
    await db.query(`INSERT INTO declared (at, times) VALUES ('280000-01-01', '{"280000-01-01 00:00Z"}')`);
    const millis = Date.UTC(2000, 0, 1) + 695 * 146_097 * 86_400_000;
    expect(await db.readOne('declared')).toMatchObject({ at: millis, times: [millis] });
  });

  test.each([
    '-00:00:00.25',
    '1 mon -2 days',
    '-1 year -2 mons +3 days -04:05:06.000007',
    '1.5 months',
    'P1Y2M3DT4H5M6.5S',
    '@ 1.5 hours ago',
    '0',
  ])('the interval %s can be read and written back', async (span) => {
    const first = await db.insert('declared', { span });
    await db.insert('declared', { span: first.span });
    const plain = new pg.Client(url);
    await plain.connect();
    const { rows } = await plain.query('SELECT $1::interval AS span', [span]).finally(() => plain.end());
    expect(first.span).toEqual(rows[0].span);
    expect((await db.query('SELECT DISTINCT span::text FROM declared')).rowCount).toBe(1);
  });

  test('arrays from SQL keep their dimensions, whatever their bounds', async () => {
    await db.query(
      `INSERT INTO declared (words, blobs, grid) VALUES ('{{a,"b}"},{NULL,"NULL"}}', '{{"\\\\x00"}}', '[0:1]={7,8}')`,
    );
    expect(await db.readOne('declared')).toMatchObject({
      words: [
        ['a', 'b}'],
        [null, 'NULL'],
      ],
      blobs: [[Buffer.from([0])]],
      grid: [7, 8],
    });
  });

  test.each([
    ['words', [['a']]],
    ['grid', [[1], [2, 3]]],
    ['grid', [[1], 2]],
    ['grid', [1, [2]]],
    ['grid', [[]]],
    ['grid', [[[1]]]],
  ])('%s refuses the shape %j', async (field, value) => {
    expect(await failure(db.insert('declared', { [field]: value }))).toMatchObject({ code: 'bad_value', field });
  });

  test("node-postgres's own parsers are left alone", async () => {
    expect((await db.query(`SELECT '{1.5}'::numeric[] AS list`)).rows).toEqual([{ list: [1.5] }]);
  });
});

describe('parse and encode', () => {
  const cents = { parse: (stored) => stored / 100, encode: (amount) => Math.round(amount * 100) };

  test('convert a field in writes, filters, defaults and joins, and never see null', async () => {
    const shop = await open({
      item: {
        fields: {
          id: { type: 'bigint', parse: BigInt },
          price: { type: 'int', defval: 0.5, ...cents },
          tags: { type: 'text[]', parse: (list) => new Set(list), encode: (set) => [...set] },
          twin: { type: 'varchar(31)', jointype: 'item' },
        },
      },
    });
    const first = await shop.insert('item', { id: 9007199254740993n, price: 12.34, tags: new Set(['a']) });
    expect(first).toMatchObject({ id: 9007199254740993n, price: 12.34, tags: new Set(['a']) });
    expect(await shop.insert('item', { twin: first.item_hash })).toMatchObject({ id: null, price: 0.5, tags: null });
    expect((await shop.query(`SELECT price FROM ${shop.namespace}.item ORDER BY 1`)).rows).toEqual([
      { price: 50 },
      { price: 1234 },
    ]);
    expect((await shop.readOne('item', { price: { $lt: 1 } }, { populate: ['twin'] })).twin).toEqual(first);
    const change = (data) => shop.update('item', { where: { id: first.id }, data }, { returning: 'price' });
    expect(await change({ $inc: { price: 1 } })).toEqual({ price: 13.34 });
    expect(await change({ $mul: { price: 2 } })).toEqual({ price: 26.68 });
  });

  test("types converts every spelling and each element, and gives way to a field's own", async () => {
    const types = {
      timestamp: { parse: (date) => ({ ms: +date }), encode: ({ ms }) => ms },
      bigint: { parse: Number },
      varchar: { parse: (text) => [text] },
    };
    const fields = {
      at: 'timestamp(3) without time zone',
      ats: 'timestamp[]',
      small: 'int8',
      large: { type: 'bigint', parse: BigInt },
      other: { type: 'varchar(31)', jointype: 'event' },
    };
    const events = await open({ event: { fields } }, { types });
    const doc = {
      event_hash: 'e',
      at: { ms: 5 },
      ats: [{ ms: 6 }, null],
      small: 1,
      large: 9007199254740993n,
      other: 'e',
    };
    expect(await events.insert('event', doc)).toEqual(doc);
    expect(await events.count('event', { ats: { $eq: { ms: 6 } } })).toBe(1);
  });

  test('their failures are PgxErrors that name the field, and hold no value', async () => {
    const fields = {
      raw: { type: 'text', parse: JSON.parse },
      price: { type: 'int', encode: (given) => given.cents.value },
    };
    const shop = await open({ item: { fields } });
    await shop.query(`INSERT INTO ${shop.namespace}.item (raw) VALUES ('secret')`);
    const error = await failure(shop.read('item'));
    expect(error).toBeInstanceOf(pgx.PgxError);
    expect(error).toMatchObject({ code: 'bad_value', schema: 'item', field: 'raw' });
    expect(error.cause.name).toBe('SyntaxError');
    expect(JSON.stringify(error)).not.toContain('secret');
    for (const price of [5, { cents: {} }, { cents: { value: null } }])
      expect(await failure(shop.insert('item', { price }))).toMatchObject({ code: 'bad_value', field: 'price' });
  });
});

describe('field options', () => {
  test('defval is a value, SQL or a function, and the real DEFAULT', async () => {
    let calls = 0;
    const fields = {
      created: { type: 'timestamp', defval: 'now()' },
      id: { type: 'uuid', defval: 'gen_random_uuid()' },
      today: { type: 'date', defval: 'current_date' },
      literal: { type: 'text', defval: 'now()' },
      shouted: { type: 'text', defval: pgx.sql`upper(${"it's"})` },
      spot: { type: 'point', defval: 'point(1,2)' },
      price: { type: 'money', defval: 1.5 },
      list: { type: 'jsonb', defval: [] },
      zero: { type: 'int', devfal: 0 },
      turn: { type: 'int', defval: () => ++calls },
    };
    const notes = instance({ note: { fields } });
    expect((await notes.boot()).warnings).toEqual([expect.stringMatching(/note\.literal.*pgx\.sql/)]);
    const fixed = { literal: 'now()', shouted: "IT'S", spot: { x: 1, y: 2 }, price: '1.50', list: [], zero: 0 };
    const made = {
      ...fixed,
      id: expect.stringMatching(/^[\da-f-]{36}$/),
      today: expect.stringMatching(/^\d{4}-\d\d-\d\d$/),
    };
    await notes.query(`INSERT INTO ${notes.namespace}.note DEFAULT VALUES`);
    const doc = await notes.readOne('note');
    expect(doc).toMatchObject({ ...made, turn: null });
    expect(await notes.count('note', { created: doc.created })).toBe(1);
    expect(await notes.count('note', { created: { $gt: doc.created } })).toBe(0);
    expect(await notes.insertBatch('note', [{}, {}])).toMatchObject([
      { ...made, turn: 1 },
      { ...made, turn: 2 },
    ]);
  });

  test("onUpdate sets a field, but another tool's onUpdate: 'cascade' does not", async () => {
    const fields = { changed: { type: 'timestamp', onUpdate: 'now()' }, owner: { type: 'text', onUpdate: 'cascade' } };
    const notes = instance({ note: { fields } });
    expect((await notes.boot()).warnings).toEqual([expect.stringMatching(/note\.owner.*onUpdate/)]);
    await notes.insert('note', { owner: 'ann' });
    const doc = await notes.update('note', { where: { owner: 'ann' }, data: { seen: true } });
    expect([doc.owner, await notes.count('note', { changed: doc.changed })]).toEqual(['ann', 1]);
    expect(Math.abs(doc.changed - Date.now())).toBeLessThan(60_000);
  });

  test.each([
    [{ required: true }, /no type/],
    [Number, /as \{type: 'float8'\}/],
    [{ type: Date }, /as \{type: 'timestamptz'\}/],
    [[String], /as \{type: 'text\[\]'\}/],
    ['int; DROP TABLE note', /not the name of a type/],
    ['varchar(max)', /does not take/],
    ['int(11)', /does not take/],
    [{ type: 'char(31)', jointype: 'note' }, /holds hashes/],
    ['nosuchtype', /nosuchtype/],
    [{ type: 'int', defval: 'abc' }, /defval must be a number/],
    [{ type: 'varchar(2)', defval: 'abc' }, /defval is longer/],
    [{ type: 'text', identity: true }, /identity/],
    [{ type: 'mood', enum: ['a', 'a'] }, /twice/],
    [{ type: 'int', jointype: 'note' }, /holds hashes/],
  ])('%j is a problem', async (field, message) => {
    expect(await instance({ note: { fields: { field } } }).schemaVerify()).toEqual([
      { schema: 'note', field: 'field', message: expect.stringMatching(message) },
    ]);
  });

  test('names keep their case, and may be reserved or not ASCII', async () => {
    const doc = { user: 'a', group: 'b', firstName: 'c', firstname: 'd', שם: 'e', 'a "b"': 'f' };
    const fields = Object.fromEntries(Object.keys(doc).map((key) => [key, 'text']));
    const people = await open({ Order: { tableName: 'schemas', fields } });
    await people.insert('Order', doc);
    expect(await people.readOne('Order', doc, { returning: Object.keys(doc) })).toEqual(doc);
    expect((await people.query(`SELECT * FROM ${people.namespace}.schemas`)).rows).toMatchObject([doc]);
  });

  test('hashes sort by creation, from Node and from SQL alike', async () => {
    const notes = await open({ note: {} });
    const pause = () => notes.query('SELECT pg_sleep(0.02)');
    await notes.insertBatch(
      'note',
      Array.from({ length: 5000 }, (_, n) => ({ n })),
    );
    await pause();
    await notes.query(`INSERT INTO ${notes.namespace}.note (note_xattrs) VALUES ('{"n": 5000}')`);
    await pause();
    await notes.insert('note', { n: 5001 });
    const docs = await notes.read('note', {}, { orderby: { col: 'note_hash' } });
    expect(docs.filter(({ n, note_hash }, i) => n !== i || !/^[\da-z]{30}$/.test(note_hash))).toEqual([]);
    expect(new Set(docs.map(({ note_hash }) => note_hash.slice(-16))).size).toBe(5002);
  });
});
