// What a generated function tells the runtime about itself.
import type { Hint } from './shape';

/** A shape in which a type may be `foreign`: known only to the database, by its position in a list of oids. */
export type Planned =
  | { type: string }
  | { foreign: number }
  | { element: Planned; typed?: string }
  | { fields: [string, Planned][]; row?: true };

export interface PlannedParameter {
  name: string;
  shape: Planned;
  hint?: Hint;
  /** Null reaches the function as undefined, so that its own default applies. */
  omitsNull?: boolean;
  refusesNull?: boolean;
  isRest?: boolean;
}

export interface CallPlan {
  /** The export to call. */
  name: string;
  parameters: PlannedParameter[];
  /** Absent for void. */
  result?: Planned;
  isSet?: boolean;
  /** Arguments and results are text. Otherwise plv8 converts them. */
  asText?: boolean;
  /** The last two arguments are the oids of the foreign types, and the time of the statement. */
  hasForeign?: boolean;
}

export interface TriggerPlan {
  name: string;
  /** The variable that each parameter gets: NEW, OLD, or one of the TG_ ones. */
  variables: string[];
}

export const TRIGGER_VARIABLES = [
  ...['NEW', 'OLD', 'TG_NAME', 'TG_WHEN', 'TG_LEVEL', 'TG_OP', 'TG_RELID', 'TG_TABLE_NAME', 'TG_TABLE_SCHEMA'],
  ...['TG_ARGV', 'TG_EVENT', 'TG_TAG'],
];

/** Starts the last argument of a trigger that boot made. A `Layout` follows, as JSON. */
export const LAYOUT_MARK = 'pgx layout ';

export interface Layout {
  hash: string;
  xattrs: string;
  fields: string[];
}
