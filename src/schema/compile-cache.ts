import { LRUCache } from 'lru-cache';

const MAX_ENTRIES = 500;
export const MAX_KEY_LENGTH = 2000;

/**
 * What an instance has compiled, by a key that says all it depends on. Bounded, since keys may come from requests.
 * `owner` is usually a schema, whose entries then go when a boot replaces it.
 */
export class CompileCache {
  private readonly byOwner = new WeakMap<object, LRUCache<string, object>>();

  find<T>(owner: object, key: string): T | undefined {
    return this.byOwner.get(owner)?.get(key) as T | undefined;
  }

  keep<T extends object>(owner: object, key: string, compiled: T): T {
    if (key.length > MAX_KEY_LENGTH) return compiled;
    if (!this.byOwner.has(owner)) this.byOwner.set(owner, new LRUCache({ max: MAX_ENTRIES }));
    this.byOwner.get(owner)!.set(key, compiled);
    return compiled;
  }

  get<T extends object>(owner: object, key: string, compile: () => T): T {
    return this.find<T>(owner, key) ?? this.keep(owner, key, compile());
  }
}
