// The driver knows no schemas; this adds the schema, the field and the position to what it reports.
import { type ServerError, serverError } from '../driver/translate-error';
import { type ErrorCode, type Issue, PgxError, positionNote } from '../errors';
import { OUT_OF_SCOPE } from '../query/insert/conflict';
import { hiddenAt } from '../schema/hidden-paths';
import type { Schema } from '../schema/model';
import { joinPath, pathIn } from '../schema/paths';
import type { ParameterOrigin, Statement } from '../sql/parameters';
import { objectName, withoutShardNumber } from '../sql/quote';

/** Raised by pgx's own SQL: the message is safe to show, and COLUMN holds the path. */
const REFUSED = 'PX001';
/** Raised by a rule in the database: DETAIL holds the issues and HINT the schema and hash, both as JSON. */
export const INVALID = 'PX002';

/** Raised by an operator of a pipeline or $expr: the message names it, and is safe to show. */
const BAD_OPERAND = 'PXE01';
const OUT_OF_RANGE = '22003';

type Detailed = ServerError & { hint?: string; dataType?: string; file?: string };

/** The parameter that the server could not read: its context names the number, in any language. */
function refusedParameter(server: ServerError, statement: Statement | undefined): ParameterOrigin | undefined {
  const number = /\$(\d+)/.exec(server.where?.split('\n').at(-1) ?? '')?.[1];
  // The context of a COPY, which has no parameters, quotes the row.
  if (number !== undefined && statement?.values.length && !server.where?.includes('pgx_'))
    return statement.origins?.[Number(number) - 1];
  return statement?.origins?.find((origin) => origin && positionIn(origin, server) !== undefined);
}

/** The server quotes the value that it refuses, which finds it in a batch. */
function positionIn({ cells, positions }: ParameterOrigin, server: ServerError): number | undefined {
  const quoted = /"([^]*)"/.exec(server.message)?.[1];
  if (!cells || quoted === undefined) return undefined;
  const exact = cells.indexOf(quoted);
  const at = exact >= 0 ? exact : cells.findIndex((cell) => cell?.startsWith('{') && cell.includes(`"${quoted}"`));
  return positions?.[at];
}

// An error that Citus relays from a worker has no column or constraint, and its index is a shard's, with a suffix.
function indexedFields(schema: Schema, server: ServerError): string[] {
  const index = schema.indexes.find(({ name }) => (server.constraint ?? server.message).includes(name));
  if (index) return index.on.map((path) => (path.length === 1 ? path[0]! : joinPath(path)));
  return [...schema.columns.values()]
    .filter(({ column }) => [`(${column.slice(1, -1)})=`, `(${column})=`].some((key) => server.detail?.includes(key)))
    .map(({ name }) => name);
}

/** Where in its batch the document stands whose `field` was sent as `text`. Of two that clash, the later is at fault. */
function positionInBatch(
  statement: Statement | undefined,
  field: string | undefined,
  text: string | undefined,
  last = false,
) {
  const origins = statement?.origins ?? [];
  for (const origin of last ? origins.toReversed() : origins) {
    if (!origin?.cells || origin.field !== field || text === undefined) continue;
    const at = last ? origin.cells.lastIndexOf(text) : origin.cells.indexOf(text);
    if (at >= 0) return origin.positions?.[at];
  }
  return undefined;
}

/** A CHECK that stands in for a field's NOT NULL, until an online boot has had it validated. */
export const requiredCheckName = ({ name }: { name: string }) => objectName(`pgx_required_${name}`, name);

/** For a NOT NULL, or a check of a domain, whose error names no column. */
function constraintIssues(schema: Schema, server: Detailed, statement: Statement | undefined): Issue[] {
  const { code, dataType: domain, message } = server;
  const fields = [...schema.fields.values()];
  if (domain !== undefined && code.startsWith('23')) {
    const typed = fields.filter(
      ({ type }) => type.base.replace(/^(?:"[^"]*"|[^".]*)\./, '').replace(/^"|"$/g, '') === domain,
    );
    const sent = typed.filter(({ name }) => statement?.origins?.some((origin) => origin?.field === name));
    const suspects = sent.length > 0 && code !== '23502' ? sent : typed;
    const breaks = suspects.length > 1 ? 'may break' : 'breaks';
    return suspects.map(({ name }) => ({ path: [name], message: `${breaks} a check of its type ${domain}` }));
  }
  const required = code === '23514' && fields.find((field) => requiredCheckName(field) === server.constraint);
  if (required) return [{ path: [required.name], message: 'is required' }];
  if (code !== '23502') return [];
  const column =
    server.column ?? fields.find(({ name }) => message.startsWith(`"${name}"`, message.indexOf('"')))?.name;
  return column === undefined ? [] : [{ path: [column], message: 'is required' }];
}

function brokenRule(server: ServerError, schema: Schema, statement: Statement | undefined): PgxError {
  // A trigger or a foreign key may have written another table than the call's.
  const { hint = '{}', detail = '[]' } = server as Detailed;
  const { schema: name = schema.name, hash } = JSON.parse(hint) as { schema?: string; hash?: string };
  const index = positionInBatch(statement, name === schema.name ? schema.hash.name : undefined, hash);
  const issues = (JSON.parse(detail) as Issue[]).map(({ path, message }) => ({ path, message }));
  return validationError({ name }, issues, { index, cause: server });
}

