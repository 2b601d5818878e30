// Sets a row's cells on a document. A loop would set every field from one line of code, which V8 then cannot fit to
// any of them, and which takes three times as long. So each list of fields gets code of its own.
import { compileFunction } from 'node:vm';
import type { Field } from '../schema/model';
import type { Document } from '../values/kinds';

type SetCells = (row: readonly (string | null)[], document: Document) => Document;

/** The code holds only positions: names and decoders are passed to it. */
export function cellSetter(fields: readonly Field[]): SetCells {
  const lines = fields.map((_, i) => `document[names[${i}]] = row[${i}] === null ? null : decoders[${i}](row[${i}]);`);
  const make = compileFunction(`'use strict'; return (row, document) => { ${lines.join('\n')} return document; };`, [
    'names',
    'decoders',
  ]);
  return make(
    fields.map(({ name }) => name),
    fields.map(({ codec }) => codec.decode),
  ) as SetCells;
}
