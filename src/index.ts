import { createInstance } from './api/create-instance';
import { PgxError } from './errors';
import { trusted } from './query/trusted';
import { sql } from './sql/fragment';

function pgx(pg: unknown, conn: unknown, schemas: unknown, options?: unknown) {
  return createInstance(pg, conn, schemas, options);
}

pgx.sql = sql;
pgx.trusted = trusted;
pgx.PgxError = PgxError;
pgx.defineSchemas = <const Schemas>(schemas: Schemas): Schemas => schemas;

export = pgx;
