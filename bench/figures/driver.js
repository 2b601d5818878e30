// Memory over 10,000 mixed calls, a third of them failing. It runs in a process of its own, to have the heap alone.
const { execFile } = require('node:child_process');
const { promisify } = require('node:util');

const CALLERS = 16;
const ROUNDS = 3;
const FLAT_MB = 1;

const refuse = () => Promise.reject(new Error('refused'));

function callsOn(db, signal) {
  const increment = (on, hash) => on.update('note', { where: { note_hash: hash }, data: { $inc: { n: 1 } } });
  const succeeding = [
    (hash) => db.readOne('note', { note_hash: hash }),
    (hash) => increment(db, hash),
    () => db.read('note', { n: { $gte: 0 } }, { limit: 5, timeout: 60_000 }),
    () => db.count('note', {}, { signal }),
    (hash) => db.transaction((tx) => tx.transaction((inner) => increment(inner, hash))),
    () => db.query('SELECT 1'),
    async () => {
      for await (const document of db.stream('note', {}, { signal })) return document;
    },
  ];
  const failing = [
    (hash) => db.insert('note', { note_hash: hash }),
    (hash) => db.transaction((tx) => increment(tx, hash).then(refuse)),
    () => db.read('note', { n: { $nearly: 1 } }),
    () => db.read('note', {}, { signal: AbortSignal.abort() }),
    () => db.query('SELECT 1 / 0'),
  ];
  return async (i, hash) => {
    if (i % 3 !== 0) return succeeding[i % succeeding.length](hash);
    const [{ status }] = await Promise.allSettled([failing[i % failing.length](hash)]);
    if (status !== 'rejected') throw new Error(`Call ${i} should have failed`);
  };
}

async function measure(url, count) {
  const namespace = `bench_driver_${process.pid}`;
  const db = require('../../dist')(require('pg'), url, { note: { fields: { n: 'int' } } }, { namespace });
  try {
    await db.boot();
    const hashes = Array.from({ length: CALLERS }, (_, i) => `h${i}`);
    await db.insertBatch(
      'note',
      hashes.map((hash) => ({ note_hash: hash, n: 0 })),
    );
    const call = callsOn(db, new AbortController().signal);
    const heaps = [];
    while (heaps.length < ROUNDS) {
      let next = 0;
      const caller = async (hash) => {
        while (next < count) await call(next++, hash);
      };
      await Promise.all(hashes.map(caller));
      globalThis.gc();
      heaps.push(process.memoryUsage().heapUsed / 2 ** 20);
    }
    // The first round warms the code and the caches.
    return { growth: (heaps.at(-1) - heaps[0]) / (ROUNDS - 1), leaked: db.pool.totalCount - db.pool.idleCount };
  } finally {
    await db.query(`DROP SCHEMA IF EXISTS ${namespace} CASCADE`);
    await db.close();
  }
}

module.exports = async ({ url, scale }) => {
  const count = Math.ceil(10_000 * scale);
  const env = { ...process.env, DATABASE_URL: url };
  const { stdout } = await promisify(execFile)(process.execPath, ['--expose-gc', __filename, String(count)], { env });
  const { growth, leaked } = JSON.parse(stdout);
  const calls = `${count.toLocaleString('en-US')} mixed calls, a third failing`;
  return [
    {
      name: `heap growth per ${calls}`,
      value: Number(growth.toFixed(2)),
      unit: 'MB',
      target: `under ${FLAT_MB}`,
      met: growth < FLAT_MB,
    },
    {
      name: 'connections left checked out by those calls',
      value: leaked,
      unit: 'connections',
      target: '0',
      met: leaked === 0,
    },
  ];
};

if (require.main === module)
  measure(process.env.DATABASE_URL, Number(process.argv[2])).then((result) => console.log(JSON.stringify(result)));
