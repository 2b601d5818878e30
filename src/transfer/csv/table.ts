// A table's columns: what they learn from every row, and the document that they then make of each.
import type { Field, Schema } from '../../schema/model';
import { type Document, setOwn } from '../../values/kinds';
import { under, ValueError } from '../../values/value-error';
import { withKey } from '../document-key';
import { fileError, type FileRecord, type Warn } from '../records';
import type { CellReader, Column, Conventions } from './column';
import { declaredColumn } from './declared-column';
import { unguarded } from './guard';
import { columnNames, isExport } from './header';
import type { Layout } from './layout';
import { MongoColumn, nest, objectIdIn, pathsAmong } from './mongoexport';
import { looksNull, nullAdvice, shownCell } from './nulls';
import type { CsvOptions } from './options';
import { LABELS_NAME, RowLabels } from './row-labels';
import { type CsvRow, isFilled } from './rows';
import { ExportedColumn, UndeclaredColumn } from './undeclared-column';

export interface CsvContext {
  schema: Schema;
  options: CsvOptions;
  prefersTabs: boolean;
  warn: Warn;
  onSurvey(): void;
}

// How a spreadsheet is told that 00720 is text.
const TEXT_FORMULA = /^="([^"]*)"$/;
// A parsed cell takes room beyond its characters, which adds up in a wide table.
const CELL_WEIGHT = 8;

function takes(field: Field, read: () => unknown): boolean {
  try {
    field.plainCodec.encode(read());
    return true;
  } catch {
    return false;
  }
}

export class Table {
  private readonly names: (string | undefined)[];
  private readonly columns: (Column | undefined)[];
  private readonly isOwn: boolean;
  private readonly isMongo: boolean;
  /** The headers that are paths, in mongoexport's files. */
  private readonly paths: ReadonlyMap<string, string[]> = new Map();
  private readonly nulls: ReadonlySet<string>;
  /** For each column, its cells that look like an absent value and that `--null` does not name. */
  private readonly markers: Set<string>[];
  private suspects = new Set<string>();
  private readers: (CellReader | undefined)[] = [];
  /** How many cells the rows have, if it is the same in all. */
  private rowWidth: number | 'varies' | undefined;

  constructor(
    private readonly layout: Layout,
    private readonly context: CsvContext,
  ) {
    const { schema, options, warn } = context;
    const names = (this.names = columnNames(layout, schema, options.columns));
    const isOwn = (this.isOwn = isExport(layout, schema));
    const isDeclared = (name: string) => schema.columns.has(name);
    const looksMongo =
      layout.first?.cells.some(objectIdIn) || (names.includes('_id') && layout.syntax.delimiter === ',');
    const isMongo = (this.isMongo = options.mongoexport || (!isOwn && looksMongo));
    const Undeclared = isMongo ? MongoColumn : isOwn ? ExportedColumn : UndeclaredColumn;
    this.columns = names.map((name) => {
      if (name === undefined) return undefined;
      const field = schema.columns.get(name);
      return field ? declaredColumn(field, isOwn) : new Undeclared(name);
    });
    const hasLabels = !options.columns && names.length > 1 && names[0] === undefined && names[1] !== undefined;
    if (hasLabels && !names.includes(LABELS_NAME) && !isDeclared(LABELS_NAME))
      [names[0], this.columns[0]] = [LABELS_NAME, new RowLabels()];
    const paths = pathsAmong(
      names.filter((name) => name !== undefined),
      isDeclared,
    );
    const [dotted] = paths.keys();
    if (isMongo) this.paths = paths;
    else if (dotted !== undefined && !isOwn && /^\p{L}/u.test(dotted))
      warn(`The header ${dotted} was taken as one name; if it is a path, pass --mongoexport`);
    this.nulls = new Set(options.nulls);
    this.markers = names.map(() => new Set());
  }

