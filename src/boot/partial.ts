// For the command line: the recorded map, and boots that leave most of the database alone.
import { select } from '../driver/select';
import { PgxError } from '../errors';
import { reviveDefinition, type SchemaDefinition } from '../live-model/definitions';
import { ownModel } from '../live-model/own-model';
import { checkFormat, readRecords, RECORDS_TABLE } from '../live-model/records';
import type { Session } from '../operations/session';
import { buildModel } from '../schema/build-model';
import type { Document } from '../values/kinds';
import { runBoot } from './boot';
import { parseBootOptions } from './options';
import type { Contributor, Report } from './plan/step';

/** Every schema that has been booted and not dropped, without its validators, functions and triggers. */
export async function recordedMap({ instance, executor }: Session): Promise<Document | undefined> {
  const { prefix } = instance.model;
  const [found] = await select(executor, 'SELECT to_regclass($1)', prefix + RECORDS_TABLE);
  if (found![0] === null) return undefined;
  const records = await readRecords(executor, prefix);
  checkFormat(records);
  const map = new Map<string, SchemaDefinition>();
  for (const [name, { definition, legacy }] of records.schema) if (!legacy) map.set(name, reviveDefinition(definition));
  // A kept schema may refer to one that has since been renamed or dropped.
  for (const field of [...map.values()].flatMap(({ fields }) => Object.values(fields))) {
    if (field.jointype === undefined || map.has(field.jointype as string)) continue;
    Object.assign(field, { jointype: undefined, onDelete: undefined, index: true });
  }
  return Object.fromEntries(map);
}

/** Boots one new schema, whose references may lead to recorded ones. */
export async function addSchema(
  session: Session,
  name: string,
  definition: Document,
  given?: unknown,
): Promise<Report | string> {
  const { instance } = session;
  const recorded = (await recordedMap(session)) ?? {};
  if (Object.hasOwn(recorded, name))
    throw new PgxError('bad_schema', `There is a schema ${name} already; change it in its map`, { schema: name });
  const map = { ...recorded, [name]: definition };
  const model = buildModel(map, instance.options);
  return runBoot(
    session,
    { instance, model, contributors: [], options: parseBootOptions(given, model), only: [name] },
    map,
  );
}

/** Applies one feature's contribution, and alters no table. Of the recorded objects it drops only those that it `owns`. */
export async function bootOnly(
  session: Session,
  contributor: Contributor,
  owns: (key: string) => boolean,
  given?: unknown,
): Promise<Report | string> {
  const { instance } = session;
  const model = ownModel(instance);
  const options = parseBootOptions(given, model);
  return runBoot(session, { instance, model, contributors: [contributor], options, only: [], owns }, instance.map);
}
