const DIGITS = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/';

function invalid(message: string): Error {
  return Object.assign(new Error(message), { name: 'InvalidCharacterError' });
}

export function btoa(data: unknown): string {
  const text = String(data);
  if (/[\u0100-\uffff]/.test(text)) throw invalid('btoa takes only characters up to U+00FF; encode the text first');
  let encoded = '';
  for (let i = 0; i < text.length; i += 3) {
    const group = (text.charCodeAt(i) << 16) | (text.charCodeAt(i + 1) << 8) | text.charCodeAt(i + 2);
    for (let j = 0; j < 4; j++) encoded += i + j > text.length ? '=' : DIGITS[(group >> (18 - 6 * j)) & 63];
  }
  return encoded;
}

export function atob(data: unknown): string {
  const padded = String(data).replace(/[\t\n\f\r ]/g, '');
  const text = padded.length % 4 === 0 ? padded.replace(/==?$/, '') : padded;
  if (text.length % 4 === 1 || /[^A-Za-z0-9+/]/.test(text)) throw invalid('atob was given text that is not base64');
  let decoded = '';
  for (let i = 0, group = 0; i < text.length; i++) {
    group = (group << 6) | DIGITS.indexOf(text[i]!);
    if (i % 4 > 0) decoded += String.fromCharCode((group >> (6 - 2 * (i % 4))) & 255);
  }
  return decoded;
}
