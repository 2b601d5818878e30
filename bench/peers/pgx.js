const pg = require('pg');
const pgx = require('../../dist');
const { POOL_SIZE, schemas } = require('../data');

module.exports = (url) => {
  const db = pgx(pg, { connectionString: url, max: POOL_SIZE }, schemas);
  return {
    name: 'pgx',
    byHash: (book_hash) => db.readOne('book', { book_hash }),
    page: (since) => db.read('book', { created: { $gte: since } }, { orderby: { col: 'created' }, limit: 50 }),
    authors: (hashes) => db.read('author', { author_hash: { $in: hashes } }, { populate: { books: { from: 'book' } } }),
    increment: (book_hash) => db.update('book', { where: { book_hash }, data: { $inc: { pages: 1 } } }),
    insert: (book) => db.insert('book', book),
    insertBatch: (books) => db.insertBatch('book', books),
    load: async (books) => (await db.load('book', books)).rowCount,
    close: () => db.close(),
  };
};
