// A filter on an indexed undeclared field among a million documents, beside Pongo.
const assert = require('node:assert');
const { pongoClient } = require('@event-driven-io/pongo');
const pg = require('pg');
const pgx = require('../dist');
const { POOL_SIZE } = require('./data');
const { compare } = require('./measure');
const { printTable, rounded } = require('./report');
const { scattered } = require('./works');

const fields = { title: 'text', pages: 'int' };

async function fill(url, pool, collection, count) {
  const boot = async (indexes) => {
    const db = pgx(pg, url, { edition: { fields, indexes } }, { namespace: 'million' });
    await db.boot();
    return db;
  };
  await (await boot([])).close();
  await pool.query(
    `INSERT INTO million.edition (edition_hash, title, pages, edition_xattrs)
     SELECT lpad(n::text, 30, '0'), 'Volume ' || n, n % 900, jsonb_build_object('isbn', 'isbn-' || n, 'rating', n % 50)
     FROM generate_series(0, $1 - 1) AS n`,
    [count],
  );
  await collection.createCollection();
  await pool.query(
    `INSERT INTO pongo_edition (_id, data)
     SELECT edition_hash, edition_xattrs || jsonb_build_object('_id', edition_hash, 'title', title, 'pages', pages)
     FROM million.edition`,
  );
  await pool.query("CREATE INDEX ON million.edition ((edition_xattrs ->> 'isbn'))");
  // The kind of index that Pongo's README points to.
  await pool.query('CREATE INDEX ON pongo_edition USING gin (data jsonb_path_ops)');
  const db = await boot([{ on: ['isbn'] }]);
  await pool.query('VACUUM ANALYZE million.edition, pongo_edition');
  return db;
}

module.exports = async (url, settings) => {
  const count = Math.ceil(1_000_000 * settings.scale);
  const title = `filter on an indexed undeclared field among ${rounded(count)}, 1 caller`;
  console.error(`${title} ...`);
  const pool = new pg.Pool({ connectionString: url, max: POOL_SIZE });
  const pongo = pongoClient(url);
  const collection = pongo.db().collection('pongo_edition');
  let db;
  try {
    db = await fill(url, pool, collection, count);
    const byHand = async (isbn) => {
      const { rows } = await pool.query("SELECT * FROM million.edition WHERE edition_xattrs ->> 'isbn' = $1", [isbn]);
      return rows.map(({ edition_xattrs, ...columns }) => Object.assign(edition_xattrs, columns));
    };
    const peers = [
      { name: 'pg', find: byHand },
      { name: 'pgx', find: (isbn) => db.read('edition', { isbn }) },
      { name: 'Pongo', find: (isbn) => collection.find({ isbn }) },
    ];
    let calls = 0;
    const call = async (peer) => {
      const n = scattered(calls++, count);
      const found = await peer.find(`isbn-${n}`);
      assert(found.length === 1 && found[0].title === `Volume ${n}` && found[0].rating === n % 50);
    };
    const results = await compare({ callers: 1, call }, peers, settings);
    printTable(
      `A ${title}`,
      ['library', 'ms a call', 'ratio to `pg`'],
      peers.map(({ name }) => [name, rounded(1000 / results[name].rate), rounded(results[name].ratio)]),
    );
  } finally {
    await Promise.all([db?.close(), pongo.close(), pool.end()]);
  }
};
