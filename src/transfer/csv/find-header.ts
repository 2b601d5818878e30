// Which of a table's first rows is its header, and which are a title.
import maxBy from 'lodash/maxBy';
import { countLineEnds, fileError, type Warn } from '../records';
import { type CsvRow, isFilled, usualRows } from './rows';

export interface HeaderHints {
  isDeclared(name: string): boolean;
  /** The file is named .tsv. */
  prefersTabs: boolean;
  warn: Warn;
}

export const MAX_TITLE_ROWS = 20;
const NO_VALUE = /^\s*(?:#?n\/?a|none|null|nan|unknown|tbd|[-–?]+)\s*$/i;

const filledCount = (row: CsvRow) => row.cells.filter(isFilled).length;
const isFigure = (cell = '') => /^\s*[-+]?\d[\d.,/:-]*\s*$/.test(cell);
const isYear = (cell: string) => /^\s*\d{4}\s*$/.test(cell);
/** Its delimiters may be punctuation, as in `Parts, March 2025`. */
const isSentence = ({ cells, text }: CsvRow) => cells.length > 1 && /^[^,;"]+(?:[,;] [^,;"]+)+[,;]*$/.test(text);

/** Years may head columns, and other figures seldom do. */
export const hasFigures = (row: CsvRow) => row.cells.some((cell) => isFigure(cell) && !isYear(cell));

/** Words stand where the rows below have figures. */
function headsFigures(row: CsvRow, below: CsvRow[]): boolean {
  const isName = (cell: string) => isFilled(cell) && !isFigure(cell) && !NO_VALUE.test(cell);
  return !hasFigures(row) && row.cells.some((cell, i) => isName(cell) && isFigure(below[0]?.cells[i]));
}

function isAfterGap(rows: CsvRow[], at: number): boolean {
  const above = rows[at - 1]!;
  return at < rows.length && rows[at]!.line > above.line + countLineEnds(above.text) + 1;
}

/** The first row is as wide as the table, and is the header unless it reads as a title and another row could be. */
function firstUnlessDoubtful(rows: CsvRow[], warn: Warn): CsvRow {
  const first = rows[0]!;
  const isTitleLike = (isSentence(first) && !rows.slice(1, 3).some(isSentence)) || /:\s*$/.test(first.cells[0]!);
  const rival = rows.slice(0, 4).find((row, at) => {
    if (at === 0 || row.text === first.text || filledCount(row) < filledCount(first)) return false;
    const isSetApart = isAfterGap(rows, at) && !isAfterGap(rows, at + 1);
    if (headsFigures(row, rows.slice(at + 1))) return isSetApart || (at === 1 && isTitleLike);
    return at === 1 && isSetApart && !hasFigures(row) && (isTitleLike || /^\S+ \S[^,;\t]*$/.test(first.text));
  });
  if (!rival) return first;
  if (isTitleLike && !/\d/.test(rival.text))
    throw fileError(first.line, `this or line ${rival.line} could be the header; say which with --header-line`);
  warn(`Line ${first.line} was taken as the header; if it is a title, pass --header-line ${rival.line}`);
  return first;
}

export function findHeader(rows: CsvRow[], hints: HeaderHints): CsvRow | undefined {
  const [first] = rows;
  if (!first) return undefined;
  const top = rows.slice(0, MAX_TITLE_ROWS);
  const declaredCount = (row: CsvRow) => row.cells.filter((cell) => hints.isDeclared(cell)).length;
  const width = usualRows(rows)[0]?.cells.length ?? 1;
  const full = Math.max(...rows.filter((row) => row.cells.length === width).map(filledCount));
  const isTitle = (row: CsvRow) => row.cells.length < width || filledCount(row) * 2 <= full || filledCount(row) === 1;

  const named = maxBy(top, declaredCount)!;
  const overNamed = top.slice(0, top.indexOf(named));
  const followsTitles = overNamed.every((row) => isTitle(row) || (isSentence(row) && !isSentence(named)));
  if (declaredCount(named) > (followsTitles ? 0 : 1)) return named;

  const at = width === 1 || full <= 1 ? 0 : top.findIndex((row) => !isTitle(row) && !row.text.startsWith('#'));
  if (at === 0) return firstUnlessDoubtful(rows, hints.warn);
  const candidate = top[at];
  if (!candidate) return first;
  const above = top.slice(0, at);
  const isFuller = above.every((row) => filledCount(row) < filledCount(candidate));
  // Under a lone word, `Smith, John` is as likely a cell of a one-column table.
  const opensWithTitle =
    !isSentence(candidate) && (filledCount(first) === 1 || isSentence(first) || first.text.startsWith('#'));
  const areTitles =
    opensWithTitle && above.every((row) => row.text.startsWith('#') || filledCount(row) < filledCount(candidate));
  const isHeader =
    ((isFuller || isAfterGap(rows, at)) && headsFigures(candidate, rows.slice(at + 1))) ||
    (!candidate.cells.some(isFigure) && (areTitles || isAfterGap(rows, at)));
  // Otherwise the first row is the header, and rows that do not fit it are reported as they come.
  return isHeader ? candidate : first;
}
