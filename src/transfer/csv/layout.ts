// How a table is laid out in its file: its delimiter, and where its header stands.
import countBy from 'lodash/countBy';
import maxBy from 'lodash/maxBy';
import { PgxError } from '../../errors';
import type { Text } from '../encoding';
import { countLineEnds, fileError, type Warn } from '../records';
import type { CsvOptions } from './options';
import { isBlank, isFilled, type Row, sampleRows, type Syntax } from './rows';

export interface Layout {
  syntax: Syntax;
  /** Undefined where the file has none. */
  header: Row | undefined;
  /** The first row of data, and the line from which such rows are read. */
  first: Row | undefined;
  dataLine: number;
}

export interface Hints {
  isDeclared(name: string): boolean;
  /** The file is named .tsv. */
  prefersTabs: boolean;
  warn: Warn;
}

const DELIMITERS = [',', ';', '\t', '|'];
const SAMPLE_ROWS = 100;
const MAX_TITLE_ROWS = 20;
const TOTAL = /^\s*(?:(?:grand |sub)?totals?|sum|summe|gesamt|totaal|totale|итого|合计|合計):?\s*$/i;
const SEP_LINE = /^\s*"?sep=(.)"?[,;\t ]*(?:\r\n|\r|\n|$)/i;

const filledCount = (row: Row) => row.cells.filter(isFilled).length;
const isFigure = (cell = '') => /^\s*[-+]?\d[\d.,/:-]*\s*$/.test(cell);
const isYear = (cell: string) => /^\s*\d{4}\s*$/.test(cell);
const namesFields = (row: Row, hints: Hints) => row.cells.some((cell) => hints.isDeclared(cell));

/** The rows that have the most usual number of cells, if that is more than one. */
function usualRows(rows: Row[]): Row[] {
  const split = rows.filter((row) => row.cells.length > 1 && !row.isMisquoted);
  const counts = countBy(split, (row) => row.cells.length);
  const usual = maxBy(split, (row) => counts[row.cells.length]! + row.cells.length / 1e6);
  return split.filter((row) => row.cells.length === usual?.cells.length);
}

function chooseDelimiter(sample: (delimiter: string) => Row[], hints: Hints): string {
  const scored = DELIMITERS.flatMap((delimiter) => {
    const rows = sample(delimiter).filter((row) => !isBlank(row));
    const usual = usualRows(rows);
    const splitsFirst = (rows[0]?.cells.length ?? 0) > 1;
    const isNamed = rows.slice(0, MAX_TITLE_ROWS).some((row) => row.cells.length > 1 && namesFields(row, hints));
    const splitsMost = usual.length > 1 && usual.length * 2 >= rows.length && delimiter !== '|';
    if (!splitsFirst && !isNamed && !splitsMost) return [];
    const isAlike = usual[0] === rows[0];
    // Commas are common inside cells, as in 1,5, and tabs and semicolons are not.
    const isInFigures = delimiter === ',' && !isAlike && usual.every((row) => /\d,\d/.test(row.text));
    const score = (isNamed ? 1000 : 0) + usual.length / (isInFigures ? 2 : 1) + (isAlike ? 0.5 : 0);
    return [{ delimiter, score, width: usual[0]?.cells.length ?? 0, line: rows[0]!.line }];
  });
  const top = Math.max(...scored.map(({ score }) => score));
  const best = scored.filter(({ score }) => score === top);
  if (best.length < 2) return best[0]?.delimiter ?? (hints.prefersTabs ? '\t' : ',');
  if (best.some(({ delimiter }) => delimiter === '\t')) return '\t';
  const [widest, next] = best.sort((a, b) => b.width - a.width);
  if (widest!.delimiter === ';' && widest!.width > next!.width) return ';';
  const choices = best.map(({ delimiter }) => `"${delimiter}"`).join(' or by ');
  throw fileError(widest!.line, `cells could be separated by ${choices}; say which with --delimiter`);
}

/** Words stand where the rows below have figures. */
function headsFigures(row: Row, below: Row[]): boolean {
  const words = !row.cells.some((cell) => isFigure(cell) && !isYear(cell));
  return words && row.cells.some((cell, i) => isFilled(cell) && !isFigure(cell) && isFigure(below[0]?.cells[i]));
}

