// What the converters of Zod and Valibot share.
import type { Document } from '../../values/kinds';
import { PATTERN_FLAGS, PATTERN_NAME } from '../rules/scalar-keywords';

export interface SchemaConversion {
  /** Rules must never refuse what the validator gives; a description may use the nearest standard keyword. */
  forRules: boolean;
  /** Told of each check that the JSON Schema lacks. */
  lose(what: string): void;
}

export const withPath = (what: string, path: readonly (string | number)[]) =>
  path.length === 0 ? what : `${what} at ${path.join('.')}`;

/** JSON Schema's patterns have no flags and no names, so only pgx's own rules carry those. */
export function patternSchema({ source, flags }: RegExp, { forRules }: SchemaConversion, format?: string): Document {
  const needed = flags.replace(/[^ims]/g, '');
  if (!forRules) return needed === '' ? { pattern: source } : {};
  return {
    pattern: source,
    ...(needed !== '' && { [PATTERN_FLAGS]: needed }),
    ...(format !== undefined && { [PATTERN_NAME]: format.replaceAll('_', ' ') }),
  };
}

/** A Date in a `date` column reads as its day. */
export function dateSchema({ forRules }: SchemaConversion): Document {
  return {
    type: 'string',
    ...(forRules ? { anyOf: [{ format: 'date-time' }, { format: 'date' }] } : { format: 'date-time' }),
  };
}

/** Validators take what browsers take as a URL, which is more than the format `uri` does. */
export function urlSchema(conversion: SchemaConversion): Document {
  return conversion.forRules
    ? patternSchema(/^\s*[A-Za-z][A-Za-z0-9+.-]*:(?!\/*\s*$)/, conversion, 'URL')
    : { format: 'uri' };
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
