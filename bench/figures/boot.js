// Each kind of boot on documents of about 300 bytes, in a process whose heap is capped at 128 MB, beside steady reads
// and writes: online, and then with `online: false`. By itself:
//   DATABASE_URL=postgres://… [RUNS=3] node bench/figures/boot.js [documents] [kind…]
// That also boots a tenth of the documents, to show whether the stall grows. One hiccup of the machine is enough to set
// a run's longest stall, so it prints the median of the runs with the worst in brackets, and beside them the longest
// that a query of no table took meanwhile, which no lock of boot's can delay.
const { execFile } = require('node:child_process');
const { randomBytes } = require('node:crypto');
const { setTimeout: sleep } = require('node:timers/promises');
const { promisify } = require('node:util');
const pg = require('pg');
const pgx = require('../../dist');

const FIELDS = {
  title: 'text',
  weight: 'text',
  created: 'timestamp',
  hits: 'int',
  author: { type: 'varchar(31)', jointype: 'author' },
};
const mapWith = (fields, rest) => ({ author: { fields: {} }, book: { fields: { ...FIELDS, ...fields }, ...rest } });
const undeclared = mapWith();
delete undeclared.book.fields.created;

const KINDS = {
  declare: { schemas: mapWith({ copies: 'int' }) },
  undeclare: { schemas: undeclared },
  type: { schemas: mapWith({ weight: 'int' }) },
  index: { schemas: mapWith({}, { indexes: [{ on: ['copies'] }] }) },
  rule: {
    schemas: mapWith({ hits: { type: 'int', jsonSchema: { minimum: 0 } } }, { jsonSchema: { required: ['tags'] } }),
  },
  required: { schemas: mapWith({ title: { type: 'text', required: true } }) },
  unique: { schemas: mapWith({ title: { type: 'text', unique: true } }) },
  onDelete: { schemas: mapWith({ author: { ...FIELDS.author, onDelete: 'cascade' } }) },
  map: { schemas: mapWith(), maps: { book: (doc) => ({ ...doc, copies: doc.copies + 1 }) } },
  history: { schemas: mapWith({}, { history: true }) },
};

const PAUSE = 4;
const hashOf = (number) => `b${String(number).padStart(23, '0')}`;

/** Plain SQL, since it has to work on both layouts. `numbers` is a FROM item with a column `i`. */
const insertSql = (namespace, numbers, created) => `
  INSERT INTO ${namespace}.book (book_hash, title, weight, hits, author, book_xattrs${created ? ', created' : ''})
  SELECT 'b' || lpad(i::text, 23, '0'), 'Book ' || i, '70', 0, 'a' || i % 100,
    jsonb_build_object('copies', i, 'tags', '["sea", "atlas"]'::jsonb, 'notes', repeat('n', 140))${created ? `, date_trunc('milliseconds', now())` : ''}
  FROM ${numbers}`;

/** One reader, one updater and one inserter, until the function that it gives is called. */
function startTraffic(pool, namespace, count) {
  const stalls = { read: 0, write: 0, idle: 0 };
  const written = { increments: 0, inserts: 0 };
  const any = () => [hashOf(1 + Math.floor(Math.random() * count))];
  let isDone = false;
  async function loop(kind, call) {
    for (; !isDone; await sleep(PAUSE)) {
      const began = performance.now();
      await call();
      stalls[kind] = Math.max(stalls[kind], performance.now() - began);
    }
  }
  const loops = Promise.all([
    loop('idle', () => pool.query('SELECT')),
    loop('read', () => pool.query(`SELECT title FROM ${namespace}.book WHERE book_hash = $1`, any())),
    loop('write', async () => {
      await pool.query(`UPDATE ${namespace}.book SET hits = hits + 1 WHERE book_hash = $1`, any());
      written.increments++;
    }),
    loop('write', async () => {
      await pool.query(insertSql(namespace, '(SELECT $1::int) AS given(i)'), [count + written.inserts + 1]);
      written.inserts++;
    }),
  ]);
  loops.catch(() => {});
  return async () => {
    isDone = true;
    await loops;
    const stored = await pool.query(`SELECT sum(hits)::int AS hits, count(*)::int AS books FROM ${namespace}.book`);
    const { hits, books } = stored.rows[0];
    const lost = Math.abs(written.increments - hits) + Math.abs(count + written.inserts - books);
    return {
      stall: Math.max(stalls.read, stalls.write),
      hiccup: stalls.idle,
      writes: written.increments + written.inserts,
      lost,
    };
  };
}

