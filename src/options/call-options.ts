// Every option of every call: which calls take it, and what its value must be.
import mapValues from 'lodash/mapValues';
import { PgxError } from '../errors';
import { isStringList } from '../schema/shapes';
import { type Document, isPlainObject } from '../values/kinds';
import { isStorableText } from '../values/value-error';
import { type Order, orderby } from './orderby';
import { badOption, choice, flag, milliseconds, type Parsers, parseWith, wholeNumber, withKnownKeys } from './parse';

export type { Order };

export interface Commit {
  message?: string;
  author?: { name?: string; email?: string };
  tags?: string[];
}

/** The options that decide, with `returning`, which documents and fields of a schema a call sees. */
export interface Shaping {
  reveal?: readonly string[];
  omit?: readonly string[];
  unscoped?: boolean;
}

/** A place in an order: the text of each sort key as the server has it, the hash's last. */
export type Position = (string | null)[];

export interface Options extends Shaping {
  returning?: readonly string[];
  /** `returning` was given, if only as '*'. */
  wantsRows?: boolean;
  orderby?: readonly Order[];
  limit?: number;
  offset?: number;
  /** A cursor gives a position. */
  after?: Document | Position;
  cursor?: string;
  total?: boolean;
  populate?: unknown;
  lock?: 'update' | 'share';
  noinsert?: boolean;
  upsert?: boolean;
  before?: boolean;
  skipLocked?: boolean;
  xorjson?: boolean;
  arrayFilters?: readonly unknown[];
  all?: boolean;
  onConflict?: { on: readonly string[]; do: 'ignore' | 'merge' };
  sanitizeFilter?: boolean;
  stringOnly?: boolean;
  stringSync?: boolean;
  explain?: boolean;
  valreqOnly?: boolean;
  timeout?: number;
  signal?: AbortSignal;
  primary?: boolean;
  commit?: Commit;
  isolation?: 'read committed' | 'repeatable read' | 'serializable';
  retries?: number;
}

export type OptionName = Exclude<keyof Options, 'wantsRows'>;

function paths(value: unknown, name: string): string[] {
  const list = typeof value === 'string' ? [value] : value;
  if (!isStringList(list)) badOption(name, "a field's name, or a list of them");
  return list.length <= 1000 ? list : badOption(name, 'at most 1000 paths');
}

function onConflict(value: unknown): Options['onConflict'] {
  const { on, do: action } = withKnownKeys(value, ['on', 'do'], 'onConflict');
  return action === 'ignore' || action === 'merge'
    ? { on: paths(on, 'onConflict.on'), do: action }
    : badOption('onConflict.do', "'ignore' or 'merge'");
}

function commitText(value: unknown, name: string): string | undefined {
  return value === undefined || (typeof value === 'string' && isStorableText(value))
    ? value
    : badOption(name, 'a string, with no NUL or half surrogate pair');
}

export function commit(value: unknown): Commit {
  const { message, author, tags } = withKnownKeys(value, ['message', 'author', 'tags'], 'commit');
  const { name, email } =
    author === undefined ? ({} as Document) : withKnownKeys(author, ['name', 'email'], 'commit.author');
  return {
    message: commitText(message, 'commit.message'),
    author:
      author === undefined
        ? undefined
        : { name: commitText(name, 'commit.author.name'), email: commitText(email, 'commit.author.email') },
    tags: tags === undefined ? undefined : paths(tags, 'commit.tags').map((tag) => commitText(tag, 'commit.tags')!),
  };
}

const VALUES: Parsers<Pick<Options, OptionName>> = {
  returning(value, name) {
    const list = paths(value, name);
    return list.length === 0 || list.includes('*') ? undefined : list;
  },
  reveal: paths,
  omit: paths,
  unscoped: flag,
  lock: (value, name) => (value === 'update' || value === 'share' ? value : badOption(name, "'update' or 'share'")),
  orderby,
  limit: wholeNumber,
  offset: wholeNumber,
  retries: wholeNumber,
  after: (value, name) => (isPlainObject(value) ? value : badOption(name, 'the last document of the page before')),
  cursor: (value, name) =>
    typeof value === 'string' ? value || undefined : badOption(name, 'the next of the page before'),
  total: flag,
  populate: (value) => value,
  noinsert: flag,
  upsert: flag,
  before: flag,
  skipLocked: flag,
  xorjson: flag,
  arrayFilters: (value, name) => (Array.isArray(value) ? value : badOption(name, 'a list of filters')),
  all: flag,
  sanitizeFilter: flag,
  stringOnly: flag,
  stringSync: flag,
  explain: flag,
  valreqOnly: flag,
  primary: flag,
  timeout: milliseconds,
  signal: (value, name) =>
    typeof (value as AbortSignal).addEventListener === 'function'
      ? (value as AbortSignal)
      : badOption(name, 'an AbortSignal'),
  onConflict,
  commit,
  isolation: choice(['read committed', 'repeatable read', 'serializable']),
};

