// Whether a map is older than those that have booted, and what is recorded so that the next boot can tell.
import isEqual from 'lodash/isEqual';
import union from 'lodash/union';
import { plainMap, recordDefinition } from '../../live-model/definitions';
import type { Records, VersionRecord } from '../../live-model/records';
import type { Validator } from '../../query/validator';
import type { Model, Schema } from '../../schema/model';
import { digest } from '../../sql/quote';
import { type Document, isPlainObject } from '../../values/kinds';
import type { BootOptions } from '../options';

export interface Versions {
  /** The warning, if the map is older than what has booted. */
  outdated?: string;
  changesNothing: boolean;
  /** The schemas and tables that it leaves alone, since it has no version and they have. */
  held: ReadonlySet<string>;
  /** This very map has booted before. */
  isKnown: boolean;
  /** Each schema of the map, with no number yet. */
  entries: ReadonlyMap<string, VersionRecord>;
  /** Whether this build of the functions is older than the deployed one. If it is not, `next` records it. */
  isOldBuild(build: string): boolean;
  /** The records after the boot. `gone` are the names that it drops, or renames to others. */
  next(gone: readonly string[]): Pick<Records, 'setting' | 'map' | 'builds' | 'version'>;
}

const byKey = ([a]: [string, unknown], [b]: [string, unknown]) => (a < b ? -1 : 1);

/** The same for any order of keys. */
const unorderedDigest = (value: unknown) =>
  digest(
    JSON.stringify(value, (_, item: unknown) =>
      isPlainObject(item) ? Object.fromEntries(Object.entries(item).sort(byKey)) : item,
    ),
  );

/** Only what reaches the database counts: no function's body, and no option of the instance. */
function entryOf(schema: Schema, validator: Validator): VersionRecord {
  const rules = plainMap(validator.rules?.(schema) ?? {}) as Document;
  return { digest: unorderedDigest([recordDefinition(schema), rules, plainMap(schema.definition.triggers)]), rules };
}

/** Format 1 kept one version for the namespace, and did not say whose it was. */
function numberOf({ version, schema, setting }: Records, name: string): number | undefined {
  const isFormer = schema.has(name) && schema.get(name)!.guardName === undefined;
  return isFormer ? setting.get('version') : version.get(name)?.number;
}

const formerKey = (name: string, definition: Document) => `format 1 ${unorderedDigest([name, definition])}`;

/**
 * Format 1 numbered no map. If the boot that migrates it also changes the map, the one from before must still count as
 * older. It can be known only by its schemas' definitions.
 */
function formerMap({ schemas }: Model, records: Records, { drop }: BootOptions) {
  const definitions = new Map([...schemas].map(([name, schema]) => [name, recordDefinition(schema)]));
  const changes = [...definitions].some(([name, own]) => !isEqual(records.schema.get(name)?.definition, own));
  const replacesIt = changes || drop.some((name) => records.schema.has(name));
  const unmigrated = [...records.schema].filter(([, { guardName }]) => replacesIt && guardName === undefined);
  return {
    isThisMap: changes && [...definitions].every(([name, own]) => records.map.has(formerKey(name, own))),
    numbers: unmigrated.map(([name, { definition }]) => [formerKey(name, definition), 0] as const),
  };
}

/** Of the names in the map and in `drop`, those through which a boot would change a schema that has a version. */
function heldNames({ schemas }: Model, records: Records, options: BootOptions, differs: (name: string) => boolean) {
  const isNumbered = (name: string | undefined) => name !== undefined && numberOf(records, name) !== undefined;
  const numbered = [...records.schema].filter(([name]) => isNumbered(name));
  const tables = new Set(numbered.map(([, { tableName }]) => tableName));
  const held = [...schemas.values()].filter(({ name, renamedFrom, tableName }) =>
    isNumbered(name)
      ? differs(name) ||
        options.empty ||
        options.maps.get(name)?.some(({ id }) => !records.schema.get(name)?.maps.includes(id!))
      : !records.schema.has(name) && (tables.has(tableName) || numbered.some(([old]) => old === renamedFrom)),
  );
  const undropped = options.drop.filter((name) => tables.has(name) || numbered.some(([each]) => each === name));
  return new Set([...held.map(({ name }) => name), ...undropped]);
}

