import type { PoolClient, QueryConfig, QueryResult } from 'pg';
import type { Statement } from '../sql/parameters';
import type { DriverOptions, Result } from './executor';
import { translateError } from './translate-error';

const RAW_TEXT = { getTypeParser: () => (text: string) => text };

/** A client that is checked out of the pool. */
export class Connection {
  private broken = false;
  // A checked-out client has no error listener, and an error with none would end the process.
  private readonly onError = () => (this.broken = true);

  constructor(
    readonly client: PoolClient,
    private readonly options: DriverOptions,
  ) {
    client.on('error', this.onError);
  }

  async run({ text, values }: Statement): Promise<Result> {
    const { rows, rowCount } = await this.translated({
      text,
      values,
      rowMode: 'array',
      types: RAW_TEXT,
      queryMode: 'extended',
    } as QueryConfig);
    return { rows, rowCount: rowCount ?? 0 };
  }

  translated(config: QueryConfig): Promise<QueryResult> {
    return this.query(config).catch((error: unknown) => {
      const translated = translateError(error);
      if (translated.code === 'connection') this.broken = true;
      throw translated;
    });
  }

  async query(config: QueryConfig): Promise<QueryResult> {
    const started = performance.now();
    const report = (rowCount: number | undefined, error: unknown) => {
      try {
        this.options.onQuery?.({
          text: config.text,
          values: config.values ?? [],
          ms: performance.now() - started,
          rowCount,
          error,
        });
      } catch {
        // A logger's fault must not make a stored write look failed.
      }
    };
    try {
      const result = await this.client.query(config);
      report(result.rowCount ?? undefined, undefined);
      return result;
    } catch (error) {
      report(undefined, error);
      throw error;
    }
  }

  /** A connection that cannot roll back is not used again. */
  async rollBack(): Promise<void> {
    await this.query({ text: 'ROLLBACK' }).catch(() => (this.broken = true));
  }

  release(): void {
    if (!this.broken) this.client.off('error', this.onError);
    this.client.release(this.broken);
  }
}
