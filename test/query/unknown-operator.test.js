const { instance } = require('../support/database');

const messageOf = (stages) =>
  instance({ book: {} })
    .aggregate('book', stages, { stringOnly: true })
    .catch((error) => error.message);

test.each([
  [{ $out: 'copy' }, /"\$out": pass the results to load/],
  [{ $group: { _id: null, mid: { $median: {} } } }, /"\$median": use SQL/],
  [{ $set: { bits: { $bitAnd: [1, 2] } } }, /"\$bitAnd": use SQL/],
  [{ $match: { $text: { $search: 'tide' } } }, /"\$text": for full text/],
  [{ $match: { at: { $geoIntersects: {} } } }, /"\$geoIntersects": for points/],
])("MongoDB's %j is not taken for a slip", async (stage, message) => {
  expect(await messageOf([stage])).toMatch(message);
});

test('a slip gets the nearest name', async () => {
  expect(await messageOf([{ $limt: 1 }])).toMatch(/did you mean "\$limit"/);
});
