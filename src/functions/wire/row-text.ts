// PostgreSQL's text form of rows.

function quotedEnd(text: string, start: number): number {
  let end = text.indexOf('"', start + 1);
  while (text[end + 1] === '"') end = text.indexOf('"', end + 2);
  return end + 1;
}

export function splitRow(text: string): (string | null)[] {
  const cells: (string | null)[] = [];
  for (let start = 1; start < text.length;) {
    const quoted = text[start] === '"';
    const comma = quoted ? quotedEnd(text, start) : text.indexOf(',', start);
    const end = comma < 0 ? text.length - 1 : comma;
    cells.push(quoted ? text.slice(start + 1, end - 1).replace(/(["\\])\1/g, '$1') : text.slice(start, end) || null);
    start = end + 1;
  }
  return cells;
}

export function rowLiteral(cells: readonly (string | null)[]): string {
  return `(${cells.map((cell) => (cell === null ? '' : `"${cell.replace(/["\\]/g, '$&$&')}"`)).join(',')})`;
}
