import { selectionFor } from '../../documents/selection';
import { PgxError } from '../../errors';
import { checkDocumentSize } from '../../limits';
import { SqlFragment } from '../../sql/fragment';
import type { Statement } from '../../sql/parameters';
import { quoteLiteral } from '../../sql/quote';
import { selectSql } from '../../sql/select';
import { storedKey } from '../../values/tags';
import type { Compiled } from '../core/command';
import { keysLiteral } from '../core/places';
import { type Compiler, ROOT, rootTable, type Scope, scopeOn, type WriteKind, type Written } from '../core/scope';
import { CALLS, neverWaits, POSITION, type SharedSql, sharedWrite } from '../core/shared-write';
import { watching } from '../core/written';
import { guardedCondition } from '../filter/compile';
import { isByHash } from '../filter/tree';
import { type GivenIds, givenIds, withId, withIdsPassed } from '../insert/identity';
import { sortKeys } from '../read/ordering';
import { touchedPaths } from './assignments';
import type { UpdateCommand } from './command';
import { keepHiddenInUpdate } from './keep-hidden';
import { type NewValues, newValues, setClause } from './new-values';
import { spelledPath } from './positional';
import { type Seed, seededInsert } from './seed';
import { spareStored } from './spare';
import { anyMatch, type Changed, firstMatch, plainWrite, returnedBy, targetCondition } from './target';

/** The paths in typed columns whose new values only the server knows. */
function computedPaths({ schema, assignments }: UpdateCommand): Statement['computes'] {
  return assignments
    .filter((each) => each.op !== 'set' || each.merge || each.path.length > 1 || each.value instanceof SqlFragment)
    .map((each) => ({ keys: touchedPaths(each).at(-1)!, selectors: each.selectors }))
    .filter(({ keys }) => (schema.fields.get(keys[0]!)?.codec.kind ?? 'json') !== 'json')
    .map(({ keys, selectors }) => ({ field: keys[0]!, path: spelledPath(keys, selectors) }));
}

/** Parsing has checked what the caller gave. What a hook has added needs no permission. */
function writing(scope: Scope, { beforeHook }: UpdateCommand): Scope {
  return beforeHook ? { ...scope, roles: undefined } : scope;
}

/** The new value of each column that the update changes. */
function changedColumns(scope: Scope, command: UpdateCommand): NewValues {
  const { schema, assignments, kept } = command;
  const values = newValues(writing(scope, command), assignments, command.onUpdates);
  spareStored(scope, values, command.transformed);
  if (kept) {
    const names = [...kept, ...assignments.map(({ path }) => path[0]!)].filter((name) => !schema.columns.has(name));
    // An undeclared field that the option hashName covers up is out of the caller's sight too.
    if (schema.hash.name !== schema.storedHashName) names.push(schema.hash.name);
    const xattrs = values.get(undefined) ?? scope.from + schema.xattrsColumn;
    values.set(undefined, `${schema.prefix}pgx_pick(${xattrs}, ${keysLiteral(names.map(storedKey))})`);
  }
  keepHiddenInUpdate(scope, values, command);
  return values;
}

const updateHead = (scope: Scope, values: NewValues) =>
  `UPDATE ${scope.schema.table} AS ${ROOT} SET ${setClause(scope, values)}`;

/** An UPDATE without RETURNING. With `before`, it reads the row's hash from pgx_old. */
function updateSql(scope: Scope, command: UpdateCommand): string {
  const text = updateHead(scope, changedColumns(scope, command));
  checkDocumentSize(scope.parameters.statement(text).values, scope.schema.name);
  const picked = (hash: string) =>
    command.options.before
      ? selectSql({ columns: [hash], from: { table: 'pgx_old', as: ROOT } })
      : firstMatch(scope, command, hash, 'no key update');
  return `${text} WHERE ${targetCondition(scope, command, picked)}`;
}

/** It passes over a locked row, so that it never holds some while it waits for another. That call then goes alone. */
function sharedUpdateSql(scope: Scope, command: UpdateCommand): SharedSql {
  const { schema } = scope;
  const values = changedColumns(scope, command);
  const head = updateHead(scope, values);
  const names = [...values.keys()].map((field) => field?.name ?? schema.xattrsName);
  const hash = schema.hash.column;
  const match = selectSql({
    columns: [`${scope.from}${hash} AS hash`],
    from: rootTable(schema),
    where: [guardedCondition(scope, command.filter)],
    lock: 'no key update',
    skipsLocked: true,
  });
  // With a plain =, the planner would choose a hash join, which reads the whole table, for far larger ones.
  const isLocked = `${ROOT}.${hash} = ANY(ARRAY[${CALLS}.hash])`;
  const returned = [...(returnedBy(scope, command)?.columns ?? []), POSITION];
  const write = `${head} FROM ${CALLS} WHERE ${isLocked} AND ${neverWaits(scope, 'only', names)} RETURNING ${returned.join(', ')}`;
  return { match, write };
}

