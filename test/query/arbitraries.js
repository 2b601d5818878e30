// Documents, filters and updates over a few small fields, so that they often meet.
// They keep clear of where mingo departs from MongoDB's manual; filters.test.js has those cases.
const fc = require('fast-check');

const FIELDS = { n: 'int', s: 'text', at: 'timestamptz', ns: 'int[]', ss: 'text[]', j: 'jsonb', os: 'json[]' };

const number = fc.integer({ min: -2, max: 4 });
// Lower-case letters alone, which every collation orders as JavaScript does.
const string = fc.constantFrom('', 'a', 'ab', 'b', 'ba');
const date = fc.integer({ min: 0, max: 3 }).map((day) => new Date(day * 86_400_000));
const scalar = fc.oneof(number, number, string, date, fc.boolean());
const listOf = (item) => fc.array(item, { maxLength: 3 });
const optional = (shape) => fc.record(shape, { requiredKeys: [], noNullPrototype: true });

const leafObject = optional({ a: fc.oneof(scalar, fc.constant(null)), b: fc.oneof(scalar, listOf(scalar)) });
const flatObjects = listOf(optional({ a: scalar, b: scalar }));
const json = fc.oneof(
  scalar,
  listOf(scalar),
  leafObject,
  flatObjects,
  optional({ a: fc.oneof(leafObject, flatObjects), b: scalar }),
);

const document = optional({
  n: number,
  s: string,
  at: date,
  ns: listOf(number),
  ss: listOf(string),
  j: json,
  os: flatObjects,
});

const OPERANDS = {
  n: number,
  s: string,
  at: date,
  ns: number,
  ss: string,
  'ns.0': number,
  'ss.1': string,
  j: scalar,
  'j.a': scalar,
  'j.b': scalar,
  'j.a.b': scalar,
  'j.0': scalar,
  'j.1.a': scalar,
  'os.a': scalar,
};

const keyed = (keys, value) => fc.tuple(fc.constantFrom(...keys), value).map(([key, given]) => ({ [key]: given }));

function operators(operand) {
  const orNull = fc.oneof({ weight: 4, arbitrary: operand }, { weight: 1, arbitrary: fc.constant(null) });
  const range = keyed(['$gt', '$gte', '$lt', '$lte'], operand);
  return fc.oneof(
    keyed(['$eq', '$ne'], orNull),
    range,
    range,
    keyed(['$in', '$nin'], listOf(orNull)),
    keyed(['$exists'], fc.boolean()),
    keyed(['$regex'], fc.constantFrom(/^a/, /a$/, /B/i)),
  );
}

const condition = fc.oneof(
  ...Object.entries(OPERANDS).map(([path, operand]) =>
    keyed([path], fc.oneof(operand, operators(operand), operators(operand), keyed(['$not'], operators(operand)))),
  ),
  keyed(['ns'], listOf(number)),
  keyed(['ns'], keyed(['$all'], fc.array(number, { minLength: 1, maxLength: 2 }))),
  keyed(['n', 'ns', 'ss', 'j', 'os'], keyed(['$size'], fc.nat(2))),
  keyed(['n', 's', 'at'], keyed(['$type'], fc.constantFrom('string', 'number', 'date', 'bool'))),
  keyed(['n'], keyed(['$mod'], fc.tuple(fc.constantFrom(2, 3), fc.nat(1)))),
  keyed(['ns', 'j'], keyed(['$elemMatch'], fc.record({ $gt: number, $lte: number }, { noNullPrototype: true }))),
  keyed(['os'], keyed(['$elemMatch'], keyed(['a', 'b'], fc.oneof(scalar, operators(scalar))))),
);

const filter = fc.oneof(
  condition,
  condition,
  keyed(['$and', '$or', '$nor'], fc.array(condition, { minLength: 1, maxLength: 3 })),
);

const pushing = (item) =>
  fc.oneof(
    item,
    fc.record(
      { $each: listOf(item), $position: number, $slice: number },
      { requiredKeys: ['$each'], noNullPrototype: true },
    ),
  );
const listUpdates = (paths, item) =>
  fc.oneof(
    keyed(['$push'], keyed(paths, pushing(item))),
    keyed(['$addToSet'], keyed(paths, fc.oneof(item, keyed(['$each'], listOf(item))))),
    keyed(['$pull'], keyed(paths, fc.oneof(item, keyed(['$gt', '$lte'], item)))),
    keyed(['$pullAll'], keyed(paths, listOf(item))),
    keyed(['$pop'], keyed(paths, fc.constantFrom(1, -1))),
  );

const update = fc.oneof(
  keyed(['$set', '$inc', '$mul', '$min', '$max'], keyed(['n', 'j.a', 'j.b', 'j.c.d'], number)),
  keyed(['$set', '$min', '$max'], fc.oneof(keyed(['s'], string), keyed(['at'], date))),
  keyed(['$set'], keyed(['j', 'j.a', 'j.a.b'], json)),
  keyed(['$unset'], keyed([...Object.keys(FIELDS), 'j.a', 'j.a.b'], fc.constant(1))),
  keyed(['$rename'], fc.constantFrom({ n: 'other' }, { s: 'j.c' }, { 'j.a': 'j.c' }, { ns: 'j' }, { at: 'j' })),
  listUpdates(['ns'], number),
  listUpdates(['ss'], string),
  listUpdates(['j', 'j.b'], scalar),
);

module.exports = { FIELDS, OPERANDS, document, filter, update };
