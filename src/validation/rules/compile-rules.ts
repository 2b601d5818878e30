// JSON Schemas become one PL/pgSQL function, `(rule, v0) -> issues`. Rule 0 is the whole document; a subschema that a
// $ref names, or that is only tried, is a rule of its own, which the function reaches by calling itself.
import { MAX_DEPTH } from '../../limits';
import { quoteLiteral } from '../../sql/quote';
import { suggestion } from '../../suggest';
import { type Document, isPlainObject } from '../../values/kinds';
import { storedKey, TAGS } from '../../values/tags';
import { BadKeyword, type Code, expect, indented, type JsonSchema, type RuleSite, when } from './site';
import {
  ANNOTATIONS,
  appliedBy,
  ENFORCED,
  judgingTogether,
  KEYWORDS_BY_TYPE,
  resolveReference,
  UNSUPPORTED,
} from './vocabulary';

export interface RuleSource {
  readonly root: JsonSchema;
  /** The field that it judges; without one, the document. */
  readonly field?: string;
  /** It was made from a validator, and may carry the user's own metadata. */
  readonly converted?: boolean;
  /** It takes any value in any column, so no column need be converted for it. */
  readonly ignoresColumns?: boolean;
  /** Told of a keyword that cannot be enforced. Unless this throws, the keyword is left out. */
  refuse(reason: string): void;
  warn(message: string): void;
}

/** Where a value stands: which variables hold it, and SQL for each step of its path. */
interface Place {
  source: RuleSource;
  depth: number;
  path: string[];
}

const TAG_NAMES = `'{${Object.keys(TAGS).join()}}'::text[]`;

/** Stands for the function's own name, which is made from its body. */
export const SELF = '\u0000self';

export class RuleCompiler {
  private readonly rules: Code[] = [[]];
  private readonly numbers = new Map<RuleSource, Map<unknown, number>>();
  private deepest = 0;
  private nesting = 0;

  constructor(
    readonly prefix: string,
    sources: readonly RuleSource[],
  ) {
    this.rules[0] = sources.flatMap((source) => {
      const { root, field } = source;
      const place = { source, depth: 0, path: [] };
      return field === undefined
        ? this.judge(root, place)
        : this.inside(root, place, `v0 -> ${quoteLiteral(storedKey(field))}`, quoteLiteral(field));
    });
  }

  /** The function's body, with every rule that has been called for so far. */
  body(): string {
    const variables = Array.from(
      { length: this.deepest + 1 },
      (_, d) => `${d > 0 ? `v${d} jsonb; ` : ''}t${d} text; k${d} text; n${d} int;`,
    );
    const rules = this.rules.flatMap((code, number) => [
      `${number === 0 ? 'IF' : 'ELSIF'} rule = ${number} THEN`,
      ...indented(code),
    ]);
    return [
      'DECLARE',
      ...indented(['issues jsonb; referred jsonb;', ...variables]),
      'BEGIN',
      ...indented([...this.unwrap(0), ...rules, 'END IF;', 'RETURN issues;']),
      'END',
    ].join('\n');
  }

  private unwrap(d: number): Code {
    return [
      `t${d} := jsonb_typeof(v${d});`,
      `IF t${d} = 'object' AND v${d} ?| ${TAG_NAMES} THEN v${d} := ${this.prefix}pgx_rule_untag(v${d}); t${d} := jsonb_typeof(v${d}); END IF;`,
    ];
  }

  private inside(node: unknown, { source, depth: outer, path }: Place, value: string, step: string): Code {
    const depth = outer + 1;
    this.deepest = Math.max(this.deepest, depth);
    const code = this.judge(node, { source, depth, path: [...path, step] });
    return code.length === 0
      ? []
      : [`v${depth} := ${value};`, ...when(`v${depth} IS NOT NULL`, [...this.unwrap(depth), ...code])];
  }

  /** SQL for the issues of `value` under a subschema. */
  call(node: unknown, source: RuleSource, value: string): string {
    const numbers = this.numbers.get(source) ?? new Map<unknown, number>();
    this.numbers.set(source, numbers);
    let number = numbers.get(node);
    if (number === undefined) {
      numbers.set(node, (number = this.rules.push([]) - 1));
      this.rules[number] = this.judge(node, { source, depth: 0, path: [] });
    }
    return `${SELF}(${number}, ${value})`;
  }

