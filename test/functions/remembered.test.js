// db.call remembers signatures. Functions in plain SQL show that on any server.
const { open, instance, failure, query } = require('../support/database');

let db;
let statements = 0;
beforeAll(async () => {
  const { namespace } = await open({ book: {} });
  db = Object.assign(instance({}, { namespace, onQuery: () => statements++ }), { namespace });
});

const create = (signature, body) => query(`CREATE FUNCTION ${db.namespace}.${signature} LANGUAGE sql AS $$ ${body} $$`);
async function replace(signature, body) {
  await query(`DROP FUNCTION IF EXISTS ${db.namespace}.${signature.split('(')[0]}`);
  await create(signature, body);
}

test('a second call is one statement', async () => {
  await create('upto(n int) RETURNS SETOF int', 'SELECT generate_series(1, n)');
  await db.call('upto', 1);
  statements = 0;
  expect([await db.call('upto', 3), await db.call('upto', 0), statements]).toEqual([[1, 2, 3], [], 2]);
});

test('follows a function that is replaced, overloaded or dropped', async () => {
  for (const [signature, argument, result] of [
    ['same(x int) RETURNS int', 1, 1],
    ['same(x int) RETURNS float8', 1, 1],
    ['same(x float8) RETURNS float8', 1.5, 1.5],
    ['same(x text) RETURNS text', '5', '5'],
    ['same(x text) RETURNS SETOF text', '5', ['5']],
    ['same(x int) RETURNS int', 5, 5],
  ]) {
    await replace(signature, 'SELECT x');
    expect([await db.call('same', argument), await db.call('same', argument)]).toEqual([result, result]);
  }
  await create('same(x text) RETURNS text', 'SELECT x');
  expect((await failure(db.call('same', 5))).message).toMatch(/more than one signature/);
  await query(`DROP FUNCTION ${db.namespace}.same(text)`);
  await db.call('same', 5);
  await query(`DROP FUNCTION ${db.namespace}.same`);
  expect((await failure(db.call('same', 5))).message).toMatch(/No function is named/);
});

test('a transaction survives a changed signature', async () => {
  await create('grows(x text) RETURNS text', 'SELECT x');
  await db.call('grows', '1');
  await replace('grows(x int) RETURNS int', 'SELECT x');
  expect(await db.transaction((tx) => tx.call('grows', 1))).toBe(1);
});

test('never runs a function twice, whether it fails or was replaced', async () => {
  await query(`CREATE SEQUENCE ${db.namespace}.runs`);
  const body = `SELECT nextval('${db.namespace}.runs') / n`;
  await create('counts(n int) RETURNS int', body);
  await db.call('counts', 1);
  expect((await failure(db.call('counts', 0))).message).toMatch(/division by zero/);
  await replace('counts(n int) RETURNS float8', body);
  expect(await db.call('counts', 1)).toBe(3);
});
