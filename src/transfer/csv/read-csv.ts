// A table is read twice: once to learn what its columns hold, and once for the documents.

import type { Schema } from '../../schema/model';
import { type Document, setOwn } from '../../values/kinds';
import { under, ValueError } from '../../values/value-error';
import type { Text } from '../encoding';
import { fileError, type FileRecord, type RecordReader, type Warn } from '../records';
import type { CellReader, Column, Conventions } from './column';
import { declaredColumn } from './declared-column';
import { unguarded } from './guard';
import { columnNames, fieldsNamed, isExport } from './header';
import { findLayout, type Layout } from './layout';
import type { CsvOptions } from './options';
import { isFilled, readRows, type Row } from './rows';
import { isLabelledTotal, sumsRowsAbove } from './totals';
import { ExportedColumn, UndeclaredColumn } from './undeclared-column';
import { textCell } from './write-csv';

export interface CsvContext {
  schema: Schema;
  options: CsvOptions;
  prefersTabs: boolean;
  warn: Warn;
  onSurvey(): void;
}

// How a spreadsheet is told that 00720 is text.
const TEXT_FORMULA = /^="([^"]*)"$/;
// How mongoexport writes an ObjectId in CSV.
const OBJECT_ID = /^ObjectId\("?([\da-f]{24})"?\)$/;
// A parsed cell takes room beyond its characters, which adds up in a wide table.
const CELL_WEIGHT = 8;

class Table {
  private readonly names: (string | undefined)[];
  private readonly columns: (Column | undefined)[];
  private readonly isOwn: boolean;
  private readers: (CellReader | undefined)[] = [];
  /** How many cells the rows have, if it is the same in all. */
  private rowWidth: number | 'varies' | undefined;

  constructor(
    private readonly layout: Layout,
    private readonly context: CsvContext,
  ) {
    const { schema, options } = context;
    this.names = columnNames(layout, schema, options.columns);
    this.isOwn = isExport(layout, schema);
    this.columns = this.names.map((name) => {
      if (name === undefined) return undefined;
      const field = schema.columns.get(name);
      return field
        ? declaredColumn(field, this.isOwn)
        : this.isOwn
          ? new ExportedColumn(name)
          : new UndeclaredColumn(name);
    });
  }

  see(row: Row): void {
    const { cells, quoted } = row;
    this.rowWidth = (this.rowWidth ?? cells.length) === cells.length ? cells.length : 'varies';
    if (this.shapeFault(row, true)) return;
    cells.forEach((cell, i) => {
      const column = this.columns[i];
      if (!column && isFilled(cell) && !this.context.options.columns)
        throw fileError(
          this.layout.header!.line,
          `column ${i + 1} has values but no header; name the columns with --columns, or the header with --header-line`,
        );
      if (cell !== '' || quoted[i]) column?.see?.(cell, quoted[i] ?? false);
    });
  }

  settle(): void {
    const { options, warn } = this.context;
    const conventions: Conventions = {
      options,
      warn,
      delimiter: this.layout.syntax.delimiter,
      marks: new Set(this.columns.flatMap((column) => [...(column?.marks?.() ?? [])])),
      orders: new Set(this.columns.flatMap((column) => [...(column?.orders?.() ?? [])])),
    };
    this.readers = this.columns.map((column) => column?.reader(conventions));
  }

  record(row: Row): FileRecord {
    const read = () => {
      const fault = this.shapeFault(row, this.rowWidth !== 'varies');
      if (fault) throw new ValueError(fault);
      return this.document(row);
    };
    return { line: row.line, text: row.text, weight: row.text.length + row.cells.length * CELL_WEIGHT, read };
  }

  /** `isEven` is that all rows are as long: an empty cell too many is then a habit of the writer, not a cell that slid. */
  private shapeFault({ cells, text, isMisquoted }: Row, isEven: boolean): string | undefined {
    const { names } = this;
    const { padRows } = this.context.options;
    if (isMisquoted) return 'has a stray quote; double it, or pass --no-quotes if quotes are plain text';
    if (names.length > 1 && text.replace(/^\uFEFF/, '') === this.layout.header?.text)
      return 'repeats the header; remove it, or set it aside with --skip-bad FILE';
    if (cells.length === names.length) return undefined;
    const isShort = cells.length < names.length;
    const lacksNothing = isShort
      ? names.slice(cells.length).every((name) => name === undefined)
      : !cells.slice(names.length).some(isFilled);
    if (isShort ? padRows || lacksNothing : lacksNothing && (isEven || padRows)) return undefined;
    const remedy =
      isShort || lacksNothing
        ? 'pass --pad-rows to take it as it is'
        : 'quote its cells, check --delimiter and --header-line';
    return `has ${cells.length} cell${cells.length === 1 ? '' : 's'}, and the header ${names.length}; ${remedy}, or set it aside with --skip-bad FILE`;
  }

  private document({ cells, quoted }: Row): Document {
    const { schema } = this.context;
    const document: Document = {};
    cells.forEach((cell, i) => {
      const [name, read] = [this.names[i]!, this.readers[i]];
      if (!read || (cell === '' && (!quoted[i] || name === schema.hash.name))) return;
      try {
        const text = !this.isOwn
          ? (TEXT_FORMULA.exec(cell)?.[1] ?? cell)
          : schema.columns.has(name)
            ? unguarded(cell)
            : cell;
        const value = read(text, quoted[i] ?? false);
        if (value !== undefined) setOwn(document, name, value);
      } catch (error) {
        throw under(name, error);
      }
    });
    const id =
      typeof document._id === 'string' && !(schema.hash.name in document)
        ? OBJECT_ID.exec(document._id)?.[1]
        : undefined;
    return id === undefined
      ? document
      : { ...document, _id: schema.fields.has('_id') ? id : undefined, [schema.hash.name]: id };
  }
}

export async function openCsv(text: Text, context: CsvContext): Promise<RecordReader> {
  const { schema, options, prefersTabs, warn } = context;
  const isDeclared = (name: string) => fieldsNamed(schema, name).length > 0;
  const layout = findLayout(text, options, { isDeclared, prefersTabs, warn });
  const table = new Table(layout, context);
  const rows = () => readRows(text.chunks(), layout.syntax, layout.dataLine);
  let last: Row | undefined;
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
  const toRecords = (row: Row): FileRecord[] => {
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
