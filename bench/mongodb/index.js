// pgx beside a real MongoDB, on the same orders: with nothing declared, and with every field declared.
const assert = require('node:assert');
const { randomBytes } = require('node:crypto');
const pg = require('pg');
const pgx = require('../../dist');
const { connectToMongo, hasMongo } = require('../../test/support/mongod');
const { POOL_SIZE } = require('../data');
const { compare } = require('../measure');
const { noteTarget, printTable, ratio, rounded } = require('../report');
const { FIELDS, INDEXES, order } = require('./orders');
const { ROWS } = require('./rows');

const ORDERS = 200_000;
const BATCH = 10_000;

function* batches(count, id) {
  for (let from = 0; from < count; from += BATCH) {
    const length = Math.min(BATCH, count - from);
    yield Array.from({ length }, (_, i) => ({ [id]: `o${from + i}`, ...order(from + i, count) }));
  }
}

function mongoPeer(orders, count) {
  return {
    name: 'MongoDB',
    async fill() {
      for (const batch of batches(count, '_id')) await orders.insertMany(batch);
    },
    index: () => orders.createIndexes(INDEXES.map((on) => ({ key: Object.fromEntries(on.map((path) => [path, 1])) }))),
    call: (row, i) => row.mongo(orders, i, count),
    close: () => orders.drop(),
  };
}

function pgxPeer(url, name, fields, count) {
  const namespace = `${name}_${count}`;
  let db;
  async function boot(indexes) {
    await db?.close();
    db = pgx(pg, { connectionString: url, max: POOL_SIZE }, { order: { fields, indexes } }, { namespace });
    await db.boot();
  }
  const settle = () => db.query(`VACUUM ANALYZE ${namespace}."order"`);
  return {
    name,
    async fill() {
      await boot([]);
      for (const batch of batches(count, 'order_hash')) await db.load('order', batch);
      await settle();
    },
    index: () => boot(INDEXES.map((on) => ({ on }))).then(settle),
    call: (row, i) => row.pgx(db, i, count),
    close: () => db?.close(),
  };
}

/** Each peer's rate, once they have been seen to give the same answer. */
async function measure(row, peers, settings) {
  console.error(`${row.title} ...`);
  const { answer = (found) => found, callers = 1 } = row;
  const answers = [];
  for (const peer of peers) answers.push(answer(await peer.call(row, 0)));
  for (const each of answers) assert.deepStrictEqual(each, answers[0]);
  const calls = new Map(peers.map((peer) => [peer, 0]));
  const call = (peer) => peer.call(row, calls.set(peer, calls.get(peer) + 1).get(peer));
  // One at a time beside the first, since two tables that take turns push each other out of the server's buffers.
  const [first, ...others] = peers;
  const results = {};
  for (const other of others) Object.assign(results, await compare({ callers, call }, [first, other], settings));
  return results;
}

async function measureAll(rows, peers, settings) {
  const results = new Map();
  try {
    for (const peer of peers) await peer.fill();
    for (const row of rows.filter(({ indexed }) => !indexed)) results.set(row, await measure(row, peers, settings));
    const rest = rows.filter(({ indexed }) => indexed);
    for (const peer of rest.length > 0 ? peers : []) await peer.index();
    for (const row of rest) results.set(row, await measure(row, peers, settings));
    return results;
  } finally {
    await Promise.all(peers.map((peer) => peer.close()));
  }
}

function printRatios(results, rows, count) {
  printTable(
    `Beside MongoDB, on ${rounded(count)} orders`,
    ['work', 'MongoDB, calls a second', 'undeclared', 'declared'],
    rows.map((row) => {
      const { MongoDB, undeclared, declared } = results.get(row);
      noteTarget(row.title, row.target, row.target && undeclared.ratio >= row.target);
      if (row.declaredTarget)
        noteTarget(`${row.title}, declared`, row.declaredTarget, declared.ratio >= row.declaredTarget);
      return [row.title, rounded(MongoDB.rate), ratio(undeclared.ratio), ratio(declared.ratio)];
    }),
  );
}

/** Both sizes take turns, so that the machine's mood falls on them alike. */
async function printTenfold(url, count, settings) {
  const rows = ROWS.filter(({ fixed }) => fixed);
  const peers = [pgxPeer(url, 'small', {}, count), pgxPeer(url, 'large', {}, count * 10)];
  const eachOnItsOwn = rows.map((row) => ({ ...row, answer: (found) => found.length > 0 }));
  const results = await measureAll(eachOnItsOwn, peers, settings);
  printTable(
    `Undeclared, on ${rounded(count * 10)} orders`,
    ['work', 'times as long'],
    [...results].map(([{ title }, { large }]) => {
      noteTarget(`tenfold ${title}`, 'at most twice as long', large.ratio >= 0.5);
      return [title, ratio(1 / large.ratio)];
    }),
  );
}

async function besideMongo(url, settings) {
  const count = Math.ceil(ORDERS * settings.scale);
  const rows = ROWS.filter(({ id }) => settings.rows.includes(id));
  if (rows.length > 0 && !hasMongo())
    console.error('Skipped the rows beside MongoDB: put mongod on the PATH, or set MONGO_URL.');
  else if (rows.length > 0) {
    const { client, close } = await connectToMongo({ maxPoolSize: POOL_SIZE });
    const orders = client.db(`pgx_bench_${randomBytes(4).toString('hex')}`).collection('orders');
    const peers = [
      mongoPeer(orders, count),
      pgxPeer(url, 'undeclared', {}, count),
      pgxPeer(url, 'declared', FIELDS, count),
    ];
    printRatios(await measureAll(rows, peers, settings).finally(close), rows, count);
  }
  if (settings.rows.includes('ordersTenfold')) await printTenfold(url, count, settings);
}

module.exports = { besideMongo, MONGO_ROWS: [...ROWS.map(({ id }) => id), 'ordersTenfold'] };
