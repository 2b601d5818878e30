// What five rules in the database cost a batch insert.
const { randomBytes } = require('node:crypto');
const pg = require('pg');
const pgx = require('../../dist');

const ROUNDS = 7;
const fields = { title: 'text', pages: 'int', state: 'text', created: 'timestamp' };
const jsonSchema = {
  required: ['title'],
  properties: {
    title: { type: 'string', minLength: 1, maxLength: 200 },
    pages: { type: 'integer', minimum: 1, maximum: 5000 },
    state: { enum: ['draft', 'live'] },
    contact: { type: 'string', format: 'email' },
    tags: { type: 'array', maxItems: 10, items: { type: 'string' } },
  },
};

const book = (i) => ({
  title: `Book number ${i}`,
  pages: 1 + (i % 900),
  state: i % 2 ? 'draft' : 'live',
  created: new Date(1.9e12 + i),
  contact: `reader${i}@example.org`,
  tags: ['fiction', `shelf ${i % 50}`],
});

const median = (values) => values.sort((a, b) => a - b)[values.length >> 1];

module.exports = async ({ url, scale }) => {
  const namespace = `bench_${randomBytes(6).toString('hex')}`;
  const db = pgx(pg, url, { plain: { fields }, ruled: { fields, jsonSchema } }, { namespace });
  const documents = Array.from({ length: Math.ceil(20_000 * scale) }, (_, i) => book(i));
  const rates = { plain: [], ruled: [] };
  try {
    await db.boot();
    // The first round warms up, and the two take turns, so that a busy moment weighs on both.
    for (let round = 0; round <= ROUNDS; round++) {
      for (const name of Object.keys(rates)) {
        const start = performance.now();
        await db.insertBatch(name, documents);
        if (round > 0) rates[name].push((documents.length * 1000) / (performance.now() - start));
      }
      await db.empty();
    }
  } finally {
    await db.query(`DROP SCHEMA IF EXISTS ${namespace} CASCADE`);
    await db.close();
  }
  const [plain, ruled] = [median(rates.plain), median(rates.ruled)];
  return [
    { name: 'Batch insert without rules', value: Math.round(plain), unit: 'documents/s' },
    { name: 'Batch insert under five rules', value: Math.round(ruled), unit: 'documents/s' },
    {
      name: 'Batch insert under five rules, share of the speed without',
      value: Number((ruled / plain).toFixed(2)),
      unit: 'x',
      target: '0.5 or more',
      met: ruled / plain >= 0.5,
    },
  ];
};
