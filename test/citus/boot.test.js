const { failure, instance, newDatabase, open, query, isCitus } = require('../support/database');

test('without the extension, boot says that distribute needs it', async () => {
  const db = instance({ event: { distribute: true } }, { conn: await newDatabase() });
  expect(await failure(db.boot())).toMatchObject({ code: 'boot', message: expect.stringContaining('needs Citus') });
});

(isCitus() ? describe : describe.skip)('on Citus', () => {
  const events = Array.from({ length: 40 }, (_, n) => ({
    event_hash: `e${100 + n}`,
    n,
    weight: `${n} kg`,
    at: new Date(n),
    tags: ['a', `t${n}`],
    days: [new Date(n)],
  }));
  const all = (db, name = 'event') => db.read(name, {}, { orderby: { col: `${name}_hash` } });

  async function placement({ namespace }, table = 'event') {
    const { rows } = await query('SELECT citus_table_type AS type FROM citus_tables WHERE table_name = $1::regclass', [
      `${namespace}.${table}`,
    ]);
    return rows[0]?.type;
  }

  /** Boots each map in turn on one set of events. A second boot of each must find nothing to do. */
  async function through(first, ...later) {
    let db = await open(first);
    await db.load('event', events);
    for (const [schemas, check, options] of later) {
      db = instance(schemas, { namespace: db.namespace });
      await db.boot(options);
      expect((await db.boot()).steps).toEqual([]);
      await check(db);
    }
  }

  const unchanged = (type) => async (db) => expect([await placement(db), await all(db)]).toEqual([type, events]);

  test('existing data is spread, copied and brought back', () =>
    through(
      { event: { fields: { n: { type: 'int', index: true } } } },
      [{ event: { distribute: true, fields: { n: { type: 'int', index: true } } } }, unchanged('distributed')],
      [{ event: { distribute: 'reference', fields: { n: { type: 'int', unique: true } } } }, unchanged('reference')],
      [{ event: { history: true } }, unchanged(undefined)],
      [{ event: { distribute: true, fields: { at: 'timestamp' } } }, unchanged('distributed')],
    ));

  test.each([true, 'reference'])(
    'with distribute: %p, fields move in and out, change type, and go through a map',
    (distribute) => {
      const type = distribute === true ? 'distributed' : 'reference';
      const fields = { n: 'int', at: 'timestamptz', tags: 'text[]', days: 'timestamp[]', weight: 'text' };
      const maps = { event: (event) => ({ ...event, weight: parseInt(event.weight) }) };
      return through(
        { event: { distribute } },
        [{ event: { distribute, fields, indexes: [{ on: ['x.y'] }] } }, unchanged(type)],
        [{ event: { distribute, fields: { n: 'float8', weight: 'varchar(9)' } } }, unchanged(type)],
        [
          { event: { distribute, fields: { weight: 'int' } } },
          async (db) => expect(await all(db)).toEqual(events.map(maps.event)),
          { maps },
        ],
        [
          {
            deed: {
              distribute,
              renamedFrom: 'event',
              fields: {
                mass: { type: 'int', renamedFrom: 'weight' },
                state: { type: 'state', enum: ['new'], defval: 'new', required: true },
              },
            },
          },
          async (db) =>
            expect([await placement(db, 'deed'), (await all(db, 'deed'))[7]]).toMatchObject([
              type,
              { mass: 7, state: 'new' },
            ]),
        ],
      );
    },
  );

  test('a value that does not fit fails the boot by its hash, and an old instance follows a move', async () => {
    const old = await open({ event: { distribute: true } });
    await old.insertBatch('event', [...events, { event_hash: 'odd', at: 'never' }]);
    const declaring = (fields) =>
      instance({ event: { distribute: true, fields } }, { namespace: old.namespace }).boot();
    expect(await failure(declaring({ at: 'timestamp' }))).toMatchObject({
      code: 'boot',
      message: expect.stringContaining('odd'),
    });
    expect(await old.count('event', { n: { $ne: 3 } })).toBe(40);
    await declaring({ n: 'int' });
    expect(await old.count('event', { n: { $ne: 3 } })).toBe(40);
    expect(await old.readOne('event', { event_hash: 'e103' })).toEqual(events[3]);
  });

  test('defaults, rules, streams with joins and foreign keys to a reference table work', async () => {
    const db = await open({
      event: {
        distribute: true,
        fields: {
          id: 'bigserial',
          n: { type: 'int', jsonSchema: { maximum: 5 } },
          seen: { type: 'timestamptz', defval: 'now()', onUpdate: 'now()' },
          kind: { type: 'varchar(31)', jointype: 'kind', onDelete: 'cascade' },
        },
      },
      kind: { distribute: 'reference' },
    });
    await db.insert('kind', { kind_hash: 'k', label: 'K' });
    await db.load(
      'event',
      Array.from({ length: 1200 }, (_, i) => ({ kind: 'k', i, ...(i % 2 ? { seen: new Date(0) } : {}) })),
    );
    expect(await failure(db.insert('event', { n: 6 }))).toMatchObject({
      code: 'validation',
      issues: [{ path: ['n'] }],
    });
    const merged = await db.insertBatch(
      'event',
      [
        { event_hash: 'a', n: 1 },
        { event_hash: 'a', n: 2 },
      ],
      { onConflict: { on: ['event_hash'], do: 'merge' } },
    );
    expect(merged[1]).toMatchObject({ n: 2, seen: expect.any(Date) });
    const streamed = [];
    for await (const event of db.stream(
      'event',
      { kind: 'k' },
      { populate: 'kind', returning: 'kind', orderby: { col: 'i' } },
    ))
      streamed.push(event);
    expect(streamed).toEqual(Array.from({ length: 1200 }, () => ({ kind: { kind_hash: 'k', label: 'K' } })));
    await db.erase('kind', { kind_hash: 'k' });
    expect(await db.dbstats()).toEqual([{ event: 1 }, { kind: 0 }]);
    await db.empty();
    expect(await db.count('event')).toBe(0);
  });

  test.each([
    ['history', { history: true }],
    ['unique', { fields: { sku: { type: 'text', unique: true } } }],
    ['serial', { fields: { id: 'serial' } }],
    ['onDelete', { fields: { up: { type: 'varchar(31)', jointype: 'event', onDelete: 'cascade' } } }],
  ])('%s is refused by name', async (name, schema) => {
    expect(await failure(instance({ event: { ...schema, distribute: true } }).boot())).toMatchObject({
      code: 'boot',
      message: expect.stringContaining(name),
    });
  });
});
