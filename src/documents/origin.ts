// What lets `save` tell how a document has changed: the text that it was decoded from, which is decoded again when asked for.
import cloneDeep from 'lodash/cloneDeep';
import type { Document } from '../values/kinds';

/** What all the documents of one selection share. */
export interface Traits {
  readonly schema: string;
  /** `returning` or `omit` left something out. */
  readonly isPartial: boolean;
  /** The paths of those options that reach inside a field. */
  readonly innerPaths: readonly (readonly string[])[];
  /** The hidden fields that were not shown. */
  readonly concealed: readonly string[];
}

export interface Origin<Raw = never> {
  readonly traits: Traits;
  /** The document as it was given, before any join. */
  decode(raw: Raw): Document;
}

/** A constructor that returns another object makes that object `this` for a subclass. */
export const Adopting = function (document: object) {
  return document;
} as unknown as new (document: object) => object;

/** Adds private fields to a plain object. Nothing can list, compare or copy them, and they cost far less than a WeakMap. */
class Remembered extends Adopting {
  readonly #origin: Origin;
  readonly #raw: unknown;

  constructor(document: object, origin: Origin, raw: unknown) {
    super(document);
    this.#origin = origin;
    this.#raw = raw;
  }

  static recall(document: object): { origin: Origin; raw: unknown } | undefined {
    return #origin in document ? { origin: document.#origin, raw: document.#raw } : undefined;
  }
}

/** Gives `document` itself, which must be new. */
export function remember<Raw>(document: Document, origin: Origin<Raw>, raw: Raw): Document {
  return new Remembered(document, origin, raw) as object as Document;
}

/** Undefined for an object that pgx did not give. */
export function originOf(document: object): (Traits & { original(): Document }) | undefined {
  const found = Remembered.recall(document);
  return found && { ...found.origin.traits, original: () => found.origin.decode(found.raw as never) };
}

/** A copy that can be saved as the document itself can. */
export function cloneRemembered(document: Document): Document {
  const found = Remembered.recall(document);
  return found ? remember(cloneDeep(document), found.origin, found.raw as never) : cloneDeep(document);
}
