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

  test('a dry run tries the conversions and the foreign keys', async () => {
    const map = (fields) => ({ event: { distribute: true, fields }, kind: { distribute: 'reference' } });
    const db = await open(map({}));
    await db.insertBatch('event', [...events, { event_hash: 'odd', at: 'never', kind: 'none' }]);
    const dryRun = (fields) => instance(map(fields), { namespace: db.namespace }).boot({ dryRun: true });
    expect((await dryRun({ n: 'int' })).steps).toContainEqual(expect.objectContaining({ action: 'move', rows: 40 }));
    expect((await dryRun({ kind: { type: 'text', index: true } })).warnings).toEqual([]);
    const indexed = { ...map({}), event: { distribute: true, indexes: [{ on: ['kind'] }] } };
    expect((await instance(indexed, { namespace: db.namespace }).boot({ dryRun: true })).warnings).toEqual([]);
    for (const fields of [
      { at: 'timestamp' },
      { kind: { type: 'varchar(31)', jointype: 'kind', onDelete: 'cascade' } },
    ])
      expect(await failure(dryRun(fields))).toMatchObject({ code: 'boot', message: expect.stringContaining('odd') });
  });

  test('a running instance follows a boot that only spreads its table, or brings it back', async () => {
    const local = await open({ event: {} });
    await local.load('event', events);
    const spread = instance({ event: { distribute: true } }, { namespace: local.namespace });
    await spread.boot();
    expect(await local.updateOne('event', { where: { n: 3 }, data: { $inc: { n: 100 } } })).toMatchObject({ n: 103 });
    await local.boot();
    expect(await spread.count('event', { n: 103 })).toBe(1);
    expect(await spread.transaction((tx) => tx.read('event', { n: 103 }, { lock: 'update' }))).toHaveLength(1);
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

  describe('with a foreign key to a reference table', () => {
    const map = (ofKind, ofEvent) => ({
      kind: { distribute: ofKind, fields: { code: { type: 'text', unique: true } } },
      event: {
        distribute: ofEvent,
        fields: {
          n: { type: 'int', jsonSchema: { maximum: 5 } },
          kind: { type: 'varchar(31)', jointype: 'kind', onDelete: 'restrict' },
        },
      },
    });
    async function stocked() {
      const db = await open(map('reference', true));
      await db.insert('kind', { kind_hash: 'k', code: 'c' });
      await db.insert('event', { event_hash: 'a', kind: 'k', note: 'x' });
      return db;
    }
    let db;
    beforeAll(async () => void (db = await stocked()));

    test('inspect gives the fields', async () => {
      expect(await db.inspect('event')).toMatchObject({ total: 1, fields: [{ field: 'note', count: 1 }] });
    });

    test.each([
      ['duplicate', 'event', { event_hash: 'a' }],
      ['duplicate', 'kind', { code: 'c' }],
      ['validation', 'event', { n: 6 }],
      ['reference', 'event', { kind: 'none' }],
    ])('load fails with %s in %s as insertBatch does', async (code, name, bad) => {
      const documents = Array.from({ length: 12_000 }, (_, i) => (i === 11_000 ? bad : {}));
      const expected = (await failure(db.insertBatch(name, documents))).toJSON();
      expect(expected).toMatchObject({ code, field: Object.keys(bad)[0], index: 11_000 });
      expect((await failure(db.load(name, documents))).toJSON()).toEqual(expected);
      expect(await db.count(name)).toBe(1);
    });

    test('a broken reference is told from a document that is still referred to', async () => {
      const dangling = /event.kind refers to a document that does not exist/;
      expect((await failure(db.insert('event', { kind: 'none' }))).message).toMatch(dangling);
      expect((await failure(db.updateMany('event', { where: { note: 'x' }, data: { kind: 'none' } }))).message).toMatch(
        dangling,
      );
      expect((await failure(db.erase('kind', { code: 'c' }))).message).toMatch(/still refer to this kind/);
    });

    test('a transaction reads the shards, and then writes to the reference table', async () => {
      await db.transaction(async (tx) => {
        const { kind_hash } = await tx.insert('kind', { events: await tx.count('event') });
        async function* slowly() {
          for (let i = 0; i < 12_000; i++) yield { kind: kind_hash, seen: i % 4000 || (await tx.count('kind')) };
        }
        await tx.load('event', slowly());
      });
      expect([await db.count('kind', { events: 1 }), await db.count('event')]).toEqual([1, 12_001]);
    });

    test.each([
      [undefined, undefined, [undefined, undefined]],
      ['reference', 'reference', ['reference', 'reference']],
    ])('the tables become %p and %p, and go back, with their key', async (ofKind, ofEvent, types) => {
      const { namespace } = await stocked();
      for (const [schemas, expected] of [
        [map(ofKind, ofEvent), types],
        [map('reference', true), ['reference', 'distributed']],
      ]) {
        const moved = instance(schemas, { namespace });
        await moved.boot();
        expect([await placement(moved, 'kind'), await placement(moved)]).toEqual(expected);
        expect((await moved.boot()).steps).toEqual([]);
        expect(await moved.read('event', {}, { populate: 'kind' })).toMatchObject([{ kind: { code: 'c' } }]);
        expect((await failure(moved.erase('kind', { code: 'c' }))).code).toBe('reference');
      }
    });
  });

  // A foreign key to a reference table makes Citus forward this table's DDL to the workers too.
  test('a local table with a foreign key has its history and rules made again', async () => {
    const map = (n) => ({
      kind: { distribute: 'reference' },
      event: {
        history: true,
        fields: { kind: { type: 'varchar(31)', jointype: 'kind', onDelete: 'cascade' }, n },
        jsonSchema: { properties: { n: { maximum: 9 } } },
      },
    });
    const first = await open(map('int'));
    const { event_hash } = await first.insert('event', { n: 1 });
    const db = instance(map({ type: 'float8', required: true }), { namespace: first.namespace });
    await db.boot();
    expect((await db.boot()).steps).toEqual([]);
    await db.update('event', { where: { event_hash }, data: { n: 1.5 } });
    expect(await db.history.resolve('event', event_hash, 'HEAD~1')).toMatchObject({ n: 1 });
    expect((await failure(db.insert('event', { n: 10 }))).code).toBe('validation');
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
