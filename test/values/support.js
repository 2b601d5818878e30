const { newDatabase, query, serverOffers } = require('../support/database');
const { CUSTOM_TYPES } = require('./types');

const OFFERED = ['citext', 'postgis'].filter(serverOffers);

/** A database whose settings change the text of every value that they can. */
async function unusualDatabase() {
  const conn = await newDatabase();
  const settings = [
    "DateStyle = 'SQL, DMY'",
    'IntervalStyle = sql_standard',
    "TimeZone = 'Asia/Kathmandu'",
    'bytea_output = escape',
    'extra_float_digits = 0',
  ];
  await query(settings.map((each) => `ALTER DATABASE ${new URL(conn).pathname.slice(1)} SET ${each}`).join(';'));
  return conn;
}

function createCustomTypes(conn, namespace) {
  return query(`CREATE SCHEMA IF NOT EXISTS ${namespace}; ${CUSTOM_TYPES.replaceAll('@', namespace)}`, undefined, conn);
}

module.exports = { OFFERED, unusualDatabase, createCustomTypes };
