import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import type { Schema } from '../../schema/model';
import { type Batches, exportText } from '../../transfer/export';
import { formatByName, FORMATS } from '../../transfer/format';
import { type Write, writingFile } from '../../transfer/output-file';
import { onceEach } from '../../transfer/records';
import { choiceOfFlag, filterArgument } from '../arguments';
import type { CliCommand } from '../command';
import { reading, SHAPING_FLAGS, shapingOptions } from '../reading';
import { counted } from '../terminal';

async function drain(chunks: AsyncIterable<string | Buffer>, write: Write): Promise<void> {
  for await (const chunk of chunks) await write(chunk);
}

/** A file that lacks these must not pass for a backup. */
function leftOut(
  { name, hidden = new Set(), virtuals, scopeFilter }: Schema,
  { reveal, unscoped }: ReturnType<typeof shapingOptions>,
): string[] {
  const fields = [...hidden].filter((field) => !reveal.includes(field) && !virtuals?.has(field));
  return [
    ...(fields.length > 0
      ? [`The hidden fields of ${name} are left out; for a backup, pass --reveal ${fields.join(',')}`]
      : []),
    ...(scopeFilter && !unscoped
      ? [`Documents outside the scope of ${name} are left out; for a backup, pass --unscoped`]
      : []),
  ];
}

export const exportCommand: CliCommand = {
  usage: 'export <name> [filter]',
  summary: 'write the documents that match, in a form that import reads back',
  flags: {
    '--format <format>': "ndjson, json, csv or tsv (default: by the file's name, else ndjson)",
    '--out <file>': 'write to this file rather than stdout, gzipped if its name ends in .gz',
    ...SHAPING_FLAGS,
  },
  examples: ['pgx export book > books.ndjson', `pgx export book '{"lent": true}' --out lent.csv`],
  async run(context, name: string, filterText?: string) {
    const { out } = context;
    const file = context.text('out') === '-' ? undefined : context.text('out');
    const format = choiceOfFlag(context, 'format', FORMATS) ?? formatByName(file ?? '') ?? 'ndjson';
    const passes = format === 'csv' || format === 'tsv' ? 2 : 1;
    const showsProgress = process.stderr.isTTY && (file !== undefined || !out.isTerminal);
    const options = { ...shapingOptions(context), orderby: { col: `${name}_hash`.replace(/[.\\]/g, '\\$&') } };
    let seen = 0;
    await reading(context, [name, filterArgument(context, filterText), options], async ({ schema, read, count }) => {
      for (const message of leftOut(schema, options)) out.warn(message);
      const total = showsProgress ? (await count()) * passes : undefined;
      const counting: Batches = async function* () {
        for await (const documents of read()) {
          seen += documents.length;
          if (total !== undefined) out.progress.update(`exporting ${name}`, seen / total);
          yield documents;
        }
      };
      const text = exportText(
        counting,
        schema,
        format,
        onceEach((message) => out.warn(message)),
      );
      if (file === undefined) return drain(text, (data) => out.write(data));
      await writingFile(file, (write) =>
        /\.gz$/i.test(file) ? pipeline(text, createGzip(), (zipped) => drain(zipped, write)) : drain(text, write),
      );
    });
    if (file !== undefined)
      out.result(
        { schema: name, rowCount: seen / passes, file },
        ({ rowCount }) => `Exported ${counted(rowCount, 'document')} to ${file}`,
      );
  },
};
