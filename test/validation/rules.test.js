const { inspect } = require('node:util');
const v = require('valibot');
const { z } = require('zod');
const mini = require('zod/mini');
const { failure, instance, newDatabase, open, pgx, query } = require('../support/database');

async function pathsOf(promise) {
  const error = await failure(promise);
  expect(error.code).toBe('validation');
  return error.issues.map(({ path }) => path.join('.')).sort();
}

async function issuesOf(db, name, document) {
  const { rows } = await db.query(`SELECT ${db.namespace}.pgx_validate($1, $2) AS issues`, [
    name,
    JSON.stringify(document),
  ]);
  return rows[0].issues;
}
const brokenPaths = async (...args) => (await issuesOf(...args)).map(({ path }) => path.join('.')).sort();

const jsonSchema = {
  type: 'object',
  required: ['title'],
  additionalProperties: false,
  properties: {
    title: { type: 'string', minLength: 2 },
    pages: { type: 'integer', maximum: 100 },
    price: { type: 'number', minimum: 0, multipleOf: 0.1 },
    big: { type: 'integer', maximum: 1e18 },
    at: { type: 'string', pattern: '^(20|\\+0123|-000)' },
    times: { items: { format: 'date-time', type: 'string' }, uniqueItems: true },
    cover: { type: 'string', maxLength: 4 },
    details: { properties: { parts: { items: { required: ['sku'] } } } },
  },
};
const fields = {
  title: 'text',
  pages: 'int',
  price: 'numeric',
  big: 'bigint',
  at: 'timestamp',
  times: 'timestamptz[]',
  cover: 'bytea',
  details: 'jsonb',
};

describe.each([
  ['declared', { jsonSchema, fields }],
  ['undeclared', { jsonSchema }],
])('rules on %s fields', (_, book) => {
  let db;
  beforeAll(async () => (db = await open({ book })));
  const insert = (more) => db.insert('book', { title: 'Emma', ...more });

  test('judge values as a reader sees them', async () => {
    const at = new Date('2031-03-01');
    await insert({ price: 0.3, big: 10n ** 18n, at, times: [at, new Date(0)], cover: Buffer.from('abc') });
    await insert({ at: new Date('+012345-01-01') });
    await insert({ at: new Date('-000300-01-01') });
    const bad = {
      title: undefined,
      price: -1,
      big: 10n ** 18n + 1n,
      at: new Date(0),
      times: [at, at],
      cover: Buffer.from('abcd'),
      more: 1,
      details: { parts: [{ sku: 1 }, {}] },
    };
    expect(await pathsOf(insert(bad))).toEqual([
      'at',
      'big',
      'cover',
      'details.parts.1.sku',
      'more',
      'price',
      'times',
      'title',
    ]);
  });

  test('catch what Node cannot see, and quote no value', async () => {
    const { book_hash } = await insert({ pages: 99 });
    const error = await failure(db.update('book', { where: { book_hash }, data: { $inc: { pages: 678 } } }));
    expect(error.toJSON()).toMatchObject({
      code: 'validation',
      status: 400,
      schema: 'book',
      field: 'pages',
      issues: [{ path: ['pages'], message: 'must be at most 100' }],
    });
    expect(JSON.stringify(error)).not.toContain('777');
    expect(await db.readOne('book', { book_hash })).toMatchObject({ pages: 99 });
  });

  test('name the position in a batch or a load, and keep none of it', async () => {
    const documents = [{ title: 'batch' }, { title: 'batch' }, { title: 'x' }];
    expect(await failure(db.insertBatch('book', documents))).toMatchObject({
      code: 'validation',
      index: 2,
      field: 'title',
    });
    expect(await failure(db.load('book', documents))).toMatchObject({ code: 'validation', index: 2, field: 'title' });
    expect(await db.count('book', { title: 'batch' })).toBe(0);
  });

  test('hold for plain SQL', async () => {
    const text = await db.insert('book', { title: 'x' }, { stringOnly: true });
    expect(await failure(query(text))).toMatchObject({
      code: 'PX002',
      message: 'validation failed: book.title: must have at least 2 characters',
    });
  });

  test('pgx_validate gives the issues without writing', async () => {
    expect(await issuesOf(db, 'book', await insert({ price: 1.5, at: new Date('2031-03-01') }))).toEqual([]);
    expect(await issuesOf(db, 'book', { pages: 1.5 })).toEqual([
      { path: ['title'], message: 'is required' },
      { path: ['pages'], message: 'must be a whole number' },
    ]);
    expect(await brokenPaths(db, 'book', [])).toEqual(['']);
    expect((await failure(issuesOf(db, 'boko', {}))).message).toBe('There is no schema "boko"');
  });
});