function findHeader(rows: Row[], hints: Hints): Row | undefined {
  const [first] = rows;
  if (!first) return undefined;
  const top = rows.slice(0, MAX_TITLE_ROWS);
  const declaredCount = (row: Row) => row.cells.filter((cell) => hints.isDeclared(cell)).length;
  const isAfterGap = (at: number) => rows[at]!.line > rows[at - 1]!.line + countLineEnds(rows[at - 1]!.text) + 1;
  const width = usualRows(rows)[0]?.cells.length ?? 1;
  const full = Math.max(...rows.filter((row) => row.cells.length === width).map(filledCount));
  const isTitle = (row: Row) => row.cells.length < width || filledCount(row) * 2 <= full || filledCount(row) === 1;

  const named = maxBy(top, declaredCount)!;
  const isNamed = declaredCount(named) > 0;
  if (isNamed && (named === first || declaredCount(named) > 1 || top.slice(0, top.indexOf(named)).every(isTitle)))
    return named;
  if (width === 1 || full <= 1) return first;

  const at = top.findIndex((row) => !isTitle(row) && !row.text.startsWith('#'));
  const candidate = top[at];
  if (at === 0) {
    const gap = top.findIndex((row, i) => i > 0 && isAfterGap(i) && headsFigures(row, rows.slice(i + 1)));
    const isDoubtful =
      gap > 0 && gap < 4 && top[gap]!.text !== first.text && filledCount(top[gap]!) >= filledCount(first);
    if (isDoubtful)
      throw fileError(first.line, `this or line ${top[gap]!.line} could be the header; say which with --header-line`);
  }
  if (!candidate || at === 0) return first;
  const areTitles = top.slice(0, at).every((row) => filledCount(row) === 1 || row.text.startsWith('#'));
  const isWords = !candidate.cells.some(isFigure);
  const isFuller = top.slice(0, at).every((row) => filledCount(row) < filledCount(candidate));
  const isHeader =
    ((isFuller || isAfterGap(at)) && headsFigures(candidate, rows.slice(at + 1))) ||
    (isWords && (areTitles || isAfterGap(at)));
  // Otherwise the first row is the header, and rows that do not fit it are reported as they come.
  return isHeader ? candidate : first;
}

/** A space or a quote follows every delimiter, in the header and the data alike. */
function isPadded(rows: Row[], delimiter: string): boolean {
  const texts = rows.map((row) => row.text.replace(/"[^"]*"/g, '""')).filter((text) => text.includes(delimiter));
  const isSpaced = (text: string) =>
    text.split(delimiter).every((cell, i) => i === 0 || cell === '' || /^[ "]/.test(cell));
  return (
    delimiter.trim() !== '' &&
    texts.every(isSpaced) &&
    texts.filter((text) => text.includes(`${delimiter} `)).length > 1
  );
}

/** A label such as Total, and then only figures and empty cells. */
export function isTotals({ cells, line }: Row, { first }: Layout): boolean {
  const [label = '', ...rest] = cells.filter(isFilled);
  const isSum = (cell: string) => /\d/.test(cell) && !/\p{L}/u.test(cell);
  return line !== first?.line && TOTAL.test(label) && rest.length > 0 && rest.every(isSum);
}

export function findLayout(text: Text, options: CsvOptions, hints: Hints): Layout {
  const sep = SEP_LINE.exec(text.head);
  const head = text.head.slice(sep?.[0].length ?? 0);
  const firstLine = 1 + countLineEnds(sep?.[0] ?? '');
  const from = options.headerLine || firstLine;
  const quotes = options.quotes ?? true;
  const sample = (delimiter: string, padded = false) => {
    const rows = sampleRows(head, { delimiter, quotes, padded }, SAMPLE_ROWS + from, firstLine);
    // The head may end inside a row.
    if (!text.isWhole && head.endsWith(rows.at(-1)?.text ?? '')) rows.pop();
    return rows.filter((row) => row.line >= from && !isBlank(row));
  };
  const delimiter = options.delimiter ?? sep?.[1] ?? chooseDelimiter(sample, hints);
  const padded = isPadded(sample(delimiter), delimiter);
  const syntax = { delimiter, quotes, padded };
  const rows = sample(delimiter, padded);
  if (options.headerLine === 0) return { syntax, header: undefined, first: rows[0], dataLine: firstLine };

  const header = options.headerLine === undefined ? findHeader(rows, hints) : rows[0];
  if (options.headerLine !== undefined && header?.line !== options.headerLine)
    throw new PgxError('bad_option', `--header-line names line ${options.headerLine}, where no row starts`);
  if (!header && /[^\s,;|"]/.test(head))
    throw fileError(firstLine, 'no header ends here; close its quote, or pass --no-quotes if quotes are plain text');
  if (header && header !== rows[0])
    hints.warn(
      `Line ${header.line} was taken as the header, and what is above it as a title; --header-line names another`,
    );
  if (
    header &&
    options.headerLine === undefined &&
    !options.columns &&
    header.cells.some((cell) => isFigure(cell) && !isYear(cell))
  )
    hints.warn(
      `Line ${header.line} was taken as the header, though it has figures; if it is data, pass --no-header and --columns`,
    );
  const dataLine = header ? header.line + 1 + countLineEnds(header.text) : Infinity;
  return { syntax, header, first: rows.find((row) => row.line >= dataLine), dataLine };
}
