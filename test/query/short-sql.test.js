const { instance } = require('../support/database');

const at = new Date(0);
const db = instance({ book: {}, fast: { indexes: [{ on: ['a'] }] } }, { namespace: 'n' });

/** What the filter and the options add to the statement. */
function added(name, filter, options) {
  const sql = db.read(name, filter, { ...options, stringSync: true });
  expect(sql).not.toMatch(/CASE|\n/);
  return sql.length - db.read(name, {}, { stringSync: true }).length;
}

describe.each([
  ['book', 'a', 190],
  ['book', 'a.b', 250],
  ['fast', 'a', 190],
])('on %s, the SQL for %s is about one line', (name, path, most) => {
  test.each([
    ['x'],
    [5],
    [at],
    [null],
    [{ $ne: 'x' }],
    [{ $in: ['x', 'y'] }],
    [{ $in: [1, 2] }],
    [{ $gt: 5 }],
    [{ $gt: 5, $lte: 10 }],
    [{ $gte: at, $lt: new Date(1) }],
    [{ $exists: true }],
    [/oak/i],
    [{ $size: 2 }],
    [{ $all: ['x', 'y'] }],
  ])('%j', (test) => expect(added(name, { [path]: test })).toBeLessThan(most));

  test('a sort', () => expect(added(name, {}, { orderby: `-${path}` })).toBeLessThan(most));
});
