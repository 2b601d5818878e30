import { encodeRow, normalizeDocument } from '../../documents/encode-row';
import { PgxError } from '../../errors';
import { andThen } from '../../maybe-async';
import { type Options, OPTIONS_OF, parseOptions } from '../../options/call-options';
import type { WriteKind } from '../../query/core/scope';
import { onUpdatesOf } from '../../query/core/supplied';
import { compileInsert, type InsertCommand } from '../../query/insert/compile';
import { transformedFields } from '../../query/update/spare';
import type { Schema } from '../../schema/model';
import { resolveSchema } from '../../schema/resolve';
import { type Document, kindOf } from '../../values/kinds';
import { defineCall, execute } from '../runner';
import { compiler, type Session } from '../session';
import { mergeBetweenHooks } from './merge';
import { validated, validatedAll, writerOf } from './new-documents';

function insertCommand(
  session: Session,
  schema: Schema,
  options: Options,
  given: readonly unknown[],
  documents: Document[],
  isBatch: boolean,
): InsertCommand {
  const roles = writerOf(session);
  const rows = documents.map((document, i) => encodeRow(schema, document, roles, isBatch ? i : undefined));
  const command = { schema, options, given, documents, rows, isBatch };
  if (options.onConflict?.do !== 'merge' || rows.length === 0) return command;
  const onUpdates = onUpdatesOf(schema, (onUpdate) => session.instance.dialect.onConflictValue(schema, onUpdate));
  const transformed = documents.map((document, i) => transformedFields(normalizeDocument(schema, given[i]), document));
  return { ...command, onUpdates, transformed };
}

export function parseInsert(session: Session, name: unknown, document: unknown, given?: unknown) {
  const schema = resolveSchema(session.instance.model, name, 'write', session.roles);
  const options = parseOptions(given, OPTIONS_OF.insert, 'insert');
  if (Array.isArray(document))
    throw new PgxError('bad_value', 'insert takes one document; for a list, use insertBatch', { schema: schema.name });
  return andThen(validated(session, schema, document), (checked) =>
    insertCommand(session, schema, options, [document], [checked], false),
  );
}

const INSERTING = {
  writes: (given: unknown): WriteKind[] =>
    (given as Options | undefined)?.onConflict?.do === 'merge' ? ['Insert', 'Update'] : ['Insert'],
  compile: compileInsert,
  run: (session: Session, command: InsertCommand) =>
    session.hooks && command.onUpdates
      ? mergeBetweenHooks(session, command)
      : execute(session, command, compileInsert(compiler(session), command)),
};

export const insert = defineCall({ ...INSERTING, parse: parseInsert, finish: (stored) => stored[0]! });

export const insertBatch = defineCall({
  ...INSERTING,
  parse(session: Session, name: unknown, documents: unknown, given?: unknown) {
    const schema = resolveSchema(session.instance.model, name, 'write', session.roles);
    const options = parseOptions(given, OPTIONS_OF.insert, 'insertBatch');
    if (!Array.isArray(documents))
      throw new PgxError('bad_value', `insertBatch takes a list of documents, not ${kindOf(documents)}`, {
        schema: schema.name,
      });
    return andThen(validatedAll(session, schema, documents), (checked) =>
      insertCommand(session, schema, options, documents, checked, true),
    );
  },
});
