// A write that has an `after` hook also returns each whole document, whatever its caller asked for and may read.
import { type RawRow, selectionFor } from '../../documents/selection';
import type { Scope, WriteKind, Written } from './scope';

/** `asked` with the columns that `note` needs after them. */
export function watching(scope: Scope, asked: readonly string[], written: Written | undefined) {
  const whole = written && selectionFor({ ...scope, roles: undefined, shaping: undefined }, undefined);
  return {
    columns: whole ? [...asked, ...whole.columns] : asked,
    note(kind: WriteKind, rows: readonly RawRow[]): void {
      const documents = written?.[kind];
      if (documents) for (const row of rows) documents.push(whole!.decode(row.slice(asked.length)));
    },
  };
}