export function validationError(
  schema: Pick<Schema, 'name'>,
  issues: Issue[],
  details: { index?: number; cause?: unknown } = {},
): PgxError {
  const listed = issues.slice(0, 5).map(({ path, message }) => `${[schema.name, ...path].join('.')}: ${message}`);
  const more = issues.length > listed.length ? `; and ${issues.length - listed.length} more` : '';
  return new PgxError('validation', `${listed.join('; ')}${more}${positionNote(details.index)}`, {
    ...details,
    schema: schema.name,
    field: issues[0]?.path[0]?.toString(),
    issues,
  });
}

export function explainError(error: unknown, schema: Schema, statement?: Statement): unknown {
  const server = serverError(error);
  if (!(error instanceof PgxError) || !server || error.schema !== undefined) return error;
  const explained = (code: ErrorCode, message: string, field?: string, index?: number) =>
    new PgxError(code, message, { schema: schema.name, field, index, cause: server });

  // The server quotes the whole row that breaks a constraint, and errors end up in logs.
  if (schema.hidden && ['23502', '23514'].includes(server.code)) Object.assign(server, { detail: undefined });
  if (server.code === REFUSED) {
    if (server.message === OUT_OF_SCOPE) return explained('duplicate', `Another ${schema.name} ${OUT_OF_SCOPE}`);
    const path = server.column ?? (server as Detailed).hint;
    return explained('bad_value', `${schema.name}.${path} ${server.message}`, path);
  }
  if (server.code === BAD_OPERAND) return explained('bad_value', server.message);
  if (server.code === INVALID) return brokenRule(server, schema, statement);
  // PostgreSQL finds some faults of a path only as it runs it, and has no SQLSTATE of their own for them.
  const isOfPath =
    (server as Detailed).file?.startsWith('jsonpath') ||
    (server.code === '42704' && server.message.includes('jsonpath'));
  if (isOfPath && error.code !== 'limit')
    return explained(
      'bad_filter',
      "The SQL/JSON path of $jsonPath is not valid, or has a variable; see the error's cause",
    );
  const issues = constraintIssues(schema, server, statement);
  if (issues.length > 0) return validationError(schema, issues, { cause: server });
  if (server.code === '21000' && statement?.merges)
    return explained('bad_value', 'Two documents of the batch have the same value for onConflict.on');

  const fields = indexedFields(schema, server);
  const key = fields.length === 1 ? /\)=\(([^]*)\)/.exec(server.detail ?? '')?.[1] : undefined;
  const keyAt = positionInBatch(statement, fields[0], key, error.code === 'duplicate');
  // It also quotes the values of a key.
  if (fields.some((text) => hiddenAt(schema, pathIn(schema, text)).length > 0))
    Object.assign(server, { detail: undefined });
  if (error.code === 'duplicate' && fields.length > 0)
    return explained('duplicate', `Another ${schema.name} has the same ${fields.join(' and ')}`, fields[0], keyAt);
  if (error.code === 'limit' && fields.length > 0)
    return explained(
      'limit',
      `${schema.name}.${fields.join(' or ')} is too long for its index, which holds about 2,700 bytes`,
      fields[0],
    );
  if (error.code === 'reference') {
    // Citus names a shard of the table, or no table.
    const { table = schema.tableName } = server;
    const isOfTable = [table, withoutShardNumber(table)].includes(schema.tableName);
    const isOwn = isOfTable && fields[0] !== undefined && fields[0] !== schema.hash.name;
    return isOwn
      ? explained('reference', `${schema.name}.${fields[0]} refers to a document that does not exist`, fields[0], keyAt)
      : explained('reference', `Other documents still refer to this ${schema.name}; erase or change them first`);
  }

  const origin =
    server.code.startsWith('22') || server.code === '42601' || server.code === '0A000'
      ? refusedParameter(server, statement)
      : undefined;
  if (origin) {
    const index = positionIn(origin, server);
    const type = schema.fields.get(origin.field)?.type.sql;
    const isElement = schema.fields.get(origin.field.split('.')[0]!)?.type.isArray;
    return explained(
      type || isElement ? 'bad_value' : 'bad_filter',
      `The value for ${schema.name}.${origin.field}${positionNote(index)} is not ${type ? `a valid ${type}` : 'valid'}`,
      origin.field,
      index,
    );
  }
  // The server does not say which column a computed value did not fit, but the statement says which it can be.
  const paths = error.code === 'bad_value' && server.code.startsWith('22') ? (statement?.computes ?? []) : [];
  const operators = server.code === OUT_OF_RANGE && paths.length === 0 ? [...(statement?.mayOverflow ?? [])] : [];
  if (operators.length > 0)
    return explained('bad_value', `${operators.join(' or ')} gives a number that is past the range of a double`);
  if (paths.length === 0) return explained(error.code, error.message);
  const named = paths.map(({ field, path }) => `${schema.name}.${path} (${schema.fields.get(field)!.type.sql})`);
  const field = paths.length === 1 ? paths[0]!.path : undefined;
  return explained('bad_value', `The new value of ${named.join(' or ')} does not fit its type`, field);
}
