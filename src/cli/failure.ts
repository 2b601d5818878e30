import { serverError } from '../driver/translate-error';
import { PgxError } from '../errors';
import { colorsFor, oneLine } from './terminal';

/** The library keeps the server's words out of its messages, which may reach a browser. Here they reach the operator. */
function messageOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  if (!(error instanceof PgxError)) return error.message;
  if (error.code === 'not_booted') return error.message.replace('call boot()', 'run pgx boot');
  const server = serverError(error);
  if (server && error.code === 'database')
    return error.message.replace("; see the error's cause", `: ${server.message}`);
  const { code } = (error.cause ?? {}) as { code?: unknown };
  const isNetwork = error.code === 'connection' && !server && typeof code === 'string' && /^E[A-Z_]+$/.test(code);
  return isNetwork ? `${error.message} (${code})` : error.message;
}

/** One line on stderr. */
export function reportFailure(error: unknown, json: boolean): void {
  const message = oneLine(messageOf(error));
  const text = json
    ? JSON.stringify({
        ...(error instanceof PgxError ? error.toJSON() : {}),
        line: (error as { line?: number } | null)?.line,
        message,
      })
    : `${colorsFor(process.stderr).red('pgx:')} ${message}`;
  process.stderr.write(`${text}\n`);
}
