const express = require('express');
const pg = require('pg');
const schemas = { book: { fields: { title: { type: 'text', required: true }, pages: 'int' } } };
const db = require('pgx')(pg, process.env.DATABASE_URL, schemas, { sanitizeFilter: true });

const app = express().use(express.json());
app.post('/books', async (req, res) => res.json(await db.insert('book', req.body))); // any other field is kept too
app.get('/books', async (req, res) => {
  const { filter, options } = db.fromQuery('book', req.query); // ?pages[lt]=300&sort=-title
  res.json(await db.read('book', filter, options));
});
app.patch('/books/:hash', async (req, res) => {
  const book = await db.updateOne('book', { where: { book_hash: req.params.hash }, data: req.body });
  res.status(book ? 200 : 404).json(book);
});
app.use((err, req, res, next) => res.status(err.status ?? 500).json(err));
db.boot({ version: 'auto' }).then(({ warnings }) => {
  for (const warning of warnings) console.warn(warning);
  app.listen(process.env.PORT ?? 3000, '127.0.0.1');
});
