import { createInstance } from './api/create-instance';
import type { Report } from './boot/plan';
import type { PgModule } from './driver/driver';
import { type ErrorCode as Code, PgxError as ErrorClass } from './errors';
import { trusted } from './query/trusted';
import { sql } from './sql/fragment';
import type * as db from './types/db';
import type * as filters from './types/filters';
import type * as options from './types/options';
import type * as schemas from './types/schemas';

/**
 * Makes an instance, which connects to nothing until its first call.
 * `conn` is a pg config object, the same as `{conop}`, a connection string, or a `pg.Pool`.
 */
function pgx<const S extends schemas.SchemaMap>(
  pg: PgModule,
  conn: string | object | undefined,
  map: S,
  given?: options.Options,
): db.Db<S> {
  return createInstance(pg, conn, map, given) as unknown as db.Db<S>;
}

pgx.sql = sql;
pgx.trusted = trusted;
pgx.PgxError = ErrorClass;
/** Gives the map back unchanged, with its exact type. */
pgx.defineSchemas = <const S extends schemas.SchemaMap>(map: S): S => map;

// eslint-disable-next-line @typescript-eslint/no-namespace -- the only way to export types beside `export =`
declare namespace pgx {
  export type Db<S = Schemas> = db.Db<S>;
  export type Handle<S = Schemas> = db.Handle<S>;
  export type Schemas = schemas.SchemaMap;
  export type Doc<S, N extends schemas.SchemaName<S>> = schemas.Doc<S, N>;
  export type Input<S, N extends schemas.SchemaName<S>> = schemas.Input<S, N>;
  export type Filter<S, N extends schemas.SchemaName<S>> = filters.Filter<S, N>;
  export type Update<S, N extends schemas.SchemaName<S>> = filters.Update<S, N>;
  export type Options = options.Options;
  export type BootOptions = options.BootOptions;
  export type BootReport = Report;
  export type ErrorCode = Code;
  export type PgxError = ErrorClass;
}

export = pgx;
