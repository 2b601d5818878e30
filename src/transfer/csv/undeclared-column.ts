// An undeclared column becomes numbers or booleans only if every cell can, with nothing lost.
import { isJsonText } from '../../values/attempt';
import { fitsDouble } from '../../values/exact-number';
import { type CellReader, type Column, type Conventions, only } from './column';
import { jsonCell } from './declared-column';
import { bareValue, unguarded } from './guard';
import { looksNull, nullAdvice, shownCell } from './nulls';
import { type DecimalMark, MARKS, markShownBy, markTaken, readNumber, undressed } from './numbers';

const BOOLEAN = /^(?:true|false)$/i;
// A plus, a leading zero or an unsigned exponent marks a code (+4420, 00720, 12E3) rather than an amount.
export const AMOUNT = /^(?!-0(?:\.0+)?$)-?(?:0|[1-9]\d*)(?:\.(\d+))?(?:[eE][-+]\d+)?$/;

const CODE = /^(?:\+|0\d)|^\d+E\d/i;

/** Whether a column's cells are all numbers under one decimal mark. Each field is the first cell of its kind. */
class Numbers {
  unread: string | undefined;
  grouped: string | undefined;
  zeroPadded: string | undefined;
  decimal: string | undefined;
  private hasShort = false;
  private readonly decimals = new Set<number>();

  constructor(private readonly mark: DecimalMark) {}

  see(cell: string): void {
    if (this.unread) return;
    const reading = readNumber(cell, this.mark);
    const amount = reading && AMOUNT.exec(reading.text);
    if (!amount || !fitsDouble(reading.text)) return void (this.unread = cell);
    const fraction = amount[1];
    if (reading.isGrouped) this.grouped ??= cell;
    this.hasShort ||= reading.text.length < 7;
    if (fraction === undefined) return;
    this.decimal ??= cell;
    if (fraction.length > 1 && fraction.endsWith('0')) this.zeroPadded ??= cell;
    this.decimals.add(fraction.length);
  }

  /** 1.10 beside 1.25 is a price; beside 1.9 it may be a version. Groups with no decimals may be a phone or an address. */
  fit(mark: 'given' | 'proved' | 'unknown'): boolean {
    if (this.unread || mark === 'given') return !this.unread;
    const groupsAreThousands = this.decimal !== undefined || (mark === 'proved' && this.hasShort);
    return !(this.zeroPadded && this.decimals.size > 1) && (!this.grouped || groupsAreThousands);
  }
}

const isFigure = (cell: string) => MARKS.some((mark) => readNumber(cell, mark) !== undefined);

export class UndeclaredColumn implements Column {
  private booleans = true;
  private readonly numbers = { '.': new Numbers('.'), ',': new Numbers(',') };
  private readonly shown = new Set<DecimalMark>();
  /** The first cell that looks like an absent value, and the first other one that is no bare figure. */
  private marker: string | undefined;
  private stray: string | undefined;
  private cells = 0;
  private amounts = 0;
  private hasCodes = false;
  private hasNegatives = false;

  constructor(private readonly name: string) {}

  see(given: string): void {
    const cell = given.trim();
    if (cell === '') return;
    if (looksNull(cell)) return void (this.marker ??= cell);
    this.cells++;
    this.booleans &&= BOOLEAN.test(cell);
    const hasDigit = /^.{0,3}\d/.test(cell);
    this.hasCodes ||= hasDigit && CODE.test(cell);
    this.hasNegatives ||= hasDigit && cell.startsWith('-');
    if (hasDigit && isFigure(cell)) this.amounts++;
    else {
      this.stray ??= cell;
      if (hasDigit && isFigure(undressed(cell).number.replace(/ ?%$/, ''))) this.amounts++;
    }
    if (this.stray) return;
    for (const mark of MARKS) this.numbers[mark].see(cell);
    const mark = markShownBy(cell);
    if (mark) this.shown.add(mark);
  }

