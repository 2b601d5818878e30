// Documents of about 300 bytes through a map, in a process whose heap is capped at 128 MB.
const { execFile } = require('node:child_process');
const { randomBytes } = require('node:crypto');
const { promisify } = require('node:util');
const pg = require('pg');
const pgx = require('../../dist');

const BEFORE = { title: 'text', weight: 'text', created: 'timestamp' };
const MAPPED = { ...BEFORE, weight: 'int' };

async function withInstance(url, namespace, fields, work) {
  const db = pgx(pg, url, { book: { fields } }, { namespace });
  try {
    return await work(db);
  } finally {
    await db.close();
  }
}

async function secondsToBoot(db, options) {
  const started = performance.now();
  await db.boot(options);
  return (performance.now() - started) / 1000;
}

function* documents(count) {
  for (let i = 0; i < count; i++)
    yield {
      title: `Book ${i}`,
      weight: `${i % 90} kg`,
      created: new Date(),
      copies: i,
      tags: ['sea', 'atlas'],
      notes: 'n'.repeat(140),
    };
}

function runMap(url, namespace) {
  const maps = { book: (doc) => ({ ...doc, weight: parseInt(doc.weight) }) };
  return withInstance(url, namespace, MAPPED, (db) => secondsToBoot(db, { maps }));
}

module.exports = async ({ url, scale }) => {
  const count = Math.ceil(1_000_000 * scale);
  const namespace = `bench_${randomBytes(6).toString('hex')}`;
  const rate = (seconds) => Math.round(count / seconds);
  const unit = 'documents/s';
  return withInstance(url, namespace, BEFORE, async (db) => {
    try {
      await db.boot();
      await db.load('book', documents(count));
      const { stdout } = await promisify(execFile)(
        process.execPath,
        ['--max-old-space-size=128', __filename, namespace],
        {
          env: { ...process.env, DATABASE_URL: url },
        },
      );
      const mapped = rate(Number(stdout));
      const declared = rate(await withInstance(url, namespace, { ...MAPPED, copies: 'int' }, secondsToBoot));
      const undeclared = rate(await withInstance(url, namespace, MAPPED, secondsToBoot));
      return [
        {
          name: 'Boot: a map that changes a type, in a 128 MB heap',
          value: mapped,
          unit,
          target: '20,000 or more',
          met: mapped >= 20_000,
        },
        { name: 'Boot: declaring a field', value: declared, unit },
        { name: 'Boot: undeclaring a field', value: undeclared, unit },
      ];
    } finally {
      await db.query(`DROP SCHEMA IF EXISTS ${namespace} CASCADE`);
    }
  });
};

if (require.main === module)
  runMap(process.env.DATABASE_URL, process.argv[2]).then((seconds) => console.log(String(seconds)));
