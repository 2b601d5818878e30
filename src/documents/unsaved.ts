// What a caller has changed in a document that pgx gave.
import { PgxError } from '../errors';
import type { Schema } from '../schema/model';
import { isPosition, joinPath, startsWith } from '../schema/paths';
import { type Document, getOwn } from '../values/kinds';
import { align, targetsOf } from './align';
import { normalizeDocument } from './encode-row';
import { type Traits, originOf } from './origin';
import { asStored, isPartOfList } from './populated';
import { type Difference, differences, documentSnapshot, fingerprint, inside, type Snapshot } from './snapshot';

type Fields = Map<string, Snapshot>;

export interface Changes {
  hashName: string;
  hash: string;
  differences: Difference[];
  before: Fields;
  after: Fields;
  /** `before`, with what earlier saves wrote in the form in which it was stored. */
  base: Fields;
  /** Whether the caller was shown all of this field, or would have been if there were one. */
  wasRead(name: string): boolean;
  isPartial: boolean;
}

/** For a document that has been saved: what it held then, and that in its stored form. */
const lastSaved = new WeakMap<object, Pick<Changes, 'before' | 'base'>>();

/** A value that was read in part cannot be written whole: the rest would be lost. */
function checkSeenWhole(schema: Schema, { innerPaths }: Traits, before: Fields, { op, path }: Difference): void {
  const byName = (keys: readonly string[]) => keys.filter((key) => !isPosition(key));
  const [changed, was] = [byName(path), path.reduce(inside, before)];
  if (op === 'push' || !(was instanceof Map || Array.isArray(was))) return;
  if (!innerPaths.some((inner) => startsWith(byName(inner), changed) && !startsWith(path, inner))) return;
  throw partlyRead(schema, path);
}

function partlyRead({ name }: Schema, path: readonly string[]): PgxError {
  const message = `Only part of ${name}.${joinPath(path)} was read, so saving it would lose the rest; read it whole, or use updateOne`;
  return new PgxError('bad_value', message, { schema: name, field: path[0] });
}

export function changesOf(schema: Schema, given: unknown): Changes {
  const {
    name,
    columns,
    hash: { name: hashName },
  } = schema;
  const refuse = (message: string): never => {
    throw new PgxError('bad_value', message, { schema: name });
  };
  const origin = typeof given === 'object' && given !== null ? originOf(given) : undefined;
  if (!origin)
    return refuse(
      'save takes a document that a read or a write gave, and not a copy of one; use insert, updateOne or replaceOne',
    );
  if (origin.schema !== name) refuse(`This document is a ${origin.schema}, and cannot be saved as a ${name}`);
  const document = given as Document;
  const last = lastSaved.get(document);
  const before = last?.before ?? documentSnapshot(columns, normalizeDocument(schema, origin.original()));
  const hash = before.get(hashName);
  if (typeof hash !== 'string') return refuse(`save needs the document's ${hashName}; keep it in returning`);

  const now = normalizeDocument(schema, document);
  const after = documentSnapshot(columns, now);
  after.set(hashName, after.get(hashName) ?? hash);
  for (const [key, value] of Object.entries(document)) {
    // What a join added may stand in the place of a stored field.
    if (value !== undefined && before.has(key) && asStored(schema, document, key, value) === undefined)
      after.set(key, before.get(key));
  }
  const found = [...new Set([...before.keys(), ...after.keys()])].flatMap((key) => {
    const [was, is] = [before.get(key), after.get(key)];
    if (was === null && is === undefined && columns.has(key)) return [];
    const changes = differences([key], was, is, getOwn(now, key));
    if (changes.length > 0 && isPartOfList(getOwn(document, key))) throw partlyRead(schema, [key]);
    return changes;
  });
  for (const change of origin.innerPaths.length > 0 ? found : []) checkSeenWhole(schema, origin, before, change);
  const { isPartial, innerPaths, concealed } = origin;
  const wasRead = (key: string) =>
    !isPartial &&
    !innerPaths.some(([first]) => first === key) &&
    (columns.has(key) ? before.has(key) : !concealed.includes(key));
  return { hashName, hash, differences: found, before, after, base: last?.base ?? before, wasRead, isPartial };
}

/** The caller's `after`, with each element that was just written as validators, hooks and the server have left it. */
function storedForm(before: Snapshot, base: Snapshot, after: Snapshot, stored: Snapshot): Snapshot {
  if (fingerprint(before) === fingerprint(after)) return base;
  if (stored === undefined) return after;
  if (after instanceof Map) {
    const at = (key: string) => storedForm(inside(before, key), inside(base, key), after.get(key), inside(stored, key));
    return new Map([...after.keys()].map((key) => [key, at(key)]));
  }
  if (!Array.isArray(after) || !Array.isArray(stored)) return stored;
  const [was, known] = Array.isArray(before) && Array.isArray(base) ? [before, base] : [[], []];
  const old = align(was, after).map((source) => (source?.isEdited ? undefined : source?.at));
  const elements = old.map((at, i) => (at === undefined ? after[i] : known[at]));
  const sources = align(elements, stored);
  const missing = targetsOf(sources, elements).flatMap((target, i) => (target && !target.isEdited ? [] : i));
  const strangers = stored.filter((_, i) => sources[i]?.isEdited !== false);
  // Where another writer has changed the list too, which element is which cannot be told.
  if (missing.length === strangers.length && missing.every((i) => old[i] === undefined))
    missing.forEach((at, i) => (elements[at] = strangers[i]));
  return elements;
}

/** From here on, changes count from these. `stored` is what they led to. Gives the function that takes that back. */
export function markSaved(document: Document, { before, base, after }: Changes, stored?: Fields): () => void {
  lastSaved.set(document, { before: after, base: storedForm(before, base, after, stored ?? after) as Fields });
  return () => lastSaved.set(document, { before, base });
}
