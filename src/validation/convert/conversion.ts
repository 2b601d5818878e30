// What the converters of Zod and Valibot share.
import type { Document } from '../../values/kinds';
import { PATTERN_FLAGS } from '../rules/scalar-keywords';

export interface Conversion {
  /** Rules must never refuse what the validator gives; a description may use the nearest standard keyword. */
  forRules: boolean;
  /** Told of each check that the JSON Schema lacks. */
  lose(what: string): void;
}

export const at = (what: string, path: readonly (string | number)[]) =>
  path.length === 0 ? what : `${what} at ${path.join('.')}`;

/** JSON Schema's patterns have no flags, so only pgx's own rules can carry one that needs them. */
export function patternSchema({ source, flags }: RegExp, { forRules }: Conversion): Document {
  const needed = flags.replace(/[^ims]/g, '');
  if (needed === '') return { pattern: source };
  return forRules ? { pattern: source, [PATTERN_FLAGS]: needed } : {};
}

/** A Date in a `date` column reads as its day. */
export function dateSchema({ forRules }: Conversion): Document {
  return {
    type: 'string',
    ...(forRules ? { anyOf: [{ format: 'date-time' }, { format: 'date' }] } : { format: 'date-time' }),
  };
}

/** Validators take what browsers take as a URL, which is more than the format `uri` does. */
export function urlSchema({ forRules }: Conversion): Document {
  return forRules ? { pattern: '^\\s*[A-Za-z][A-Za-z0-9+.-]*:(?!/*\\s*$)' } : { format: 'uri' };
}

/** Adds keywords to `target` without replacing any that it has. */
export function addKeywords(target: Document, added: Document): Document {
  const clashes = (keyword: string) =>
    keyword in target &&
    target[keyword] !== added[keyword] &&
    !(target[keyword] === 'number' && added[keyword] === 'integer');
  if (!Object.keys(added).some(clashes)) return Object.assign(target, added);
  return Object.assign(target, { allOf: [...((target.allOf as unknown[] | undefined) ?? []), added] });
}
