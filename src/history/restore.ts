import { selectionFor } from '../documents/selection';
import { naming } from '../documents/view';
import type { RunOptions } from '../driver/executor';
import { PgxError } from '../errors';
import { hasBeforeHook, hooksOf, runHooked } from '../operations/hooks';
import { compiler, type Session } from '../operations/session';
import { atomically, run, writeOptions } from '../operations/statements';
import { LIMITS } from '../options/call-options';
import { columnValue } from '../query/core/operands';
import { ROOT, type Scope, scopeOn } from '../query/core/scope';
import { defaultExpression } from '../query/core/supplied';
import { watching } from '../query/core/written';
import { compileFilter } from '../query/filter/compile';
import { allOf, EVERYTHING } from '../query/filter/tree';
import { newValues } from '../query/update/new-values';
import { hasHash } from '../query/update/target';
import type { Field } from '../schema/model';
import { suppliedValue } from '../schema/read-supplied';
import { arrayLiteral } from '../sql/quote';
import { encodeJson } from '../values/extended-json';
import type { Document } from '../values/kinds';
import { storedKey } from '../values/tags';
import { booted, historyOf, type HistorySchema, notRecorded, parseHash } from './access';
import { decoderFor, parseFields, selectFields } from './decode';
import { parseHistoryOptions } from './options';
import { stateAtRef } from './read';
import { fromRecorded, recordedDocument } from './recorded-form';
import { atRef } from './refs';
import { amendedByHook, type Amendments } from './restore-hooks';
import { checkWrites, plannedWrites, validateWrites, type Writes } from './restore-plan';

const ATTEMPTS = 5;

function valueSql({ parameters }: Scope, field: Field, json: string | undefined): string {
  return json === undefined ? 'NULL' : fromRecorded(field, parameters.add(json, 'jsonb'));
}

function undeclaredSql({ schema, parameters }: Scope, writes: Writes): string {
  const members = [...writes]
    .filter(([name, json]) => !schema.fields.has(name) && json !== undefined)
    .map(([name, json]) => `${JSON.stringify(storedKey(name))}:${json}`);
  return parameters.add(`{${members.join(',')}}`, 'jsonb');
}

/** With nothing to write it still updates, so that the call's tags are given and the document comes back. */
function restoringUpdate(scope: Scope, hash: string, writes: Writes, amendments: Amendments): string {
  const { schema, parameters } = scope;
  const amended = newValues(scope, amendments.assignments, new Map());
  const assignments = [...schema.fields.values()].flatMap((field) => {
    if (amended.has(field)) return `${field.column} = ${amended.get(field)}`;
    if (field.onUpdate && writes.size + amendments.assignments.length > 0)
      return `${field.column} = ${columnValue(scope, field.codec, suppliedValue(field.onUpdate), field.name)}`;
    return writes.has(field.name) ? `${field.column} = ${valueSql(scope, field, writes.get(field.name))}` : [];
  });
  const replaced = parameters.add(arrayLiteral([...writes.keys()].map(storedKey)), 'text[]');
  const xattrs = `((${amended.get(undefined) ?? scope.from + schema.xattrsColumn}) - ${replaced}) || ${undeclaredSql(scope, writes)}`;
  assignments.push(`${schema.xattrsColumn} = ${xattrs}`);
  const condition = compileFilter(scope, allOf([hasHash(schema, [hash]), amendments.filter ?? EVERYTHING]));
  return `UPDATE ${schema.table} AS ${ROOT} SET ${assignments.join(', ')} WHERE ${condition}`;
}

