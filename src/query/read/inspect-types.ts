// A value's class is its type and then, where that matters, the narrowest column type that holds it exactly.
import { EARLIEST, LATEST } from '../../values/instants';
import { tagTextSql } from '../../values/tags';

/** SQL for the class of a jsonb value. */
export function classSql(value: string, prefix: string): string {
  const number = `${value}::numeric`;
  return `CASE jsonb_typeof(${value})
    WHEN 'number' THEN CASE
      WHEN scale(${number}) = 0 AND ${number} BETWEEN -2147483648 AND 2147483647 THEN 'number int'
      WHEN ${number} = trunc(${number}) AND abs(${number}) <= ${Number.MAX_SAFE_INTEGER} THEN 'number float8'
      WHEN abs(${number}) NOT BETWEEN 5e-324 AND ${Number.MAX_VALUE} THEN 'number numeric'
      WHEN ${number}::float8::text::numeric = ${number} THEN 'number float8'
      ELSE 'number numeric' END
    WHEN 'object' THEN CASE ${prefix}pgx_type(${value})
      WHEN 'long' THEN CASE
        WHEN ${tagTextSql('bigint', value)}::numeric BETWEEN ${-(2n ** 63n)} AND ${2n ** 63n - 1n} THEN 'bigint bigint'
        ELSE 'bigint numeric' END
      WHEN 'date' THEN CASE
        WHEN ${tagTextSql('farDate', value)}::int8 NOT BETWEEN ${EARLIEST} AND ${LATEST} THEN 'date jsonb'
        ELSE 'date timestamptz' END
      WHEN 'binData' THEN 'binary bytea'
      ELSE 'object jsonb' END
    WHEN 'string' THEN 'string text'
    WHEN 'boolean' THEN 'boolean boolean'
    WHEN 'array' THEN 'array jsonb'
    WHEN 'null' THEN 'null' END`;
}

/** Each holds all the classes beside it. A large whole number gets float8, since bigint would read as a string. */
const WIDER_TYPES: [type: string, classes: string[]][] = [
  ['float8', ['number int', 'number float8']],
  ['bigint', ['number int', 'bigint bigint']],
  ['numeric', ['number int', 'number float8', 'number numeric', 'bigint bigint', 'bigint numeric']],
  ['jsonb', ['date timestamptz', 'date jsonb']],
];

function commonType(given: ReadonlySet<string>): string | undefined {
  const classes = [...given].filter((each) => each !== 'null');
  if (classes.length <= 1) return classes[0]?.split(' ')[1];
  return WIDER_TYPES.find(([, held]) => classes.every((each) => held.includes(each)))?.[0];
}

/** The column type that loses nothing of these values. `items` are the classes found inside lists. */
export function fittingType(classes: ReadonlySet<string>, items: ReadonlySet<string>): string | undefined {
  const type = commonType(classes);
  const itemType = type === 'jsonb' && classes.has('array jsonb') ? commonType(items) : undefined;
  return itemType === undefined || itemType === 'jsonb' ? type : `${itemType}[]`;
}
