// What a command is given. Nothing is loaded or connected to until it asks.
import { createInstance } from '../api/create-instance';
import { PgxError } from '../errors';
import type { Document } from '../values/kinds';
import type { Database } from './database';
import { Output } from './output';
import { findPg, findProject, type Project } from './project';

/** By name in camel case: `--dry-run` is `dryRun`. */
export type Flags = Record<string, string | string[] | boolean | undefined>;

export interface OpenOptions {
  /** In place of the project's map. */
  schemas?: Document;
  /** Laid over the project's instance options. */
  options?: Document;
  /** The work may need no database, so the lack of one is an error only on connecting. */
  offline?: boolean;
}

function noDatabase(): never {
  throw new PgxError(
    'connection',
    'No database is named: pass --url, set DATABASE_URL, or put conn in pgx.config.js. "pgx dev" starts one',
  );
}

export class Context {
  readonly out: Output;
  private found?: Promise<Project>;
  private readonly opened: Database[] = [];

  constructor(readonly flags: Flags) {
    this.out = new Output(flags.json === true);
  }

  /** The value of a flag that takes one. */
  text(name: string): string | undefined {
    const value = this.flags[name];
    return typeof value === 'string' ? value : undefined;
  }

  /** The values of a flag that may be repeated. */
  list(name: string): string[] {
    const value = this.flags[name];
    return Array.isArray(value) ? value : [];
  }

  project(): Promise<Project> {
    return (this.found ??= findProject({
      config: this.text('config'),
      schemas: this.text('schemas'),
      url: this.text('url'),
    }));
  }

  /** The map that was given. */
  async schemas(): Promise<Document> {
    return (await this.project()).schemas ?? {};
  }

  /** An instance, which is closed when the command ends. */
  async open({ schemas, options, offline }: OpenOptions = {}): Promise<Database> {
    const project = await this.project();
    // With no conn at all, node-postgres would try whatever listens on its default port.
    const conn = project.conn ?? (offline ? { stream: noDatabase } : noDatabase());
    const map = schemas ?? (await this.schemas());
    const db = createInstance(findPg(project), conn, map, { ...project.options, ...options }) as unknown as Database;
    this.opened.push(db);
    return db;
  }

  async close(): Promise<void> {
    this.out.progress.clear();
    await Promise.all(this.opened.map((db) => db.close()));
  }
}
