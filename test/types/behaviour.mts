// Compiled by behaviour.test.js, never run.
import pg from 'pg';
import pgx, { sql, type Doc } from 'pgx';
import { z } from 'zod';
import { is } from './is.mjs';

const schemas = pgx.defineSchemas({
  user: { fields: { email: { type: 'text', required: true }, password: { type: 'text', required: true } } },
  tour: {
    fields: {
      name: { type: 'text', required: true },
      days: { type: 'int', required: true },
      secret: 'boolean',
      guide: { type: 'varchar(31)', jointype: 'user' },
      crew: { type: 'varchar(31)[]', jointype: 'user' },
    },
  },
  tag: {
    strict: true,
    fields: { label: 'text', n: 'int', meta: 'jsonb' },
    validate: z.looseObject({ note: z.string().optional() }),
  },
});

const db = pgx(pg, {}, schemas, {
  hidden: { user: ['password'] },
  virtuals: { tour: { weeks: (tour) => tour.days / 7, link: (tour) => `/tours/${tour._id}` } },
  scopes: { tour: { secret: { $ne: true } } },
  hashName: '_id',
});

// Hidden fields
const user = await db.insert('user', { email: 'a', password: 'b' });
is<string>()(user.email);
is<unknown>()(user.password);
is<string>()((await db.readOne('user', { password: 'b' }, { reveal: ['password'] }))!.password);
is<string>()((await db.readOne('user', {}, { returning: ['*', 'password'] }))!.password);
is<{ password: string }[]>()(await db.read('user', {}, { returning: ['password'] }));
is<string>()((await db.update('user', { where: { email: 'a' }, data: {} }, { reveal: 'password' })).password);
is<string>()((await db.history.resolve('user', 'h', 'HEAD', { reveal: ['password'] })).password);
is<unknown>()((await db.history.resolve('user', 'h')).password);
is<unknown>()((await db.read('tour', {}, { populate: 'guide' }))[0]!.guide!.password);
is<string>()((await db.read('tour', {}, { populate: { guide: { reveal: ['password'] } } }))[0]!.guide!.password);
await db.read('tour', {}, { populate: 'guide', reveal: ['guide.password', 'password'] });
await db.read('user', {}, { reveal: 'a,b'.split(',') });
// @ts-expect-error -- it would reveal nothing
await db.read('user', {}, { reveal: ['pasword'] });
// @ts-expect-error -- nor in a write
await db.insert('user', { email: 'a', password: 'b' }, { reveal: 'pasword' });
// @ts-expect-error -- nor in a join
await db.read('tour', {}, { populate: { guide: { reveal: ['pasword'] } } });
// @ts-expect-error -- nor in history
await db.history.resolve('user', 'h', 'HEAD', { reveal: ['pasword'] });
// @ts-expect-error -- an insert still needs it
await db.insert('user', { email: 'a' });

// Virtuals, and the hash's name
const tour = await db.insert('tour', { name: 'a', days: 7, guide: user });
is<number>()(tour.weeks);
is<string>()(tour.link);
is<string>()(tour._id);
is<unknown>()(tour.tour_hash);
is<{ weeks: number; _id: string }[]>()(await db.read('tour', { _id: 'h' }, { returning: ['weeks', '_id'] }));
is<number>()((null as unknown as Doc<typeof db.schemas, 'tour'>).weeks);
await db.update('tour', { where: { _id: tour._id }, data: tour }, { unscoped: true });
await db.transaction(async (tx) => is<number>()((await tx.as('admin').readOne('tour'))!.weeks));
// @ts-expect-error -- the database never sees a virtual
await db.read('tour', { weeks: 1 });
// @ts-expect-error -- a hash is a string
await db.read('tour', { _id: 1 });

// The options are checked against the map
// @ts-expect-error -- no such schema
pgx(pg, {}, schemas, { hidden: { usr: ['password'] } });
// @ts-expect-error -- no such schema
pgx(pg, {}, schemas, { virtuals: { tuor: { one: () => 1 } } });
// @ts-expect-error -- no such field in a strict schema
pgx(pg, {}, schemas, { hidden: { tag: ['lable'] } });
// @ts-expect-error -- a name is no number
pgx(pg, {}, schemas, { virtuals: { tour: { half: (each) => each.name / 2 } } });
// @ts-expect-error -- secret is a boolean
pgx(pg, {}, schemas, { scopes: { tour: { secret: 'no' } } });
const plain: pgx.Db<typeof schemas> = pgx(pg, {}, schemas, { scopes: { tour: { secret: false } } });
is<string>()((await plain.readOne('tour'))!.tour_hash);
const alone = pgx(pg, {}, schemas, { virtuals: { tour: { weeks: (each) => each.days / 7 } } });
is<number>()((await alone.readOne('tour'))!.weeks);
is<string>()((await alone.readOne('user'))!.password);
const loose = pgx(pg, {}, {} as pgx.Schemas, {
  hidden: { a: ['b'] },
  virtuals: { a: { c: (each) => each.b + 1 } },
  hashName: '_id',
});
(await loose.readOne('a'))?.anything.goes();

