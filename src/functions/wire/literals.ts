// PostgreSQL's text forms of arrays and rows.

export type Items = (string | null | Items)[];

const ARRAY_TOKEN = /[{}]|"[^"\\]*(?:\\[^][^"\\]*)*"|[^{},"]+/g;

export function splitArray(text: string): Items {
  const open: Items[] = [[]];
  // Bounds other than the default come first, as [0:1]={a,b}.
  for (const [token] of text.slice(text.indexOf('{')).matchAll(ARRAY_TOKEN)) {
    if (token === '{') open.push([]);
    else if (token === '}') open.at(-2)!.push(open.pop()!);
    else if (token.startsWith('"')) open.at(-1)!.push(token.slice(1, -1).replace(/\\([^])/g, '$1'));
    else open.at(-1)!.push(token === 'NULL' ? null : token);
  }
  return open[0]![0] as Items;
}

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
