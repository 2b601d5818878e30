// Building a row's document costs as much as judging it. Where rules take the fields one by one, as most do, one
// condition on the columns says that a row passes. It may say no to a good row: the full rules then have the last word.
import type { Field } from '../../schema/model';
import { arrayLiteral, quoteLiteral } from '../../sql/quote';
import { type Document, isPlainObject } from '../../values/kinds';
import { storedKey } from '../../values/tags';
import type { RuleCompiler, RuleSource } from './compile-rules';
import { GENERAL_KEYWORDS } from './general-keywords';
import { type StoredRow, XATTRS } from './row-document';
import { NUMBER_KEYWORDS, STRING_KEYWORDS } from './scalar-keywords';
import { BadKeyword, type RuleSite } from './site';
import { ENFORCED } from './vocabulary';

type Scalar = Pick<RuleSite, 'value' | 'text' | 'number'>;

const { type, enum: among, const: exactly } = GENERAL_KEYWORDS;
const FLAT = { type: type!, enum: among!, const: exactly! };
const BY_TYPE = { string: { ...FLAT, ...STRING_KEYWORDS }, number: { ...FLAT, ...NUMBER_KEYWORDS } };
const BY_FIELD = ['type', 'required', 'properties', 'additionalProperties'];

const enforcedIn = (node: Document) => ENFORCED.filter((keyword) => node[keyword] !== undefined);
const all = (conditions: string[]) =>
  conditions.length === 0 ? 'true' : conditions.map((each) => `(${each})`).join(' AND ');

/** The condition on a value of a known type, if the subschema has only keywords that are one condition each. */
function scalarCondition(
  node: unknown,
  jsonType: keyof typeof BY_TYPE,
  scalar: Scalar,
  prefix: string,
): string | undefined {
  if (!isPlainObject(node)) return undefined;
  const keywords: Record<string, (operand: unknown, site: RuleSite) => string[]> = BY_TYPE[jsonType];
  if (!enforcedIn(node).every((keyword) => keyword in keywords)) return undefined;
  const site = {
    ...scalar,
    node,
    prefix,
    type: `'${jsonType}'`,
    demand: (condition: string) => [condition],
  } as unknown as RuleSite;
  try {
    return all(enforcedIn(node).flatMap((keyword) => keywords[keyword]!(node[keyword], site)));
  } catch (error) {
    if (error instanceof BadKeyword) return undefined;
    throw error;
  }
}

function jsonTypeOfColumn({ type: { base, isArray } }: Field): keyof typeof BY_TYPE | undefined {
  if (isArray) return undefined;
  return ['text', 'varchar'].includes(base) ? 'string' : ['int2', 'int4'].includes(base) ? 'number' : undefined;
}

class Shortcut {
  constructor(
    private readonly row: StoredRow,
    private readonly compiler: RuleCompiler,
  ) {}

  whole(source: RuleSource): string[] | undefined {
    const { root, field } = source;
    if (field !== undefined) return [this.member(field, root, source)];
    if (!isPlainObject(root) || !enforcedIn(root).every((keyword) => BY_FIELD.includes(keyword))) return undefined;
    const { type: rootType = 'object', required = [], properties = {}, additionalProperties: others = true } = root;
    const members = Object.entries(properties as Document).filter(([, node]) => node !== undefined);
    const names = members.map(([name]) => name);
    const isOpen = others === true || (isPlainObject(others) && enforcedIn(others).length === 0);
    if (rootType !== 'object' || (!isOpen && others !== false)) return undefined;
    const unnamed = this.row.columns.filter(({ name }) => !names.includes(name));
    return [
      ...(required as string[]).map((name) => `NOT (${this.row.isAbsent(name)})`),
      ...members.flatMap(([name, node]) => (node === true ? [] : this.member(name, node, source))),
      ...(isOpen ? [] : unnamed.map(({ name }) => this.row.isAbsent(name))),
      ...(isOpen ? [] : [`${XATTRS} - ${quoteLiteral(arrayLiteral(names.map(storedKey)))}::text[] = '{}'`]),
    ];
  }

  private member(name: string, node: unknown, source: RuleSource): string {
    const { row, compiler } = this;
    const value = `(${row.json(name)})`;
    const byRule = () => `${compiler.call(node, source, value)} IS NULL`;
    const field = row.columns.find((each) => each.name === name);
    if (field) {
      const [column, jsonType] = [row.column(field), jsonTypeOfColumn(field)];
      const number = jsonType === 'number' ? column : 'NULL::numeric';
      const direct = jsonType && scalarCondition(node, jsonType, { value, text: column, number }, compiler.prefix);
      return `${row.isAbsent(name)} OR ${direct ?? byRule()}`;
    }
    const scalar = { value, text: `(${XATTRS} ->> ${quoteLiteral(storedKey(name))})`, number: `${value}::numeric` };
    const cases = (['string', 'number'] as const).flatMap((jsonType) => {
      const condition = scalarCondition(node, jsonType, scalar, compiler.prefix);
      return condition === undefined ? [] : `WHEN '${jsonType}' THEN ${condition}`;
    });
    // The function is STRICT, so an absent value has no issues.
    return cases.length === 0 ? byRule() : `CASE jsonb_typeof${value} ${cases.join(' ')} ELSE ${byRule()} END`;
  }
}

/** SQL that is true only of a row with no issues, or undefined where some rule needs the whole document. */
export function quickPassSql(
  row: StoredRow,
  compiler: RuleCompiler,
  sources: readonly RuleSource[],
): string | undefined {
  const shortcut = new Shortcut(row, compiler);
  const conditions = sources.map((source) => shortcut.whole(source));
  return conditions.includes(undefined) ? undefined : all((conditions as string[][]).flat());
}
