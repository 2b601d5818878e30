// A record may refer to one further down its file, so foreign keys from a schema to itself are checked at the end.
import type { Executor } from '../driver/executor';
import { PgxError } from '../errors';
import type { Field, Schema } from '../schema/model';
import { type Document, getOwn } from '../values/kinds';
import type { FileRecord } from './records';

export class OwnReferences {
  private readonly fields: Field[];
  /** The hashes that are referred to, and that no sound document has. */
  private readonly missing = new Set<unknown>();
  /** The positions of the records that an earlier round set aside, which the next must not report again. */
  private readonly refused = new Set<number>();
  private readonly positions = new WeakMap<FileRecord, number>();
  private position = 0;

  constructor(private readonly schema: Schema) {
    this.fields = [...schema.fields.values()].filter((field) => field.jointype === schema.name && field.onDelete);
  }

  /** Gives whether it found references that lead nowhere and were not known before. */
  async findBroken(executor: Executor): Promise<boolean> {
    if (this.fields.length === 0) return false;
    const { table, hash } = this.schema;
    const dangling = this.fields.map(
      ({ column }) =>
        `SELECT child.${column}::text FROM ${table} AS child WHERE child.${column} IS NOT NULL
        AND NOT EXISTS (SELECT FROM ${table} AS parent WHERE parent.${hash.column} = child.${column})`,
    );
    const refersToIt = this.fields.map(({ column }) => `child.${column} = missing.hash`).join(' OR ');
    const text = `WITH RECURSIVE missing(hash) AS (
      (${dangling.join(' UNION ')})
      UNION SELECT child.${hash.column}::text FROM missing JOIN ${table} AS child ON ${refersToIt}
    ) SELECT hash FROM missing`;
    const known = this.missing.size;
    for (const [found] of (await executor.run({ text, values: [] })).rows) this.missing.add(found);
    return this.missing.size > known;
  }

  startRound(): void {
    this.position = 0;
  }

  /** The file's next records, less those already set aside. One whose reference is known to be broken fails to read. */
  checking(records: FileRecord[]): FileRecord[] {
    if (this.fields.length === 0) return records;
    return records.flatMap((record) => {
      const position = this.position++;
      if (this.refused.has(position)) return [];
      const checked = { ...record, read: () => this.checked(record.read()) };
      this.positions.set(checked, position);
      return [checked];
    });
  }

  noteRefused(record: FileRecord): void {
    const position = this.positions.get(record);
    if (position !== undefined) this.refused.add(position);
  }

  private checked(document: Document): Document {
    const { name: schema } = this.schema;
    const field = this.fields.find(({ name }) => this.missing.has(String(getOwn(document, name) ?? '')))?.name;
    if (field === undefined) return document;
    const message = `${schema}.${field} refers to a document that does not exist, or was refused`;
    throw new PgxError('reference', message, { schema, field });
  }
}
