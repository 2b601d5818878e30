// How a table is laid out in its file: its delimiter, and where its header stands.
import { PgxError } from '../../errors';
import type { Text } from '../encoding';
import { countLineEnds, fileError } from '../records';
import { findHeader, hasFigures, type HeaderHints, MAX_TITLE_ROWS } from './find-header';
import { readNumber } from './numbers';
import type { CsvOptions } from './options';
import { type CsvRow, isBlank, sampleRows, type Syntax, usualRows } from './rows';

export interface Layout {
  syntax: Syntax;
  /** Undefined where the file has none. */
  header: CsvRow | undefined;
  /** The first row of data, and the line from which such rows are read. */
  first: CsvRow | undefined;
  dataLine: number;
}

const DELIMITERS = [',', ';', '\t', '|'];
const SAMPLE_ROWS = 100;
const SEP_LINE = /^\s*"?sep=(.)"?[,;\t ]*(?:\r\n|\r|\n|$)/i;

const namesFields = (row: CsvRow, hints: HeaderHints) => row.cells.some((cell) => hints.isDeclared(cell));

/** A spreadsheet that splits on semicolons leaves the decimal commas of a lone column bare. */
function isColumnOfDecimals([header, ...rows]: CsvRow[]): boolean {
  return (
    header?.cells.length === 1 &&
    rows.some((row) => row.cells.length > 1) &&
    rows.every((row) => readNumber(row.text, ',') !== undefined)
  );
}

function chooseDelimiter(sample: (delimiter: string) => CsvRow[], hints: HeaderHints): string {
  if (isColumnOfDecimals(sample(','))) {
    hints.warn('The file was taken as one column, with decimal commas; --delimiter says otherwise');
    return ';';
  }
  const scored = DELIMITERS.flatMap((delimiter) => {
    const rows = sample(delimiter);
    const usual = usualRows(rows);
    const splitsFirst = (rows[0]?.cells.length ?? 0) > 1;
    const isNamed = rows.slice(0, MAX_TITLE_ROWS).some((row) => row.cells.length > 1 && namesFields(row, hints));
    const isOneField = delimiter !== ',' && !splitsFirst && rows[0] !== undefined && namesFields(rows[0], hints);
    const splitsMost = usual.length > 1 && usual.length * 2 >= rows.length && delimiter !== '|' && !isOneField;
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

/** A space or a quote follows every delimiter, in the header and the data alike. */
function isPadded(rows: CsvRow[], delimiter: string): boolean {
  const texts = rows.map((row) => row.text.replace(/"[^"]*"/g, '""')).filter((text) => text.includes(delimiter));
  const isSpaced = (text: string) =>
    text.split(delimiter).every((cell, i) => i === 0 || cell === '' || /^[ "]/.test(cell));
  return (
    delimiter.trim() !== '' &&
    texts.every(isSpaced) &&
    texts.filter((text) => text.includes(`${delimiter} `)).length > 1
  );
}

export function findLayout(text: Text, options: CsvOptions, hints: HeaderHints): Layout {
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
  if (header && options.headerLine === undefined && !options.columns && hasFigures(header))
    hints.warn(
      `Line ${header.line} was taken as the header, though it has figures; if it is data, pass --no-header and --columns`,
    );
  const dataLine = header ? header.line + 1 + countLineEnds(header.text) : Infinity;
  return { syntax, header, first: rows.find((row) => row.line >= dataLine), dataLine };
}
