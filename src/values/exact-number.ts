// Numbers in decimal text, which may say more than a double can.

const DECIMAL = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([+-]?\d+))?$/i;
const MAX_WHOLE_DIGITS = 1000;

/** The significant digits, and the power of ten that they are multiplied by. */
function normalized(text: string): { sign: string; digits: string; power: number } {
  const [, sign = '', whole = '', fraction = '', exponent = '0'] = DECIMAL.exec(text) ?? [];
  const all = (whole + fraction).replace(/^0+/, '');
  let end = all.length;
  while (all[end - 1] === '0') end--;
  const power = end === 0 ? 0 : Number(exponent) - fraction.length + all.length - end;
  return { sign: sign === '-' ? sign : '', digits: all.slice(0, end), power };
}

function isSameNumber(a: string, b: string): boolean {
  const [first, second] = [normalized(a), normalized(b)];
  return first.digits === second.digits && first.power === second.power;
}

export function isDecimal(text: string): boolean {
  return DECIMAL.test(text);
}

/** Whether a double gives this number back. Bare digits past 2^53 are taken for an id, which a double would blur. */
export function fitsDouble(text: string): boolean {
  const value = Number(text);
  if (Math.abs(value) > Number.MAX_SAFE_INTEGER && !/e/i.test(text)) return false;
  return Number.isFinite(value) && (String(value) === text || isSameNumber(String(value), text));
}

/** Whether this is a double that was printed with more digits than it needs, as 0.10000000000000001 is. */
export function isLongDouble(text: string): boolean {
  const value = Number(text);
  const { length } = normalized(text).digits;
  return (
    Math.abs(value) <= Number.MAX_SAFE_INTEGER && length <= 100 && isSameNumber(value.toPrecision(length || 1), text)
  );
}

export function asBigInt(text: string): bigint | undefined {
  const { sign, digits, power } = normalized(text);
  return power >= 0 && digits.length + power <= MAX_WHOLE_DIGITS
    ? BigInt(sign + (digits || '0') + '0'.repeat(power))
    : undefined;
}

/** A decimal as an undeclared field holds it: a number or a BigInt where that is exact, else its text. */
export function undeclaredDecimal(text: string): number | bigint | string {
  if (!isDecimal(text)) return text;
  return fitsDouble(text) ? Number(text) : (asBigInt(text) ?? text);
}

export const isWhole = (value: unknown): value is number | bigint =>
  typeof value === 'bigint' || Number.isInteger(value);

/** The digits that JSON has for a whole number, which past 2^53 are not those of its binary value. */
export function wholeText(value: number | bigint): string {
  if (typeof value === 'bigint' || Number.isSafeInteger(value)) return String(value);
  return value.toLocaleString('en', { useGrouping: false, maximumFractionDigits: 0 });
}
