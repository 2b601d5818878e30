import type { Schema } from '../schema/model';

const MAX_SHAPES = 200;
const MAX_KEY_LENGTH = 2000;

/** What was compiled for each schema, by a key that says all it depends on. Bounded, since shapes may come from requests. */
export class ShapeCache<T> {
  private readonly bySchema = new WeakMap<Schema, Map<string, T>>();

  get(schema: Schema, key: string, compile: () => T): T {
    let shapes = this.bySchema.get(schema);
    if (!shapes) this.bySchema.set(schema, (shapes = new Map()));
    let compiled = shapes.get(key);
    if (compiled !== undefined) return compiled;
    compiled = compile();
    if (key.length > MAX_KEY_LENGTH) return compiled;
    if (shapes.size === MAX_SHAPES) shapes.delete(shapes.keys().next().value!);
    shapes.set(key, compiled);
    return compiled;
  }
}
