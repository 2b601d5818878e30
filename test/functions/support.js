const { mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { dirname, join } = require('node:path');
const { instance, newDatabase, serverOffers } = require('../support/database');

const folders = [];
afterAll(() => folders.forEach((folder) => rmSync(folder, { recursive: true, force: true })));

/** A folder with these files, which sees this package's node_modules. */
function project(files) {
  const root = realpathSync(mkdtempSync(join(tmpdir(), 'pgx-functions-')));
  folders.push(root);
  symlinkSync(join(__dirname, '../../node_modules'), join(root, 'node_modules'), 'dir');
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(root, 'app', name)), { recursive: true });
    writeFileSync(join(root, 'app', name), text);
  }
  return join(root, 'app');
}

const entryOf = (source, name = 'functions.ts') => join(project({ [name]: source }), name);

/** An instance on one connection, in a new database unless `url` is given: a deploy changes its database's settings. */
async function withFunctions(source, { schemas = {}, url, namespace, ...options } = {}) {
  url ??= await newDatabase();
  const functions = source === undefined ? undefined : { entry: entryOf(source), ...options };
  return Object.assign(instance(schemas, { conn: { connectionString: url, max: 1 }, namespace, functions }), { url });
}

async function deployed(source, options) {
  const db = await withFunctions(source, options);
  return Object.assign(db, { report: await db.boot() });
}

/** The first cell of a query. */
const cell = async (db, text, values) => Object.values((await db.query(text, values)).rows[0])[0];

const hasPlv8 = serverOffers('plv8');
const onPlv8 = hasPlv8 ? describe : describe.skip;

module.exports = { project, entryOf, withFunctions, deployed, cell, hasPlv8, onPlv8 };