  see(row: CsvRow): void {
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
      if (this.isNull(cell)) return;
      if (column && looksNull(cell.trim())) this.markers[i]!.add(cell.trim());
      if (cell !== '' || quoted[i]) column?.see?.(cell, quoted[i] ?? false);
    });
  }

  settle(): void {
    const { options, warn } = this.context;
    // In text most markers are words, as NA is Namibia's code.
    const markers = this.markers.map((each, i) =>
      [...each].filter((cell) => !this.holdsWords(i) || /^(?:\\N|NULL)$/.test(cell)),
    );
    this.suspects = new Set(markers.flat());
    const conventions: Conventions = {
      markers: this.suspects,
      options,
      warn,
      delimiter: this.layout.syntax.delimiter,
      marks: new Set(this.columns.flatMap((column) => [...(column?.marks?.() ?? [])])),
      orders: new Set(this.columns.flatMap((column) => [...(column?.orders?.() ?? [])])),
    };
    this.readers = this.columns.map((column) => column?.reader(conventions));
    markers.forEach(([marker], i) => {
      if (marker !== undefined && this.holdsWords(i) && !this.isOwn)
        warn(`In ${this.names[i]}, ${shownCell(marker)} was kept as text; ${nullAdvice(this.suspects)}`);
    });
  }

  record(row: CsvRow): FileRecord {
    const read = () => {
      const fault = this.shapeFault(row, this.rowWidth !== 'varies');
      if (fault) throw new ValueError(fault);
      return this.document(row);
    };
    return { line: row.line, text: row.text, weight: row.text.length + row.cells.length * CELL_WEIGHT, read };
  }

  private holdsWords(i: number): boolean {
    return this.columns[i]?.holdsWords?.() ?? false;
  }

  private isNull(cell: string): boolean {
    return this.nulls.size > 0 && this.nulls.has(cell.trim());
  }

  /** `isEven` is that all rows are as long: an empty cell too many is then a habit of the writer, not a cell that slid. */
  private shapeFault({ cells, text, isMisquoted }: CsvRow, isEven: boolean): string | undefined {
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

  private document({ cells, quoted }: CsvRow): Document {
    const { schema, warn } = this.context;
    const document: Document = {};
    cells.forEach((cell, i) => {
      const name = this.names[i]!;
      if (!this.readers[i] || (cell === '' && (!quoted[i] || name === schema.hash.name))) return;
      // Among words, quotes say that a marker is one of them.
      if (this.isNull(cell) && !(quoted[i] && this.holdsWords(i))) return;
      try {
        const value = this.value(i, cell, quoted[i] ?? false);
        if (value !== undefined) setOwn(document, name, value);
      } catch (error) {
        throw under(name, error);
      }
    });
    if (this.paths.size > 0) nest(document, this.paths);
    if (this.isOwn && !Object.hasOwn(document, schema.hash.name)) return document;
    const isObjectId = document._id !== undefined && objectIdIn(cells[this.names.indexOf('_id')] ?? '') !== undefined;
    return withKey(document, schema, isObjectId, warn);
  }

  private value(i: number, cell: string, quoted: boolean): unknown {
    const read = this.readers[i]!;
    const field = this.context.schema.columns.get(this.names[i]!);
    if (field && this.markers[i]!.size > 0 && looksNull(cell.trim()) && !takes(field, () => read(cell, quoted)))
      throw new ValueError(`is ${shownCell(cell)}, which does not fit the field; ${nullAdvice(this.suspects)}`);
    if (this.isOwn) return read(field ? unguarded(cell) : cell, quoted);
    // mongoexport writes bytes as bare hex digits.
    if (this.isMongo && field?.codec.cast === 'bytea' && /^[\dA-F]+$/.test(cell)) return read(`\\x${cell}`, quoted);
    return read(objectIdIn(cell) ?? TEXT_FORMULA.exec(cell)?.[1] ?? cell, quoted);
  }
}
