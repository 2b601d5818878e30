const Ajv = require('ajv/dist/2020');
const addFormats = require('ajv-formats');
const fc = require('fast-check');
const chunk = require('lodash/chunk');
const isEqual = require('lodash/isEqual');
const { encodeJson } = require('../../src/values/extended-json');
const { open } = require('../support/database');

const SEED = Number(process.env.SEED ?? 20);
const ajv = addFormats(new Ajv({ strict: false, ownProperties: true, allErrors: true }));

// In a loop, Ajv's plain `contains` passes an empty list if the list before it passed. With a bound it counts properly.
const bounded = (_, node) => (node?.contains === undefined ? node : { maxContains: 1000, ...node });
const judgeBy = (schema) => ajv.compile(JSON.parse(JSON.stringify(schema, bounded)));

const KEYS = ['a', 'b', 'ab', "it's", '$date'];
const key = fc.constantFrom(...KEYS);
const keys = fc.uniqueArray(key, { maxLength: 2 });
// Ajv divides in binary, so only fractions that are exact there.
const number = fc.constantFrom(-2, -0.5, 0, 1, 1.5, 2, 3, 6, 1e15);
const string = fc.constantFrom('', 'a', 'ab', 'B1', '🦊', 'a\nb', '2024-02-29', 'a@b.co', '$rules$', '1');
const count = fc.integer({ min: 0, max: 3 });
const { json } = fc.letrec((tie) => ({
  json: fc.oneof(
    { maxDepth: 2 },
    fc.oneof(number, string, fc.boolean(), fc.constant(null)),
    fc.array(tie('json'), { maxLength: 3 }),
    fc.dictionary(key, tie('json'), { maxKeys: 3, noNullPrototype: true }),
  ),
}));
const pattern = fc.constantFrom('^a', 'b$', '^.$', '\\d', '^\\p{Lu}', '^[a-z]*$', '^\\$');
const type = fc.constantFrom('null', 'boolean', 'number', 'integer', 'string', 'array', 'object');

function schemaOf(depth, refs) {
  const plain = {
    type: fc.oneof(type, fc.uniqueArray(type, { minLength: 1, maxLength: 3 })),
    enum: fc.uniqueArray(json, { minLength: 1, maxLength: 4, comparator: isEqual }),
    const: json,
    multipleOf: fc.constantFrom(0.5, 2, 3),
    pattern,
    format: fc.constantFrom('date', 'email'),
    uniqueItems: fc.boolean(),
    required: keys,
    dependentRequired: fc.dictionary(key, keys, { maxKeys: 2 }),
  };
  for (const name of ['minimum', 'maximum', 'exclusiveMinimum', 'exclusiveMaximum']) plain[name] = number;
  for (const name of ['Length', 'Items', 'Properties']) plain[`min${name}`] = plain[`max${name}`] = count;
  const choices = Object.entries(plain).map(([name, operand]) => fc.record({ [name]: operand }));
  if (refs.here) choices.push(fc.constant({ $ref: '#/$defs/shared' }));
  if (depth > 0) {
    const same = schemaOf(depth - 1, refs);
    const inner = schemaOf(depth - 1, { here: true });
    const list = (item) => fc.array(item, { minLength: 1, maxLength: 3 });
    const shapes = [
      ...['allOf', 'anyOf', 'oneOf'].map((name) => ({ [name]: list(same) })),
      { anyOf: list(fc.tuple(type, same).map(([name, more]) => ({ ...more, type: name }))) },
      { not: same },
      { if: same, then: same, else: same },
      { dependentSchemas: fc.dictionary(key, same, { maxKeys: 2 }) },
      { items: inner },
      { prefixItems: list(inner) },
      { contains: inner },
      { contains: inner, minContains: count, maxContains: count },
      { properties: fc.dictionary(key, inner, { maxKeys: 3 }) },
      { patternProperties: fc.dictionary(pattern, inner, { maxKeys: 2 }) },
      { additionalProperties: inner },
      { propertyNames: inner },
    ].map((shape) => fc.record(shape));
    choices.push(...shapes, ...shapes);
  }
  const object = fc
    .array(fc.oneof(...choices), { minLength: 1, maxLength: 3 })
    .map((parts) => Object.assign({}, ...parts));
  return fc.oneof({ weight: 9, arbitrary: object }, { weight: 1, arbitrary: fc.boolean() });
}

const rootSchema = fc
  .tuple(schemaOf(2, { here: true }), schemaOf(1, {}))
  .map(([root, shared]) => ({ allOf: [root], $defs: { shared } }));

async function verdicts(db, name, documents) {
  const text = `SELECT ${db.namespace}.pgx_validate($1, document) AS issues FROM jsonb_array_elements($2) AS documents(document)`;
  return (await db.query(text, [name, encodeJson(documents)])).rows.map(({ issues }) => issues.length === 0);
}