test('pgx_validate knows required fields and defaults', async () => {
  const db = await open({
    book: {
      fields: {
        title: { type: 'text', required: true },
        state: { type: 'text', defval: 'draft' },
        at: { type: 'timestamp', defval: 'now()' },
      },
      jsonSchema: { required: ['title', 'state', 'at'] },
    },
    shelf: {},
  });
  expect(await brokenPaths(db, 'book', {})).toEqual(['title']);
  expect(await brokenPaths(db, 'book', { title: 'a', state: null })).toEqual(['state']);
  expect(await brokenPaths(db, 'shelf', { any: 1 })).toEqual([]);
});

test('pgx_validate judges other fields by a constant default, as a write does', async () => {
  const db = await open({
    book: {
      fields: {
        state: { type: 'text', defval: 'sold' },
        shelf: { type: 'text', defval: 'a', encode: (text) => text.toUpperCase() },
        weight: { type: 'float8', defval: Infinity },
      },
      jsonSchema: {
        properties: { weight: { minimum: 0 } },
        allOf: [
          { if: { properties: { state: { const: 'sold' } }, required: ['state'] }, then: { required: ['buyer'] } },
          { if: { properties: { shelf: { const: 'a' } }, required: ['shelf'] }, then: { required: ['row'] } },
        ],
      },
    },
  });
  expect(await pathsOf(db.insert('book', {}))).toEqual(['buyer']);
  expect(await brokenPaths(db, 'book', {})).toEqual(['buyer']);
  expect(await brokenPaths(db, 'book', { state: 'new' })).toEqual([]);
});

test('a numeric column is a number, unless its rules ask for a string; an infinity is beyond every bound', async () => {
  const db = await open({
    row: {
      fields: {
        text: { type: 'numeric(6,2)', jsonSchema: { type: 'string', pattern: '\\.99$' } },
        list: { type: 'bigint[]', jsonSchema: { items: { minimum: 0 } } },
        float: { type: 'float8', jsonSchema: { maximum: 10 } },
        cash: { type: 'money', jsonSchema: { minimum: 1 } },
      },
    },
  });
  await db.insert('row', { text: '1.99', list: ['1'], float: -Infinity, cash: '1234.50' });
  expect(
    await pathsOf(db.insert('row', { text: 2, list: [1, '-9007199254740993'], float: Infinity, cash: '0.50' })),
  ).toEqual(['cash', 'float', 'list.1', 'text']);
});

test('recursive references, and names that need quoting', async () => {
  const tree = {
    $defs: {
      'a/node': { $anchor: 'node', required: ["it's $rules$"], properties: { kids: { items: { $ref: '#node' } } } },
    },
    $ref: '#/$defs/a~1node',
  };
  const db = await open({ 'a "b"': { fields: { 'the tree': { type: 'json', jsonSchema: tree } } } });
  const node = (...kids) => ({ "it's $rules$": 1, kids });
  await db.insertBatch('a "b"', [{ 'the tree': node(node(node())) }, {}]);
  expect(await pathsOf(db.insert('a "b"', { 'the tree': node(node(node(), {})) }))).toEqual([
    "the tree.kids.0.kids.1.it's $rules$",
  ]);
});

test('rules see generated columns, and the row that a trigger leaves', async () => {
  const db = await open({
    box: { fields: { side: 'int', area: { type: 'int', generated: 'side * side', jsonSchema: { maximum: 100 } } } },
  });
  const { namespace } = db;
  await db.query(`CREATE FUNCTION ${namespace}.grow() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW.side := NEW.side + 1; RETURN NEW; END';
    CREATE TRIGGER zz BEFORE INSERT ON ${namespace}.box FOR EACH ROW EXECUTE FUNCTION ${namespace}.grow()`);
  await db.insert('box', { side: 9 });
  expect(await pathsOf(db.insert('box', { side: 10 }))).toEqual(['area']);
});

