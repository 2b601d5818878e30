const { instance } = require('../support/database');

const warningsOf = async (schema, options) => (await instance({ a: schema }, options).boot({ dryRun: true })).warnings;
const field = (keys) => ({ fields: { x: { type: 'text', ...keys } } });

test.each([
  [field({ default: 'x' }), /^a\.x: "default".*defval/],
  [field({ ref: 'a' }), /jointype/],
  [field({ select: false }), /hidden/],
  [field({ trim: true }), /validate/],
  [field({ lowercase: true }), /use encode/],
  [field({ min: 0 }), /validate/],
  [field({ requried: true }), /did you mean "required"/],
  [field({ joinType: 'a' }), /did you mean "jointype"/],
  [field({ unique: true, sparse: true }), /unique ignores absent/],
  [{ indexes: [{ on: [{ col: '-x' }] }] }, /order: "desc"/],
  [{ timestamps: true }, /onUpdate/],
  [{ hooks: {} }, /instance option hooks/],
  [{ feilds: {} }, /did you mean "fields"/],
  [{ indexes: [{ on: ['at'], expireAfterSeconds: 60 }] }, /expireAfterSeconds.*erase/],
  [{ indexes: [{ on: ['y', '-x'] }] }, /"-x".*write "x"/],
  [{ name: 'text', age: { type: 'int' }, born: Date, icon: 'star' }, /declare name, age, born, put \{fields/],
])('boot warns of %j', async (schema, message) => {
  expect(await warningsOf(schema)).toEqual([expect.stringMatching(message)]);
});

test("the user's own keys pass without a word", async () => {
  const own = { label: 'X', description: 'text about x', widget: 'select', types: [], order: 1, unit: 'kg' };
  expect(await warningsOf({ ...field(own), icon: 'star', title: 'Things', views: { list: ['x'] } })).toEqual([]);
});

test('boot warns of a hidden name that misses its field, and of an index on hashName', async () => {
  const fields = { password: 'text', pin: { type: 'text', renamedFrom: 'code' } };
  const options = { hidden: { a: ['pasword', 'code', 'token'] }, hashName: '_id' };
  expect(await warningsOf({ fields, indexes: [{ on: ['pin', '_id'] }] }, options)).toEqual([
    expect.stringMatching(/did you mean "password"/),
    expect.stringMatching(/did you mean "pin"/),
    expect.stringMatching(/call the hash a_hash/),
  ]);
});
