const { readdirSync, readFileSync } = require('node:fs');
const { join } = require('node:path');

const SRC = join(__dirname, '../../src');

// In a write, Citus turns each `WHEN a` of such a CASE into a null.
test('no function that the server may inline has a CASE x WHEN', () => {
  const bodies = readdirSync(SRC, { recursive: true })
    .filter((file) => file.endsWith('.sql'))
    .flatMap((file) => [...readFileSync(join(SRC, file), 'utf8').matchAll(/\bLANGUAGE sql\b[^$]*\$\$([^]*?)\$\$/g)])
    .map(([, body]) => body.replace(/--.*/g, ''));
  expect(bodies.length).toBeGreaterThan(30);
  expect(bodies.filter((body) => /\bCASE\s+(?!\s|WHEN)/.test(body))).toEqual([]);
});
