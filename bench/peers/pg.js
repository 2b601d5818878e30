const { Readable } = require('node:stream');
const { pipeline } = require('node:stream/promises');
const { Pool } = require('pg');
const { from: copyFrom } = require('pg-copy-streams');
const { POOL_SIZE, pack, unpack, withBooks } = require('../data');

const COLUMNS = 'book_hash, title, author, pages, created, book_xattrs';
// A statement holds 65,535 parameters.
const ROWS_PER_STATEMENT = 10_000;

function valuesOf(book) {
  const { book_hash, title, author, pages, created, book_xattrs } = pack(book);
  return [book_hash, title, author, pages, created, book_xattrs];
}

async function insertRows(client, books) {
  const tuples = books.map((_, i) => `(${[1, 2, 3, 4, 5, 6].map((n) => `$${i * 6 + n}`)})`);
  const text = `INSERT INTO book (${COLUMNS}) VALUES ${tuples} RETURNING *`;
  return (await client.query(text, books.flatMap(valuesOf))).rows.map(unpack);
}

const ESCAPES = { '\\': '\\\\', '\n': '\\n', '\r': '\\r', '\t': '\\t' };
const escape = (text) => text.replace(/[\\\n\r\t]/g, (character) => ESCAPES[character]);

function* copyText(books) {
  let text = '';
  for (const book of books) {
    const { book_hash, title, author, pages, created, book_xattrs } = pack(book);
    text += `${book_hash}\t${escape(title)}\t${escape(author)}\t${pages}\t${created.toISOString()}\t${escape(JSON.stringify(book_xattrs))}\n`;
    if (text.length < 65_536) continue;
    yield text;
    text = '';
  }
  yield text;
}

module.exports = (url) => {
  const pool = new Pool({ connectionString: url, max: POOL_SIZE });
  const books = async (text, values) => (await pool.query(text, values)).rows.map(unpack);
  const book = async (text, values) => unpack((await pool.query(text, values)).rows[0]);
  const withClient = async (work) => {
    const client = await pool.connect();
    return work(client).finally(() => client.release());
  };
  return {
    name: 'pg',
    byHash: (hash) => book('SELECT * FROM book WHERE book_hash = $1', [hash]),
    page: (since) => books('SELECT * FROM book WHERE created >= $1 ORDER BY created LIMIT 50', [since]),
    async authors(hashes) {
      const [parents, children] = await Promise.all([
        pool.query('SELECT * FROM author WHERE author_hash = ANY($1)', [hashes]),
        pool.query('SELECT * FROM book WHERE author = ANY($1)', [hashes]),
      ]);
      return withBooks(parents.rows, children.rows);
    },
    increment: (hash) => book('UPDATE book SET pages = pages + 1 WHERE book_hash = $1 RETURNING *', [hash]),
    insert: (given) =>
      book(`INSERT INTO book (${COLUMNS}) VALUES ($1, $2, $3, $4, $5, $6) RETURNING *`, valuesOf(given)),
    insertBatch(given) {
      if (given.length <= ROWS_PER_STATEMENT) return insertRows(pool, given);
      return withClient(async (client) => {
        const stored = [];
        await client.query('BEGIN');
        for (let i = 0; i < given.length; i += ROWS_PER_STATEMENT)
          stored.push(await insertRows(client, given.slice(i, i + ROWS_PER_STATEMENT)));
        await client.query('COMMIT');
        return stored.flat();
      });
    },
    load: (given) =>
      withClient(async (client) => {
        const copy = client.query(copyFrom(`COPY book (${COLUMNS}) FROM STDIN`));
        await pipeline(Readable.from(copyText(given), { objectMode: false }), copy);
        return copy.rowCount;
      }),
    close: () => pool.end(),
  };
};
