import { PgxError } from './errors';

export const MAX_DEPTH = 100;
export const MAX_DOCUMENT_BYTES = 64 * 1024 * 1024;
export const MAX_CONDITIONS = 10_000;
export const MAX_PARAMETERS = 65_535;
export const MAX_NAME_BYTES = 63;

export function checkDepth(depth: number, what: string): void {
  if (depth > MAX_DEPTH) throw new PgxError('limit', `${what} is nested more than ${MAX_DEPTH} deep; flatten it`);
}

/** Refuses a document whose encoded parts together are too large. */
export function checkDocumentSize(parts: readonly unknown[], schema: string, index?: number): void {
  let length = 0;
  for (const part of parts) if (typeof part === 'string') length += part.length;
  // A UTF-16 unit is at most three bytes, so most documents need no exact count.
  if (length * 3 <= MAX_DOCUMENT_BYTES) return;
  let bytes = 0;
  for (const part of parts) if (typeof part === 'string') bytes += Buffer.byteLength(part);
  if (bytes <= MAX_DOCUMENT_BYTES) return;
  const which = index === undefined ? 'The document' : `Document ${index}`;
  throw new PgxError('limit', `${which} is larger than 64 MB; split it`, { schema, index });
}
