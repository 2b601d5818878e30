import { normalizeDocument } from '../../documents/encode-row';
import { badUpdate } from '../../documents/entries';
import { PgxError, shown } from '../../errors';
import { OPTIONS_OF, parseOptions } from '../../options/call-options';
import type { Schema } from '../../schema/model';
import { mayRead, resolveField, resolveSchema, type Roles } from '../../schema/resolve';
import { suggestion } from '../../suggest';
import { isPlainObject } from '../../values/kinds';
import { checkSize } from '../../values/size';
import { untrusted } from '../../values/trusted';
import { type Caller, withOptions } from '../core/command';
import { parseWriteFilter } from '../filter/parse';
import { type Assignment, isMergeable, parseAssignments, touchedPaths, type UpdateSite } from './assignments';
import type { ParsedUpdate } from './command';
import { parseUpdatePipeline } from './pipeline';
import { settingAll } from './replace';
import { seedDocument } from './seed';

export type UpdateCall = 'update' | 'upsert' | 'updateMany' | 'updateOne' | 'replaceOne' | 'save';

const PARTS = ['where', 'data', 'query'];

/** Whether its outcome depends on the stored value, so that its errors would tell of that value. */
function readsStored(schema: Schema, assignment: Assignment): boolean {
  const { op, path } = assignment;
  if (op === 'unset' || op === 'setOnInsert') return assignment.selectors !== undefined;
  if (op === 'set' && (assignment.merge ? isMergeable(assignment.value) : schema.fields.get(path[0]!)?.generated))
    return true;
  return (op !== 'set' && op !== 'currentDate') || path.length > 1;
}

/** Before validators and hooks run, since `forbidden` should come first. */
function checkAccess(schema: Schema, assignments: readonly Assignment[], roles: Roles): void {
  for (const assignment of assignments) {
    for (const key of touchedPaths(assignment).map((path) => path[0]!)) {
      if (schema.fields.has(key)) resolveField(schema, key, 'write', roles);
      if (!readsStored(schema, assignment) || mayRead(schema, key, roles)) continue;
      const message = `This role may not read ${schema.name}.${key}, so it may only set or unset the whole of it`;
      throw new PgxError('forbidden', message, { schema: schema.name, field: key });
    }
  }
}

function parseData(caller: Caller, command: UpdateSite, data: unknown, reader: Caller): Assignment[] {
  const { schema, options, filter } = command;
  const stages = untrusted(data);
  if (!Array.isArray(stages)) return parseAssignments(caller, schema, data, command);
  if (caller.sanitize && stages === data)
    throw badUpdate(
      schema,
      'The data is a pipeline, which sanitizeFilter refuses; if that is meant, wrap it in pgx.trusted()',
    );
  if (options.arrayFilters || options.xorjson)
    throw new PgxError('bad_option', 'arrayFilters and xorjson do not apply to a pipeline', { schema: schema.name });
  checkSize(stages, 'The update', schema.name);
  return parseUpdatePipeline(reader, schema, stages, () => seedDocument(schema, filter, []));
}

/** `reader` is whose permissions a pipeline reads the document with. */
export function parseUpdate(
  instance: Caller,
  call: UpdateCall,
  name: unknown,
  change: unknown,
  given: unknown,
  reader = instance,
): ParsedUpdate {
  const schema = resolveSchema(instance.model, name, 'write', instance.roles);
  const refuse = (message: string): never => {
    throw new PgxError('bad_option', `${call} takes {where, data}${message}`, { schema: schema.name });
  };
  if (!isPlainObject(change)) return refuse('');
  for (const key of Object.keys(change))
    if (!PARTS.includes(key)) refuse(`, not ${shown(key)}${suggestion(key, PARTS)}`);
  if (change.data !== undefined && change.query !== undefined)
    refuse('; query stands for data, so give only one of them');
  // Only now: given a filter and an update, as in MongoDB, the update is in the options' place.
  const options = parseOptions(given, OPTIONS_OF[call === 'upsert' ? 'update' : call], call);
  const caller = withOptions(instance, options);
  const { where } = change;
  const filter = parseWriteFilter(caller, { schema, options }, call, 'where' in change ? where : {});
  const [data, replaces] = [change.data ?? change.query, call === 'replaceOne'];
  const unchecked = replaces
    ? settingAll(schema, normalizeDocument(schema, data))
    : parseData(caller, { schema, filter, options, isDerived: call === 'save' }, data, reader);
  if (caller.roles) checkAccess(schema, unchecked, caller.roles);
  const one = replaces || call === 'updateOne' || call === 'save';
  const upsert = call === 'update' || call === 'upsert' ? !options.noinsert : options.upsert === true;
  const gives = call === 'updateMany' ? 'count' : 'first';
  return { schema, options, where, filter, unchecked, one, gives, replaces, upsert };
}
