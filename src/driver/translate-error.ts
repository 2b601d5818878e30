// SQLSTATE to PgxError. The server's own message may quote stored values, so it stays in `cause`.
import { type ErrorCode, PgxError } from '../errors';

export interface ServerError extends Error {
  code: string;
  severity: string;
  detail?: string;
  where?: string;
  table?: string;
  column?: string;
  constraint?: string;
}

/** The server's error behind `error`, if it has one. */
export function serverError(error: unknown): ServerError | undefined {
  const cause = (error instanceof PgxError ? error.cause : error) as Partial<ServerError> | undefined;
  return typeof cause?.severity === 'string' && typeof cause.code === 'string' ? (cause as ServerError) : undefined;
}

const CONNECTION_LOST = 'The connection to the database was lost; a write in flight may or may not have been stored';

// By whole SQLSTATE, else by its class.
const MEANINGS: Record<string, [ErrorCode, string]> = {
  '08': ['connection', CONNECTION_LOST],
  '22': ['bad_value', "A value does not fit its field's type"],
  '2201B': ['bad_filter', 'The regular expression is too complex for PostgreSQL'],
  '23502': ['validation', 'A required field is missing'],
  '23503': ['reference', 'A reference would lead nowhere'],
  '23001': ['reference', 'A reference would lead nowhere'],
  '23505': ['duplicate', 'A document with this value already exists'],
  '23514': ['validation', 'The document breaks a check of its table'],
  '23P01': ['duplicate', 'The document conflicts with one that exists'],
  '25P02': [
    'database',
    'An earlier statement of this transaction failed; to go on after an error, run that step in a nested transaction',
  ],
  '28': ['connection', 'The database refused the login; check the user and password'],
  '3D000': ['connection', 'The database does not exist; create it, or check its name'],
  '40001': ['database', 'The transaction clashed with another; run it again'],
  '40P01': ['database', 'The transaction deadlocked with another; run it again'],
  '42501': ['forbidden', "The database's role lacks a privilege that this call needs"],
  '53300': ['connection', 'The database has too many connections; lower the size of the pool'],
  '54': ['limit', 'A value is too large for its index, or the call for PostgreSQL'],
  '55P03': ['timeout', 'A lock was not granted in time'],
  '57014': ['timeout', 'The statement was cancelled by the server'],
  '57': ['connection', CONNECTION_LOST],
};

export function translateError(error: unknown): PgxError {
  if (error instanceof PgxError) return error;
  const server = serverError(error);
  if (!server)
    return new PgxError(
      'connection',
      'The database cannot be reached, or the connection was lost; check that it is running',
      { cause: error },
    );
  const [code, message] = MEANINGS[server.code] ??
    MEANINGS[server.code.slice(0, 2)] ?? [
      'database',
      `The database refused the statement (SQLSTATE ${server.code}); see the error's cause`,
    ];
  return new PgxError(code, message, { cause: error });
}
