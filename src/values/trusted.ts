import { shareAcrossCopies } from '../copies';

/** Marks what the program itself wrote, so that `sanitizeFilter` lets it through. */
export class Trusted<T = unknown> {
  readonly #value: T;

  constructor(value: T) {
    this.#value = value;
  }

  get value(): T {
    return this.#value;
  }

  /** Inside a stored value, the mark means nothing. */
  toJSON(): T {
    return this.#value;
  }
}
shareAcrossCopies(Trusted, 'Trusted');

export function trusted<T>(value: T): Trusted<T> {
  return value instanceof Trusted ? value : new Trusted(value);
}

export function untrusted(value: unknown): unknown {
  return typeof value === 'object' && value instanceof Trusted ? value.value : value;
}
