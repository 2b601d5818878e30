// The tables and documents that every peer works on.
const { newHash } = require('../dist/values/hash');

const POOL_SIZE = 10;
const BOOKS_PER_AUTHOR = 50;
const EPOCH = Date.UTC(2020, 0, 1);
const GENRES = ['history', 'poetry', 'science', 'travel'];

const schemas = {
  author: { fields: { name: 'text' } },
  book: {
    fields: {
      title: 'text',
      author: { type: 'varchar(31)', jointype: 'author', index: true },
      pages: 'int',
      created: { type: 'timestamptz', index: true },
    },
  },
};

const authorHash = (n) => `author${String(n).padStart(8, '0')}`;

/** Four declared fields, and three undeclared. */
function makeBook(n) {
  return {
    title: `The collected works, volume ${n}`,
    author: authorHash(Math.floor(n / BOOKS_PER_AUTHOR)),
    pages: 100 + (n % 900),
    created: new Date(EPOCH + n * 61_003),
    genre: GENRES[n % GENRES.length],
    rating: (n % 50) / 10,
    tags: ['paper', `shelf ${n % 20}`],
  };
}

// What a hand-written program does in place of pgx.

function pack({ title, author, pages, created, ...book_xattrs }) {
  return { book_hash: newHash(), title, author, pages, created, book_xattrs };
}

/** On the parsed xattrs, which is several times quicker than spreading both into a new object. */
function unpack(row) {
  const book = row.book_xattrs;
  book.title = row.title;
  book.author = row.author;
  book.pages = row.pages;
  book.created = typeof row.created === 'string' ? new Date(row.created) : row.created;
  book.book_hash = row.book_hash;
  return book;
}

function unpackAuthor(row, books) {
  const author = row.author_xattrs;
  author.name = row.name;
  author.author_hash = row.author_hash;
  author.books = books;
  return author;
}

const withNestedBooks = (row) => unpackAuthor(row, row.books.map(unpack));

function withBooks(authorRows, bookRows) {
  const authors = new Map(authorRows.map((row) => [row.author_hash, unpackAuthor(row, [])]));
  for (const row of bookRows) authors.get(row.author).books.push(unpack(row));
  return [...authors.values()];
}

module.exports = {
  POOL_SIZE,
  BOOKS_PER_AUTHOR,
  schemas,
  authorHash,
  makeBook,
  pack,
  unpack,
  withNestedBooks,
  withBooks,
};
