import { createInstance } from './api/create-instance';
import type { Report as BootReport } from './boot/plan/step';
import type { PgModule } from './driver/pool';
import { type ErrorCode, type Issue, PgxError as ErrorClass } from './errors';
import type { LogEntry } from './history/types';
import type { Explanation } from './operations/explain';
import type { Inspection } from './query/read/inspect';
import type { Page } from './operations/read/page';
import type { Problem } from './schema/model';
import { sql, type SqlFragment } from './sql/fragment';
import type { Behaved, InstanceOptions } from './types/behaviour';
import type { BulkRequest } from './types/calls';
import type { Conversions, Converted } from './types/conversions';
import type { Db, Handle } from './types/db';
import type { Filter, Update } from './types/filters';
import type { HookContext, Hooks } from './types/hooks';
import type { BootOptions, Options } from './types/options';
import type { Stage } from './types/pipelines';
import type { AnyOthers as LooseDoc, Doc, Input, SchemaMap as Schemas, Undeclared } from './types/schemas';
import type { Interval } from './types/values';
import { trusted, type Trusted } from './values/trusted';

/**
 * Makes an instance, which connects to nothing until its first call.
 * `conn` is a pg config object, the same as `{conop}`, a connection string, or a `pg.Pool`.
 */
function pgx<
  const S extends Schemas,
  Types extends Conversions = Conversions,
  const Hidden = unknown,
  Virtuals = unknown,
  const HashName extends string = never,
  Earlier = unknown,
>(
  pg: PgModule,
  conn: string | object | undefined,
  map: S,
  given?: InstanceOptions<NoInfer<Converted<S, Types>>, Types, Hidden, Virtuals, HashName, Earlier>,
): Db<Behaved<Converted<S, Types>, Hidden, Virtuals, HashName>> {
  return createInstance(pg, conn, map, given) as never;
}

pgx.sql = sql;
pgx.trusted = trusted;
pgx.PgxError = ErrorClass;
/** Gives the map back unchanged, with its exact type. */
pgx.defineSchemas = <const S extends Schemas>(map: S): S => map;

// eslint-disable-next-line @typescript-eslint/no-namespace -- the only way to export types beside `export =`
declare namespace pgx {
  // The types themselves rather than aliases, so that a user's own declarations can name them.
  export type {
    BootOptions,
    BootReport,
    BulkRequest,
    Db,
    Doc,
    ErrorCode,
    Explanation,
    Filter,
    Handle,
    HookContext,
    Hooks,
    Input,
    Inspection,
    Interval,
    Issue,
    LogEntry,
    LooseDoc,
    Options,
    Page,
    Problem,
    Schemas,
    SqlFragment,
    Stage,
    Trusted,
    Undeclared,
    Update,
  };
  export type PgxError = ErrorClass;
}

export = pgx;
