// Rows of text in columns, fitted to the terminal.
import once from 'lodash/once';
import { type Colors, printable } from './terminal';

const GAP = '  ';
const MAX_WIDTH = 60;
const MIN_WIDTH = 12;
const WIDE =
  /[\p{Emoji_Presentation}\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\uff01-\uff60\u{20000}-\u{3fffd}]/u;
// Making one is slow, and most commands draw no table.
const graphemes = once(() => new Intl.Segmenter());

/** As much of the text as fits, and how wide that is. */
function fitted(text: string, limit: number): { text: string; width: number } {
  const result = { text: '', width: 0 };
  let cut = result;
  for (const { segment } of graphemes().segment(text.slice(0, limit * 8))) {
    if (result.width < limit) cut = { text: `${result.text}…`, width: result.width + 1 };
    result.text += segment;
    result.width += WIDE.test(segment) ? 2 : 1;
    if (result.width > limit) return cut;
  }
  return result;
}

/** The widest columns give way first. The first is left whole, since it names its row. */
function narrowed(natural: number[], room: number): number[] {
  for (let limit = MAX_WIDTH; ; limit--) {
    const widths = natural.map((width, i) => (i === 0 ? width : Math.min(width, limit)));
    if (limit === MIN_WIDTH || widths.reduce((sum, width) => sum + width + GAP.length, -GAP.length) <= room)
      return widths;
  }
}

/** `hidden` are the headers of the columns that there was no room for. */
export function renderTable(
  headers: string[],
  cells: string[][],
  colors: Colors,
  room: number,
): { lines: string[]; hidden: string[] } {
  const rows = [headers, ...cells].map((row) => row.map((cell) => printable(cell.slice(0, MAX_WIDTH * 8))));
  const widths = narrowed(
    headers.map((_, i) => Math.max(...rows.map((row) => fitted(row[i]!, MAX_WIDTH).width))),
    room,
  );
  let used = -GAP.length;
  const shown = widths.filter((width, i) => (used += width + GAP.length) <= room || i === 0);
  const line = (row: string[]) =>
    shown
      .map((limit, i) => {
        const { text, width } = fitted(row[i]!, limit);
        return text + ' '.repeat(Math.max(0, limit - width));
      })
      .join(GAP)
      .trimEnd();
  const [head = '', ...body] = rows.map(line);
  return {
    lines: [colors.bold(head), colors.dim(shown.map((width) => '─'.repeat(width)).join(GAP)), ...body],
    hidden: headers.slice(shown.length),
  };
}
