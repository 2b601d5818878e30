const { createBaseTable } = require('orchid-orm');
const { orchidORM } = require('orchid-orm/node-postgres');
const { POOL_SIZE, pack, unpack, withNestedBooks } = require('../data');

const BaseTable = createBaseTable();

class Book extends BaseTable {
  table = 'book';
  columns = this.setColumns((t) => ({
    book_hash: t.varchar(31).primaryKey(),
    title: t.text(),
    author: t.varchar(31),
    pages: t.integer(),
    created: t.timestamp().asDate(),
    book_xattrs: t.json(),
  }));
}

class Author extends BaseTable {
  table = 'author';
  columns = this.setColumns((t) => ({
    author_hash: t.varchar(31).primaryKey(),
    name: t.text(),
    author_xattrs: t.json(),
  }));
  relations = { books: this.hasMany(() => Book, { columns: ['author_hash'], references: ['author'] }) };
}

module.exports = (url) => {
  const db = orchidORM({ databaseURL: url, max: POOL_SIZE }, { book: Book, author: Author });
  return {
    name: 'Orchid',
    byHash: async (hash) => unpack(await db.book.find(hash)),
    page: async (since) =>
      (
        await db.book
          .where({ created: { gte: since } })
          .order('created')
          .limit(50)
      ).map(unpack),
    authors: async (hashes) =>
      (await db.author.select('*', { books: (q) => q.books }).whereIn('author_hash', hashes)).map(withNestedBooks),
    increment: async (hash) => unpack(await db.book.find(hash).selectAll().increment('pages')),
    insert: async (book) => unpack(await db.book.create(pack(book))),
    insertBatch: async (books) => (await db.book.createMany(books.map(pack))).map(unpack),
    close: () => db.$close(),
  };
};
