// A rule in the database sees the whole document, and so its issues may tell of fields that the caller cannot read.
import isEqual from 'lodash/isEqual';
import uniqWith from 'lodash/uniqWith';
import { serverError } from '../driver/translate-error';
import { PgxError } from '../errors';
import { mayRead } from '../schema/resolve';
import { INVALID, validationError } from './explain-error';
import type { Session } from './session';

/** The same error, in which no path goes into such a field. */
export function withReadableIssues(error: unknown, { instance, roles }: Session): unknown {
  if (roles === undefined || !(error instanceof PgxError) || serverError(error)?.code !== INVALID) return error;
  const schema = instance.model.schemas.get(error.schema!);
  if (!schema || !error.issues) return error;
  const issues = error.issues.map((issue) =>
    issue.path.length < 2 || mayRead(schema, String(issue.path[0]), roles)
      ? issue
      : { path: issue.path.slice(0, 1), message: 'breaks a rule' },
  );
  // The server's error, which would be its cause, holds the whole paths.
  return isEqual(issues, error.issues)
    ? error
    : validationError(schema, uniqWith(issues, isEqual), { index: error.index });
}
