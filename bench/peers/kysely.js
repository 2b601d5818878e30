const { Kysely, PostgresDialect } = require('kysely');
const { jsonArrayFrom } = require('kysely/helpers/postgres');
const { Pool } = require('pg');
const { POOL_SIZE, pack, unpack, withNestedBooks } = require('../data');

module.exports = (url) => {
  const pool = new Pool({ connectionString: url, max: POOL_SIZE });
  const db = new Kysely({ dialect: new PostgresDialect({ pool }) });
  const books = db.selectFrom('book').selectAll();
  const one = async (query) => unpack(await query.executeTakeFirst());
  const many = async (query, each = unpack) => (await query.execute()).map(each);
  return {
    name: 'Kysely',
    byHash: (hash) => one(books.where('book_hash', '=', hash)),
    page: (since) => many(books.where('created', '>=', since).orderBy('created').limit(50)),
    authors: (hashes) =>
      many(
        db
          .selectFrom('author')
          .selectAll()
          .select(jsonArrayFrom(books.whereRef('book.author', '=', 'author.author_hash')).as('books'))
          .where('author_hash', 'in', hashes),
        withNestedBooks,
      ),
    increment: (hash) =>
      one(
        db
          .updateTable('book')
          .set((eb) => ({ pages: eb('pages', '+', 1) }))
          .where('book_hash', '=', hash)
          .returningAll(),
      ),
    insert: (book) => one(db.insertInto('book').values(pack(book)).returningAll()),
    insertBatch: (given) => many(db.insertInto('book').values(given.map(pack)).returningAll()),
    close: () => db.destroy(),
  };
};
