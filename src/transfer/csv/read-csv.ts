// A table is read twice: once to learn what its columns hold, and once for the documents.
import { ValueError } from '../../values/value-error';
import type { Text } from '../encoding';
import type { FileRecord, RecordReader } from '../records';
import { fieldsNamed, isExport } from './header';
import { findLayout } from './layout';
import { type CsvRow, readRows } from './rows';
import { type CsvContext, Table } from './table';
import { isLabelledTotal, sumsRowsAbove } from './totals';
import { textCell } from './write-csv';

export async function openCsv(text: Text, context: CsvContext): Promise<RecordReader> {
  const { schema, options, prefersTabs, warn } = context;
  const isDeclared = (name: string) => fieldsNamed(schema, name).length > 0;
  const layout = findLayout(text, options, { isDeclared, prefersTabs, warn });
  const { header } = layout;
  if (header && schema.fields.size > 0 && !options.columns && !options.headerLine && !header.cells.some(isDeclared))
    warn(
      `Line ${header.line} was taken as the header, though it names no declared field; if it is data, pass --no-header and --columns`,
    );
  const table = new Table(layout, context);
  const rows = () => readRows(text.chunks(), layout.syntax, layout.dataLine);
  let last: CsvRow | undefined;
  for await (const batch of rows()) {
    for (const row of batch) {
      if (last) table.see(last);
      last = row;
    }
    context.onSurvey();
  }
  let totalsLine: number | undefined;
  if (last && options.totalRow !== 'keep' && !isExport(layout, schema) && isLabelledTotal(last)) {
    if (options.totalRow === 'skip' || (await sumsRowsAbove(last, rows()))) totalsLine = last.line;
    else warn(`Line ${last.line} was taken as a document; if it is a row of totals, pass --total-row skip`);
  }
  if (last && totalsLine === undefined) table.see(last);
  const toRecords = (row: CsvRow): FileRecord[] => {
    if (row.line !== totalsLine) return [table.record(row)];
    const read = () => {
      throw new ValueError('is a row of totals, by its label and its sums; pass --total-row skip or keep');
    };
    return options.totalRow === 'skip' ? [] : [{ line: row.line, text: row.text, read }];
  };
  table.settle();
  const { delimiter } = layout.syntax;
  return {
    preamble: options.columns
      ? `${options.columns.map((name) => name && textCell(name)).join(delimiter)}\n`
      : layout.header
        ? `${layout.header.text}\n`
        : '',
    async *read() {
      for await (const batch of rows()) yield batch.flatMap(toRecords);
    },
  };
}
