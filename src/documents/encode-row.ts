// A document as the cells of its row.
import { PgxError } from '../errors';
import { checkDocumentSize, MAX_DOCUMENT_BYTES } from '../limits';
import type { Field, Schema } from '../schema/model';
import { checkSchemaAccess, resolveField, type Roles } from '../schema/resolve';
import { SqlFragment } from '../sql/fragment';
import { encodeMember } from '../values/extended-json';
import { newHash } from '../values/hash';
import { asPlain, kindOfData } from '../values/instances';
import { type Document, isPlainObject, setOwn } from '../values/kinds';
import { checkSize } from '../values/size';
import { untrusted } from '../values/trusted';
import { nameValueError, under, ValueError } from '../values/value-error';
import { defaultedKeys } from './defaulted';
import { isUpdateOperator, spilledEntries } from './entries';
import { hasCount, isJoined, withHashes } from './populated';

/** Encoded text, null, the caller's SQL, or undefined for the column's default. */
export type Cell = string | null | SqlFragment | undefined;

export interface Row {
  /** One for each of `schema.columns`, so the hash is last. */
  cells: Cell[];
  xattrs: string;
  /** The undeclared fields whose value is SQL. */
  computed?: [string, SqlFragment][];
}

function isPlainDocument(schema: Schema, document: Document): boolean {
  for (const key in document) {
    if (key === schema.xattrsName || schema.virtuals?.has(key)) return false;
    if (key === schema.storedHashName && key !== schema.hash.name) return false;
    const value = document[key];
    if (typeof value !== 'object' || value === null) continue;
    if (isJoined(value) || schema.fields.get(key)?.jointype) return false;
  }
  return !hasCount(document);
}

/** The caller's document as validators and `encodeRow` expect it: xattrs spilled, virtuals dropped, and references as hashes. */
export function normalizeDocument(schema: Schema, given: unknown, index?: number): Document {
  const source = asPlain(untrusted(given));
  if (!isPlainObject(source)) {
    const which = index === undefined ? 'A document' : `Document ${index} of the batch`;
    throw new PgxError('bad_value', `${which} must be an object, not ${kindOfData(source)}`, {
      schema: schema.name,
      index,
    });
  }
  checkSize(source, index === undefined ? 'The document' : `Document ${index}`, schema.name, index);
  if (isPlainDocument(schema, source)) return source;
  const document: Document = {};
  for (const [key, value] of spilledEntries(schema, source)) {
    const field = schema.fields.get(key);
    setOwn(document, key, field ? withHashes(schema, field, value) : value);
  }
  return document;
}

function encodeCell(schema: Schema, field: Field, given: unknown): Cell {
  if (field.generated) return undefined;
  if (field === schema.hash && (given === undefined || given === null)) return newHash();
  const value = given === undefined && field.defval?.kind === 'function' ? field.defval.call() : untrusted(given);
  if (value === undefined || (typeof value === 'object' && value instanceof SqlFragment)) return value;
  if (value === null) return field.identity ? undefined : null;
  try {
    if (field === schema.hash && value === '') throw new ValueError('is empty; leave it out to have one made');
    return field.codec.encode(value);
  } catch (error) {
    throw under(field.name, error);
  }
}

/** `document` has been through `normalizeDocument`. `index` is its position, in a batch. */
export function encodeRow(schema: Schema, document: Document, roles: Roles, index?: number): Row {
  checkSchemaAccess(schema, 'write', roles);
  const row: Row = { cells: [], xattrs: '' };
  const parents = [document];
  const members: string[] = [];
  // What a validator filled in is not the caller's writing.
  const defaulted = roles && defaultedKeys(document);
  try {
    for (const key of Object.keys(document)) {
      const value = document[key];
      if (value === undefined || resolveField(schema, key, 'write', defaulted?.includes(key) ? undefined : roles))
        continue;
      if (key.startsWith('$') && isUpdateOperator(key))
        throw under(key, new ValueError('is an update operator; an insert takes plain fields'));
      if (typeof value === 'object' && value instanceof SqlFragment) {
        (row.computed ??= []).push([key, value]);
        continue;
      }
      const member = encodeMember(key, value, parents);
      if (member !== undefined) members.push(member);
    }
    for (const field of schema.columns.values()) {
      row.cells.push(encodeCell(schema, field, Object.hasOwn(document, field.name) ? document[field.name] : undefined));
    }
  } catch (error) {
    if (error instanceof PgxError && index !== undefined) error.index ??= index;
    throw nameValueError(error, schema.name, undefined, index);
  }
  // Joined, it is one flat string: a tree of its pieces would burden the collector for as long as the batch lives.
  row.xattrs = `{${members.join(',')}}`;
  if (lengthOf(row) * 3 > MAX_DOCUMENT_BYTES) checkDocumentSize([...row.cells, row.xattrs], schema.name, index);
  return row;
}

export function holdsSql(row: Row): boolean {
  for (const cell of row.cells) if (typeof cell === 'object' && cell !== null) return true;
  return row.computed !== undefined;
}

/** In UTF-16 units, each of which is at most three bytes. */
export function lengthOf({ cells, xattrs }: Row): number {
  let length = xattrs.length;
  for (const cell of cells) if (typeof cell === 'string') length += cell.length;
  return length;
}
