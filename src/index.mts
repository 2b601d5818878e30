import pgx from './index.js';

export const { sql, trusted, PgxError, defineSchemas } = pgx;
export default pgx;
