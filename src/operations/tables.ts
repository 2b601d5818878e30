// Calls on whole tables.
import { type OptionName, OPTIONS_OF, parseOptions } from '../options/call-options';
import { compileInspect } from '../query/read/inspect';
import { compileEmpty, compileStats, type TablesCommand } from '../query/tables';
import { problemsError } from '../schema/build-model';
import { resolveSchema } from '../schema/resolve';
import { defineCall } from './runner';
import type { Session } from './session';

/** Errors name the first schema. With an empty map there is none, and no statement is run. */
const parser =
  (call: string, allowed: readonly OptionName[]) =>
  ({ instance: { model } }: Session, given?: unknown): TablesCommand => {
    if (model.problems.length > 0) throw problemsError(model.problems);
    const schemas = [...model.schemas.values()];
    return { schema: schemas[0]!, schemas, options: parseOptions(given, allowed, call) };
  };

export const empty = defineCall({ parse: parser('empty', OPTIONS_OF.empty), compile: compileEmpty });

export const dbstats = defineCall({ parse: parser('dbstats', OPTIONS_OF.stats), compile: compileStats });

export const inspect = defineCall({
  parse: (session: Session, name: unknown, given?: unknown) => ({
    schema: resolveSchema(session.instance.model, name, 'read', session.roles),
    options: parseOptions(given, [...OPTIONS_OF.stats, 'primary', 'reveal', 'unscoped'], 'inspect'),
  }),
  compile: compileInspect,
});
