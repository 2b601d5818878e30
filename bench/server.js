const { randomBytes } = require('node:crypto');
const { mkdtempSync, chmodSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { Client } = require('pg');

async function query(url, ...statements) {
  const client = new Client(url);
  await client.connect();
  try {
    for (const text of statements) await client.query(text);
  } finally {
    await client.end();
  }
}

/** The server at DATABASE_URL as it is, or else an embedded one with fsync off. */
async function withServer(work) {
  if (process.env.DATABASE_URL) return work(process.env.DATABASE_URL);
  const dir = mkdtempSync(join(tmpdir(), 'pgx-bench-'));
  // Started by root, the server runs as another user.
  chmodSync(dir, 0o755);
  process.on('exit', () => rmSync(dir, { recursive: true, force: true }));
  const server = await require('../dist/embedded').start({ dir });
  try {
    await query(server.url, 'ALTER SYSTEM SET fsync = off', 'SELECT pg_reload_conf()');
    return await work(server.url);
  } finally {
    await server.stop();
  }
}

/** A database of its own, so that nothing else on the server is touched. */
async function withDatabase(serverUrl, work) {
  const name = `pgx_bench_${randomBytes(4).toString('hex')}`;
  await query(serverUrl, `CREATE DATABASE ${name}`);
  try {
    return await work(Object.assign(new URL(serverUrl), { pathname: `/${name}` }).href);
  } finally {
    // A connection that was told to end may not have gone yet, so force is the last resort.
    await query(serverUrl, `DROP DATABASE ${name}`).catch(() => query(serverUrl, `DROP DATABASE ${name} WITH (FORCE)`));
  }
}

module.exports = { withServer, withDatabase };
