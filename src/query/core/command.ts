// Parsing makes a command of a call's arguments. Compiling makes statements of a command, and needs nothing but it.
import type { RawRow } from '../../documents/selection';
import type { Options } from '../../options/call-options';
import type { Model, Schema } from '../../schema/model';
import type { Roles } from '../../schema/resolve';
import type { Statement } from '../../sql/parameters';
import type { SharedWrite } from './shared-write';

export interface Command {
  readonly schema: Schema;
  readonly options: Options;
}

/** What parsing needs to know. */
export interface Caller {
  readonly model: Model;
  readonly roles: Roles;
  /** Whether `sanitizeFilter` is on: by default for the instance, and once the options are read, for the call. */
  readonly sanitize: boolean;
}

export function withOptions({ model, roles, sanitize }: Caller, options: Options): Caller {
  return { model, roles, sanitize: options.sanitizeFilter ?? sanitize };
}

export interface StatementResult {
  rows: RawRow[];
  rowCount: number;
}

export interface Compiled<T> {
  /** Several are run as one transaction. */
  statements: Statement[];
  readOnly?: boolean;
  /** It touches one document at most. */
  single?: boolean;
  /** Run-time settings that the statements need. */
  settings?: Readonly<Record<string, string>>;
  /** For a write of one document: compiles the form in which calls with the same text share it, if they can. */
  shared?: () => SharedWrite | undefined;
  /** Makes the call's result from that of each statement. */
  decode(results: StatementResult[]): T;
}
