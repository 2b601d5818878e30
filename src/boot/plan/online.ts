// What a step says of how it can be done while its table is in use. boot/online acts on it.
import type { Executor } from '../../driver/executor';
import type { Schema } from '../../schema/model';

/** From the weakest. The first stops neither readers nor writers, and only the last stops readers. */
export const LOCK_MODES = ['SHARE UPDATE EXCLUSIVE', 'SHARE ROW EXCLUSIVE', 'EXCLUSIVE', 'ACCESS EXCLUSIVE'] as const;
export type LockMode = (typeof LOCK_MODES)[number];

/** The names of all that an online boot makes for its own use begin with this. */
export const SCAFFOLD = 'pgx_boot_';

export interface Culprit {
  /** The SQLSTATE that this explains. */
  code: string;
  sql: string;
  message: string;
}

export interface IndexBuild {
  name: string;
  unique: boolean;
  /** What follows the table's name in CREATE INDEX. */
  definition: string;
  /** When it can be built on the live table, as seen from the switch. Otherwise it is built on a copy. */
  inPlace?: 'before' | 'after';
  /** The names of indexes that this boot drops, and that readers need until this one is built. */
  replaces?: readonly string[];
  /** What it holds, if it can refuse a write. `width` counts its keys, and `isEmpty` says that their columns are new. */
  refuses?: { method: string; keys: string; condition?: string; width: number; isEmpty: boolean };
  /** `rows` is a FROM item, called `t`. */
  culprits(rows: string): readonly Culprit[];
}

/** Something that every document must satisfy, tested without binding those who write. */
export interface Check {
  /** SQL for the functions that `verify` calls. Their names begin with `name`, which has the namespace. */
  setup?(name: string): string;
  /** A document can also come to break it when the one that `column` refers to is erased. */
  references?: { schema: string; column: string };
  /** Throws if one of `rows`, a FROM item called `t`, breaks it. `before` has the tables as they are until the switch. */
  verify(executor: Executor, rows: string, known: { before: ReadonlyMap<string, Schema>; name: string }): Promise<void>;
}

/** Work that follows the switch, in transactions of its own. It is recorded, so that another boot can finish it. */
export interface Task {
  sql: string;
  /** What it takes on the table of the step's schema. */
  lock?: LockMode;
  /** A query for a column `hash`. `sql` then gets those as $1, a batch at a time, and returns the ones to try again. */
  hashes?: string;
  settings?: Record<string, string>;
  /** The index that `sql` builds in a transaction, and the statement that builds it beside writers. */
  index?: { name: string; concurrently: string };
}

/** How a step whose time grows with its table is spared the transaction. */
export interface Online {
  /**
   * It changes the documents that meet this condition on the table as it was, or all. That is done in a copy of the table,
   * unless no document meets it.
   */
  rewrites?: string | true;
  index?: IndexBuild;
  check?: Check;
  /** What is left for the transaction, if anything is. */
  brief?: string;
  later?: readonly Task[];
  /** Why it cannot be spared, going on from "since". */
  impossible?: string;
}
