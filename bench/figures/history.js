// What history costs: two tables alike but for `history: true`, measured in turns.
const { randomBytes } = require('node:crypto');
const pg = require('pg');
const pgx = require('../../dist');

const ROUNDS = 5;
const fields = { title: 'text', pages: 'int', price: 'numeric(8,2)', created: 'timestamp' };
const schemas = { plain: { fields }, kept: { fields, history: true } };

const book = (i) => ({
  title: `Book ${i}`,
  pages: i,
  price: '12.50',
  created: new Date(),
  hue: 'teal',
  tags: ['a', 'b'],
  stock: i % 50,
});
const books = (length) => Array.from({ length }, (_, i) => book(i));
const median = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1];

async function timed(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

/** The median of first's time over second's, after a round that warms both up. */
async function ratio(first, second, rounds = ROUNDS) {
  const ratios = [];
  for (let round = 0; round <= rounds; round++) ratios.push((await timed(first)) / (await timed(second)));
  return median(ratios.slice(1));
}

async function updateSpeed(db, callers, total) {
  const updates = async (name) => {
    const key = `${name}_hash`;
    const stored = await db.insertBatch(name, books(callers * 32));
    const caller = async (_, first) => {
      for (let i = first; i < total; i += callers) {
        const where = { [key]: stored[i % stored.length][key] };
        await db.update(name, { where, data: { $inc: { pages: 1, stock: 1 } } });
      }
    };
    return () => Promise.all(Array.from({ length: callers }, caller));
  };
  return ratio(await updates('plain'), await updates('kept'));
}

function batchSpeed(db, batches) {
  const batch = books(2000);
  const inserts = (name) => async () => {
    for (let i = 0; i < batches; i++) await db.insertBatch(name, batch);
  };
  return ratio(inserts('plain'), inserts('kept'));
}

/** Every document of the two tables, which the measures before it have filled alike. */
function updateManySpeed(db) {
  const updates = (name) => () => db.updateMany(name, { where: { pages: { $gte: 0 } }, data: { $inc: { pages: 1 } } });
  return ratio(updates('plain'), updates('kept'), 3);
}

/** On disk, indexes included, averaged over enough changes that the size of a page does not count. */
async function bytesPerChange(db, namespace) {
  const changes = 500;
  const { kept_hash } = await db.insert('kept', { ...book(0), body: randomBytes(50_000).toString('hex') });
  const size = async () =>
    Number((await db.query('SELECT pg_total_relation_size($1) AS size', [`${namespace}.pgx_commits`])).rows[0].size);
  const before = await size();
  for (let i = 0; i < changes; i++) await db.update('kept', { where: { kept_hash }, data: { $inc: { stock: 1 } } });
  return ((await size()) - before) / changes;
}

async function logSlowdown(db, commits) {
  const logs = async (length) => {
    const { kept_hash } = await db.insert('kept', book(0));
    for (let pages = 1; pages < length; pages++) await db.update('kept', { where: { kept_hash }, data: { pages } });
    return async () => {
      for (let i = 0; i < 100; i++) await db.history.log('kept', kept_hash, { depth: 10 });
    };
  };
  return ratio(await logs(commits), await logs(commits / 10), 9);
}

module.exports = async ({ url, scale }) => {
  const namespace = `bench_history_${randomBytes(4).toString('hex')}`;
  const db = pgx(pg, url, schemas, { namespace });
  const scaled = (count) => Math.ceil(count * scale);
  const speed = (name, value, least, target) => ({
    name,
    value,
    unit: 'of the speed without',
    target,
    met: value >= least,
  });
  try {
    await db.boot();
    const bytes = await bytesPerChange(db, namespace);
    const commits = scaled(1000) * 10;
    const slowdown = await logSlowdown(db, commits);
    return [
      speed('update with history, 1 caller', await updateSpeed(db, 1, scaled(2000)), 1 / 2, '0.5 or more'),
      speed('update with history, 32 callers', await updateSpeed(db, 32, scaled(8000)), 1 / 2, '0.5 or more'),
      speed('updateMany of a whole table with history', await updateManySpeed(db), 1 / 2, '0.5 or more'),
      speed('insertBatch of 2,000 with history', await batchSpeed(db, scaled(10)), 1 / 3, '0.33 or more'),
      {
        name: 'history added by one small change to a 100 kB document',
        value: bytes,
        unit: 'bytes',
        target: 'under 1,000',
        met: bytes < 1000,
      },
      {
        name: `log with depth 10, of ${commits} commits against ${commits / 10}`,
        value: slowdown,
        unit: 'times as long',
        target: '1, within 25%',
        met: slowdown < 1.25,
      },
    ];
  } finally {
    await db.query(`DROP SCHEMA IF EXISTS ${namespace} CASCADE`).finally(() => db.close());
  }
};
