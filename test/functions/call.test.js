const fc = require('fast-check');
const { failure, instance, pgx } = require('../support/database');
const { cell, deployed, onPlv8 } = require('./support');

const SOURCE = `
import kebabCase from 'lodash/kebabCase';
import { sql, exec, plv8 as imported } from 'pgx/plv8';

/** @pgx_volatility immutable */
export function slug(title: string): string { return kebabCase(title); }
export function kinds(a: number, b: string, c: boolean, d: bigint, e: Date, f: Uint8Array): string {
  return [typeof a, typeof b, typeof c, typeof d, e instanceof Date, f instanceof Uint8Array].join();
}
export const double = (x: number) => x, big = (x: bigint) => x, moment = (x: Date) => x, bytes = (x: Uint8Array) => x;
export const texts = (x: (string | null)[]) => x, moments = (x: Date[]) => x, blobs = (x: Uint8Array[]) => x;
export const json = (x: unknown) => x;
export const mixed = (n: number, d: Date[], b: Uint8Array, t: string[], g: bigint, on: boolean) => ({ n, d, b, t, g, on });
/** @pgx_param {numeric} x
 * @pgx_returns {numeric} */
export function decimal(x: string) { return x + '1'; }
/** @pgx_param {numeric} x
 * @pgx_param {int8} y
 * @pgx_param {date} day */
export function asTyped(x: number, y: number, day: Date) { return [x + y, day.toISOString()].join(); }
/** @pgx_param {interval} x
 * @pgx_returns {interval} */
export function span(x: object) { return x; }
/** @pgx_returns {int} */
export function whole(x: number) { return x; }
export function greet(name: string, greeting = 'Hello', mark?: string | null) { return greeting + ' ' + name + mark; }
export function total(...xs: number[]) { return xs.reduce((a, b) => a + b, 0); }
/** @pgx_not_null */
export function needed(x: string) { return x; }
export function nothing(): void {}
export function withToJson() { return { n: 0.1 + 0.2, v: { toJSON: () => 'seen' } }; }
export function circular() { const a: any = {}; a.self = a; return a; }
export function fails(how: string): void {
  if (how === 'error') throw Object.assign(new TypeError('No such shelf'), { code: 5n });
  if (how === 'null') throw null;
  if (how === 'elog') plv8.elog(ERROR, 'from elog');
  if (how === 'string') throw 'plain words';
  sql(how);
}

/** @pgx_returns {setof int} */
export function upTo(n: number) { return Array.from({ length: n }, (_, i) => i + 1); }
export function* documents(n: number) { for (let i = 0; i < n; i++) yield { i, third: i / 3 }; }
/** @pgx_returns {table(id int, "the Price" numeric(30,20), extra jsonb)} */
export function rows() {
  plv8.return_next({ id: 1, 'the Price': '0.12345678901234567891', extra: ['a"b', 1 / 3] });
  return [{ id: exec<number[]>('upTo', [2])[1] }];
}
/** @pgx_returns {table(only text)} */
export function oneColumn() { return [{ only: 'x' }, { only: null }]; }
/** @pgx_type */
export interface Point { x: number; label?: string; at: Date; extra: object }
/** @pgx_type */
export interface Path { points: Point[]; id: bigint }
export function reverse(path: Path): Path { return { id: path.id + 1n, points: path.points.reverse() }; }
export function* pointsOf(path: Path): Generator<Point> { yield* path.points; }
/** @pgx_returns {setof book} */
export function books() { return sql('SELECT * FROM library.book ORDER BY title'); }
/** @pgx_param {mood} m */
export function feel(m: string) { return m + '!'; }
export function doubled(xs: Int32Array): Int32Array { return xs.map((x) => x * 2); }
export function sumOf(xs: Float64Array) { return xs instanceof Float64Array ? xs.reduce((a, b) => a + b) : -1; }
/** @pgx_window */
export function previous(x: number): number | undefined {
  const window = plv8.get_window_object();
  return window.get_func_arg_in_partition(0, -1, window.SEEK_CURRENT, false);
}
/** @pgx_schema_name "other place" */
export function elsewhere() { return 'found'; }

export function statements() {
  sql('CREATE TEMP TABLE kept (n numeric, j jsonb) ON COMMIT DROP');
  const count = sql("INSERT INTO kept /* $1 */ VALUES ($1, $2), (length('$2'), NULL)", [1 / 3, [{ third: 1 / 3 }]]);
  const plan = imported.prepare('SELECT generate_series(1, $1) AS n', ['int']);
  const cursor = plan.cursor([3]);
  const fetched = [cursor.fetch(), cursor.fetch(5)];
  cursor.close();
  plan.free();
  let state;
  try { plv8.subtransaction(() => { sql('DELETE FROM kept'); sql('SELECT 1 / 0'); }); } catch (e) { state = e.sqlerrcode; }
  const quoted = [plv8.quote_ident('A b'), plv8.quote_literal("it's"), plv8.quote_nullable(null)];
  return { count, fetched, state, quoted, kept: plv8.execute('SELECT n::text, j::text FROM kept') };
}
export function rewrite(how: string): void {
  const [read, write] = ['SELECT book_xattrs AS x FROM library.book', 'UPDATE library.book SET book_xattrs = $1'];
  const { x } = how === 'sql' ? sql(read)[0] : plv8.prepare(read).cursor().fetch();
  const next = [{ ...x, [how]: x.on.getTime() / 3 }];
  if (how === 'sql') sql(write, next);
  else plv8.prepare(write, ['jsonb']).execute(next);
}
export function fetchExactly() { return plv8.prepare('SELECT $1::numeric::text AS n').cursor([1 / 3]).fetch().n as string; }
/** @pgx_parallel safe */
export function inParallel(x: number) { return { x }; }
export function passCycle() { const a: any = {}; a.self = a; sql('SELECT $1::jsonb', [a]); }
export function others() {
  return [exec('slug', ['A B']), exec('json', [{ n: 1 / 3, big: 5n }]), exec('upper', ['x']), exec('rows')[0].id,
    plv8.find_function('slug')('C D'), plv8.find_function('json')(1)];
}
export function logs(): void {
  const loop: any = { big: 1n }; loop.self = loop;
  console.log('a %s', 'b', loop); console.info('i'); console.warn('w'); console.error('e'); console.debug('d');
  console.time('t'); console.timeEnd('t');
}
export const base64 = (text: string) => [btoa(text), atob(btoa(text))];
`;

