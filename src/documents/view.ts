import type { Shaping } from '../options/call-options';
import type { CompileCache } from '../schema/compile-cache';
import type { Schema } from '../schema/model';
import type { Roles } from '../schema/resolve';
import { storedKey } from '../values/tags';
import { checkText, nameValueError } from '../values/value-error';

/** One table of a statement, and who is looking at it. */
export interface View {
  readonly schema: Schema;
  /** What goes before a column's name: a table alias and a dot, or nothing in DDL. */
  readonly from: string;
  readonly roles: Roles;
  /** The call's options, or for a joined table the join's. Without them, scopes hold and hidden fields stay hidden. */
  readonly shaping?: Shaping;
  readonly cache?: CompileCache;
}

/** Runs `encode`, naming the field in whatever it refuses. */
export function naming<T>(view: View, label: string, encode: () => T): T {
  try {
    return encode();
  } catch (error) {
    throw nameValueError(error, view.schema.name, label);
  }
}

export function storedKeys(view: View, keys: readonly string[], label: string): string[] {
  return naming(view, label, () => keys.map((key) => storedKey(checkText(key))));
}
