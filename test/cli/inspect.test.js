const { failure, open } = require('../support/database');
const { project } = require('./support');

// For each field: its values, and the type that it should be offered.
const SAMPLES = {
  title: [['a', '', null], 'text'],
  pages: [[1, -2147483648], 'int'],
  large: [[1, 2147483648], 'float8'],
  weight: [[1, 0.1 + 0.2, 1e300, 5e-324], 'float8'],
  lent: [[true], 'boolean'],
  at: [[new Date(5), new Date('-000300-01-01T00:00:00Z')], 'timestamptz'],
  ancient: [[new Date(5), new Date(-8e15)], 'jsonb'],
  cover: [[Buffer.from('x')], 'bytea'],
  serial: [[9007199254740993n, 1], 'bigint'],
  huge: [[2n ** 70n, 0.5], 'numeric'],
  tags: [[['a', null], []], 'text[]'],
  sizes: [[[1], [2.5]], 'float8[]'],
  days: [[[new Date(0)]], 'timestamptz[]'],
  grid: [[[[1], [2, 3]]], 'jsonb'],
  assorted: [[[1, 'a']], 'jsonb'],
  'odd name': [[{ a: 1 }, { $date: 'mine' }], 'jsonb'],
  mixed: [[1, '1'], null],
  unknown: [[null], null],
  xmin: [[1], null],
  $date: [['x'], null],
};

test('the declarations that it offers boot, and lose nothing', async () => {
  const db = await open({ book: { fields: { n: 'int' } } });
  const documents = [0, 1, 2, 3].map((n) => ({
    n,
    ...Object.fromEntries(Object.entries(SAMPLES).map(([name, [values]]) => [name, values[n]])),
  }));
  await db.insertBatch('book', documents);
  const { total, fields } = await db.inspect('book');
  expect(total).toBe(4);
  expect(Object.fromEntries(fields.map(({ field, declaration }) => [field, declaration?.type ?? null]))).toEqual(
    Object.fromEntries(Object.entries(SAMPLES).map(([name, [, type]]) => [name, type])),
  );
  expect(fields.slice(0, 2)).toEqual([
    { field: 'weight', count: 4, types: { number: 4 }, declaration: { type: 'float8' } },
    { field: 'title', count: 3, types: { string: 2, null: 1 }, declaration: { type: 'text' } },
  ]);

  const declared = fields
    .filter(({ declaration }) => declaration)
    .map(({ field, declaration }) => [field, declaration]);
  const grown = await open(
    { book: { fields: { n: 'int', ...Object.fromEntries(declared) } } },
    { namespace: db.namespace },
  );
  const after = await grown.read('book', {}, { orderby: { col: 'n' } });
  for (const [name, [values, type]] of Object.entries(SAMPLES)) {
    const expected = type === 'bigint' || type === 'numeric' ? values.map(String) : values;
    expect(after.slice(0, values.length).map((document) => document[name])).toEqual(expected);
  }
  expect((await grown.inspect('book')).fields.map(({ field }) => field).sort()).toEqual([
    '$date',
    'mixed',
    'unknown',
    'xmin',
  ]);
});

test('a number that plain SQL stored with more digits than a double has is offered numeric', async () => {
  const db = await open({ book: {} });
  await db.query(
    `INSERT INTO ${db.namespace}.book (book_xattrs) VALUES ('{"a": 0.12345678901234567891, "b": 1e400, "c": 1.0}')`,
  );
  expect((await db.inspect('book')).fields.map(({ declaration }) => declaration.type)).toEqual([
    'numeric',
    'numeric',
    'float8',
  ]);
});

test('it shows a role only what that role may read', async () => {
  const permissions = { read: ['admin'] };
  const db = await open({ book: { fields: { cost: { type: 'int', permissions } } }, ledger: { permissions } });
  await db.query(`INSERT INTO ${db.namespace}.book (book_xattrs) VALUES ('{"cost": 1, "title": "x"}')`);
  expect((await db.as('guest').inspect('book')).fields.map(({ field }) => field)).toEqual(['title']);
  expect((await failure(db.as('guest').inspect('ledger'))).code).toBe('forbidden');
  expect(await db.as('admin').inspect('ledger')).toEqual({ schema: 'ledger', total: 0, fields: [] });
});

test('the command prints entries to paste, or with --json what the call gives', async () => {
  const db = await open({ book: {} });
  await db.insert('book', { pages: 1, 'sub title': 'x' });
  const { pgx } = project(db.namespace);
  expect((await pgx(['inspect', 'book'])).stdout).toContain(
    `  pages: { type: 'int' },\n  "sub title": { type: 'text' },`,
  );
  expect(JSON.parse((await pgx(['inspect', 'book', '--json'])).stdout)).toEqual(await db.inspect('book'));
});
