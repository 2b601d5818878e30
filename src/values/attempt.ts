/** What `work` gives, or undefined if it throws, as a user's own `encode` may with any error. */
export function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

export const isJsonText = (text: string) => attempt<unknown>(() => JSON.parse(text)) !== undefined;
