// PostgreSQL's text form of arrays, with any number of dimensions.
const NEEDS_ESCAPE = /["\\]/;
const [QUOTE, BACKSLASH, OPEN, CLOSE] = [34, 92, 123, 125];

export function quoteItem(text: string): string {
  return `"${NEEDS_ESCAPE.test(text) ? text.replace(/["\\]/g, '\\$&') : text}"`;
}

/** Reads what the server wrote, and so checks nothing. Bounds, as in `[0:1]={1,2}`, are passed over. */
export function parseArray(text: string, delimiter: string, decode: (item: string) => unknown): unknown[] {
  const separator = delimiter.charCodeAt(0);
  const outer: unknown[][] = [];
  let list: unknown[] = [];
  for (let at = text.indexOf('{') + 1; at < text.length - 1; at++) {
    const code = text.charCodeAt(at);
    if (code === OPEN) {
      const inner: unknown[] = [];
      list.push(inner);
      outer.push(list);
      list = inner;
    } else if (code === CLOSE) list = outer.pop()!;
    else if (code === QUOTE) {
      let item = '';
      let start = ++at;
      for (let next; (next = text.charCodeAt(at)) !== QUOTE; at++) {
        if (next !== BACKSLASH) continue;
        item += text.slice(start, at);
        start = ++at;
      }
      list.push(decode(item + text.slice(start, at)));
    } else if (code !== separator) {
      const start = at;
      while (text.charCodeAt(at + 1) !== separator && text.charCodeAt(at + 1) !== CLOSE) at++;
      const item = text.slice(start, at + 1);
      list.push(item === 'NULL' ? null : decode(item));
    }
  }
  return list;
}
