// The map that wrote database.sql, in the namespace `library`.
module.exports = {
  shelf: { fields: { label: { type: 'varchar(63)', required: true, unique: true } } },
  book: {
    tableName: 'books',
    history: true,
    fields: {
      title: { type: 'text', required: true, index: true },
      number: { type: 'int', identity: true },
      grams: { type: 'int', renamedFrom: 'weight' },
      price: 'numeric(8,2)',
      state: { type: 'state', enum: ['new', 'worn'], defval: 'new' },
      added: 'timestamptz',
      tags: 'text[]',
      details: 'jsonb',
      shelf: { type: 'varchar(31)', jointype: 'shelf', onDelete: 'restrict' },
    },
    indexes: [{ on: ['isbn'], unique: true }, { on: ['copies'] }],
    indexXattrs: true,
    search: { fields: ['title', 'blurb'] },
    jsonSchema: { properties: { grams: { minimum: 1 }, copies: { type: 'integer', minimum: 0 } } },
  },
};