function parseNull(name: string): undefined {
  // The first page has no document before it.
  return name === 'after' || name === 'cursor' ? undefined : badOption(name, 'left out rather than null');
}

export const CALL_PARSERS = mapValues(
  VALUES,
  (parse) => (value: unknown, name: string) => (value === null ? parseNull(name) : parse(value, name)),
) as typeof VALUES;

export const LIMITS = ['timeout', 'signal'] as const;
const ANY_CALL = [...LIMITS, 'stringOnly', 'stringSync', 'explain', 'sanitizeFilter', 'primary', 'unscoped'] as const;
const SHOWN = ['returning', 'omit', 'reveal'] as const;
const PAGE = [...SHOWN, 'orderby', 'limit', 'offset', 'populate'] as const;
const WRITE = [...ANY_CALL, ...SHOWN, 'commit'] as const;
const WRITE_ONE = [...WRITE, 'all', 'orderby', 'skipLocked'] as const;

export const OPTIONS_OF = {
  read: [...ANY_CALL, ...PAGE, 'after', 'cursor', 'lock'],
  paged: [...ANY_CALL, ...PAGE, 'cursor', 'lock', 'total'],
  page: [...PAGE, 'unscoped'],
  get: [...ANY_CALL, ...SHOWN, 'populate', 'lock'],
  count: ANY_CALL,
  distinct: [...ANY_CALL, 'reveal'],
  insert: [...WRITE, 'valreqOnly', 'onConflict'],
  load: [...LIMITS, 'commit'],
  update: [...WRITE, 'noinsert', 'xorjson', 'arrayFilters', 'all', 'orderby'],
  updateMany: [...WRITE, 'xorjson', 'arrayFilters', 'all'],
  updateOne: [...WRITE_ONE, 'before', 'upsert', 'xorjson', 'arrayFilters'],
  replaceOne: [...WRITE_ONE, 'before', 'upsert'],
  save: WRITE,
  bulkWrite: [...ANY_CALL, 'commit', 'all'],
  erase: [...WRITE, 'all'],
  eraseOne: WRITE_ONE,
  empty: [...LIMITS, 'stringOnly', 'stringSync', 'commit'],
  stats: [...LIMITS, 'stringOnly', 'stringSync'],
  transaction: [...LIMITS, 'isolation', 'retries', 'commit'],
} satisfies Record<string, readonly OptionName[]>;

const CHOOSING_FIELDS = 'use returning for the fields to keep, or omit for those to leave out';
const NEW_DOCUMENT = 'the result is the new document, unless updateOne is given before: true';
const FROM_MONGOOSE = {
  sort: "use orderby, as {orderby: '-price name'}",
  skip: 'use offset',
  select: CHOOSING_FIELDS,
  projection: CHOOSING_FIELDS,
  match: 'use where',
  new: NEW_DOCUMENT,
  returnDocument: NEW_DOCUMENT,
  ordered: 'writes always run in order, and are all or nothing',
  runValidators: 'validators always run',
  lean: 'documents are always plain objects',
  session: 'make the call on the tx that transaction gives',
};

/** For the options that Mongoose and MongoDB call by other names. */
export function refuseForeignOptions(given: Document, call: string): void {
  for (const name in given) {
    if (!Object.hasOwn(FROM_MONGOOSE, name)) continue;
    const advice = FROM_MONGOOSE[name as keyof typeof FROM_MONGOOSE];
    throw new PgxError('bad_option', `${call} has no option "${name}": ${advice}`);
  }
}

const NONE: Options = Object.freeze({});

/** `call` names the call in messages. */
export function parseOptions(given: unknown, allowed: readonly OptionName[], call: string): Options {
  if (given === undefined || given === null) return NONE;
  if (!isPlainObject(given)) throw new PgxError('bad_option', `The options of ${call} must be an object`);
  refuseForeignOptions(given, call);
  const options: Options = parseWith(CALL_PARSERS, given, call, allowed);
  if (options.explain && wantsString({ ...options, explain: false }))
    badOption('explain', 'given without stringOnly, stringSync and valreqOnly; its result has the SQL');
  if (given.returning !== undefined) options.wantsRows = true;
  // Beside '*', a name can only mean a field that '*' leaves out.
  if (Array.isArray(given.returning) && given.returning.length > 1 && !options.returning)
    options.reveal = [...(options.reveal ?? []), ...(given.returning as string[]).filter((text) => text !== '*')];
  return options;
}

/** The call runs nothing, and gives its SQL: alone, or explained. */
export function wantsString({ stringOnly, stringSync, valreqOnly, explain }: Options): boolean {
  return stringOnly === true || stringSync === true || valreqOnly === true || explain === true;
}