  private site(node: Document, place: Place): RuleSite {
    const { source, depth, path } = place;
    const { prefix } = this;
    const value = `v${depth}`;
    const pathSql = (step?: string) => `jsonb_build_array(${[...path, ...(step ? [step] : [])].join(', ')})`;
    const issue: RuleSite['issue'] = (message, step) =>
      `issues := ${prefix}pgx_rule_issue(issues, ${pathSql(step)}, ${quoteLiteral(message)});`;
    return {
      node,
      prefix,
      value,
      type: `t${depth}`,
      text: `(${value} #>> '{}')`,
      number: `${value}::numeric`,
      key: `k${depth}`,
      index: `i${depth}`,
      count: `n${depth}`,
      issue,
      demand: (condition, message, step) => [`IF NOT (${condition}) THEN ${issue(message, step)} END IF;`],
      here: (subschema) => this.judge(subschema, place),
      inside: (subschema, part, step) => this.inside(subschema, place, part, step),
      follows: (subschema, part = value) => `${this.call(subschema, source, part)} IS NULL`,
      resolve: (reference) => resolveReference(source.root, reference),
      refer: (reference) => {
        const target = resolveReference(source.root, reference);
        if (target === undefined)
          throw new BadKeyword(
            `${JSON.stringify(reference)} names nothing in this schema; only local references, as #/$defs/name, are supported`,
          );
        if (judgingTogether(source.root, appliedBy(source.root, node)).includes(node))
          throw new BadKeyword(
            `${JSON.stringify(reference)} leads back to itself for the same value, and would never end`,
          );
        return [
          `referred := ${this.call(target, source, value)};`,
          `IF referred IS NOT NULL THEN issues := ${prefix}pgx_rule_issues(issues, ${pathSql()}, referred); END IF;`,
        ];
      },
    };
  }

  private checkOtherKeyword(keyword: string, node: Document, place: Place): void {
    const { source } = place;
    if (keyword === '$id' && node !== source.root) throw new BadKeyword('is supported only at the top');
    if (UNSUPPORTED.includes(keyword)) throw new BadKeyword('is not supported');
    if (keyword === '$defs' || keyword === 'definitions') {
      expect(isPlainObject(node[keyword]), 'an object');
      for (const definition of Object.values(node[keyword])) this.call(definition, source, 'v0');
    }
    if (source.converted || ANNOTATIONS.includes(keyword) || keyword.startsWith('x-')) return;
    const meant = suggestion(
      keyword,
      ENFORCED.filter((known) => known[0] === keyword[0] && Math.abs(known.length - keyword.length) < 3),
    );
    if (meant.endsWith('?')) throw new BadKeyword(`is no keyword${meant}`);
    source.warn(`"${keyword}" is no keyword of JSON Schema, and enforces nothing`);
  }

  private judge(node: unknown, place: Place): Code {
    if (typeof node === 'boolean') return node ? [] : [this.site({}, place).issue('is not allowed')];
    expect(isPlainObject(node), 'made of schemas: objects, true or false');
    expect(this.nesting < MAX_DEPTH, `nested less than ${MAX_DEPTH} deep; for recursion, use $ref`);
    const site = this.site(node, place);
    const compiled = (keyword: string, compile: () => Code | void): Code => {
      if (node[keyword] === undefined) return [];
      this.nesting++;
      try {
        return compile() ?? [];
      } catch (error) {
        if (!(error instanceof BadKeyword)) throw error;
        place.source.refuse(`"${keyword}" ${error.message}`);
        return [];
      } finally {
        this.nesting--;
      }
    };
    for (const keyword of Object.keys(node))
      if (!ENFORCED.includes(keyword)) compiled(keyword, () => this.checkOtherKeyword(keyword, node, place));
    return KEYWORDS_BY_TYPE.flatMap(([type, keywords]) => {
      const code = Object.entries(keywords).flatMap(([keyword, compile]) =>
        compiled(keyword, () => compile(node[keyword], site)),
      );
      return type === undefined ? code : when(`${site.type} = '${type}'`, code);
    });
  }
}