// Read options
is<unknown>()((await db.read('tour', {}, { omit: ['name'], orderby: '-days name', lock: 'update' }))[0]!.name);
await db.read('tour', sql`days > ${3}`, { orderby: { days: -1, name: 'asc' } });
await db.count('tag', { $or: [sql`n > 1`, { label: 'a' }] }, { unscoped: true });
await db.read('tag', sql`n > 1`, { orderby: [{ col: sql`n % 2`, order: 'desc' }, 'label'] });
await db.query(sql`SELECT ${1}`);
is<number>()((await db.read('user', {}, { populate: { tours: { from: 'tour', count: true } } }))[0]!.tours);
// @ts-expect-error -- pgx calls it orderby
await db.read('tour', {}, { sort: 'name' });

// Filters through references
await db.read('tour', { crew: { $elemMatch: { email: 'a', age: { $gt: 1 } } }, guide: pgx.trusted({ email: 'a' }) });
// @ts-expect-error -- one reference is no list
await db.read('tour', { guide: { $elemMatch: { email: 'a' } } });

// Pages
const { filter, options } = db.fromQuery('tour', { 'days[lt]': '9' }, { maxLimit: 20 });
const first = await db.page('tour', { ...filter, name: 'a' }, { ...options, total: true });
is<number>()(first.total);
is<string | null>()(first.next);
is<number>()(first.docs[0]!.weeks);
is<number | undefined>()((await db.page('tour', filter, { cursor: first.next })).total);
is<number>()((await db.read('tour', filter, options))[0]!.days);
db.page('tour', {}, { returning: ['name'] }, (_, { docs }) => is<{ name: string }[]>()(docs));

// Strict schemas
const tag = await db.insert('tag', { label: 'a', note: 'named by the validator' });
is<unknown>()(tag.note);
await db.update('tag', { where: { 'meta.a': 1, note: 'a' }, data: { $set: { 'meta.a': 2 }, $inc: { n: 1 } } });
await db.update('tag', { where: { _id: tag._id }, data: tag });
// @ts-expect-error -- unknown
await db.insert('tag', { label: 'a', lable: 'a' });
// @ts-expect-error -- unknown
await db.read('tag', { n: 1, lable: 'a' });
// @ts-expect-error -- unknown
await db.read('tag', { $or: [{ 'mata.a': 1 }] });
// @ts-expect-error -- unknown
await db.update('tag', { where: { n: 1 }, data: { lable: 'a' } });
// @ts-expect-error -- unknown
await db.updateMany('tag', { where: { n: 1 }, data: { $inc: { m: 1 } } });
// @ts-expect-error -- unknown
await db.read('tag', {}, { returning: ['lable'] });
// @ts-expect-error -- unknown
await db.read('tag', {}, { omit: ['lable'] });
// @ts-expect-error -- unknown
await db.read('tag', {}, { orderby: 'n -lable' });
// @ts-expect-error -- unknown
await db.page('tag', {}, { orderby: [{ n: 1 }, { lable: -1 }] });
// @ts-expect-error -- unknown
await db.read('tag', {}, { orderby: { col: 'lable' } });
await db.read('tag', {}, { orderby: ['-n, +label meta.a', { note: 1 }, { col: '$rank' }, sql`n`], omit: 'meta.a' });
await db.read('tag', {}, db.fromQuery('tag', {}).options);
// @ts-expect-error -- unknown
void tag.lable;
await db.updateOne('tag', { where: { n: 1 }, data: { n: 2 } }, { returning: ['n', 'note'], orderby: '-n' });
// @ts-expect-error -- unknown
await db.insert('tag', {}, { returning: ['lable'] });
// @ts-expect-error -- unknown
await db.save('tag', tag, { omit: 'lable' });
// @ts-expect-error -- unknown
await db.eraseOne('tag', { n: 1 }, { orderby: '-lable' });
// @ts-expect-error -- its match may be locked
void (await db.updateOne('tag', { where: { n: 1 }, data: {} }, { upsert: true, skipLocked: true })).n;

// Hooks see virtuals
const hooked = pgx(pg, {}, schemas, {
  virtuals: { tour: { weeks: (each) => each.days / 7 }, tag: { loud: (each) => `${each.label}!` } },
  hooks: {
    tour: { afterInsert: (tours) => is<number>()(tours[0]!.weeks) },
    tag: {
      afterErase: async (tags, ctx) => is<number>()((await ctx.db.readOne('tour', { name: tags[0]!.loud }))!.weeks),
    },
  },
});
is<number>()((await hooked.readOne('tour'))!.weeks);
const hooksFirst = pgx(pg, {}, schemas, {
  hooks: { tour: { afterInsert: (tours) => is<number>()(tours[0]!.days) } },
  virtuals: { tour: { weeks: (each) => each.days / 7 } },
});
is<number>()((await hooksFirst.readOne('tour'))!.weeks);

// Joins to a strict schema
const tagQuery = db.fromQuery('tag', {});
await db.read('tour', {}, { populate: { tag: { from: 'tag', where: { 'meta.a': 1, $or: [] }, returning: 'label' } } });
await db.read('tour', {}, { populate: { tag: { from: 'tag', where: tagQuery.filter } } });
await db.read('tour', {}, { populate: { tag: { from: 'tag', where: pgx.trusted({ n: 1 }) }, guide: { omit: 'any' } } });
// @ts-expect-error -- unknown
await db.read('tour', {}, { populate: { tag: { from: 'tag', returning: ['lable'] } } });
// @ts-expect-error -- unknown
await db.read('tour', {}, { populate: { guide: { populate: { tag: { from: 'tag', where: { lable: 'a' } } } } } });

await db.distinct('tag', 'meta.a');
await db.distinct('tag', String(1));
// @ts-expect-error -- unknown
await db.distinct('tag', 'lable');
