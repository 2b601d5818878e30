// The steps from the functions that are installed to those that are wanted.
import type { BootContext, Step } from '../boot/plan/step';
import { PgxError } from '../errors';
import { quoteLiteral, quoteName } from '../sql/quote';
import { type Definition, installSql, markOf, withNamespaceFirst } from './definition';
import { type Installed, type Plv8Server, readOccupied } from './installed';
import { qualified, sqlText } from './sql-text';

export interface Planning extends Pick<BootContext, 'executor' | 'warn'> {
  /** The namespace, unquoted. */
  home: string;
  server: Plv8Server;
  installed: readonly Installed[];
  /** The enums of the map whose values this boot changes, perhaps by making the type anew. */
  changedEnums: readonly string[];
}

type Named = Pick<Definition, 'kind' | 'schema' | 'name'>;

const keyOf = ({ kind, schema, name }: Named) => `${kind} ${qualified(schema, name)}`;
const isInternal = ({ name }: Named) => name.startsWith('pgx_js_');

// Functions are made before tables change, so that a default or a generated column may call one. They are made in
// `detach`, once outdated triggers are gone.
const EARLY = 'detach';

function prerequisites({ server, home }: Planning, wanted: readonly Definition[]): Step[] {
  const create = (description: string, sql: string): Step => ({
    phase: 'setup',
    ahead: true,
    action: 'create',
    description,
    sql,
  });
  const schemas = [...new Set(wanted.map(({ schema }) => schema))].filter(
    (name) => name !== home && !server.schemas.includes(name),
  );
  return [
    ...(server.hasPlv8 ? [] : [create('create the extension plv8', 'CREATE EXTENSION IF NOT EXISTS plv8')]),
    ...schemas.map((name) => create(`create the schema ${name}`, `CREATE SCHEMA IF NOT EXISTS ${quoteName(name)}`)),
  ];
}

/** By the time that this runs, boot may have renamed an enum among a function's arguments. Then only its oid finds it. */
function dropSql({ changedEnums }: Planning, kind: Installed['kind'], objects: readonly Installed[]): string {
  if (kind === 'type' || changedEnums.length === 0)
    return `DROP ${kind.toUpperCase()} ${objects.map(({ identity }) => identity).join(', ')}`;
  const names = `concat_ws(', ', ${objects.map(({ oid }) => `${oid}::oid::regprocedure`).join(', ')})`;
  return `DO $$ BEGIN EXECUTE 'DROP FUNCTION ' || ${names}; END $$`;
}

/** One statement for each kind, since objects that are dropped together may depend on each other. */
function dropSteps(planning: Planning, phase: Step['phase'], objects: readonly Installed[]): Step[] {
  return (['function', 'type'] as const).flatMap((kind) => {
    const dropped = objects.filter((object) => object.kind === kind);
    const shown = dropped.every(isInternal) ? dropped : dropped.filter((object) => !isInternal(object));
    if (dropped.length === 0) return [];
    return {
      phase,
      action: 'drop',
      description: `drop the ${kind}${shown.length > 1 ? 's' : ''} ${shown.map(({ name }) => name).join(', ')}`,
      sql: dropSql(planning, kind, dropped),
    };
  });
}

async function checkUnoccupied({ executor, warn }: Planning, added: readonly Definition[]): Promise<void> {
  const functions = added.filter((each) => each.kind === 'function' && !isInternal(each));
  if (functions.length === 0) return;
  for (const { name, isReplaceable } of await readOccupied(executor, functions)) {
    if (!isReplaceable)
      throw new PgxError('boot', `The function ${name} exists, and pgx did not make it; drop it, or rename the export`);
    warn(`The plv8 function ${name} was not deployed by pgx, and is replaced`);
  }
}

function installStep({ home, warn }: Planning, definition: Definition, before: Installed | undefined): Step {
  const { kind, name, needsTables, code } = definition;
  if (before && before.mark.code !== code) {
    for (const index of before.indexes)
      warn(
        `The function ${name} changed, and the index ${index} depends on it; if its results differ, run REINDEX INDEX ${index}`,
      );
  }
  const sql = installSql(
    home,
    definition,
    before?.grantees.filter((role) => before.mark.grants.includes(role)),
  );
  const action = before ? 'replace' : 'create';
  return {
    // One that is replaced has its types already, and its old body may be in the way of a table's change.
    phase: needsTables && !before ? 'attach' : EARLY,
    action,
    description: `${action} the ${kind} ${name}`,
    sql: needsTables ? withNamespaceFirst(home, sql) : sql,
  };
}

/** Makes what is missing or changed. With `dropsOthers`, it also drops what is not wanted. */
export async function planDefinitions(
  planning: Planning,
  wanted: readonly Definition[],
  dropsOthers: boolean,
): Promise<Step[]> {
  const marks = new Map(wanted.map((definition) => [keyOf(definition), markOf(planning.home, definition)]));
  const namesChangedEnum = ({ needsTables, create }: Definition) =>
    needsTables && planning.changedEnums.some((name) => create.includes(name));
  const remade = wanted.filter(namesChangedEnum).map(keyOf);
  const kept = planning.installed.filter(
    (object) => marks.get(keyOf(object))?.head === object.mark.head && !remade.includes(keyOf(object)),
  );
  const others = planning.installed.filter((object) => !kept.includes(object));
  // What is no longer exported goes last, after the defaults and indexes that used it, unless it is in the way.
  const mustGo = (object: Installed) => marks.has(keyOf(object)) || (dropsOthers && object.mark.needsTables);
  const early = others.some((object) => object.kind === 'type' && mustGo(object)) ? others : others.filter(mustGo);
  const late = dropsOthers ? others.filter((object) => !early.includes(object)) : [];

  await checkUnoccupied(
    planning,
    wanted.filter((each) => !planning.installed.some((object) => keyOf(object) === keyOf(each))),
  );
  const installs = wanted.flatMap((definition) => {
    const before = kept.find((object) => keyOf(object) === keyOf(definition));
    return before?.mark.version === marks.get(keyOf(definition))!.version
      ? []
      : installStep(planning, definition, before);
  });
  return [
    ...prerequisites(planning, wanted),
    ...dropSteps(planning, EARLY, early),
    ...installs,
    ...dropSteps(planning, 'finish', late),
  ];
}

/** A database has one start_proc, and one that is someone else's stays. `isNeeded` makes that worth a warning. */
export function planStartProc({ server, home, warn }: Planning, isNeeded: boolean): Step[] {
  const own = `${quoteName(home)}.pgx_js_start`;
  const isFree = server.startProc === '' || server.startProcIsGone;
  if (server.startProc === own) return [];
  if (isFree && server.ownsDatabase)
    return [{ phase: 'finish', action: 'alter', description: 'set plv8.start_proc', sql: sqlText('start-proc', home) }];
  if (isNeeded) {
    warn(
      isFree
        ? `Hand-written functions get the helpers once the database's owner runs ALTER DATABASE … SET plv8.start_proc = ${quoteLiteral(own)}`
        : `plv8.start_proc is ${server.startProc}; for hand-written functions to get the helpers, have it call plv8.find_function(${quoteLiteral(own)})()`,
    );
  }
  return [];
}