  holdsWords(): boolean {
    return (
      (this.hasCodes && !this.hasNegatives) || this.cells === 0 || !(this.booleans || this.amounts * 2 > this.cells)
    );
  }

  marks(): DecimalMark[] {
    return [...this.shown].filter((mark) => !this.stray && this.numbers[mark].fit('unknown'));
  }

  reader(conventions: Conventions): CellReader {
    const mark = this.booleans || this.marker ? undefined : this.decimalMark(conventions);
    const isText = this.marker !== undefined || this.cells === 0 || (!this.booleans && !mark);
    const doubt = isText && !this.holdsWords() && this.whyText(conventions);
    if (doubt)
      conventions.warn(`The column ${this.name} was kept as text, because of ${shownCell(doubt[0])}; ${doubt[1]}`);
    if (isText) return (cell) => cell;
    return (given) => {
      const cell = given.trim();
      if (cell === '') return given;
      return mark ? Number(readNumber(cell, mark)!.text) : cell.toLowerCase() === 'true';
    };
  }

  /** For a column that looks as if it should not be text: the cell that made it so, and what to do. */
  private whyText({ markers }: Conventions): [cell: string, advice: string] {
    if (this.marker) return [this.marker, nullAdvice(markers)];
    if (this.stray) return [this.stray, 'if it holds numbers, mend such cells, or declare the field as a number'];
    const fitting = MARKS.filter((mark) => this.numbers[mark].fit('given'));
    const { unread, zeroPadded, grouped, decimal } = this.numbers[fitting[0] ?? '.'];
    const flags = fitting.map((mark) => (mark === '.' ? 'point' : 'comma')).join(' or ');
    const advice = flags ? `pass --decimal ${flags}` : 'declare the field as numeric';
    return [unread ?? zeroPadded ?? grouped ?? decimal ?? '', `if it holds numbers, ${advice}`];
  }

  /** Undefined where the column stays text. */
  private decimalMark({ options, marks, delimiter, warn }: Conventions): DecimalMark | undefined {
    if (this.stray) return undefined;
    if (options.decimal) return this.numbers[options.decimal].fit('given') ? options.decimal : undefined;
    const inFile = only(marks);
    const mark =
      inFile && this.numbers[inFile].fit('proved') ? inFile : MARKS.find((each) => this.numbers[each].fit('unknown'));
    const decimal = mark && this.numbers[mark].decimal;
    if (!mark || !decimal) return mark;
    const isProved = this.shown.has(mark);
    const isContradicted = !isProved && inFile !== undefined && inFile !== mark;
    // Between commas, "1,2" is as likely a list.
    const isUsual = mark === '.' || delimiter === ';' || (delimiter !== ',' && (isProved || marks.has(mark)));
    if (isContradicted || !isUsual) return undefined;
    if (!isProved && !marks.has(mark)) warn(markTaken(this.name, mark, decimal));
    return mark;
  }
}

/** In a file that pgx exported, a column may mix types: its text is then quoted, and so are nested values. */
export class ExportedColumn implements Column {
  private isTyped = true;
  private readonly asTyped: UndeclaredColumn;
  private hasQuoted = false;

  constructor(name: string) {
    this.asTyped = new UndeclaredColumn(name);
  }

  see(cell: string, quoted: boolean): void {
    this.hasQuoted ||= quoted;
    this.isTyped &&= quoted || bareValue(cell) !== undefined;
    this.asTyped.see(cell);
  }

  reader(conventions: Conventions): CellReader {
    // A spreadsheet that saved the file again has spelled its numbers and booleans its own way.
    const bare = this.isTyped ? bareValue : this.hasQuoted ? (cell: string) => cell : this.asTyped.reader(conventions);
    return (cell, quoted) => {
      const text = unguarded(cell, true);
      if (text !== cell) return text;
      if (!quoted) return bare(cell, quoted);
      return /^[[{]/.test(cell) && isJsonText(cell) ? jsonCell(cell, undefined, conventions.warn) : cell;
    };
  }
}