test('a table of many columns', async () => {
  const many = Object.fromEntries(Array.from({ length: 130 }, (_, i) => [`c${i}`, 'int']));
  const db = await open({ wide: { fields: many, jsonSchema: { additionalProperties: { maximum: 1 } } } });
  expect(await pathsOf(db.insert('wide', { c0: 1, c129: 2 }))).toEqual(['c129']);
});

test('rules hold under any search path', async () => {
  const conn = await newDatabase();
  await open({ row: { fields: { at: { type: 'timestamp', jsonSchema: { pattern: '^20' } } } } }, { conn });
  const insert = (day) => query(`SET search_path = ''; INSERT INTO public.row (at) VALUES ('${day}')`, undefined, conn);
  await insert('2031-01-01');
  expect(await failure(insert('1931-01-01'))).toMatchObject({ code: 'PX002' });
});

describe('boot', () => {
  const withRule = (rule, more) => ({ book: { jsonSchema: rule && { properties: { pages: rule } }, ...more } });

  test('installs, replaces and removes rules, and checks what is stored', async () => {
    const first = await open(withRule());
    const { namespace } = first;
    const next = (...args) => instance(withRule(...args), { namespace });
    await first.insertBatch('book', [
      { book_hash: 'c', pages: 70 },
      { book_hash: 'a', pages: 5 },
      { book_hash: 'b', pages: 60 },
    ]);

    const error = await failure(next({ maximum: 50 }).boot());
    expect(error).toMatchObject({
      code: 'boot',
      schema: 'book',
      field: 'pages',
      message: expect.stringContaining('document b '),
    });
    await first.insert('book', { pages: 80 });

    await next({ maximum: 90 }).boot();
    expect((await next({ maximum: 90 }).boot()).steps).toEqual([]);
    expect(await pathsOf(first.insert('book', { pages: 91 }))).toEqual(['pages']);

    await next({ maximum: 95 }).boot();
    await first.insert('book', { pages: 91 });

    await next().boot();
    await first.insert('book', { pages: 1000 });
    expect(await issuesOf(first, 'book', { pages: 1000 })).toEqual([]);
    const left = await query(
      "SELECT FROM pg_proc WHERE pronamespace = $1::regnamespace AND proname LIKE 'pgx\\_rules\\_%'",
      [namespace],
    );
    expect(left.rowCount).toBe(0);
  });

  test('keeps rules as fields move and tables are renamed, and holds maps to them', async () => {
    const rule = { maximum: 50 };
    const { namespace } = await open(withRule(rule));
    for (const more of [
      { fields: { pages: 'int' } },
      { fields: { pages: 'bigint' }, tableName: 'books' },
      { tableName: 'books' },
    ]) {
      const db = await open(withRule(rule, more), { namespace });
      await db.insert('book', { pages: 50 });
      expect(await pathsOf(db.insert('book', { pages: 51 }))).toEqual(['pages']);
      expect((await db.boot()).steps).toEqual([]);
    }
    const db = instance(withRule({ maximum: 10 }, { tableName: 'books' }), { namespace });
    await db.boot({ maps: { book: () => ({ pages: 10 }) } });
    expect(await failure(db.boot({ maps: { book: () => ({ pages: 11 }) } }))).toMatchObject({
      code: 'boot',
      field: 'pages',
    });
    expect(await db.count('book', { pages: 10 })).toBe(3);
    const unchecked = await query(
      'SELECT FROM pg_constraint WHERE connamespace = $1::regnamespace AND NOT convalidated',
      [namespace],
    );
    expect(unchecked.rowCount).toBe(0);
  });

  test('puts back a constraint that was dropped, and checks what came in meanwhile', async () => {
    const db = await open(withRule({ maximum: 50 }));
    const table = `${db.namespace}.book`;
    const { rows } = await query("SELECT conname FROM pg_constraint WHERE conrelid = $1::regclass AND contype = 'c'", [
      table,
    ]);
    await query(`ALTER TABLE ${table} DROP CONSTRAINT ${rows[0].conname}`);
    await db.insert('book', { pages: 51 });
    expect(await failure(db.boot())).toMatchObject({ code: 'boot', field: 'pages' });
    await db.erase('book', { pages: 51 });
    await db.boot();
    expect(await pathsOf(db.insert('book', { pages: 51 }))).toEqual(['pages']);
  });

  test('follows a renamed schema, leaves the rules of another map alone, and drops them with their table', async () => {
    const { namespace } = await open(withRule({ maximum: 50 }));
    const other = await open({ shelf: { jsonSchema: { required: ['room'] } } }, { namespace });
    const db = await open({ volume: withRule({ maximum: 50 }, { renamedFrom: 'book' }).book }, { namespace });
    expect([(await other.boot()).steps, (await db.boot()).steps]).toEqual([[], []]);
    expect(await failure(db.insert('volume', { pages: 51 }))).toMatchObject({ code: 'validation', schema: 'volume' });
    expect(await brokenPaths(db, 'shelf', {})).toEqual(['room']);
    await other.boot({ drop: ['volume'] });
    for (const name of ['book', 'volume'])
      expect((await failure(issuesOf(db, name, {}))).message).toContain('no schema');
  });

  test.each([
    [{ unevaluatedProperties: false }, 'unevaluatedProperties'],
    [{ $defs: { unused: { $dynamicRef: '#x' } } }, '$dynamicRef'],
    [{ then: { dependencies: {} } }, 'dependencies'],
    [{ items: { format: 'hostname' } }, 'hostname'],
    [{ minimun: 1 }, 'did you mean "minimum"'],
    [{ minimum: '1' }, '"minimum" must be a number'],
    [{ items: [{}] }, 'prefixItems'],
    [{ type: 'int' }, '"type"'],
    [{ pattern: '(' }, '"pattern"'],
    [{ properties: { a: 1 } }, '"properties"'],
    [{ $ref: 'other.json' }, 'only local references'],
    [{ allOf: [{ $ref: '#' }] }, 'would never end'],
  ])('refuses %j', async (rule, words) => {
    const error = await failure(instance({ book: { fields: { a: { type: 'jsonb', jsonSchema: rule } } } }).boot());
    expect(error).toMatchObject({
      code: 'bad_schema',
      schema: 'book',
      field: 'a',
      message: expect.stringContaining(words),
    });
  });

  test('passes annotations, and warns of a word that it does not know', async () => {
    const { warnings } = await instance(withRule({ title: 'a', default: 1, 'x-unit': 'p', widget: 'slider' })).boot();
    expect(warnings).toEqual([expect.stringContaining('"widget"')]);
  });
});

