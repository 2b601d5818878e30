import arithmetic from '../../query/expression/arithmetic.sql';
import core from '../../query/expression/core.sql';
import dates from '../../query/expression/dates.sql';
import lists from '../../query/expression/lists.sql';
import strings from '../../query/expression/strings.sql';
import stages from '../../query/pipeline/stages.sql';
import bitsAndObjects from '../../query/filter/bits-and-objects.sql';
import filters from '../../query/filter/filters.sql';
import geo from '../../query/geo/geo.sql';
import valueTests from '../../query/filter/value-tests.sql';
import keys from '../../query/indexes/keys.sql';
import updates from '../../query/update/updates.sql';
import writes from '../../query/update/writes.sql';
import arrays from '../../values/arrays.sql';
import geometry from '../../values/geometry.sql';
import instants from '../../values/instants.sql';
import numbers from '../../values/numbers.sql';
import values from '../../values/values.sql';
import boot from '../steps/boot.sql';
import type { BootContext, Contribution, ManagedObject } from './step';

/**
 * A file of CREATE OR REPLACE statements, in which `@pgx@` stands for the namespace.
 * `@case_type@` and `@when_type@` spell `CASE jsonb_typeof(value)` and its `WHEN`, in a form that the server can inline.
 * Boot records it under `name`, which therefore stays the same when the file moves.
 */
export function sqlFile(
  { namespace, instance, isCluster }: BootContext,
  name: string,
  text: string,
  description: string,
): ManagedObject {
  const provides = [...text.matchAll(/^CREATE OR REPLACE FUNCTION @pgx@\.(\w+)\(/gm)].map(
    ([, created]) => ({ kind: 'function', name: created! }) as const,
  );
  const { start, when } = instance.dialect.caseOf('jsonb_typeof(value)', isCluster);
  const slots: Record<string, string> = { pgx: namespace, case_type: start, when_type: when };
  const create = text.replace(/@(pgx|case_type|when_type)@/g, (_, slot: string) => slots[slot]!);
  return { key: `sql:${name}`, description, phase: 'setup', create, replaces: true, provides };
}

/** Each file's recorded name, its text, and what its functions are for. */
const CORE_FILES: readonly (readonly [string, string, string])[] = [
  ...Object.entries({ arrays, geometry, instants, numbers, values }).map(
    ([name, text]) => [`values/${name}.sql`, text, `that convert values (${name}.sql)`] as const,
  ),
  ['query/filters.sql', filters, 'behind filters'],
  ['query/keys.sql', keys, 'behind indexes and sorts'],
  ['query/value-tests.sql', valueTests, 'that test undeclared values'],
  ['query/bits-and-objects.sql', bitsAndObjects, 'that test bits and compare objects'],
  ['query/geo.sql', geo, 'behind points and distances'],
  ['query/updates.sql', updates, 'behind updates'],
  ['query/writes.sql', writes, 'behind bulk writes, identities and written-back values'],
  ['query/pipelines.sql', [core, arithmetic, lists, strings, dates, stages].join('\n'), 'behind pipelines and $expr'],
  ['boot/boot.sql', boot, 'that boot checks documents with'],
];

export function coreFunctions(context: BootContext): Contribution {
  return { objects: CORE_FILES.map(([name, text, job]) => sqlFile(context, name, text, `the functions ${job}`)) };
}
