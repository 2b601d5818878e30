// JavaScript and each test in SQL must agree on what is a Date.
const { decodeJson, encodeJson } = require('../../src/values/extended-json');
const { open, query } = require('../support/database');

const days = ['2024-02-29', '2023-02-29', '2024-04-31', '2024-12-31', '2024-13-01', '2024-00-10', '2024-01-00'];
const times = ['00:00:00', '23:59:59', '24:00:00', '12:60:00', '12:00:60', '1:00:000'];
const endings = ['.000Z', '.123Z', '.123456Z', '.1Z', 'Z', '.123+05:30', '.123', '.12zZ'];
const bodies = [
  ...[...days, '0000-01-01', '9999-12-31'].flatMap((day) =>
    times.flatMap((time) => endings.map((ending) => `${day}T${time}${ending}`)),
  ),
  ...['2024-03-01 09:30:00.000Z', '2024-03-01Z', 'March 1 2024 Z', '', 5, null, []],
  ...['0', '-1', '8640000000000000', '8640000000000001', '1.5', ''].map(($numberLong) => ({ $numberLong })),
];
const values = [...bodies.map(($date) => ({ $date })), { $date: '2024-03-01T09:30:00.000Z', other: 1 }];

let db;
beforeAll(async () => (db = await open({ event: {} })));

test('SQL takes for a Date what JavaScript does, and knows which are spelled as pgx writes them', async () => {
  const { rows } = await query(
    `SELECT pgx.pgx_type(value) = 'date' AS "isDate", pgx.pgx_expr_kind(value) = 'date' AS "isInExpression",
      pgx.pgx_is_usual_date(value) IS TRUE AS "isUsual", pgx.pgx_has_odd_spelling(value) AS "isOdd"
    FROM jsonb_array_elements($1) AS value`.replaceAll('pgx.', `${db.namespace}.`),
    [JSON.stringify(values)],
  );
  expect(rows.filter(({ isUsual }) => isUsual).length).toBeGreaterThan(5);
  values.forEach((value, i) => {
    const text = JSON.stringify(value);
    const isDate = decodeJson(text) instanceof Date;
    const isAsWritten = isDate && encodeJson(decodeJson(text)) === text;
    expect({ text, ...rows[i] }).toMatchObject({ text, isDate, isInExpression: isDate });
    // Either may send a Date the slow way, but neither may let an odd one pass.
    if (!isAsWritten) expect({ text, ...rows[i] }).toMatchObject({ text, isUsual: false });
    if (isDate && !isAsWritten) expect({ text, ...rows[i] }).toMatchObject({ text, isOdd: true });
  });
});

test.each([{ $date: '2024-03-01Z' }, { $date: '2024-03-01T09:30:00.000Z', other: 1 }])(
  'an operator on dates refuses %j, which reads as an object',
  async (at) => {
    await db.empty();
    await query(`INSERT INTO ${db.namespace}.event (event_xattrs) VALUES ($1)`, [{ at }]);
    await expect(db.aggregate('event', [{ $project: { year: { $year: '$at' } } }])).rejects.toThrow('not an object');
  },
);