const zodTree = z.object({
  n: z.number(),
  get kids() {
    return z.array(zodTree).optional();
  },
});
const valibotTree = v.object({ n: v.number(), kids: v.optional(v.array(v.lazy(() => valibotTree))) });

describe.each([
  [
    'Zod',
    z.object({
      email: z.email(),
      site: z.url().optional(),
      code: z.string().regex(/^ab$/i).optional(),
      pages: z
        .number()
        .int()
        .max(100)
        .refine((n) => n !== 13)
        .optional(),
      state: z.enum(['draft', 'live']).default('draft'),
      note: z.string().nullable(),
      day: z.date().optional(),
      size: z
        .string()
        .transform((text) => text.length)
        .optional(),
      tree: zodTree.optional(),
      token: z.string().default(() => String(Math.random())),
    }),
  ],
  [
    'Valibot',
    v.object({
      email: v.pipe(v.string(), v.email()),
      site: v.optional(v.pipe(v.string(), v.url())),
      code: v.optional(v.pipe(v.string(), v.regex(/^ab$/i))),
      pages: v.optional(
        v.pipe(
          v.number(),
          v.integer(),
          v.maxValue(100),
          v.check((n) => n !== 13),
        ),
      ),
      state: v.optional(v.picklist(['draft', 'live']), 'draft'),
      note: v.nullable(v.string()),
      day: v.optional(v.date()),
      size: v.optional(
        v.pipe(
          v.string(),
          v.transform((text) => text.length),
        ),
      ),
      tree: v.optional(valibotTree),
      token: v.optional(v.string(), () => String(Math.random())),
    }),
  ],
])('enforce with %s', (_, validate) => {
  let db, report;
  beforeAll(async () => {
    db = instance({ user: { validate, enforce: true, fields: { note: 'text', day: 'date', pages: 'int' } } });
    report = await db.boot();
  });

  test('lists what the database cannot check, and is the same at each boot', async () => {
    expect([...report.warnings].sort()).toEqual([
      expect.stringMatching(/^user: a refinement at pages/),
      expect.stringMatching(/^user: a transform at size/),
    ]);
    expect((await db.boot()).steps).toEqual([]);
  });

  test('stores whatever the validator gives', async () => {
    const given = {
      email: 'a@b.co',
      site: 'https://例え.jp/a b',
      code: 'AB',
      note: null,
      day: new Date(0),
      size: 'abc',
      tree: { n: 1, more: 1 },
      more: 1,
    };
    expect(await db.insert('user', given)).toMatchObject({ size: 3, more: 1 });
    expect(await issuesOf(db, 'user', { email: 'a@b.co' })).toEqual([]);
  });

  test('names the format that a string lacks', async () => {
    expect(await issuesOf(db, 'user', { email: 'a', site: 'no url' })).toEqual(
      expect.arrayContaining([
        { path: ['email'], message: 'must be a valid email' },
        { path: ['site'], message: 'must be a valid URL' },
      ]),
    );
  });

  test('holds other writers to it', async () => {
    const bad = { email: 'a', site: 'no url', code: 'abc', pages: 101, state: 'x', tree: { n: 1, kids: [{}] } };
    expect(await brokenPaths(db, 'user', bad)).toEqual(['code', 'email', 'pages', 'site', 'state', 'tree.kids.0.n']);
    expect(await pathsOf(db.insert('user', { email: 'a@b.co', pages: pgx.sql`101` }))).toEqual(['pages']);
  });
});