test('random schemas judge random values as Ajv does', async () => {
  const schemas = fc.sample(rootSchema, { seed: SEED, numRuns: 150 });
  const values = fc.sample(json, { seed: SEED, numRuns: 80 });
  // Null would be an absent column, so each value stands in a list.
  const wrapped = schemas.map(({ allOf, $defs }) => JSON.parse(JSON.stringify({ prefixItems: allOf, $defs })));
  const fields = wrapped.map((jsonSchema, i) => [`f${i}`, { type: 'jsonb', jsonSchema }]);
  const groups = chunk(fields, 10);
  const db = await open(Object.fromEntries(groups.map((group, i) => [`s${i}`, { fields: Object.fromEntries(group) }])));
  let accepted = 0;
  for (const [i, schema] of wrapped.entries()) {
    const judge = judgeBy(schema);
    const got = await verdicts(
      db,
      `s${Math.floor(i / 10)}`,
      values.map((value) => ({ [`f${i}`]: [value] })),
    );
    const differing = values.filter((value, at) => judge([value]) !== got[at]);
    expect(differing.map((value) => JSON.stringify({ schema, value }))).toEqual([]);
    accepted += got.filter(Boolean).length;
  }
  expect(accepted / (schemas.length * values.length)).toBeGreaterThan(0.2);
  expect(accepted / (schemas.length * values.length)).toBeLessThan(0.8);
}, 60_000);

// Rules that take the fields one by one have a shortcut, which must let nothing through.
const fieldByField = fc.record(
  {
    properties: fc.dictionary(fc.constantFrom(...KEYS, 'n'), fc.oneof(schemaOf(0, {}), schemaOf(1, {})), {
      minKeys: 1,
      maxKeys: 3,
    }),
    required: fc.uniqueArray(key, { maxLength: 1 }),
    additionalProperties: fc.boolean(),
    $defs: fc.record({ shared: schemaOf(0, {}) }),
  },
  { requiredKeys: ['properties', '$defs'] },
);

test.each([
  ['the whole document', rootSchema, 10],
  ['field after field', fieldByField, 40],
])(
  'rules on %s judge writes as Ajv does, with fields declared or not',
  async (_, arbitrary, numRuns) => {
    const schemas = fc
      .sample(arbitrary, { seed: SEED + 1, numRuns })
      .map((schema) => JSON.parse(JSON.stringify(schema)));
    const present = json.filter((value) => value !== null);
    const document = fc.record(
      { a: present, b: number, ab: string, n: count, "it's": json },
      { requiredKeys: [], noNullPrototype: true },
    );
    const documents = [{}, { ab: 'a' }, { n: 2 }, ...fc.sample(document, { seed: SEED, numRuns: 9 })];
    const fields = { a: 'jsonb', b: 'float8', ab: 'text', n: 'int' };
    const map = schemas.flatMap((jsonSchema, i) => [
      [`declared${i}`, { jsonSchema, fields }],
      [`undeclared${i}`, { jsonSchema }],
    ]);
    const db = await open(Object.fromEntries(map));
    for (const [name, { jsonSchema }] of map) {
      const judge = judgeBy(jsonSchema);
      const got = await Promise.all(
        documents.map((each) =>
          db.insert(name, each).then(
            () => 'stored',
            ({ code }) => code,
          ),
        ),
      );
      expect({ jsonSchema, got }).toEqual({
        jsonSchema,
        got: documents.map((each) => (judge(each) ? 'stored' : 'validation')),
      });
    }
  },
  60_000,
);

const SAMPLES = {
  email: ['ada.l+x@mail.example.org', "o'b_{1}@a-b.c1", 'a@b'],
  uuid: ['123e4567-e89b-12d3-A456-426614174000'],
  uri: ['https://u:p@example.org:80/a/%20b?q=1#f', 'mailto:a@b.c', 'http://[::1]:80/', 'urn:x:1', 'a:b'],
  date: ['2024-02-29', '1900-02-28', '0000-12-31', '2031-04-30'],
  'date-time': ['2024-02-29T23:59:60Z', '2031-01-01t00:29:60.5+00:30', '2031-12-31 10:20:30.123-0700'],
  ipv4: ['192.168.0.1', '255.249.10.0'],
  ipv6: [
    '::',
    '2001:db8::ff00:42:8329',
    '1:2:3:4:5:6:7:8',
    '::ffff:10.0.0.1',
    '1:2:3:4:5:6:1.2.3.4',
    '1:2:3:4:5:6:7::',
  ],
};

test.each(Object.entries(SAMPLES))('the format %s takes what Ajv takes', async (format, samples) => {
  const edit = fc.tuple(fc.nat(45), fc.nat(1), fc.constantFrom('', ...'0123569afgZ:.-+@/%#?[] é"'));
  const mutated = fc
    .tuple(fc.constantFrom(...samples), fc.array(edit, { minLength: 1, maxLength: 2 }))
    .map(([sample, edits]) =>
      edits.reduce(
        (text, [at, cut, put]) =>
          text.slice(0, at % (text.length + 1)) + put + text.slice((at % (text.length + 1)) + cut),
        sample,
      ),
    );
  // Ajv lets one slash open an authority, which RFC 3986 does not.
  const texts = [...samples, ...fc.sample(mutated, { seed: SEED, numRuns: 1500 })].filter(
    (text) => !/^[^/]*:\/([^/]*@)?\[/.test(text),
  );
  const db = await open({ row: { jsonSchema: { properties: { text: { format } } } } });
  const got = await verdicts(
    db,
    'row',
    texts.map((text) => ({ text })),
  );
  const judge = ajv.compile({ format });
  expect(texts.filter((text, i) => judge(text) !== got[i])).toEqual([]);
  expect(new Set(got)).toEqual(new Set([true, false]));
});
