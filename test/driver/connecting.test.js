const { once } = require('node:events');
const net = require('node:net');
const { failure, instance, newNamespace, pg, pgx, url } = require('../support/database');
const { OwnServer, schemas } = require('./support');

test('a client as conn is refused', () => {
  for (const conn of [new pg.Client(), { conop: new pg.Client() }])
    expect(() => pgx(pg, conn, {})).toThrow(expect.objectContaining({ code: 'bad_option' }));
});

describe('on the embedded server', () => {
  const server = new OwnServer();
  beforeAll(() => server.start());
  afterAll(() => server.remove());

  const expired = () => Promise.reject(new Error('token expired'));

  test.each(['password', 'onConnect'])('what %s throws is named', async (name) => {
    const error = await failure(instance({}, { conn: { ...server.conn, [name]: expired } }).query('SELECT 1'));
    expect(error).toMatchObject({ code: 'connection', message: expect.stringContaining('token expired') });
  });

  test.each(['password', 'onConnect'])("so it is in the user's own pool, whose %s stays its own", async (name) => {
    const pool = new pg.Pool({ ...server.conn, [name]: expired });
    const [first, second] = [instance({}, { conn: pool }), instance({}, { conn: pool })];
    expect(pool.options[name]).toBe(expired);
    expect((await failure(first.query('SELECT 1'))).message).toContain('token expired');
    await first.close();
    expect((await failure(second.query('SELECT 1'))).message).toContain('token expired');
    pool.options[name] = server.conn[name];
    await second.query('SELECT 1');
    await second.close();
    expect(pool.options[name]).toBe(server.conn[name]);
    expect(pool.listenerCount('error') + pool.listenerCount('release')).toBe(0);
    await pool.end();
  });

  test("a login that the server refuses is not put down to a pool's function", async () => {
    const pool = new pg.Pool({ ...server.conn, password: () => 'wrong' });
    const { message } = await failure(instance({}, { conn: pool }).query('SELECT 1'));
    expect(message).toBe('The database refused the login; check the user and password');
    await pool.end();
  });

  test('so is what verify reports', async () => {
    const verify = (client, done) => done(new Error('wrong server'));
    const error = await failure(instance({}, { conn: { ...server.conn, verify } }).query('SELECT 1'));
    expect(error.message).toContain('wrong server');
  });

  test.each([
    [{ code: 'ENOENT', syscall: 'open' }, 'no token file'],
    [{ code: 'ERR_JWT_EXPIRED' }, 'the token is old'],
    [{}, 'timeout of 500ms exceeded'],
    [{ code: 'ECONNREFUSED', syscall: 'connect' }, 'the vault is down'],
  ])('so is an error that looks like one of the network: %j', async (fields, message) => {
    const password = () => Promise.reject(Object.assign(new Error(message), fields));
    const error = await failure(instance({}, { conn: { ...server.conn, password } }).query('SELECT 1'));
    expect(error.message).toContain(message);
  });

  test('search knows the case of every script, and text still sorts by code point', async () => {
    const db = instance({ city: { search: { fields: ['name'], language: 'simple' } } }, { conn: server.url });
    await db.boot();
    await db.insertBatch('city', [{ name: 'École' }, { name: 'Москва' }, { name: 'a' }, { name: 'B' }]);
    for (const $search of ['école', 'москва']) expect(await db.count('city', { $search })).toBe(1);
    expect(await db.distinct('city', 'name')).toEqual(['B', 'a', 'École', 'Москва']);
    await db.close();
  });
});

test('after a freeze, a connection that is past its idle time is not used', async () => {
  const { hostname, port } = new URL(url);
  const sockets = [];
  const proxy = net.createServer((socket) => {
    const upstream = net.connect(port || 5432, hostname).on('error', () => {});
    socket.on('error', () => {}).on('close', () => upstream.destroy());
    socket.pipe(upstream).pipe(socket);
    sockets.push(socket);
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  const connectionString = Object.assign(new URL(url), { host: `127.0.0.1:${proxy.address().port}` }).href;
  const db = instance(schemas, { conn: { connectionString, idleTimeoutMillis: 60_000 }, namespace: newNamespace() });
  await db.boot();
  // As a NAT that has forgotten the connection: silent until it is used.
  for (const socket of sockets)
    socket
      .unpipe()
      .on('data', () => socket.resetAndDestroy())
      .resume();
  const clock = jest.spyOn(Date, 'now').mockReturnValue(Date.now() + 61_000);
  try {
    expect(await db.insert('note', { n: 1 })).toMatchObject({ n: 1 });
  } finally {
    clock.mockRestore();
    await db.close();
    proxy.close();
  }
});
