// mongoexport's CSV, in which a header is a path, and lists, objects, dates and ObjectIds have spellings of their own.
import { MAX_DEPTH } from '../../limits';
import { isJsonText } from '../../values/attempt';
import { undeclaredDecimal } from '../../values/exact-number';
import { type Document, getOwn, isDate, setOwn } from '../../values/kinds';
import type { CellReader, Column, Conventions } from './column';
import { jsonCell } from './declared-column';
import { bareValue } from './guard';
import { looksNull, nullAdvice, shownCell } from './nulls';
import { type DecimalMark, markShownBy, markTaken } from './numbers';
import { AMOUNT, UndeclaredColumn } from './undeclared-column';

export const objectIdIn = (cell: string) => /^ObjectId\("?([\da-f]{24})"?\)$/.exec(cell)?.[1];

/** No Long has more digits, so a longer whole number is a code. */
const TOO_LONG = /^-?\d{20,}$/;

const isJsonCell = (cell: string) => /^[[{]/.test(cell) && isJsonText(cell);

export class MongoColumn implements Column {
  /** The first cell that is a list, an object or a date, and the first that is none of these. */
  private structured: string | undefined;
  private plain: string | undefined;
  private decimal: string | undefined;
  private isMarkShown = false;
  private isNumbers = true;
  private zeroEnded: string | undefined;
  private readonly decimals = new Set<number>();
  private readonly otherwise: UndeclaredColumn;

  constructor(private readonly name: string) {
    this.otherwise = new UndeclaredColumn(name);
  }

  holdsWords(): boolean {
    return this.structured === undefined && this.otherwise.holdsWords();
  }

  marks(): DecimalMark[] {
    return this.otherwise.marks();
  }

  see(cell: string): void {
    if (cell === '') return;
    if (isJsonCell(cell) || isDate(bareValue(cell))) this.structured ??= cell;
    else this.plain ??= cell;
    const amount = this.isNumbers && !TOO_LONG.test(cell) ? AMOUNT.exec(cell) : null;
    this.isNumbers = amount !== null;
    this.otherwise.see(cell);
    if (amount?.[1] === undefined) return;
    this.decimals.add(amount[1].length);
    this.decimal ??= cell;
    this.isMarkShown ||= markShownBy(cell) !== undefined;
    if (amount[1].endsWith('0')) this.zeroEnded ??= cell;
  }

  reader(conventions: Conventions): CellReader {
    const { name } = this;
    const { warn, options, marks, markers } = conventions;
    if (this.plain === undefined)
      return (cell) => cell && (isJsonCell(cell) ? jsonCell(cell, undefined, warn) : new Date(cell));
    if (this.structured !== undefined) {
      const advice = looksNull(this.plain) ? nullAdvice(markers) : 'to keep each type, import the JSON or the BSON';
      warn(
        `The column ${name} was kept as text, as it has both ${shownCell(this.structured)} and ${shownCell(this.plain)}; ${advice}`,
      );
      return (cell) => cell;
    }
    if (!this.isNumbers || options.decimal === ',') return this.otherwise.reader(conventions);
    // Other programs also write an `_id`, and some of them group thousands with points.
    if (this.decimal && !this.isMarkShown && !marks.has('.') && !options.decimal && !options.mongoexport)
      warn(markTaken(name, '.', this.decimal));
    if (this.zeroEnded && this.decimals.size > 1)
      warn(`The column ${name} was read as numbers; to keep the last zero of ${shownCell(this.zeroEnded)}, declare it`);
    return (cell) => {
      const value = undeclaredDecimal(cell);
      if (cell !== '' && value === cell)
        warn(`In ${name}, a number that a double cannot hold was kept as a string; declare the field as numeric`);
      return value;
    };
  }
}

/** The headers that can be paths, as `addr.city` can and `No.` cannot. One that lies inside another column cannot. */
export function pathsAmong(names: readonly string[], isDeclared: (name: string) => boolean): Map<string, string[]> {
  const taken = new Set(names);
  const paths = new Map<string, string[]>();
  for (const name of names) {
    const path = name.split('.');
    if (path.length === 1 || path.length > MAX_DEPTH || isDeclared(name)) continue;
    const isInside = path.some((_, i) => i > 0 && taken.has(path.slice(0, i).join('.')));
    if (!isInside && path.every((key) => key !== '' && key === key.trim())) paths.set(name, path);
  }
  return paths;
}

/** Moves the values of these headers to their paths. An object whose keys count from 0 becomes a list. */
export function nest(document: Document, paths: ReadonlyMap<string, string[]>): void {
  const made: [parent: Document, key: string][] = [];
  for (const [name, path] of paths) {
    if (!Object.hasOwn(document, name)) continue;
    let parent = document;
    for (const key of path.slice(0, -1)) {
      if (getOwn(parent, key) === undefined) {
        setOwn(parent, key, {});
        made.push([parent, key]);
      }
      parent = parent[key] as Document;
    }
    setOwn(parent, path.at(-1)!, document[name]);
    delete document[name];
  }
  for (const [parent, key] of made.reverse()) {
    const object = parent[key] as Document;
    if (Object.keys(object).every((each, i) => each === String(i))) setOwn(parent, key, Object.values(object));
  }
}
