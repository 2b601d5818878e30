const fc = require('fast-check');
const { cloneDeep, get, isEqual, omitBy, uniqWith } = require('lodash');
const mingo = require('mingo');
const { open } = require('../support/database');
const arbitraries = require('./arbitraries');

const { FIELDS, OPERANDS } = arbitraries;
const seed = Number(process.env.SEED ?? 2014);
const indexes = Object.keys(OPERANDS)
  .filter((path) => !/^[ns]s\./.test(path))
  .map((path) => ({ on: [path] }));
const schemas = {
  declared: { fields: FIELDS },
  undeclared: {},
  indexed: { indexes },
  both: { fields: FIELDS, indexes },
  gin: { indexXattrs: true },
};
const names = Object.keys(schemas);
const documents = fc.sample(arbitraries.document, { seed, numRuns: 120 }).map((document, id) => ({ ...document, id }));

let db;
beforeAll(async () => {
  db = await open(schemas);
  for (const name of names) await db.insertBatch(name, documents);
});

test('filters find what mingo finds, wherever the fields live', () =>
  fc.assert(
    fc.asyncProperty(arbitraries.filter, async (filter) => {
      // mingo does not see a missing field inside a list as null.
      fc.pre(!/"(j|os)\..*null/.test(JSON.stringify(filter)));
      const expected = mingo
        .find(documents, filter)
        .all()
        .map(({ id }) => id);
      for (const name of names) expect([name, await db.distinct(name, 'id', filter)]).toEqual([name, expected]);
    }),
    { seed, numRuns: 400 },
  ));

const order = fc.record(
  {
    col: fc.constantFrom(...Object.keys(OPERANDS)),
    order: fc.constantFrom('asc', 'desc', 'asc nulls first', 'desc nulls last'),
  },
  { noNullPrototype: true },
);

test('declared and undeclared sort alike, and pages by `after` neither skip nor repeat', () =>
  fc.assert(
    fc.asyncProperty(fc.array(order, { minLength: 1, maxLength: 2 }), async (orderby) => {
      const ids = (found) => found.map(({ id }) => id);
      const expected = ids(await db.read('undeclared', {}, { orderby, limit: 1000 }));
      for (const name of ['declared', 'undeclared']) {
        const found = [];
        for (let page; (page = await db.read(name, {}, { orderby, limit: 25, after: found.at(-1) })).length > 0;)
          found.push(...page);
        expect(ids(found)).toEqual(expected);
      }
    }),
    { seed, numRuns: 40 },
  ));

/** Where the manual, or pgx's rule that null counts as missing, says otherwise than mingo. */
function mingoDeparts(document, update) {
  const [[operator, operands]] = Object.entries(update);
  const [[path, operand]] = Object.entries(operands);
  const stored = get(document, path);
  const keys = (operator === '$rename' ? operand : path).split('.');
  const parents = keys.slice(1).map((_, i) => get(document, keys.slice(0, i + 1)));
  if (operator === '$rename') return parents.some((parent) => parent !== undefined && parent?.constructor !== Object);
  if (operator === '$addToSet' && Array.isArray(stored)) return uniqWith(stored, isEqual).length < stored.length;
  return stored === null || parents.some((parent) => parent === null || Array.isArray(parent));
}

test('updates do what mingo does; what mingo cannot apply is an error that changes nothing', () =>
  fc.assert(
    fc.asyncProperty(arbitraries.document, arbitraries.update, async (document, update) => {
      fc.pre(!mingoDeparts(document, update));
      const expected = cloneDeep(document);
      mingo.update(expected, cloneDeep(update));
      for (const name of ['declared', 'undeclared', 'indexed']) {
        const key = `${name}_hash`;
        const where = await db.insert(name, document, { returning: key });
        // Not by equality, so that on Citus it goes to every shard.
        const error = await db.update(name, { where: { [key]: { $gte: where[key] } }, data: update }).then(
          () => undefined,
          (refusal) => refusal,
        );
        const { rows } = await db.erase(name, where, { returning: '*' });
        expect(omitBy(rows[0], (value, field) => value === null || field === key)).toEqual(expected);
        if (error) expect([error.code, expected]).toEqual(['bad_value', document]);
      }
    }),
    { seed, numRuns: 300 },
  ));
