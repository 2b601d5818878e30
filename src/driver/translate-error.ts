// SQLSTATE to PgxError. The server's own message may quote stored values, so it stays in `cause`.
import { type ErrorCode, PgxError, shown } from '../errors';

export interface ServerError extends Error {
  code: string;
  severity: string;
  detail?: string;
  where?: string;
  table?: string;
  column?: string;
  constraint?: string;
  routine?: string;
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
  '08P01': ['database', "The database could not read the statement; see the error's cause"],
  '22': ['bad_value', "A value does not fit its field's type"],
  '2201B': ['bad_filter', 'The regular expression is too complex for PostgreSQL'],
  '23502': ['validation', 'A required field is missing'],
  '23503': ['reference', 'A reference would lead nowhere'],
  '23001': ['reference', 'A reference would lead nowhere'],
  '23505': ['duplicate', 'A document with this value already exists'],
  '23514': ['validation', 'The document breaks a check of its table'],
  '23P01': ['duplicate', 'The document conflicts with one that exists'],
  '25006': ['database', 'The server or the transaction is read-only; check that conn leads to the primary'],
  '25P02': [
    'database',
    'An earlier statement of this transaction failed; to go on after an error, run that step in a nested transaction',
  ],
  '40001': ['database', 'The transaction clashed with another; run it again'],
  '40P01': ['database', 'The transaction deadlocked with another; run it again'],
  '42501': ['forbidden', "The database's role lacks a privilege that this call needs"],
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
  // Raised for a user's own function, whose message is meant for the caller.
  if (server.code === 'PXF01' || server.code === 'PXF02')
    return new PgxError(server.code === 'PXF01' ? 'database' : 'bad_value', server.message, { cause: error });
  const [code, message] = MEANINGS[server.code] ??
    MEANINGS[server.code.slice(0, 2)] ?? [
      'database',
      `The database refused the statement (SQLSTATE ${server.code}); see the error's cause`,
    ];
  return new PgxError(code, message, { cause: error });
}

export function connectionLost(cause: unknown): PgxError {
  return new PgxError('connection', CONNECTION_LOST, { cause });
}

/** An open connection broke, as opposed to none being had. */
export function wasLost(error: unknown): boolean {
  return error instanceof PgxError && error.message === CONNECTION_LOST;
}

const LOGIN_REFUSED = 'The database refused the login; check the user and password';
const UNREACHABLE = 'The database cannot be reached; check the host and port, and that it is running';
const NO_SUCH_HOST = "The database's host was not found; check its name";

// By SQLSTATE, or by the code of Node's error.
const REASONS_NOT_TO_CONNECT: Record<string, string> = {
  '28000': LOGIN_REFUSED,
  '28P01': LOGIN_REFUSED,
  '3D000': 'The database does not exist; create it, or check its name',
  '42501': 'This user may not connect to the database; grant it CONNECT',
  '53300': 'The database has too many connections; lower the size of the pool',
  '57P03': 'The database is starting up or shutting down; try again shortly',
  ECONNREFUSED: 'The database refused the connection; check the host and port, and that it is running',
  ENOTFOUND: NO_SUCH_HOST,
  EAI_AGAIN: NO_SUCH_HOST,
  ERR_INVALID_URL: 'The connection string is not a valid URL; percent-encode any special characters of its password',
};

const isObject = (value: unknown): value is object => Object(value) === value;
const thrownByCallbacks = new WeakSet<object>();

/** Notes that a function in `conn` threw this. node-postgres passes it on as if it were its own. */
export function ofCallback<T>(error: T): T {
  if (isObject(error)) thrownByCallbacks.add(error);
  return error;
}

/** Why a connection could not be made. */
export function connectFailure(cause: unknown, mayBeOfCallback: boolean): PgxError {
  if (cause instanceof PgxError) return cause;
  const { code = '', message = String(cause) } = (cause ?? {}) as { code?: string; message?: string };
  if (!isObject(cause) || (thrownByCallbacks.has(cause) && !serverError(cause)))
    return new PgxError('connection', `A function of conn, such as password or onConnect, threw ${shown(message)}`, {
      cause,
    });
  let reason = REASONS_NOT_TO_CONNECT[code];
  // node-postgres and poolers give these no code of their own.
  if (/password|authentication|SASL/i.test(message)) reason ??= LOGIN_REFUSED;
  if (/no such database/.test(message)) reason ??= REASONS_NOT_TO_CONNECT['3D000'];
  if (/unsupported startup parameter/.test(message))
    reason ??=
      "The pooler refuses a setting of conn, such as statement_timeout or options; set it on the database's role";
  if (/SSL|TLS|certificate/.test(message)) reason ??= 'No secure connection to the database could be made; check `ssl`';
  if (serverError(cause))
    reason ??= `The database refused a step of connecting (SQLSTATE ${code}); see the error's cause`;
  reason ??= UNREACHABLE;
  if (mayBeOfCallback && !serverError(cause))
    reason += `. Or else a function of the pool, such as password or onConnect, threw ${shown(message)}`;
  return new PgxError('connection', reason, { cause });
}

export function unreachable(cause: unknown): PgxError {
  return new PgxError('connection', UNREACHABLE, { cause });
}

/** The server undid the work because of another transaction, so it may succeed if run again. */
export function isClash(error: unknown): boolean {
  const code = serverError(error)?.code;
  return code === '40001' || code === '40P01';
}
