// Import and export of large files, by the built command with a small heap.
const { execFile } = require('node:child_process');
const { randomBytes } = require('node:crypto');
const { createWriteStream, mkdtempSync, rmSync, statSync, writeFileSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { pipeline } = require('node:stream/promises');
const { promisify } = require('node:util');
const pg = require('pg');

const MAIN = join(__dirname, '../../dist/cli/main.js');
const DOCUMENT_BYTES = 300;
const FILES = [
  { label: 'NDJSON', format: 'ndjson', bytes: 1e9, target: 50_000 },
  { label: 'JSON array', format: 'json', bytes: 200e6 },
];

function documentText(i) {
  const document = {
    sku: `sku-${i}`,
    title: `Part number ${i}`,
    qty: i % 1000,
    price: (i % 9999) / 100,
    sold: i % 3 === 0,
    tags: ['steel', 'metric'],
    dims: { w: i % 50, h: 12 },
    note: '',
  };
  document.note = 'Keep dry. '.repeat(30).slice(0, DOCUMENT_BYTES - 1 - JSON.stringify(document).length);
  return JSON.stringify(document);
}

function* fileText(format, total) {
  const separator = format === 'json' ? ',' : '\n';
  if (format === 'json') yield '[';
  for (let start = 0; start < total; start += 1000) {
    const texts = Array.from({ length: Math.min(1000, total - start) }, (_, i) => documentText(start + i));
    yield (start > 0 ? separator : '') + texts.join(separator);
  }
  yield format === 'json' ? ']\n' : '\n';
}

/** Documents a second, from the start of the process to its end. Running out of heap rejects. */
async function rate(args, { cwd, url, total }) {
  const started = performance.now();
  const { stdout } = await promisify(execFile)(
    process.execPath,
    ['--max-old-space-size=128', MAIN, ...args, '--json', '--url', url],
    { cwd },
  );
  const seconds = (performance.now() - started) / 1000;
  const { rowCount } = JSON.parse(stdout);
  if (rowCount !== total) throw new Error(`pgx ${args[0]} moved ${rowCount} documents of ${total}`);
  return Math.round(total / seconds);
}

module.exports = async ({ url, scale }) => {
  const namespace = `bench_${randomBytes(6).toString('hex')}`;
  const cwd = mkdtempSync(join(tmpdir(), 'pgx-bench-'));
  writeFileSync(join(cwd, 'pgx.config.json'), JSON.stringify({ namespace }));
  const figures = [];
  try {
    for (const { label, format, bytes, target } of FILES) {
      const total = Math.ceil((bytes * scale) / DOCUMENT_BYTES);
      const file = join(cwd, `parts.${format}`);
      await pipeline(fileText(format, total), createWriteStream(file));
      const size = `${Math.round(statSync(file).size / 1e6)} MB`;
      for (const args of [
        ['import', format, file],
        ['export', format, '--out', file],
      ]) {
        const value = await rate(args, { cwd, url, total });
        rmSync(file);
        const name = `${args[0]} of a ${size} ${label} file, with a 128 MB heap`;
        figures.push({
          name,
          value,
          unit: 'documents/s',
          target: target ? `${target} or more` : 'completes',
          met: value >= (target ?? 0),
        });
      }
    }
    return figures;
  } finally {
    rmSync(cwd, { recursive: true, force: true });
    const client = new pg.Client({ connectionString: url });
    await client.connect();
    await client.query(`DROP SCHEMA IF EXISTS ${namespace} CASCADE`).finally(() => client.end());
  }
};
