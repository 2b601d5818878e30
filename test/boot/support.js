const { instance, newNamespace, query } = require('../support/database');

/** One namespace, and instances on it with whatever map a test gives. */
function site(options) {
  const namespace = newNamespace();
  const on = (map, more) => instance(map, { namespace, ...options, ...more });
  const sql = async (text, values) => (await query(text.replaceAll('@.', `${namespace}.`), values)).rows;
  return {
    namespace,
    on,
    sql,
    async boot(map, bootOptions) {
      const db = on(map);
      db.report = await db.boot(bootOptions);
      return db;
    },
    /** Each column's type, by name. */
    async columns(table) {
      const rows = await sql(
        'SELECT attname, format_type(atttypid, atttypmod) AS type FROM pg_attribute WHERE attrelid = $1::regclass AND attnum > 0 AND NOT attisdropped',
        [`${namespace}."${table}"`],
      );
      return Object.fromEntries(rows.map(({ attname, type }) => [attname, type]));
    },
  };
}

const book = (fields = {}, rest = {}) => ({ book: { fields, ...rest } });

/** Every book, in the order of the hashes and without them. */
async function books(db) {
  const documents = await db.read('book', {}, { orderby: { col: 'book_hash' } });
  return documents.map(({ book_hash, ...rest }) => rest);
}

module.exports = { site, book, books };
