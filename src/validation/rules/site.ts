// What the compiler of one keyword works with.
import type { Document } from '../../values/kinds';

export type JsonSchema = Document | boolean;

/** Lines of PL/pgSQL. */
export type Code = string[];

/** A keyword that cannot be enforced as it is written. The message goes on from the keyword's name. */
export class BadKeyword extends Error {}

/** One subschema, and the variables that hold the value that it judges. */
export interface RuleSite {
  readonly node: Document;
  /** What goes before the name of a pgx function. */
  readonly prefix: string;
  /** The jsonb value, with a Date, BigInt or Buffer already unwrapped. */
  readonly value: string;
  /** Its jsonb_typeof. */
  readonly type: string;
  /** The value as text or numeric, where it has that type. */
  readonly text: string;
  readonly number: string;
  /** Variables for a loop over the value's parts. */
  readonly key: string;
  readonly index: string;
  readonly count: string;
  /** Records an issue here, or at the key that the SQL `step` gives. */
  issue(message: string, step?: string): string;
  /** Records an issue unless the condition holds. */
  demand(condition: string, message: string, step?: string): Code;
  /** Judges the same value by another subschema. */
  here(subschema: unknown): Code;
  /** Judges the part that the SQL `value` gives, if there is one. `step` is SQL for its key or position. */
  inside(subschema: unknown, value: string, step: string): Code;
  /** SQL that says whether this value, or the given part of it, follows a subschema. */
  follows(subschema: unknown, part?: string): string;
  /** What a `$ref` names, or undefined. */
  resolve(reference: unknown): unknown;
  /** Judges the same value by what a `$ref` names. */
  refer(reference: unknown): Code;
}

/** Compiles a keyword's operand. */
export type Keyword = (operand: unknown, site: RuleSite) => Code;

export function expect(isRight: boolean, expected: string): asserts isRight {
  if (!isRight) throw new BadKeyword(`must be ${expected}`);
}

export function countOf(operand: unknown): number {
  expect(Number.isSafeInteger(operand) && (operand as number) >= 0, 'a whole number, 0 or more');
  return operand as number;
}

export const indented = (code: Code): Code => code.map((line) => `  ${line}`);

export function when(condition: string, code: Code): Code {
  return code.length === 0 ? [] : [`IF ${condition} THEN`, ...indented(code), 'END IF;'];
}

export function loop(range: string, code: Code): Code {
  return code.length === 0 ? [] : [`FOR ${range} LOOP`, ...indented(code), 'END LOOP;'];
}

export const withNoun = (count: number, noun: string) => `${count} ${noun}${count === 1 ? '' : 's'}`;
