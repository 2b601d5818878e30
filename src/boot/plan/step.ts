// A plan is data: features hand boot what they want, and only boot runs it.
import type { Executor } from '../../driver/executor';
import type { Records } from '../../live-model/records';
import type { Instance } from '../../operations/session';
import type { Model, Schema } from '../../schema/model';
import type { Document } from '../../values/kinds';
import type { Culprit, LockMode, Online } from './online';

/**
 * Steps run in this order, and within a phase in the order they were given.
 * - `setup`: namespace, extensions, pgx's own tables and functions.
 * - `detach`: objects that are outdated, or in the way of a change, are dropped. Tables still have their old names and columns.
 * - `structure`: tables are made, renamed and altered, values move, and rewrites are stored.
 * - `attach`: wanted objects are created.
 * - `finish`: what needs all of that in place.
 */
export const PHASES = ['setup', 'detach', 'structure', 'attach', 'finish'] as const;

/**
 * Statements with no parameters. Those of a list are sent one by one, and DDL on a table must be alone in its text, since
 * Citus forwards all of that text to its workers.
 */
export type Script = string | readonly string[];

export const scriptText = (script: Script): string => [script].flat().join(';\n');

export async function runScript(executor: Executor, script: Script): Promise<void> {
  for (const text of [script].flat()) await executor.script(text);
}

export interface Step {
  phase: (typeof PHASES)[number];
  /** What boot takes on the table of `schema` before the step's stage. Without it, the step needs no lock of its own. */
  lock?: LockMode;
  /** No caller can tell that it has run, so it does not need the transaction and may be committed ahead of it. */
  ahead?: true;
  /** Takes back a step that went `ahead` of a boot that then failed, where the next one could not repeat it. */
  undo?: string;
  /** Only for a step whose time grows with its table. */
  online?: Online;
  /** The key of the managed object that it makes or drops. */
  object?: string;
  schema?: string;
  field?: string;
  action: string;
  description: string;
  sql: Script;
  /** Runs in place of `sql` where the step needs Node, and may give the number of rows that it changed. */
  run?(executor: Executor): Promise<number | void>;
  /** Reads the tables as they were, to warn or to count rows. A dry run calls it, and so does a real one if there is no `run`. */
  survey?(executor: Executor): Promise<number | void>;
  /** Where stored values can make the step fail: a query for the hash of a document at fault, and what to say of it. */
  culprits?: readonly Culprit[];
}

/** A name in the catalog, unquoted. Triggers and constraints are looked for on the table of the object's schema. */
export interface Provided {
  kind: 'function' | 'relation' | 'trigger' | 'constraint';
  name: string;
}

/** Something that boot makes, records, replaces when `create` changes, and drops when no feature wants it any more. */
export interface ManagedObject {
  /** Unique in the namespace, as `index:book_title_1a2b3c4d`. */
  key: string;
  /** With a schema, the object is dropped before that table is renamed, altered or rewritten, and made again after. */
  schema?: string;
  field?: string;
  description: string;
  /** Where `create` runs: `setup` before tables change, or `attach` after. */
  phase: 'setup' | 'attach';
  create: Script;
  /** Recorded, and run by a later boot. Without it the object stays, and a changed `create` must replace it in place. */
  drop?: string;
  /** A changed `create` is run without `drop`, as CREATE OR REPLACE is. */
  replaces?: boolean;
  /** If one of these is missing from the catalog, the object is made again. */
  provides?: readonly Provided[];
  /** It stays in place while its table is altered or rewritten. */
  survivesChanges?: boolean;
  /** The recorded object that becomes this one without being built again, once `sql` has run. */
  inherits?: Pick<ManagedObject, 'key' | 'create' | 'provides'> & { sql?: string };
  culprits?: readonly Culprit[];
  /** What `create` takes on the table, where that is more than SHARE ROW EXCLUSIVE. */
  lock?: LockMode;
  /** For a `create` whose time grows with the table. */
  online?: Online;
}

/** What this boot does to one schema's table. */
export interface TableChange {
  /** The table is made, or adopted, by this boot. */
  created: boolean;
  /** The schema's name at the last boot, if that was another. */
  renamedFrom?: string;
  /** Old field name to new, for the renames that this boot makes. */
  renamedFields: ReadonlyMap<string, string>;
  /** Its name, or where some field lives, or some field's type, changes. */
  altered: boolean;
  /** Its documents go through a rewrite. */
  rewritten: boolean;
}

export interface BootContext {
  readonly instance: Instance;
  /** The map that is being booted. Its names always carry the namespace. */
  readonly model: Model;
  /** Inside boot's transaction, under its lock. While planning, use it only to read. */
  readonly executor: Executor;
  /** The quoted name of the namespace that the tables are in, whether or not the instance names one. */
  readonly namespace: string;
  /** By schema name, for every schema of the map. */
  readonly changes: ReadonlyMap<string, TableChange>;
  /** By its name in `model`, each schema as it was before this boot; a new table has none. */
  readonly before: ReadonlyMap<string, Schema>;
  /** The schemas whose tables this boot drops. */
  readonly dropped: readonly string[];
  /** What the last boot left. */
  readonly records: Records;
  /** The database has the Citus extension. */
  readonly isCluster: boolean;
  /** Given a digest of the functions to deploy, whether a later release's are there. A partial boot has no such thing. */
  readonly isOldBuild?: (build: string) => boolean;
  warn(message: string): void;
}

export interface Contribution {
  objects?: ManagedObject[];
  /** Only what has work to do: a boot that changes nothing has no steps. */
  steps?: Step[];
}

export type Contributor = (context: BootContext) => Contribution | Promise<Contribution>;

export type Blocks = 'nobody' | 'writers' | 'readers and writers';

export interface Report {
  /** The map, as far as JSON can hold it. */
  schemas: Document;
  steps: {
    schema: string | null;
    action: string;
    field: string | null;
    description: string;
    sql: string;
    rows: number | null;
    /** Who waits for the table while it runs. */
    blocks: Blocks;
    /** It is part of an online boot, which holds callers up only for the moment of its switch. */
    online: boolean;
  }[];
  warnings: string[];
  /** A later version has booted, so some or all of the map is not applied. */
  superseded?: true;
}
