// This folder is bundled when functions are built, and runs only inside plv8.
import type { LogLevel, Plv8 } from '../plv8-types';

export const engine = globalThis as unknown as Record<LogLevel, number> & { plv8: Plv8 };

/** The JSON in the one cell of a catalog query. */
export function lookUp<T>(text: string, values: unknown[]): T {
  return JSON.parse(engine.plv8.execute<{ found: string }[]>(text, values)[0]!.found) as T;
}
