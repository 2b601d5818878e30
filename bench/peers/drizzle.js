const { eq, gte, inArray, relations, sql } = require('drizzle-orm');
const { drizzle } = require('drizzle-orm/node-postgres');
const { integer, jsonb, pgTable, text, timestamp, varchar } = require('drizzle-orm/pg-core');
const { Pool } = require('pg');
const { POOL_SIZE, pack, unpack, withNestedBooks } = require('../data');

const author = pgTable('author', { author_hash: varchar().primaryKey(), name: text(), author_xattrs: jsonb() });
const book = pgTable('book', {
  book_hash: varchar().primaryKey(),
  title: text(),
  author: varchar(),
  pages: integer(),
  created: timestamp({ withTimezone: true }),
  book_xattrs: jsonb(),
});
const schema = {
  author,
  book,
  authorRelations: relations(author, ({ many }) => ({ books: many(book) })),
  bookRelations: relations(book, ({ one }) => ({
    writer: one(author, { fields: [book.author], references: [author.author_hash] }),
  })),
};

module.exports = (url) => {
  const pool = new Pool({ connectionString: url, max: POOL_SIZE });
  const db = drizzle(pool, { schema });
  // Drizzle's advice for speed is to prepare each query of a fixed shape.
  const hasHash = eq(book.book_hash, sql.placeholder('hash'));
  const byHash = db.select().from(book).where(hasHash).prepare('by_hash');
  const page = db
    .select()
    .from(book)
    .where(gte(book.created, sql.placeholder('since')))
    .orderBy(book.created)
    .limit(50)
    .prepare('page');
  const fiveHashes = [0, 1, 2, 3, 4].map((i) => sql.placeholder(String(i)));
  const authors = db.query.author
    .findMany({ where: inArray(author.author_hash, fiveHashes), with: { books: true } })
    .prepare('authors');
  const increment = db
    .update(book)
    .set({ pages: sql`${book.pages} + 1` })
    .where(hasHash)
    .returning()
    .prepare('increment');
  const columns = ['book_hash', 'title', 'author', 'pages', 'created', 'book_xattrs'];
  const insert = db
    .insert(book)
    .values(Object.fromEntries(columns.map((name) => [name, sql.placeholder(name)])))
    .returning()
    .prepare('insert');
  return {
    name: 'Drizzle',
    byHash: async (hash) => unpack((await byHash.execute({ hash }))[0]),
    page: async (since) => (await page.execute({ since })).map(unpack),
    authors: async (hashes) => (await authors.execute({ ...hashes })).map(withNestedBooks),
    increment: async (hash) => unpack((await increment.execute({ hash }))[0]),
    insert: async (given) => unpack((await insert.execute(pack(given)))[0]),
    insertBatch: async (given) => (await db.insert(book).values(given.map(pack)).returning()).map(unpack),
    close: () => pool.end(),
  };
};
