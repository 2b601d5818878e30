// How an exported cell stays text: for a spreadsheet, and for the import that reads it back.

const FORMULA = /^'*(?:[\t\r\n]|\s*[=+\-@＝＋－＠])/;
const JSON_LIKE = /^'*[[{]/;
const INSTANT = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/;

const needsGuard = (text: string, isUndeclared: boolean) =>
  FORMULA.test(text) || (isUndeclared && JSON_LIKE.test(text));

/** An apostrophe goes before text that would be taken for a formula or, in an undeclared column, for nested JSON. */
export function withApostrophe(text: string, isUndeclared = false): string {
  return needsGuard(text, isUndeclared) ? `'${text}` : text;
}

export function unguarded(cell: string, isUndeclared = false): string {
  return cell.startsWith("'") && needsGuard(cell, isUndeclared) ? cell.slice(1) : cell;
}

/** The number, boolean or Date that an export writes as this bare cell, if any. */
export function bareValue(cell: string): number | boolean | Date | undefined {
  if (cell === 'true' || cell === 'false') return cell === 'true';
  if (INSTANT.test(cell)) return new Date(cell).toJSON() === cell ? new Date(cell) : undefined;
  const value = Number(cell);
  return Math.abs(value) <= Number.MAX_SAFE_INTEGER && String(value) === cell ? value : undefined;
}
