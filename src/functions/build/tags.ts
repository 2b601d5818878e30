import type TS from 'typescript';
import { suggestion } from '../../suggest';
import type { TypedSource } from './program';

const NAMES = [
  ...(['param', 'returns', 'volatility', 'parallel', 'schema_name', 'grant'] as const),
  ...(['trigger', 'event_trigger', 'window', 'not_null', 'type'] as const),
];

export interface Tag {
  name: (typeof NAMES)[number];
  /** The rest of the tag's line. */
  text: string;
  fail(message: string): never;
}

/** The `@pgx_…` and `@plv8ify_…` tags of a declaration. */
export function tagsOf(source: TypedSource, declarations: readonly TS.Node[]): Tag[] {
  const { ts } = source;
  const nodes = new Set(declarations.flatMap((declaration) => ts.getJSDocTags(declaration)));
  return [...nodes].flatMap((node) => {
    const [, family, spelled] = /^(pgx|plv8ify)_(.*)$/.exec(node.tagName.text) ?? [];
    if (spelled === undefined) return [];
    const fail = (message: string) => source.fail(node, `@${node.tagName.text} ${message}`);
    const name = NAMES.find((known) => known === (spelled === 'return' ? 'returns' : spelled));
    const known = NAMES.map((each) => `${family}_${each}`);
    if (!name) return fail(`is not a tag${suggestion(node.tagName.text, known)}`);
    // A type in braces may run over several lines.
    const [text] = /^(?:\{[^}]*\})?.*/.exec((ts.getTextOfJSDocComment(node.comment) ?? '').trim())!;
    return { name, text: text.trim(), fail };
  });
}

/** The names in a tag's text, which commas or spaces divide, and double quotes keep whole. */
export function namesIn({ text }: Tag): string[] {
  return Array.from(
    text.matchAll(/"((?:[^"]|"")+)"|[^\s,]+/g),
    ([word, quoted]) => quoted?.replaceAll('""', '"') ?? word,
  );
}