/** An INSERT up to its WHERE. A document that cannot be inserted is an error only if the statement comes to that. */
export function insertSql(scope: Scope, seed: Seed | PgxError): string {
  if (!(seed instanceof PgxError)) return seededInsert(scope, seed);
  const { table, prefix, xattrsColumn } = scope.schema;
  const refusal = `${prefix}pgx_refuse(${quoteLiteral(seed.field ?? '')}, ${quoteLiteral(seed.message)}, random()::text)`;
  return `INSERT INTO ${table} AS ${ROOT} (${xattrsColumn}) SELECT ${refusal}`;
}

/** The rows that a statement's WITH gives, by what has become of them. */
const TABLES = { Old: 'pgx_old', Update: 'pgx_changed', Insert: 'pgx_added' };

/** For an update that gives the first of its matches, or the row as it was, or that inserts the seed if nothing matches. */
function inSteps(scope: Scope, command: UpdateCommand, written: Written | undefined): Compiled<Changed> {
  const { schema, filter, options, seed, gives, one } = command;
  const selection = gives === 'first' ? selectionFor(scope, options.returning) : undefined;
  const insert = seed && insertSql(scope, seed);
  const noneSkipped = insert && options.skipLocked ? ` AND NOT ${anyMatch(scope, command)}` : '';
  const steps = Object.entries({
    Old: options.before && firstMatch(scope, command, `${ROOT}.*`, 'no key update'),
    Update: `${updateSql(scope, command)} RETURNING ${ROOT}.*`,
    Insert: insert && `${insert} WHERE NOT EXISTS (SELECT FROM pgx_changed)${noneSkipped} RETURNING ${ROOT}.*`,
  }).flatMap(([kind, text]) => (text ? { kind, text, table: TABLES[kind as keyof typeof TABLES] } : []));

  // Most updates need only their first row, wherever it came from.
  const isLabelled = options.before || written || !selection;
  const { columns, note } = watching(scope, selection?.columns ?? [], written);
  const parts = steps.map(({ kind, table }) => `SELECT *${isLabelled ? `, '${kind}' AS pgx_step` : ''} FROM ${table}`);
  const select = selectSql({
    columns: isLabelled ? [...columns, `${ROOT}.pgx_step`] : columns,
    from: { table: isLabelled || insert ? `(${parts.join(' UNION ALL ')})` : TABLES.Update, as: ROOT },
    orderBy: one ? [] : sortKeys(scope, options.orderby ?? [], filter, true),
    limit: isLabelled ? undefined : 1,
  });
  const text = `WITH ${steps.map(({ table, text: step }) => `${table} AS (${step})`).join(', ')} ${select}`;
  return {
    statements: [scope.parameters.statement(text)],
    single: options.orderby === undefined && isByHash(schema, filter),
    decode(results) {
      const { rows, rowCount } = results.at(-1)!;
      if (!isLabelled) return { rowCount, rows: rows.map(selection.decode) };
      const of = (kind: WriteKind | 'Old') => rows.filter((row) => row.at(-1) === kind);
      const [updated, inserted] = [of('Update'), of('Insert')];
      note('Update', updated);
      note('Insert', inserted);
      const first = options.before ? updated[0] && of('Old')[0] : (updated[0] ?? inserted[0]);
      return {
        rowCount: updated.length + inserted.length,
        rows: selection && first ? [selection.decode(first)] : [],
        inserted: inserted.length > 0,
      };
    },
  };
}

function idsOf({ schema, assignments, seed }: UpdateCommand): GivenIds | undefined {
  let ids = !seed || seed instanceof PgxError ? undefined : givenIds(schema, [seed.row]);
  for (const each of assignments) {
    const field = each.op === 'set' && each.path.length === 1 && schema.fields.get(each.path[0]!);
    if (field && field.identity && typeof each.value !== 'object') ids = withId(ids, field, String(each.value));
  }
  return ids;
}

/** A pipeline may take any time. */
const isComputed = ({ assignments }: UpdateCommand) => assignments.some(({ op }) => op === 'compute');

export function compileUpdate(compiler: Compiler, command: UpdateCommand): Compiled<Changed> {
  const { schema, filter, options, gives, one, seed } = command;
  const scope = scopeOn(compiler, schema, options);
  const choosesFirst = gives === 'first' && !one && (options.orderby !== undefined || !isByHash(schema, filter));
  const isPlain = !choosesFirst && !seed && !options.before;
  const compiled = isPlain
    ? plainWrite(scope, command, 'Update', updateSql(scope, command), compiler.written)
    : inSteps(scope, command, compiler.written);
  if (isPlain && compiled.single && !options.skipLocked && !compiler.written && !isComputed(command))
    compiled.shared = () => sharedWrite(scope, (shared) => sharedUpdateSql(shared, command));
  compiled.statements[0]!.computes = computedPaths(command);
  return withIdsPassed(schema, idsOf(command), compiler.inline, compiled);
}