test('enforce on a field, with Zod Mini, and with a validator that cannot be converted', async () => {
  const opaque = { '~standard': { version: 1, vendor: 'mine', validate: (value) => ({ value }) } };
  const db = instance({
    row: {
      fields: {
        n: { type: 'int', validate: mini.number().check(mini.lte(5)), enforce: true },
        m: { type: 'int', validate: opaque, enforce: true },
      },
    },
  });
  expect((await db.boot()).warnings).toEqual([expect.stringMatching(/^row\.m: .*mine/)]);
  await db.insert('row', { n: 5 });
  expect(await pathsOf(db.updateMany('row', { where: { n: 5 }, data: { $inc: { n: 1 } } }))).toEqual(['n']);
});

const zodCard = z.object({ kind: z.literal('card'), last4: z.string().length(4) }).meta({ id: 'card' });
const zodBank = z.object({ kind: z.enum(['sepa', 'ach']), iban: z.string() });
const valibotCard = v.object({ kind: v.literal('card'), last4: v.pipe(v.string(), v.length(4)) });
const valibotBank = v.object({ kind: v.picklist(['sepa', 'ach']), iban: v.string() });

describe.each([
  ['Zod', z.discriminatedUnion('kind', [zodCard, zodBank]), z.array, z.nullable],
  ['Valibot', v.variant('kind', [valibotCard, valibotBank]), v.array, v.nullable],
])('a discriminated union of %s', (_, payment, list, nullable) => {
  let db;
  beforeAll(async () => {
    const ways = { type: 'jsonb', validate: list(nullable(payment)), enforce: true };
    db = await open({
      order: { fields: { ways } },
      pay: { fields: { kind: 'text' }, validate: payment, enforce: true },
    });
  });

  test.each([
    [{ kind: 'card', last4: '1234' }, []],
    [{ kind: 'card', last4: '1' }, [{ path: ['last4'], message: 'must have at least 4 characters' }]],
    [{ kind: 'ach', last4: '1234' }, [{ path: ['iban'], message: 'is required' }]],
    [{ kind: 'cash' }, [{ path: ['kind'], message: 'must be one of "card", "sepa", "ach"' }]],
    [{}, [{ path: ['kind'], message: 'must be one of "card", "sepa", "ach"' }]],
  ])('gives the issues of the branch that %j chose', async (given, issues) => {
    expect(await issuesOf(db, 'pay', given)).toEqual(issues);
    expect(await issuesOf(db, 'order', { ways: [null, given] })).toEqual(
      issues.map(({ path, message }) => ({ path: ['ways', 1, ...path], message })),
    );
  });

  test('refuses what is no object', async () => {
    expect(await issuesOf(db, 'order', { ways: ['card'] })).toEqual([
      { path: ['ways', 0], message: 'must be an object or null' },
    ]);
  });
});

