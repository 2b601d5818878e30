// A record may refer to one further down its file, so foreign keys from a schema to itself are checked at the end.
import type { Executor } from '../driver/executor';
import { PgxError } from '../errors';
import type { Field, Schema } from '../schema/model';
import { type Document, getOwn } from '../values/kinds';

export class OwnReferences {
  private readonly fields: Field[];
  /** The hashes that are referred to, and that no sound document has. */
  private readonly missing = new Set<unknown>();
  /** The positions of the records that an earlier round set aside, which the next must not report again. */
  private readonly refused = new Set<number>();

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

  noteRefused(position: number): void {
    if (this.fields.length > 0) this.refused.add(position);
  }

  wasRefused(position: number): boolean {
    return this.refused.has(position);
  }

  faultOf(document: Document): PgxError | undefined {
    if (this.missing.size === 0) return undefined;
    const { name: schema } = this.schema;
    const field = this.fields.find(({ name }) => this.missing.has(String(getOwn(document, name) ?? '')))?.name;
    return field === undefined
      ? undefined
      : new PgxError('reference', `${schema}.${field} refers to a document that does not exist, or was refused`, {
          schema,
          field,
        });
  }
}
