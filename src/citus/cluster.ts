// All that pgx does differently on Citus. For a schema with no `distribute`, each is as on one server.
import { select } from '../driver/select';
import type { Cluster } from '../operations/session';
import { ONE_SERVER, ROOT, type Scope } from '../query/core/scope';
import type { Supplied } from '../schema/model';
import { suppliedValue } from '../schema/read-supplied';
import { Parameters } from '../sql/parameters';
import { batchesByLevel, readByLevel } from './join-by-level';

/** Citus cannot send a subquery inside another to its workers, but it can send a function that runs `expression` on $1. */
function evaluated({ schema, parameters }: Scope, subject: string, expression: string, cast: string): string {
  return `${schema.prefix}pgx_evaluate(${subject}, ${parameters.add(expression, 'text')}, NULL::${cast})`;
}

const isNow = (supplied: Supplied) =>
  supplied.kind === 'sql' && /^\s*(now\(\)|current_timestamp)\s*$/i.test(supplied.fragment.strings.join('?'));

// Functions can be made after a write to the shards only if one connection to each node has done it all.
// What a map made goes to the workers as one intermediate result, however large.
const BOOT_SETTINGS = `
  SELECT set_config('citus.multi_shard_modify_mode', 'sequential', true), set_config('citus.max_intermediate_result_size', '-1', true)
  FROM pg_extension WHERE extname = 'citus'`;

export const citus: Cluster = {
  correlates: (...schemas) => schemas.every(({ distribute }) => distribute === undefined),

  placement: ({ distribute }) => (distribute === true ? 'sharded' : distribute ? 'everywhere' : 'local'),

  nested(scope, subject, cast, compile) {
    if (scope.schema.distribute !== true) return compile(scope, subject);
    const alone = { ...scope, dialect: ONE_SERVER, parameters: new Parameters(true) };
    const expression = compile(alone, '$1');
    return alone.parameters.subqueries < 2 ? compile(scope, subject) : evaluated(scope, subject, expression, cast);
  },

  // In a write, Citus also refuses a STABLE function of a column.
  onRow(scope, cast, compile) {
    if (scope.schema.distribute === undefined) return compile(scope);
    const alone = { ...scope, from: '($1).', dialect: ONE_SERVER, parameters: new Parameters(true) };
    alone.parameters.mayOverflow = scope.parameters.mayOverflow ??= new Set();
    // The bare alias would mean a field of the same name.
    return evaluated(scope, `${scope.from}*`, compile(alone), cast);
  },

  // Citus refuses now() inside a CASE, so the time is Node's.
  now({ schema, parameters }) {
    if (schema.distribute === undefined) return 'now()';
    return parameters.add((parameters.time ??= new Date().toISOString()), 'timestamptz');
  },

  // An array is built by one subquery inside another, and ON CONFLICT takes no subquery even on a reference table.
  fromJson: (scope, codec, json) =>
    scope.schema.distribute !== undefined && codec.element
      ? evaluated(scope, json, codec.fromJson('$1'), codec.cast)
      : codec.fromJson(json),

  // Citus allows only IMMUTABLE functions after RETURNING, but any in a SELECT around it.
  returning: (schema, write, columns) =>
    schema.distribute === undefined
      ? ONE_SERVER.returning(schema, write, columns)
      : `WITH written AS (${write} RETURNING ${ROOT}.*) SELECT ${columns.join(', ') || 'NULL'} FROM written AS ${ROOT}`,

  // Citus refuses now() in DO UPDATE, so the time is Node's.
  onConflictValue: (schema, onUpdate) => (schema.distribute && isNow(onUpdate) ? new Date() : suppliedValue(onUpdate)),

  // Citus reaches a reference table after the shards that point at it only over one connection to each node.
  settingsToWrite: (schemas) =>
    schemas.some(({ distribute }) => distribute) ? { 'citus.multi_shard_modify_mode': 'sequential' } : undefined,

  // Citus ships no local table to its workers, but it does ship the result of a volatile subquery.
  joinable: (schema, table) => (schema.distribute ? `(SELECT * FROM ${table} WHERE random() >= 0)` : table),

  // Citus passes on a worker's error in a COPY with its message alone.
  explainsCopy: (schema) => schema.distribute === undefined,

  readByLevel,
  batchesByLevel,

  beginBoot: async (transaction) => (await select(transaction, BOOT_SETTINGS)).length > 0,

  // In a write, Citus turns each `WHEN a` of a `CASE x WHEN a` into a null, also in a function that it inlines.
  caseOf: (subject, isCluster) =>
    isCluster ? { start: 'CASE', when: `WHEN ${subject} =` } : { start: `CASE ${subject}`, when: 'WHEN' },
};
