import { customAlphabet } from 'nanoid';

const randomPart = customAlphabet('0123456789abcdefghijklmnopqrstuv', 16);
const PER_MILLISECOND = 0x1000;

let millisecond = 0;
let timePart = '';
let counter = 0;

/** 11 hex digits of time, 3 that order one millisecond's hashes, and 80 random bits. `pgx_hash()` is its twin in SQL. */
export function newHash(): string {
  const now = Date.now();
  if (now > millisecond || ++counter === PER_MILLISECOND) {
    millisecond = Math.max(now, millisecond + 1);
    timePart = millisecond.toString(16).padStart(11, '0');
    counter = 0;
  }
  return timePart + (PER_MILLISECOND + counter).toString(16).slice(1) + randomPart();
}
