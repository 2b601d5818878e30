import type { Executor } from '../driver/executor';
import type { Field, Schema } from '../schema/model';
import { getOwn } from '../values/kinds';
import { type FileRecord, tryRead } from './records';

/** Moves the sequences of identity fields past the ids that an import brings. */
export class Sequences {
  private readonly fields: Field[];
  private readonly behind = new Set<Field>();

  constructor(
    private readonly executor: Executor,
    private readonly schema: Schema,
  ) {
    this.fields = [...schema.fields.values()].filter((field) => field.identity);
  }

  /** No rollback takes a sequence back, so one moves early only for records that are about to draw from it. */
  async before(records: FileRecord[]): Promise<void> {
    for (const field of this.fields) {
      const ids = records.map((record) => getOwn(tryRead(record).document ?? {}, field.name) ?? null);
      const given = ids.filter((id) => id !== null);
      if (given.length > 0) this.behind.add(field);
      if (given.length < ids.length && this.behind.has(field)) await this.advance(field, highest(field, given));
    }
  }

  async finish(): Promise<void> {
    for (const field of this.behind) await this.advance(field, null);
  }

  private async advance(field: Field, atLeast: string | null): Promise<void> {
    await this.executor.run({
      text: `SELECT setval(sequence, top)
        FROM (SELECT greatest(max(${field.column}), $3::int8) AS top FROM ${this.schema.table}) AS ids,
          CAST(pg_get_serial_sequence($1, $2) AS regclass) AS sequence
        WHERE CASE WHEN top > 0 THEN top > coalesce(pg_sequence_last_value(sequence), nextval(sequence)) END`,
      values: [this.schema.table, field.name, atLeast],
    });
  }
}

function highest(field: Field, ids: unknown[]): string | null {
  let top: bigint | undefined;
  for (const id of ids) {
    try {
      const value = BigInt(field.plainCodec.encode(id));
      if (top === undefined || value > top) top = value;
    } catch {
      // The load refuses this id, and says why.
    }
  }
  return top?.toString() ?? null;
}
