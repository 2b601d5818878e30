// A spreadsheet's last row may sum the others. Its label alone does not show that: Total is also a name, and sum a word.
import { type DecimalMark, MARKS, readNumber, undressed } from './numbers';
import { type CsvRow, isFilled } from './rows';

const LABEL = /^\s*(?:(?:grand |sub)?totals?|sum|summe|gesamt|totaal|totale|итого|合计|合計):?\s*$/i;

const figure = (cell: string | undefined, mark: DecimalMark) =>
  readNumber(undressed(cell?.trim() ?? '').number, mark)?.text;

/** A label such as Total, and then only figures and empty cells. */
export function isLabelledTotal({ cells }: CsvRow): boolean {
  const [label = '', ...rest] = cells.filter(isFilled);
  return LABEL.test(label) && rest.length > 0 && rest.every((cell) => /\d/.test(cell) && !/\p{L}/u.test(cell));
}

/** Whether a figure of the last row is the sum of two or more above it, under either decimal mark. */
export async function sumsRowsAbove(last: CsvRow, rows: AsyncIterable<CsvRow[]>): Promise<boolean> {
  const tallies = last.cells.flatMap((cell, at) =>
    MARKS.flatMap((mark) => {
      const total = figure(cell, mark);
      return total === undefined ? [] : [{ at, mark, total, sum: 0, terms: 0 }];
    }),
  );
  for await (const batch of rows) {
    for (const { cells, line } of batch) {
      if (line === last.line) break;
      for (const tally of tallies) {
        const term = Number(figure(cells[tally.at], tally.mark) ?? 0);
        tally.sum += term;
        if (term !== 0) tally.terms++;
      }
    }
  }
  return tallies.some(({ total, sum, terms }) => {
    // Decimals are shown rounded, so their total may be off in its last place.
    const decimals = /\.(\d+)/.exec(total)?.[1]?.length;
    return terms > 1 && Math.abs(Number(total) - sum) < (decimals ? 1.5 / 10 ** decimals : 0.5);
  });
}
