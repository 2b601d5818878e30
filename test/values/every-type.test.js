const { failure, open, query } = require('../support/database');
const { OFFERED, createCustomTypes, unusualDatabase } = require('./support');
const { TYPES } = require('./types');

const isOffered = ({ extension }) => !extension || OFFERED.includes(extension);
const schemaOf = (type) => `t${TYPES.indexOf(type)}`;
const offered = TYPES.filter(isOffered);

function mapOf(declared) {
  const entries = offered.map((type) => {
    const { field, isSerial } = type;
    const list = { ...field, type: `${isSerial ? field.type.replace('serial', 'int') : field.type}[]` };
    const fields = { n: 'int', parent: { type: 'varchar(31)', jointype: schemaOf(type) } };
    return [
      schemaOf(type),
      { fields: declared ? { ...fields, one: { ...field, index: true }, many: { ...list, index: true } } : fields },
    ];
  });
  return Object.fromEntries(entries);
}

let conn;
let db;
const reopen = async (declared) => {
  await db?.close();
  db = await open(mapOf(declared), { conn, namespace: 'shop' });
};

beforeAll(async () => {
  conn = await unusualDatabase();
  await createCustomTypes(conn, 'shop');
  // Off the search path, as many hosts install them.
  const extensions = OFFERED.map((name) => `CREATE EXTENSION ${name} SCHEMA extensions`);
  await query(['CREATE SCHEMA extensions', ...extensions].join(';'), undefined, conn);
  await reopen(true);
});

/** The two documents of a type, as they are `written`, `read`, or read when `undeclared`. */
function documents({ values }, form) {
  const [low, high] = values.map((value) => value[form]);
  return [
    { n: 0, one: low, many: [low, null, low] },
    { n: 1, one: high, many: [high] },
  ];
}

const shown = { returning: ['n', 'one', 'many'], orderby: { col: 'n' } };
const readAll = (type) => db.read(schemaOf(type), {}, shown);
const found = async (type, filter, options) =>
  (await db.read(schemaOf(type), filter, { ...shown, ...options })).map(({ n }) => n);

async function refill(type) {
  await db.erase(schemaOf(type), {}, { all: true });
  return db.insertBatch(schemaOf(type), documents(type, 'written'));
}

for (const type of TYPES) {
  const name = schemaOf(type);
  const [low, high] = type.values;
  const expected = documents(type, 'read');

  (isOffered(type) ? describe : describe.skip)(type.name, () => {
    test('is stored by insert, batch, load and pasted SQL', async () => {
      const ways = [
        (docs) => Promise.all(docs.map((doc) => db.insert(name, doc))),
        (docs) => db.insertBatch(name, docs),
        (docs) => db.load(name, docs),
        (docs) => db.query(db.insertBatch(name, docs, { stringSync: true })),
      ];
      for (const store of ways) {
        await db.erase(name, {}, { all: true });
        await store(documents(type, 'written'));
        expect(await readAll(type)).toEqual(expected);
      }
    });

    test('is filtered and sorted', async () => {
      const [first] = await refill(type);
      for (const field of ['one', 'many']) {
        expect(await found(type, { [field]: { $eq: high.written } })).toEqual([1]);
        expect(await found(type, { [field]: { $ne: high.read } })).toEqual([0]);
        expect(await found(type, { [field]: { $in: [low.read, high.read] } })).toEqual([0, 1]);
        const descending = { orderby: { col: field, order: 'desc' } };
        expect(await found(type, {}, descending)).toEqual([1, 0]);
        expect(await found(type, {}, { orderby: { col: field }, after: first })).toEqual([1]);
        expect(await db.distinct(name, field)).toEqual([low.read, high.read]);
        if (!type.name.match(/json|settings/)) expect(await found(type, { [field]: { $gt: low.read } })).toEqual([1]);
      }
      expect(await found(type, { many: { $eq: expected[0].many } })).toEqual([0]);
      expect(await found(type, { one: { $exists: true } })).toEqual([0, 1]);
      expect(await found(type, { many: { $size: 3 } })).toEqual([0]);
    });

    test('reads the same through a join, and is joined on', async () => {
      const [parent, child] = await refill(type);
      await db.update(name, { where: { n: 1 }, data: { parent: parent[`${name}_hash`] } });
      expect(await db.readOne(name, { n: 1 }, { populate: ['parent'] })).toEqual({ ...child, parent });
      for (const [field, other] of [
        ['one', 'one'],
        ['one', 'many'],
        ['many', 'one'],
      ])
        expect(await found(type, { [field]: { $select: { schema: name, field: other, where: { n: 1 } } } })).toEqual([
          1,
        ]);
    });

    test('is updated', async () => {
      await refill(type);
      const update = (data) => db.update(name, { where: { n: 0 }, data }, { returning: ['one', 'many'] });
      expect(await update({ one: high.read, many: [] })).toEqual({ one: high.read, many: [] });
      expect((await update({ $push: { many: low.written } })).many).toEqual([low.read]);
      const both = [low.read, high.read];
      expect((await update({ $addToSet: { many: { $each: [low.written, high.written] } } })).many).toEqual(both);
      expect((await update({ $pull: { many: { $eq: low.read } } })).many).toEqual([high.read]);
      expect((await update({ $set: { 'many.1': low.written } })).many).toEqual([high.read, low.read]);
      expect((await update({ $min: { one: low.written } })).one).toEqual(low.read);
    });

    test('is upserted, renamed, and written back as it was read', async () => {
      await db.erase(name, {}, { all: true });
      const upsert = () =>
        db.update(name, { where: { one: { $eq: low.written } }, data: { $push: { many: low.read } } });
      await upsert();
      const doc = await upsert();
      expect(doc).toMatchObject({ one: low.read, many: [low.read, low.read] });
      const where = { [`${name}_hash`]: doc[`${name}_hash`] };
      expect(await db.update(name, { where, data: doc })).toEqual(doc);
      const away = await db.update(name, { where, data: { $rename: { many: 'spilled' } } });
      expect(away.spilled).toEqual([low.undeclared, low.undeclared]);
      expect(await db.update(name, { where, data: { $rename: { spilled: 'many' } } })).toEqual(doc);
    });

    test('refuses what it cannot keep, naming the field and the position', async () => {
      await refill(type);
      for (const bad of type.refused) {
        for (const [field, value] of [
          ['one', bad],
          ['many', [bad]],
        ]) {
          const about = { code: 'bad_value', schema: name, field };
          const errors = [
            await failure(db.update(name, { where: { n: 0 }, data: { $set: { [field]: value } } })),
            await failure(db.insertBatch(name, [expected[0], { ...expected[1], [field]: value }])),
          ];
          expect({ bad, errors: errors.map((error) => error.toJSON()) }).toMatchObject({
            errors: [about, { ...about, index: 1 }],
          });
        }
      }
      expect(await readAll(type)).toEqual(expected);
    });
  });
}

describe('boot', () => {
  test('moves every type into xattrs, where filters still find it, and back', async () => {
    for (const type of offered) await refill(type);
    await reopen(false);
    for (const type of offered) {
      const expected = documents(type, 'undeclared');
      expect([type.name, await readAll(type)]).toEqual([type.name, expected]);
      const operand = { $eq: expected[1].one };
      expect([type.name, await found(type, { one: operand, many: operand })]).toEqual([type.name, [1]]);
    }
    await reopen(true);
    for (const type of offered) expect([type.name, await readAll(type)]).toEqual([type.name, documents(type, 'read')]);
    expect((await db.boot()).steps).toEqual([]);
  });
});
