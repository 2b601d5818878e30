import { PgxError } from '../../errors';
import { wholeNumber } from '../../options/parse';
import { DATE_ORDERS } from '../../transfer/csv/dates';
import type { CsvOptions } from '../../transfer/csv/options';
import { IMPORT_FORMATS } from '../../transfer/format';
import { choiceOfFlag, commaList } from '../arguments';
import type { CliCommand } from '../command';
import type { CliContext } from '../context';
import { counted, printable } from '../terminal';

const DELIMITER_NAMES = new Map(Object.entries({ tab: '\t', '\\t': '\t', comma: ',', semicolon: ';', pipe: '|' }));

function csvOptions(context: CliContext): CsvOptions {
  const [given, headerLine] = [context.text('delimiter'), context.text('headerLine')];
  const delimiter = DELIMITER_NAMES.get(given ?? '') ?? given;
  if (delimiter !== undefined && !/^[^"\r\n]$/.test(delimiter))
    throw new PgxError('bad_option', '--delimiter takes one character, or tab');
  const columns = commaList(context, 'columns');
  const line =
    context.flags.header === false
      ? 0
      : headerLine === undefined
        ? undefined
        : wholeNumber(headerLine, '--header-line');
  if (line === 0 && columns.length === 0) throw new PgxError('bad_option', 'A file with no header needs --columns');
  const decimal = choiceOfFlag(context, 'decimal', ['point', 'comma', '.', ',']);
  return {
    delimiter,
    quotes: context.flags.quotes !== false,
    headerLine: line,
    columns: columns.length > 0 ? columns : undefined,
    padRows: context.flags.padRows === true,
    totalRow: choiceOfFlag(context, 'total-row', ['keep', 'skip']),
    decimal: decimal === 'point' ? '.' : decimal === 'comma' ? ',' : decimal,
    nulls: commaList(context, 'null'),
    mongoexport: context.flags.mongoexport === true,
    dateOrder: choiceOfFlag(context, 'date-order', DATE_ORDERS),
  };
}

export const importCommand: CliCommand = {
  usage: 'import <name> <file>',
  summary: 'load JSON, NDJSON, BSON, CSV or TSV, gzipped or not; - is stdin',
  flags: {
    '--skip-bad <file>': 'load the sound records, and write the refused ones to this file',
    '--format <format>': 'ndjson, json, bson, csv or tsv (default: told by the content)',
    '--encoding <name>': 'as utf-8, utf-16le or windows-1251 (default: told by the content)',
    '--no-validate': "skip the map's validators; rules in the database still hold",
    '--no-hooks': "skip the config's hooks, as to restore an export that they have already changed",
    '--delimiter <char>': 'CSV: what separates cells; one character, or tab',
    '--header-line <n>': 'CSV: the line that the header is on',
    '--columns <names>...': "CSV: names in place of the header's, as sku,,qty; an empty one skips its column",
    '--no-header': 'CSV: the first row is data; needs --columns',
    '--pad-rows': 'CSV: the cells that a short row lacks are absent',
    '--total-row <action>': 'CSV: skip or keep a last row that looks like totals',
    '--no-quotes': 'CSV: a quote is a character like any other',
    '--decimal <mark>': 'CSV: point or comma',
    '--null <words>...': 'CSV: what stands for no value, as NA,NULL',
    '--mongoexport': "CSV: read it as mongoexport's, though it has no _id and no ObjectId",
    '--date-order <order>': 'CSV: how to read 03/04/25: dmy, mdy or ymd',
  },
  examples: ['pgx import book books.csv --skip-bad refused.csv', 'pgx import book dump/library/books.bson'],
  async run(context, name: string, file: string) {
    const reading = {
      ...csvOptions(context),
      format: choiceOfFlag(context, 'format', IMPORT_FORMATS),
      encoding: context.text('encoding'),
    };
    const { importFile } = await import('../import-file.js');
    const outcome = await importFile(context, name, file, reading);
    if (outcome.rowCount + outcome.skipped === 0) context.out.warn('The file holds no records');
    context.out.result(outcome, ({ rowCount, created, skipped }) => {
      if (rowCount + skipped === 0) return printable(`No document was found in ${file}, so nothing was imported`);
      const refused =
        skipped > 0 ? `; skipped ${counted(skipped, 'record')}, written to ${context.text('skipBad')}` : '';
      return printable(
        `Imported ${counted(rowCount, 'document')} into ${name}${created ? ', a new schema' : ''}${refused}`,
      );
    });
  },
};