test('an absent discriminator chooses the branch that has a default for it', async () => {
  const cash = z.object({ kind: z.literal('cash').default('cash'), change: z.number() });
  const db = await open({ pay: { validate: z.discriminatedUnion('kind', [cash, zodBank]), enforce: true } });
  const cases = [{ change: 1 }, {}, { kind: 'ach' }, { kind: 'card' }, { kind: [], change: 1 }];
  const found = await Promise.all(cases.map((given) => issuesOf(db, 'pay', given)));
  const paths = found.map((issues) => [...new Set(issues.map(({ path }) => path.join()))]);
  expect(paths).toEqual([[], ['change'], ['iban'], ['kind'], ['kind']]);
});

test.each([
  ['a validator', { validate: z.object({ nick: z.string().optional() }) }, { nick: 'a' }],
  ['no validator', {}, {}],
  ['a closed jsonSchema', { jsonSchema: { properties: { n: true }, additionalProperties: false } }, {}],
])('strict with enforce and %s refuses an unknown field from plain SQL', async (_, keys, allowed) => {
  const db = instance({ row: { strict: true, enforce: true, fields: { n: 'int' }, ...keys } });
  expect((await db.boot()).warnings).toEqual([]);
  await db.insert('row', { n: 1 });
  const write = (xattrs) => query(`UPDATE ${db.namespace}.row SET row_xattrs = $1`, [xattrs]);
  await write(allowed);
  const error = await failure(write({ ...allowed, other: 1 }));
  expect([error.code, JSON.parse(error.detail)[0]]).toMatchObject(['PX002', { path: ['other'] }]);
  expect(await db.read('row')).toEqual([{ n: 1, ...allowed, row_hash: expect.any(String) }]);
});

test("an issue's path stops at a field that the role may not read", async () => {
  const strings = { additionalProperties: { type: 'string' } };
  const db = await open({
    note: {
      fields: { vault: { type: 'jsonb', permissions: { read: ['owner'] } } },
      jsonSchema: { if: { required: ['sealed'] }, then: { properties: { vault: strings, open: strings } } },
    },
  });
  const { note_hash } = await db.insert('note', { vault: { combination: 1, spare: 2 }, open: { door: 1 } });
  const seal = (handle) => handle.update('note', { where: { note_hash }, data: { sealed: true } });
  expect(await pathsOf(seal(db.as('owner')))).toEqual(['open.door', 'vault.combination', 'vault.spare']);
  expect(await pathsOf(db.as('guest').transaction(seal))).toEqual(['open.door', 'vault']);
  expect(inspect(await failure(seal(db.as('guest'))), { depth: null })).not.toContain('combination');
});

test('the database takes every IPv6 address that Zod does', async () => {
  const db = instance({ host: { validate: z.object({ ip: z.ipv6(), net: z.cidrv6().optional() }), enforce: true } });
  expect((await db.boot()).warnings).toEqual([expect.stringContaining('cidrv6')]);
  await db.insert('host', { ip: '::ffff:1.2.3.4', net: '::ffff:1.2.3.0/120' });
  expect(await issuesOf(db, 'host', { ip: '1.2.3.4' })).toEqual([{ path: ['ip'], message: 'must be a valid ipv6' }]);
});
