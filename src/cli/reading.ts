// Reads for `read`, `aggregate` and `export`: from one snapshot, in the form that files hold.
import { count, planRead } from '../operations/read/read';
import { pipelineBatches, readBatches } from '../operations/read/stream';
import { callerOf, type Session } from '../operations/session';
import { parsePipeline } from '../query/pipeline/parse';
import type { Schema } from '../schema/model';
import type { Batches } from '../transfer/export';
import { readingAhead } from '../transfer/read-ahead';
import { forExport } from '../transfer/stored-form';
import type { Document } from '../values/kinds';
import { commaList } from './arguments';
import { bootedSchema } from './booted-schema';
import type { CliContext } from './context';

export interface Reading {
  schema: Schema;
  read: Batches;
  count(): Promise<number>;
}

export const REVEAL_FLAG = { '--reveal <fields>...': "include these of the config's hidden fields" };

export const SHAPING_FLAGS = {
  ...REVEAL_FLAG,
  '--unscoped': "include the documents that the config's scopes leave out",
};

export function shapingOptions(context: CliContext): { reveal: string[]; unscoped: boolean } {
  return { reveal: commaList(context, 'reveal'), unscoped: context.flags.unscoped === true };
}

export type Query = [name: string, filterOrStages: Document | unknown[], options: Document];

export async function reading<T>(
  context: CliContext,
  [name, filter, options]: Query,
  work: (reading: Reading) => Promise<T>,
): Promise<T> {
  const outer = await context.session();
  const schema = await bootedSchema(outer, name);
  const batches = (session: Session) =>
    Array.isArray(filter)
      ? pipelineBatches(session, parsePipeline(callerOf(session), 'aggregate', name, filter, options))
      : readBatches(session, planRead(session, 'read', name, filter, options));
  // A pipeline may join any schema.
  const schemas = Array.isArray(filter) ? [...outer.instance.model.schemas.values()] : [schema];
  const inSnapshot = (session: Session) =>
    work({
      schema,
      read: () => readingAhead(batches(session)),
      count: async () => (await count(session, name, filter, { unscoped: options.unscoped })) as number,
    });
  return outer.executor.transaction((executor) => inSnapshot(schemas.reduce(forExport, { ...outer, executor })), {
    isolation: 'repeatable read',
    retries: 0,
  });
}