export function planVersions(model: Model, records: Records, options: BootOptions, validator: Validator): Versions {
  const { version, rollback } = options;
  const entries = new Map([...model.schemas].map(([name, schema]) => [name, entryOf(schema, validator)]));
  const key = unorderedDigest(Object.fromEntries([...entries].map(([name, entry]) => [name, entry.digest])));
  const latest = records.setting.get('version') ?? -1;
  const unused = [...records.map.values()].reduce((a, b) => Math.max(a, b), Math.max(latest, 0)) + 1;
  const former = formerMap(model, records, options);
  const own = typeof version === 'number' ? version : (records.map.get(key) ?? (former.isThisMap ? 0 : unused));
  const differs = (name: string) =>
    records.version.has(name)
      ? records.version.get(name)!.digest !== entries.get(name)!.digest
      : !isEqual(records.schema.get(name)?.definition, recordDefinition(model.schemas.get(name)!));

  function superseded(): string | undefined {
    if (version === undefined || rollback) return undefined;
    const later = [...entries.keys()].filter((name) => (numberOf(records, name) ?? -1) > own);
    // Two programs may have a schema in common. Neither is older for that, while they agree on it.
    const overtaken = later.length === entries.size ? later : later.filter(differs);
    const newest = Math.max(version === 'auto' ? -1 : latest, ...overtaken.map((name) => numberOf(records, name)!));
    if (newest <= own) return undefined;
    const self = version === 'auto' ? `this map, version ${own}, is superseded and` : `version ${own}`;
    return `Version ${newest} has booted this database, so ${self} changes nothing. To go back to it, boot with rollback: true`;
  }

  const held = version === undefined && !rollback ? heldNames(model, records, options, differs) : new Set<string>();

  // Two releases may differ in their functions alone, so the builds of one map have an order too.
  const builds = new Map(records.builds);
  function isOldBuild(build: string): boolean {
    const { seen = [], current = build } = records.builds.get(key) ?? {};
    const isEarlier = seen.includes(build) && seen.indexOf(build) < seen.indexOf(current);
    const isOld = version === undefined ? held.size > 0 || build !== current : version === 'auto' && isEarlier;
    if (isOld && !rollback) return true;
    if (version !== undefined) builds.set(key, { seen: union(seen, [build]), current: build });
    else if (rollback) builds.delete(key);
    return false;
  }

  function next(gone: readonly string[]): ReturnType<Versions['next']> {
    const numberFor = (name: string) => {
      const last = records.version.get(name)?.number;
      if (version === undefined) return rollback ? undefined : last;
      return rollback ? own : Math.max(own, last ?? 0);
    };
    const booted = [...entries].filter(([name]) => !held.has(name));
    // A boot that has nothing else to record must not write for this alone.
    const isNews = version !== undefined || (held.size === 0 && booted.some(([name]) => differs(name)));
    return {
      setting: typeof version === 'number' ? new Map(records.setting).set('version', version) : records.setting,
      map: isNews ? new Map([...records.map, ...former.numbers, [key, own]]) : records.map,
      builds,
      version: new Map([
        ...records.version,
        ...gone.map((name) => [name, { number: numberFor(name) }] as const),
        ...booted.map(([name, entry]) => [name, { ...entry, number: numberFor(name) }] as const),
      ]),
    };
  }

  const whole = superseded();
  const outdated =
    held.size > 0
      ? `A boot with a version has recorded ${[...held].join(', ')}, which this boot, having none, counts as older and leaves alone. Give it a version, or to go back boot with rollback: true`
      : whole;
  const changesNothing = whole !== undefined || (held.size > 0 && [...entries.keys()].every((name) => held.has(name)));
  return { outdated, changesNothing, held, isKnown: records.map.has(key), entries, isOldBuild, next };
}
