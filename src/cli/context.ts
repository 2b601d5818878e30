// What a command is given. Nothing is loaded or connected to until it asks.
import omit from 'lodash/omit';
import { createSession } from '../api/create-instance';
import { createHandle } from '../api/handle';
import { recordedMap } from '../boot/partial';
import { PgxError } from '../errors';
import type { Session } from '../operations/session';
import type { Db } from '../types/db';
import type { Document } from '../values/kinds';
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

/** Options that name schemas, which an instance with an empty map does not have. */
const BY_SCHEMA = ['hidden', 'virtuals', 'scopes', 'hooks'];

export class CliContext {
  readonly out: Output;
  private found?: Promise<Project>;
  private recorded?: Promise<Document | undefined>;
  private readonly opened: Db[] = [];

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

  /** The map that was given, else the one that boot recorded. */
  async schemas({ mayBeEmpty = false } = {}): Promise<Document> {
    const { schemas, conn } = await this.project();
    if (schemas) return schemas;
    if (conn === undefined) noDatabase();
    const recorded = await (this.recorded ??= this.session({ schemas: {} }).then(recordedMap));
    if (recorded || mayBeEmpty) return recorded ?? {};
    throw new PgxError(
      'not_booted',
      'There is no schema map, in a pgx.config file, --schemas or the database; give one, or start with pgx import NAME FILE',
    );
  }

  /** An instance, which is closed when the command ends. */
  async open(options?: OpenOptions): Promise<Db> {
    return (await this.connect(options)).db;
  }

  /** The same from inside, for work that the public calls do not offer. Such work is long, so it has no time limit. */
  async session(given: OpenOptions = {}): Promise<Session> {
    return (await this.connect({ ...given, options: { ...given.options, timeout: undefined, replicas: undefined } }))
      .session;
  }

  async close(): Promise<void> {
    this.out.progress.clear();
    await Promise.all(this.opened.map((db) => db.close()));
  }

  private async connect({ schemas, options, offline }: OpenOptions = {}): Promise<{ session: Session; db: Db }> {
    const project = await this.project();
    // With no conn at all, node-postgres would try whatever listens on its default port.
    const conn = project.conn ?? (offline ? { stream: noDatabase } : noDatabase());
    const map = schemas ?? (await this.schemas());
    const configured = omit(project.options, Object.keys(map).length === 0 ? BY_SCHEMA : []);
    const session = createSession(findPg(project), conn, map, { ...configured, ...options });
    const db = createHandle(session) as unknown as Db;
    this.opened.push(db);
    return { session, db };
  }
}