onPlv8('functions on plv8', () => {
  let db;
  beforeAll(async () => {
    const fields = { title: 'text', pages: 'int', mood: { type: 'mood', enum: ['low', 'high'] } };
    db = await deployed(SOURCE, { namespace: 'library', schemas: { book: { fields } } });
    await db.query("SET TimeZone = 'Pacific/Auckland'; SET DateStyle = 'SQL, DMY'; SET IntervalStyle = sql_standard");
    await db.query('SET bytea_output = escape');
  });

  const day = new Date('2031-03-01T00:00:00.123Z');
  const ancient = new Date('-000300-01-02T03:04:05Z');
  const awkward = ['', 'NULL', null, 'x}y', 'p,q', 'd\\e', '"', ' pad ', '(é🦊)'];
  const path = { id: 9007199254740993n, points: [{ x: 1 / 3, label: 'a,"b"\\', at: ancient, extra: { d: day } }] };

  test.each([
    ['slug', ['A Title'], 'a-title'],
    ['slug', [null], null],
    ['library.slug', ['B c'], 'b-c'],
    ['kinds', [1, 's', true, 2n, day, Buffer.from([1])], 'number,string,boolean,bigint,true,true'],
    ['double', [0.1 + 0.2], 0.1 + 0.2],
    ['double', [NaN], NaN],
    ['big', [9007199254740993n], '9007199254740993'],
    ['moment', [ancient], ancient],
    ['bytes', [new Uint8Array([9, 0, 92, 255, 9]).subarray(1, 4)], Buffer.from([0, 92, 255])],
    ['texts', [awkward], awkward],
    ['texts', [[]], []],
    ['moments', [[day, null, ancient]], [day, null, ancient]],
    ['blobs', [[Buffer.from([0, 1]), Buffer.alloc(0)]], [Buffer.from([0, 1]), Buffer.alloc(0)]],
    ['json', ['42'], '42'],
    ['json', [[]], []],
    ['json', [{ $date: 'mine', n: 2n ** 70n }], { $date: 'mine', n: 2n ** 70n }],
    [
      'mixed',
      [1 / 3, [day, ancient], Buffer.from([0, 255]), awkward, -5n, false],
      { n: 1 / 3, d: [day, ancient], b: Buffer.from([0, 255]), t: awkward, g: -5n, on: false },
    ],
    ['decimal', ['0.12345678901234567891'], '0.123456789012345678911'],
    ['asTyped', [1.5, 2, '2031-03-01'], '3.5,2031-03-01T00:00:00.000Z'],
    ['span', ['-00:00:01.25'], { seconds: -1, milliseconds: -250 }],
    ['span', [{ months: 13, days: -2, hours: 100 }], { years: 1, months: 1, days: -2, hours: 100 }],
    ['greet', ['Ada'], 'Hello Adanull'],
    ['greet', ['Ada', undefined, '!'], 'Hello Ada!'],
    ['total', [], 0],
    ['total', [1, 2, 3], 6],
    ['nothing', [], undefined],
    ['withToJson', [], { n: 0.1 + 0.2, v: 'seen' }],
    ['upTo', [3], [1, 2, 3]],
    ['upTo', [0], []],
    [
      'documents',
      [2],
      [
        { i: 0, third: 0 },
        { i: 1, third: 1 / 3 },
      ],
    ],
    [
      'rows',
      [],
      [
        { id: 1, 'the Price': '0.12345678901234567891', extra: ['a"b', 1 / 3] },
        { id: 2, 'the Price': null, extra: null },
      ],
    ],
    ['oneColumn', [], [{ only: 'x' }, { only: null }]],
    ['reverse', [path], { ...path, id: '9007199254740994' }],
    ['pointsOf', [path], path.points],
    ['feel', ['low'], 'low!'],
    ['doubled', [new Int32Array([1, 2])], [2, 4]],
    ['sumOf', [[0.5, 1]], 1.5],
    ['elsewhere', [], 'found'],
    ['fetchExactly', [], '0.3333333333333333'],
    ['others', [], ['a-b', { n: 1 / 3, big: 5n }, 'X', 1, 'c-d', 1]],
  ])('%s (%#)', async (name, args, expected) => {
    expect(await db.call(name, ...args)).toEqual(expected);
  });

  test('any JSON value comes back as it went in', async () => {
    const property = fc.asyncProperty(fc.jsonValue({ stringUnit: 'grapheme' }), async (given) => {
      const value = JSON.parse(JSON.stringify(given));
      expect(await db.call('json', value)).toEqual(value);
    });
    await fc.assert(property, { seed: 8, numRuns: 60 });
  });

  test('atob and btoa agree with Node', async () => {
    for (const text of ['', 'a', 'ab', 'abc', '\xff\xfe\x01d'])
      expect(await db.call('base64', text)).toEqual([btoa(text), text]);
    expect((await failure(db.call('base64', '🦊'))).message).toMatch(/U\+00FF/);
  });

  test.each([
    ['fails', ['error'], 'database', /^No such shelf$/],
    ['fails', ['string'], 'database', /^plain words$/],
    ['fails', ['null'], 'database', /^null$/],
    ['fails', ['elog'], 'database', /^from elog$/],
    ['fails', ['SELECT * FROM missing'], 'database', /^fails failed: .*missing/],
    ['fails', ["SELECT 'secret'::int"], 'bad_value', /^fails failed: (?!.*secret)/],
    ['circular', [], 'bad_value', /result of circular at self contains itself/],
    ['passCycle', [], 'bad_value', /\$1 at self contains itself/],
    ['whole', [2 ** 32], 'bad_value', /result of whole must be a whole number/],
    ['whole', [1.5], 'bad_value', /whole number/],
    ['needed', [null], 'bad_value', /argument x of needed must not be null/],
    ['asTyped', [1, 2n ** 60n, '2031-03-01'], 'bad_value', /argument y of asTyped is too large/],
    ['double', ['abc'], 'bad_value', /argument x of double must be a number/],
    ['slug', ['a\0'], 'bad_value', /NUL/],
    ['slug', [], 'bad_option', /takes 1 argument, and was given 0/],
    ['slugg', ['a'], 'bad_option', /did you mean "slug"/],
    ['slug"(); --', [], 'bad_option', /No function/],
    ['pg_backend_pid', [], 'bad_option', /No function/],
    ['pgx_js_start', [], 'bad_option', /No function/],
    ['previous', [1], 'bad_option', /not a plain function/],
  ])('%s fails clearly (%#)', async (name, args, code, message) => {
    const error = await failure(db.call(name, ...args));
    expect(error).toBeInstanceOf(pgx.PgxError);
    expect(error).toMatchObject({ code, message: expect.stringMatching(message) });
  });

  test('sql and the plv8 object', async () => {
    expect(await db.call('statements')).toEqual({
      count: 2,
      fetched: [{ n: 1 }, [{ n: 2 }, { n: 3 }]],
      state: '22012',
      quoted: ['"A b"', "'it''s'", 'NULL'],
      kept: [
        { n: '0.3333333333333333', j: '[{"third": 0.3333333333333333}]' },
        { n: '2', j: null },
      ],
    });
  });

  test("a table's row type is followed when the table changes", async () => {
    await db.insert('book', { title: 'Emma', pages: 3, mood: 'low' });
    expect(await db.call('books')).toMatchObject([{ title: 'Emma', pages: 3, mood: 'low' }]);
    await db.query('ALTER TABLE library.book ADD added int DEFAULT 7');
    expect(await db.call('books')).toMatchObject([{ title: 'Emma', added: 7 }]);
  });

  test('JSON that a function reads and writes back keeps its Dates', async () => {
    await db.empty();
    await db.insert('book', { on: new Date(1), $date: 'mine' });
    for (const how of ['sql', 'prepare']) await db.call('rewrite', how);
    expect(await db.readOne('book')).toMatchObject({ on: new Date(1), $date: 'mine', sql: 1 / 3, prepare: 1 / 3 });
  });

  test('a parallel worker loads the bundle', async () => {
    await db.query('CREATE TABLE many AS SELECT generate_series(1, 100) AS n');
    const sum = await db.transaction(async (tx) => {
      await tx.query(`SET LOCAL parallel_setup_cost = 0; SET LOCAL min_parallel_table_scan_size = 0;
        SET LOCAL parallel_tuple_cost = 0; SET LOCAL parallel_leader_participation = off`);
      const text = `SELECT sum((library."inParallel"(n) ->> 'x')::int)::int FROM many`;
      expect(JSON.stringify(await cell(tx, `EXPLAIN (FORMAT JSON) ${text}`))).toContain('Gather');
      return cell(tx, text);
    });
    expect(sum).toBe(5050);
  });

  test('functions work in plain SQL, window functions too', async () => {
    const lagged =
      'SELECT array_agg(p) FROM (SELECT library.previous(x) OVER (ORDER BY x) p FROM generate_series(1, 3) x) s';
    expect(await cell(db, lagged)).toEqual([null, 1, 2]);
    expect(await cell(db, `SELECT library.json('{"a": 0.30000000000000004}')::text`)).toBe(
      '{"a": 0.30000000000000004}',
    );
    expect(await cell(db, "SELECT library.greet(name => 'Bo', mark => '?')")).toBe('Hello Bo?');
  });

  test('console writes notices', async () => {
    const client = await db.connect();
    const seen = [];
    client.on('notice', ({ severity, message }) => seen.push(`${severity} ${message}`));
    await client.query('SET client_min_messages = debug1; SELECT library.logs(); RESET client_min_messages');
    client.release();
    expect(seen).toEqual([
      'NOTICE a b {"big":1n,"self":[Circular]}',
      'INFO i',
      'WARNING w',
      'WARNING e',
      'DEBUG d',
      expect.stringMatching(/^NOTICE t: \d+ms$/),
    ]);
  });

  test('an instance that built nothing can call, with a callback or in a transaction', async () => {
    const plain = instance({}, { conn: db.url, namespace: 'library' });
    expect(await new Promise((resolve) => plain.call('slug', 'A B', (...args) => resolve(args)))).toEqual([
      null,
      'a-b',
    ]);
    expect(await plain.transaction((tx) => tx.call('upTo', 1))).toEqual([1]);
  });
});

describe('call on any server', () => {
  test('reaches a hand-written function, and is forbidden through as()', async () => {
    const db = instance({});
    await db.query(`CREATE SCHEMA ${db.namespace};
      CREATE FUNCTION ${db.namespace}.halves(n int, OUT half numeric, OUT odd bool) LANGUAGE sql AS 'SELECT n * 0.5, n % 2 = 1'`);
    expect(await db.call('halves', 3)).toEqual({ half: '1.5', odd: true });
    expect((await failure(db.as('admin').call('halves', 3))).code).toBe('forbidden');
    expect((await failure(db.call(undefined, 3))).code).toBe('bad_option');
  });
});
