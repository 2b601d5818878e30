// The SQL that moves a value between a column and xattrs, on values that only SQL can write.
const { buildField } = require('../../src/schema/build-field');
const { decodeJson } = require('../../src/values/extended-json');
const { failure, open } = require('../support/database');
const { unusualDatabase } = require('./support');

let db;
beforeAll(async () => {
  db = await open({ note: {} }, { conn: await unusualDatabase() });
});

const fieldOf = (type) => buildField('v', type, '', {}, {});
const at = (iso) => new Date(iso);

test.each([
  ['timestamp', '2031-03-01 10:00:00.123456', at('2031-03-01T10:00:00.123Z')],
  ['timestamptz', '1969-12-31 23:59:59.999999Z', at('1969-12-31T23:59:59.999Z')],
  ['timestamptz', '0001-02-29 00:00:00.000001Z BC', at('0000-02-29T00:00Z')],
  ['timestamptz', '0301-03-01 12:00Z BC', at('-000300-03-01T12:00Z')],
  ['timestamptz', '0301-03-01 12:00:00.000001Z BC', '0301-03-01T12:00:00.000001 BC'],
  ['timestamp', '-infinity', '-infinity'],
  ['timestamp[]', '{{"2031-03-01 10:00:00.000001"},{infinity}}', [[at('2031-03-01T10:00Z')], ['infinity']]],
  ['date', '0301-03-01 BC', '0301-03-01 BC'],
  ['date[]', '{infinity,12000-01-01}', ['infinity', '12000-01-01']],
  [
    'float8[]',
    '{NaN,Infinity,5e-324,1.7976931348623157e308,1e23}',
    ['NaN', 'Infinity', 5e-324, Number.MAX_VALUE, 1e23],
  ],
  ['float4', '0.1', 0.1],
  ['float4[]', '{3.4028235e38,1e-45,-Infinity,1.2345678e20}', [3.4028235e38, 1e-45, '-Infinity', 1.2345678e20]],
  ['numeric[]', '{NaN,Infinity,1e30,0.1}', ['NaN', 'Infinity', 10n ** 30n, 0.1]],
  ['numeric(4,0)', 'NaN', 'NaN'],
  [
    'int[]',
    '{{{1,2},{3,4}},{{5,NULL},{7,8}}}',
    [
      [
        [1, 2],
        [3, 4],
      ],
      [
        [5, null],
        [7, 8],
      ],
    ],
  ],
  ['bytea[]', '{{"\\\\x00"},{NULL}}', [[Buffer.from([0])], [null]]],
  ['jsonb[]', '{"[1]","[2, 3]"}', [[1], [2, 3]]],
  ['text[]', '{}', []],
  ['point', '(NaN,1e-300)', { x: 'NaN', y: 1e-300 }],
  ['xml', '<?xml version="1.0"?><a/>', '<?xml version="1.0"?><a/>'],
  ['interval', '-1 mon +2 days -00:00:00.000001', { months: -1, days: 2, milliseconds: -0.001 }],
  ['text[]', null, null],
])('%s %s loses nothing as an undeclared field', async (type, text, undeclared) => {
  const { codec, typeSql } = fieldOf(type);
  const json = codec.toJson('v');
  const { rows } = await db.query(
    `SELECT ${json}::text AS json, (${codec.fromJson(json)})::${typeSql} IS NULL = (v IS NULL) AND pgx_text(${codec.fromJson(json)}) IS NOT DISTINCT FROM pgx_text(v) AS same FROM (SELECT $1::${typeSql} AS v) AS given`,
    [text],
  );
  expect([decodeJson(rows[0].json ?? 'null'), rows[0].same]).toEqual([undeclared, true]);
});

test.each([
  ['int', '2.5'],
  ['int', '"twelve"'],
  ['int', '"NaN"'],
  ['int', '{"$numberLong": "1", "more": 2}'],
  ['smallint', '40000'],
  ['numeric(4,2)', '1.005'],
  ['numeric(4,2)', '100'],
  ['real', '0.123456789'],
  ['real', '16777217'],
  ['float8', '{"$numberLong": "9007199254740993"}'],
  ['float8', '"0.12345678901234567891"'],
  ['money', '1.005'],
  ['text', '{"a": 1}'],
  ['varchar(2)', '"ab "'],
  ['char(2)[]', '["abc"]'],
  ['name', JSON.stringify('n'.repeat(64))],
  ['bit(3)', '"0101"'],
  ['bit(3)', '"01"'],
  ['varbit(3)', '"0101"'],
  ['date', '{"$date": "2031-03-01T10:00:00.000Z"}'],
  ['date', '"01/02/2031"'],
  ['timestamp(0)', '{"$date": "2031-03-01T10:00:00.500Z"}'],
  ['timestamptz', '"2031-03-01T10:00:00.1234567Z"'],
  ['time', '"10:00+02"'],
  ['time', '{"$date": "2031-03-01T10:00:00.000Z"}'],
  ['time(0)', '"10:00:00.5"'],
  ['interval', '5'],
  ['interval', '{"milliseconds": 0.0001}'],
  ['interval day', '{"hours": 1}'],
  ['interval(0)', '"0.5 seconds"'],
  ['daterange', '"[2031-03-01 10:00,)"'],
  ['point', '{"x": 1, "y": 2, "z": 3}'],
  ['bytea', '"abc"'],
  ['int[]', '5'],
  ['int[]', '[[1], [2, 3]]'],
  ['int[]', '[1, [2]]'],
  ['int[]', '[[]]'],
])('%s does not take %s', async (type, json) => {
  const error = await failure(db.query(`SELECT ${fieldOf(type).codec.fromJson('$1::jsonb')}`, [json]));
  expect(error.code).toMatch(/^22/);
});

test.each([
  ['int', '2.0', '2'],
  ['int', '"12"', '12'],
  ['text', '12', '12'],
  ['timestamptz', '"2031-03-01 10:00"', '2031-03-01 10:00:00+00'],
  ['timetz', '"10:00"', '10:00:00+00'],
  ['tstzrange', '"[2031-03-01,)"', '["2031-03-01 00:00:00+00",)'],
  ['int[]', 'null', null],
  ['point', 'null', null],
])('%s takes %s', async (type, json, text) => {
  const { rows } = await db.query(`SELECT pgx_text(${fieldOf(type).codec.fromJson('$1::jsonb')}) AS text`, [json]);
  expect(rows).toEqual([{ text }]);
});
