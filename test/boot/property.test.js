const fc = require('fast-check');
const { site, book, books } = require('./support');

const text = fc.string({ maxLength: 8 });
const same = (value) => value;

// Each kind lists its types from the narrowest, with how that column gives a value back.
const KINDS = [
  {
    values: fc.integer({ min: -30_000, max: 30_000 }),
    types: [
      ['smallint', same],
      ['int', same],
      ['bigint', String],
      ['numeric', String],
    ],
  },
  {
    values: text,
    types: [
      ['varchar(8)', same],
      ['varchar(40)', same],
      ['text', same],
    ],
  },
  {
    values: fc.array(text, { maxLength: 3 }),
    types: [
      ['varchar(8)[]', same],
      ['text[]', same],
    ],
  },
  {
    values: fc.date({ min: new Date(-1e13), max: new Date(1e13), noInvalidDate: true }),
    types: [
      ['timestamp', same],
      ['timestamptz', same],
    ],
  },
  {
    values: fc.record({ a: fc.boolean(), $date: text, n: fc.bigInt() }),
    types: [
      ['json', same],
      ['jsonb', same],
    ],
  },
];

const documents = fc.array(fc.tuple(...KINDS.map(({ values }) => fc.option(values, { nil: undefined }))), {
  minLength: 2,
  maxLength: 8,
});
const change = fc.tuple(fc.nat(KINDS.length - 1), fc.constantFrom('declare', 'undeclare', 'rename', 'widen'));
const boots = fc.array(fc.uniqueArray(change, { selector: ([kind]) => kind, minLength: 2 }), {
  minLength: 4,
  maxLength: 6,
});

function changed(field, kind, action, round) {
  const width = Math.max(field.width, 0);
  if (action === 'undeclare') return { ...field, width: -1 };
  if (action === 'rename') return { name: `F ${kind}"${round}`, renamedFrom: field.name, width };
  return { ...field, width: action === 'widen' ? Math.min(width + 1, KINDS[kind].types.length - 1) : width };
}

test('every value survives any series of changes to the map', async () => {
  const property = fc.asyncProperty(documents, boots, async (rows, rounds) => {
    const { boot } = site();
    const fields = KINDS.map((_, kind) => ({ name: `f${kind}`, width: -1 }));
    const documentOf = (row) =>
      Object.fromEntries(
        fields.map(({ name, width }, kind) => {
          const value = row[kind];
          return [name, width < 0 ? value : value === undefined ? null : KINDS[kind].types[width][1](value)];
        }),
      );
    await (await boot(book())).insertBatch('book', rows.map(documentOf));
    for (const [round, changes] of rounds.entries()) {
      for (const [kind, action] of changes) fields[kind] = changed(fields[kind], kind, action, round);
      const declared = fields.flatMap(({ name, width, renamedFrom }, kind) =>
        width < 0 ? [] : [[name, { type: KINDS[kind].types[width][0], renamedFrom }]],
      );
      const db = await boot(book(Object.fromEntries(declared)));
      expect(await books(db)).toEqual(rows.map(documentOf));
      expect((await db.boot()).steps).toEqual([]);
    }
  });
  await fc.assert(property, { seed: 3, numRuns: 8, endOnFailure: true });
}, 120_000);
