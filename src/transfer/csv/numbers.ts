// Numbers as spreadsheets spell them, with either decimal mark.

export const MARKS = ['.', ','] as const;
export type DecimalMark = (typeof MARKS)[number];

function pattern(mark: DecimalMark): RegExp {
  const group = `[${mark === '.' ? ',' : '.'}'’ \u00a0\u202f]`;
  const lakhs = mark === '.' ? String.raw`|[1-9]\d?(?:,\d\d)+,\d{3}` : '';
  const whole = String.raw`\d*|[1-9]\d{0,2}(?<group>${group})\d{3}(?:\k<group>\d{3})*${lakhs}`;
  return new RegExp(
    String.raw`^(?<sign>[-+−]?)(?=[${mark}]?\d)(?<whole>${whole})(?:[${mark}](?<fraction>\d*))?(?<exponent>[eE][-+]?\d+)?$`,
  );
}

const PATTERNS = { '.': pattern('.'), ',': pattern(',') };
export const PLAIN_WHOLE = /^-?\d+$/;

export interface NumberReading {
  /** As JavaScript and PostgreSQL spell it. */
  text: string;
  isGrouped: boolean;
}

/** Undefined if the cell is no number under this mark. */
export function readNumber(cell: string, mark: DecimalMark): NumberReading | undefined {
  if (PLAIN_WHOLE.test(cell)) return { text: cell, isGrouped: false };
  const { sign, whole, fraction, exponent = '' } = PATTERNS[mark].exec(cell)?.groups ?? {};
  if (whole === undefined) return undefined;
  const digits = whole.replace(/\D/g, '');
  const text = `${sign === '−' ? '-' : sign}${digits || '0'}${fraction === undefined ? '' : `.${fraction}`}${exponent}`;
  return { text, isGrouped: digits !== whole };
}

/** A cell without what accountants put around a number: `($5)` and `5-` are -5. */
export function undressed(cell: string): { number: string; currency?: string } {
  if (/^-?[\d.,]+$/.test(cell)) return { number: cell };
  const currency = /\p{Sc}/u.exec(cell)?.[0];
  const bare = cell.replace(/(?<!\s)\s*\p{Sc}\s*/u, '').replace(/[０-９．，－]/g, (wide) => wide.normalize('NFKC'));
  return { number: bare.replace(/^\((\d.*)\)$|^(\d.*)-$/, '-$1$2'), currency };
}

/** The decimal mark that a cell proves: `1,5` and `1.234,5` do, and `1,234` does not. */
export function markShownBy(cell: string): DecimalMark | undefined {
  const [point, comma] = [readNumber(cell, '.'), readNumber(cell, ',')];
  return point && !comma ? '.' : comma && !point ? ',' : undefined;
}

/** The warning for a cell such as 1.200, which is a thousand times more under the other mark. */
export function markTaken(column: string, mark: DecimalMark, cell: string): string {
  const [same, other] = mark === '.' ? ['point', 'comma'] : ['comma', 'point'];
  return `In ${column}, "${mark}" was taken as the decimal mark of ${cell}; pass --decimal ${other} if it groups thousands, or --decimal ${same}`;
}
