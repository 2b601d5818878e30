// One import, from opening the file to the commit.
import { statSync } from 'node:fs';
import { addSchema } from '../boot/partial';
import { PgxError } from '../errors';
import type { Session } from '../operations/session';
import { transact } from '../operations/transact';
import type { Schema } from '../schema/model';
import { resolveSchema } from '../schema/resolve';
import { type ImportOptions, importRecords } from '../transfer/import';
import { openRecords, type ReadOptions } from '../transfer/open-records';
import { type Write, writingFile } from '../transfer/output-file';
import { onceEach } from '../transfer/records';
import { Source } from '../transfer/source';
import { bootedSchema } from './booted-schema';
import type { CliContext } from './context';
import { counted } from './terminal';

export interface Imported {
  schema: string;
  rowCount: number;
  skipped: number;
  /** The schema was added by this import. */
  created: boolean;
}

function isSameFile(a: string, b: string): boolean {
  const [first, second] = [a, b].map((file) => statSync(file, { throwIfNoEntry: false }));
  return first?.isFile() === true && first.ino === second?.ino && first.dev === second.dev;
}

/** Boot would take such a table over, which is too much to do on the strength of a name. */
async function checkTableIsFree({ executor }: Session, { name, table }: Schema): Promise<void> {
  const { rows } = await executor.run({ text: 'SELECT to_regclass($1)', values: [table] });
  if (rows[0]![0] === null) return;
  throw new PgxError(
    'bad_schema',
    `A table named ${name} exists, and is in no booted map; choose another name, or add it to a map and boot`,
    { schema: name },
  );
}

async function findTarget(context: CliContext, name: string) {
  const [{ schemas: given }, map] = [await context.project(), await context.schemas({ mayBeEmpty: true })];
  const isNew = !given && !Object.hasOwn(map, name);
  const options = context.flags.hooks === false ? { hooks: undefined } : {};
  const session = await context.session({ schemas: isNew ? { ...map, [name]: {} } : map, options });
  const schema = isNew
    ? resolveSchema(session.instance.model, name, 'write', undefined)
    : await bootedSchema(session, name);
  if (isNew) await checkTableIsFree(session, schema);
  return { session, schema, isNew };
}

export async function importFile(
  context: CliContext,
  name: string,
  file: string,
  reading: Omit<ReadOptions, 'warn'>,
): Promise<Imported> {
  const { out } = context;
  const refusedFile = context.text('skipBad');
  if (refusedFile !== undefined && isSameFile(file, refusedFile))
    throw new PgxError('bad_option', '--skip-bad names the file that is being imported; give it another');
  const { session, schema, isNew } = await findTarget(context, name);
  const source = await out.progress.during('reading', () => Source.open(file));
  try {
    const reader = await out.progress.during('reading', () =>
      openRecords(source, schema, {
        ...reading,
        warn: onceEach((message) => out.warn(message)),
        onSurvey: () => out.progress.update('looking through the columns', source.share),
      }),
    );
    const run = async (write?: Write): Promise<Imported> => {
      let skipped = 0;
      const options: ImportOptions = {
        validates: context.flags.validate !== false,
        onProgress: (rowCount) => out.progress.update(counted(rowCount, 'document'), source.share),
        setAside:
          write &&
          (async ({ text }, error) => {
            out.note(`skipped ${error.message}`);
            await write(`${skipped++ === 0 ? reader.preamble : ''}${text}\n`);
          }),
      };
      const rowCount = await transact(session, { retries: 0 }, async (inner) => {
        if (isNew) await addSchema(inner, name, {});
        return importRecords(inner, schema, reader, options);
      });
      return { schema: name, rowCount, skipped, created: isNew };
    };
    return await (refusedFile === undefined ? run() : writingFile(refusedFile, run));
  } finally {
    await source.close();
  }
}