function restoringInsert(scope: Scope, hash: string, recorded: Writes, { assignments }: Amendments): string {
  const { schema, parameters } = scope;
  const amended = new Map(assignments.map((each) => [each.path[0]!, (each as { value: unknown }).value]));
  const writes = new Map(recorded);
  for (const [name, value] of amended)
    if (!schema.fields.has(name))
      writes.set(
        name,
        naming(scope, name, () => encodeJson(value)),
      );
  const fields = [...schema.fields.values()].filter((field) => !field.generated);
  const values = fields.map((field) => {
    if (amended.has(field.name)) return columnValue(scope, field.codec, amended.get(field.name), field.name);
    if (writes.has(field.name)) return valueSql(scope, field, writes.get(field.name));
    if (field.identity) return defaultExpression(scope, field);
    return field.required && field.defval
      ? columnValue(scope, field.codec, suppliedValue(field.defval), field.name)
      : 'NULL';
  });
  const columns = [...fields.map((field) => field.column), schema.hash.column, schema.xattrsColumn];
  values.push(parameters.add(hash, 'text'), undeclaredSql(scope, writes));
  return `INSERT INTO ${schema.table} AS ${ROOT} (${columns.join(', ')}) VALUES (${values.join(', ')}) ON CONFLICT (${schema.hash.column}) DO NOTHING`;
}

/** Gives nothing if the document was gone, and someone else has brought it back meanwhile. */
async function tryRestore(
  session: Session,
  schema: HistorySchema,
  hash: string,
  ref: unknown,
  validates: boolean,
  options: RunOptions | undefined,
): Promise<Document | undefined> {
  const { executor } = session;
  // The row is locked first, so that 'HEAD~1' counts from the commit that this one will follow.
  const lock = `SELECT ${selectFields(recordedDocument(schema, `${ROOT}.`))} FROM ${schema.table} AS ${ROOT}
    WHERE ${booted(schema)} AND ${ROOT}.${schema.hash.column} = $1 FOR NO KEY UPDATE OF ${ROOT}`;
  const [locked] = (await run(executor, schema, { text: lock, values: [hash] }, options)).rows;
  const current = locked && parseFields(locked[0]!);
  const wanted = parseFields(await atRef(session, schema, hash, ref, selectFields(stateAtRef(schema)), options));
  const decoder = await decoderFor(session, schema, current ? [wanted, current] : [wanted], options);
  const writes = plannedWrites(schema, wanted, current, decoder);
  checkWrites(session, schema, writes, decoder);
  const [exists, kind] = current ? ([true, 'Update'] as const) : ([false, 'Insert'] as const);
  const amendments = hasBeforeHook(session, kind)
    ? await amendedByHook(session, schema, hash, writes, decoder, exists)
    : { assignments: [] };
  const amended = amendments.assignments.map(({ path }) => path[0]!);
  if (validates) await validateWrites(session, schema, writes, decoder, exists, amended);

  const scope = scopeOn(compiler(session), schema, { reveal: schema.reveal });
  const { columns: asked, decode } = selectionFor(scope, undefined);
  const { columns, note } = watching(scope, asked, session.hooks?.written);
  const write = (exists ? restoringUpdate : restoringInsert)({ ...scope, roles: undefined }, hash, writes, amendments);
  const text = `${write} RETURNING ${columns.join(', ')}`;
  const { rows } = await run(executor, schema, scope.parameters.statement(text), options);
  note(kind, rows);
  return rows[0] && decode(rows[0]);
}

export async function restore(
  session: Session,
  name: unknown,
  id: unknown,
  ref: unknown = 'HEAD',
  given?: unknown,
): Promise<Document> {
  const options = parseHistoryOptions(given, ['validate', 'reveal', ...LIMITS, 'commit'], 'history.restore');
  const schema = await historyOf(session, name, 'write', options);
  // What it replaced would be lost.
  if (!schema.history) throw notRecorded(schema);
  const hash = parseHash(schema, id);
  const write = (on: Session) =>
    atomically(on, writeOptions(on, options), async (executor, each) => {
      for (let i = 0; i < ATTEMPTS; i++) {
        const restored = await tryRestore({ ...on, executor }, schema, hash, ref, options.validate ?? true, each);
        if (restored) return restored;
      }
      const message = `The ${schema.name} was not restored: a trigger or a hook skips the write, or others keep erasing it`;
      throw new PgxError('database', message, { schema: schema.name });
    });
  const hooks = hooksOf(session, name, ['Insert', 'Update']);
  return hooks ? runHooked(session, hooks, given, write) : write(session);
}
