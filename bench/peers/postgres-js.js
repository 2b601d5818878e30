const { POOL_SIZE, pack, unpack, withBooks } = require('../data');

module.exports = async (url) => {
  const { default: postgres } = await import('postgres');
  const sql = postgres(url, { max: POOL_SIZE });
  return {
    name: 'postgres.js',
    byHash: async (hash) => unpack((await sql`SELECT * FROM book WHERE book_hash = ${hash}`)[0]),
    page: async (since) =>
      (await sql`SELECT * FROM book WHERE created >= ${since} ORDER BY created LIMIT 50`).map(unpack),
    async authors(hashes) {
      const [parents, children] = await Promise.all([
        sql`SELECT * FROM author WHERE author_hash = ANY(${hashes})`,
        sql`SELECT * FROM book WHERE author = ANY(${hashes})`,
      ]);
      return withBooks(parents, children);
    },
    increment: async (hash) =>
      unpack((await sql`UPDATE book SET pages = pages + 1 WHERE book_hash = ${hash} RETURNING *`)[0]),
    insert: async (book) => unpack((await sql`INSERT INTO book ${sql(pack(book))} RETURNING *`)[0]),
    insertBatch: async (books) => (await sql`INSERT INTO book ${sql(books.map(pack))} RETURNING *`).map(unpack),
    close: () => sql.end(),
  };
};
