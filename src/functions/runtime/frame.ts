/** What belongs to the call that is running. Calls nest through SQL, so each puts back what it found. */
export interface Frame {
  /** Adds a row to the set that the call returns. */
  emit?: (value: unknown) => void;
  /** NEW, OLD and the TG_ variables. */
  variables: Record<string, unknown>;
}

export const current: { frame: Frame } = { frame: { variables: {} } };

export function inFrame<T>(frame: Frame, work: () => T): T {
  const outer = current.frame;
  current.frame = frame;
  try {
    return work();
  } finally {
    current.frame = outer;
  }
}
