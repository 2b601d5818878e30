export const DAY = 86_400_000;
const [ZERO, DASH, T, COLON, DOT, Z] = [0x30, 0x2d, 0x54, 0x3a, 0x2e, 0x5a];

const digit = (number: number, place: number) => ZERO + (((number / place) | 0) % 10);

/** What `date.toISOString()` gives, in a fifth of its time. A subclass may write more digits, so it speaks for itself. */
export function isoText(date: Date): string {
  const year = date.getUTCFullYear();
  if (!(year >= 0 && year <= 9999) || date.constructor !== Date) return date.toISOString();
  const [month, day] = [date.getUTCMonth() + 1, date.getUTCDate()];
  const millis = (date.getTime() - Math.floor(date.getTime() / DAY) * DAY) | 0;
  const [hour, minute, second] = [(millis / 3_600_000) | 0, ((millis / 60_000) | 0) % 60, ((millis / 1000) | 0) % 60];
  // prettier-ignore
  return String.fromCharCode(
    digit(year, 1000), digit(year, 100), digit(year, 10), digit(year, 1), DASH,
    digit(month, 10), digit(month, 1), DASH, digit(day, 10), digit(day, 1), T,
    digit(hour, 10), digit(hour, 1), COLON, digit(minute, 10), digit(minute, 1), COLON,
    digit(second, 10), digit(second, 1), DOT, digit(millis, 100), digit(millis, 10), digit(millis, 1), Z,
  );
}
