// Servers that a test owns, and ways to hold a call up on the server.
const fs = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { start } = require('../../src/embedded');
const { instance, newNamespace, pg, query, url } = require('../support/database');

const schemas = { note: { fields: { n: 'int', slug: { type: 'text', unique: true } } } };

/** Resolves to the first truthy value of `look`. */
async function eventually(look) {
  for (const until = Date.now() + 45_000; Date.now() < until; await sleep(10)) {
    const value = await look();
    if (value) return value;
  }
  throw new Error(`This never came true: ${look}`);
}

function postmasterOf(dir) {
  return parseInt(fs.readFileSync(join(dir, 'postgres/postmaster.pid'), 'utf8'), 10);
}

class OwnServer {
  dir = fs.mkdtempSync(join(tmpdir(), 'pgx-test-'));

  /** On the same port each time. */
  async start() {
    this.running = await start({ dir: this.dir, port: this.conn?.port });
    // Only processes die here, so what they wrote needs no sync, which is slow on a busy disk.
    for (const text of ['ALTER SYSTEM SET fsync = off', 'SELECT pg_reload_conf()'])
      await query(text, [], this.running.url);
    return Object.assign(this, { conn: this.running.conn, url: this.running.url });
  }

  async stop() {
    await this.running?.stop();
  }

  /** Gives a function that signals every process that the server has now. */
  async processes() {
    const { rows } = await this.query('SELECT pid FROM pg_stat_activity WHERE pid <> pg_backend_pid()');
    const pids = [postmasterOf(this.dir), ...rows.map(({ pid }) => pid)];
    return (signal) => {
      for (const pid of pids) {
        try {
          process.kill(pid, signal);
        } catch {
          // It has ended since.
        }
      }
    };
  }

  /** All at once, as a crash of its container would. */
  async kill() {
    (await this.processes())('SIGKILL');
    await this.stop();
  }

  query(text, values) {
    return query(text, values, this.url);
  }

  /** Streaming standbys, made from copies of its files. */
  async standbys(count) {
    await this.stop();
    const { host, port, user, password } = this.conn;
    const standbys = Array.from({ length: count }, () => new OwnServer());
    for (const { dir } of standbys) {
      fs.cpSync(this.dir, dir, { recursive: true });
      fs.chmodSync(join(dir, 'postgres'), 0o700);
      fs.writeFileSync(join(dir, 'postgres/standby.signal'), '');
      const source = `host=${host} port=${port} user=${user} password=${password}`;
      fs.appendFileSync(join(dir, 'postgres/postgresql.auto.conf'), `primary_conninfo = '${source}'\n`);
    }
    await this.start();
    return Promise.all(standbys.map((standby) => standby.start()));
  }

  async remove() {
    await this.stop();
    fs.rmSync(this.dir, { recursive: true, force: true });
  }
}

let instances = 0;

/**
 * A booted instance in a namespace of its own, with tools that find its backends by their application's name.
 * `pool` is merged into its config, and `at` is the server's URL.
 */
async function notes({ pool, at = url, map = schemas, ...options } = {}) {
  const name = `driver_${process.pid}_${Date.now()}_${++instances}`;
  const conn = { connectionString: at, application_name: name, idleTimeoutMillis: 0, ...pool };
  const namespace = at === url ? newNamespace() : name;
  const db = instance(map, { conn, namespace, ...options });
  await db.boot();
  opened.push(db);
  const sql = async (text, values) => (await query(text, values, at)).rows;
  const backends = (where = 'true') =>
    sql(`SELECT pid, state FROM pg_stat_activity WHERE application_name = $1 AND ${where}`, [name]);
  const table = `${namespace}.note`;
  return {
    db,
    conn,
    table,
    sql,
    backends,
    /** Resolves once no backend runs a statement or holds a transaction. */
    idle: () => eventually(async () => (await backends("state <> 'idle'")).length === 0),
    /** Resolves to the backends that are waiting for a lock, once there are `count`. */
    blocked: (count = 1) =>
      eventually(() => backends("wait_event_type = 'Lock'").then((rows) => rows.length >= count && rows)),
    async terminate(where) {
      const pids = (await backends(where)).map(({ pid }) => pid);
      await sql('SELECT pg_terminate_backend(pid) FROM unnest($1::int[]) AS pid', [pids]);
      await eventually(
        async () => (await sql('SELECT FROM pg_stat_activity WHERE pid = ANY($1)', [pids])).length === 0,
      );
    },
    /** Holds a lock on the table, or on one document. Gives the function that lets it go. */
    async lock(hash) {
      const client = new pg.Client({ connectionString: at }).on('error', () => {});
      await client.connect();
      await client.query('BEGIN');
      if (hash) await client.query(`SELECT FROM ${table} WHERE note_hash = $1 FOR UPDATE`, [hash]);
      else await client.query(`LOCK TABLE ${table}`);
      const unlock = () => client.end();
      locks.push(unlock);
      return unlock;
    },
  };
}

const opened = [];
const locks = [];
afterEach(async () => {
  await Promise.all(locks.splice(0).map((unlock) => unlock()));
  await Promise.all(opened.splice(0).map((db) => db.close()));
});

const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));
const increment = (db, hash, options) =>
  db.update('note', { where: { note_hash: hash }, data: { $inc: { n: 1 } } }, { noinsert: true, ...options });

/** A promise, with the function that resolves it. */
function gate() {
  let open;
  return Object.assign(new Promise((resolve) => (open = resolve)), { open });
}

/** Runs `work` with timers that move only when it says so. Sockets go on as ever. */
async function withStoppedClock(work) {
  jest.useFakeTimers({ doNotFake: ['nextTick', 'setImmediate', 'queueMicrotask', 'Date'] });
  try {
    return await work(jest.advanceTimersByTimeAsync);
  } finally {
    jest.useRealTimers();
  }
}

module.exports = {
  withStoppedClock,
  schemas,
  eventually,
  postmasterOf,
  OwnServer,
  notes,
  times,
  increment,
  gate,
  sleep,
};