async function measure(url, count, kind, online) {
  const namespace = `bench_${randomBytes(6).toString('hex')}`;
  const pool = new pg.Pool({ connectionString: url, idleTimeoutMillis: 0 });
  const db = pgx(pg, url, mapWith(), { namespace });
  try {
    await db.boot();
    await pool.query(`INSERT INTO ${namespace}.author (author_hash) SELECT 'a' || generate_series(0, 99)`);
    await pool.query(insertSql(namespace, `generate_series(1, ${count}) AS i`, true));
    await pool.query(`VACUUM ANALYZE ${namespace}.book`);
    await Promise.all([1, 2, 3, 4].map(() => pool.query('SELECT')));
    const stop = startTraffic(pool, namespace, count);
    const env = { ...process.env, DATABASE_URL: url, PGX_BENCH_BOOT: JSON.stringify({ namespace, kind, online }) };
    const booting = promisify(execFile)(process.execPath, ['--max-old-space-size=128', __filename], { env });
    await booting.catch(() => {});
    return { ...(await stop()), seconds: Number((await booting).stdout) };
  } finally {
    await pool.query(`DROP SCHEMA IF EXISTS ${namespace} CASCADE`);
    await Promise.all([pool.end(), db.close()]);
  }
}

async function bootInThisProcess({ namespace, kind, online }) {
  const { schemas, maps } = KINDS[kind];
  const db = pgx(pg, process.env.DATABASE_URL, schemas, { namespace });
  try {
    const began = performance.now();
    const { steps, warnings } = await db.boot({ maps, online });
    if (warnings.length > 0 || steps.some((step) => step.online !== online)) throw new Error(warnings.join('; '));
    console.log(String((performance.now() - began) / 1000));
  } finally {
    await db.close();
  }
}

async function printComparisons(count, kinds) {
  const line = (...cells) =>
    console.log(
      cells
        .map((cell) => String(cell).padEnd(16))
        .join('')
        .trimEnd(),
    );
  const { DATABASE_URL: url, RUNS = 1 } = process.env;
  const median = (runs, key) => runs.map((run) => run[key]).sort((a, b) => a - b)[runs.length >> 1];
  const stall = (runs, key = 'stall') =>
    `${Math.round(median(runs, key))} ms${runs.length > 1 ? ` (${Math.round(Math.max(...runs.map((run) => run[key])))})` : ''}`;
  const time = (runs) => `${median(runs, 'seconds').toFixed(2)} s`;
  const sum = (runs, key) => runs.reduce((total, run) => total + run[key], 0);
  line(
    `${count} docs`,
    'longest stall',
    'on a tenth',
    'of no table',
    'writes lost',
    'time',
    'online: false',
    'its stall',
    'ratio of times',
  );
  for (const kind of kinds) {
    const [online, offline, tenth] = [[], [], []];
    while (online.length < Number(RUNS)) {
      tenth.push(await measure(url, Math.ceil(count / 10), kind, true));
      online.push(await measure(url, count, kind, true));
      offline.push(await measure(url, count, kind, false));
    }
    const all = [...tenth, ...online, ...offline];
    const lost = `${sum(all, 'lost')} of ${sum(all, 'writes')}`;
    const ratio = (median(online, 'seconds') / median(offline, 'seconds')).toFixed(1);
    line(
      kind,
      stall(online),
      stall(tenth),
      stall(online, 'hiccup'),
      lost,
      time(online),
      time(offline),
      stall(offline),
      ratio,
    );
  }
}

module.exports = async ({ url, scale }) => {
  const count = Math.ceil(1_000_000 * scale);
  const figures = [];
  for (const kind of Object.keys(KINDS)) {
    const [online, offline] = [await measure(url, count, kind, true), await measure(url, count, kind, false)];
    const add = (what, value, unit, most) =>
      figures.push({
        name: `Boot, ${kind}: ${what}`,
        value,
        unit,
        ...(most >= 0 && { target: `${most} or less`, met: value <= most }),
      });
    add('longest stall', online.stall, 'ms', 250);
    add('writes lost', online.lost + offline.lost, '', 0);
    add('time', online.seconds, 's');
    add('time against online: false', online.seconds / offline.seconds, 'times', 3);
    if (kind !== 'map') continue;
    const rate = count / offline.seconds;
    figures.push({
      name: 'Boot, map: speed with online: false',
      value: rate,
      unit: 'documents/s',
      target: '20,000 or more',
      met: rate >= 20_000,
    });
  }
  return figures;
};

if (require.main === module) {
  const [count = 1_000_000, ...kinds] = process.argv.slice(2);
  if (process.env.PGX_BENCH_BOOT) bootInThisProcess(JSON.parse(process.env.PGX_BENCH_BOOT));
  else printComparisons(Number(count), kinds.length > 0 ? kinds : Object.keys(KINDS));
}
