// A function or type that a deploy wants. Each is marked by a comment, so the catalog itself says what is deployed.
import { digest, quoteLiteral, quoteName } from '../sql/quote';
import { qualified } from './sql-text';

export interface Definition {
  kind: 'function' | 'type';
  schema: string;
  name: string;
  argumentTypes: string[];
  /** What CREATE OR REPLACE cannot change. When it differs, the object is dropped first. */
  head: string;
  create: string;
  grants: string[];
  /** It names a type that may be one of this boot's tables or enums. */
  needsTables?: boolean;
  /** For an immutable function, a digest of the code that it can reach. */
  code?: string;
  isTrigger?: boolean;
}

/** Stored in databases, so later releases must go on reading it. `home`, the namespace that deployed it, comes first. */
export interface Mark {
  home: string;
  head: string;
  version: string;
  grants: string[];
  code?: string;
  needsTables?: boolean;
}

export const MARK = 'pgx ';

export function markOf(home: string, { head, create, grants, code, needsTables }: Definition): Mark {
  const version = digest(JSON.stringify([create, grants, code]));
  return { home, head: digest(head), version, grants, code, needsTables: needsTables || undefined };
}

export function markText(home: string, definition: Definition): string {
  return quoteLiteral(MARK + JSON.stringify(markOf(home, definition)));
}

function targetOf({ kind, schema, name, argumentTypes }: Definition): string {
  return kind === 'type'
    ? `TYPE ${qualified(schema, name)}`
    : `FUNCTION ${qualified(schema, name)}(${argumentTypes.join(', ')})`;
}

/** `revoked` are the roles that an earlier deploy granted it to. */
export function installSql(home: string, definition: Definition, revoked: readonly string[] = []): string {
  const { kind, create, grants } = definition;
  const target = targetOf(definition);
  const roles = (names: readonly string[]) =>
    [...new Set(names)].map((name) => (name === 'public' ? 'PUBLIC' : quoteName(name))).join(', ');
  const statements = [create];
  if (kind === 'function') statements.push(`REVOKE ALL ON ${target} FROM ${roles(['public', ...revoked])}`);
  if (grants.length > 0) statements.push(`GRANT EXECUTE ON ${target} TO ${roles(grants)}`);
  statements.push(`COMMENT ON ${target} IS ${markText(home, definition)}`);
  return statements.map((statement) => `${statement};`).join('\n');
}

/** Runs `sql` with the namespace first on the search path, where the types that tags name are likeliest to be. */
export function withNamespaceFirst(home: string, sql: string): string {
  const [path, saved] = ["current_setting('search_path')", "current_setting('pgx.search_path')"];
  return [
    `SELECT set_config('pgx.search_path', ${path}, true);`,
    `SELECT set_config('search_path', concat_ws(', ', ${quoteLiteral(quoteName(home))}, nullif(${path}, '')), true);`,
    sql,
    `SELECT set_config('search_path', ${saved}, true);`,
  ].join('\n');
}
