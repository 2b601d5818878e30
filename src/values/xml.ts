import { type Codec, type CodecContext, itemsAs } from './codec';
import { asText, checked, comparedBy, literalCodec } from './literals';

const SKIPPED = Object.entries({ '<!--': '-->', '<![CDATA[': ']]>', '<?': '?>' });
const ENTITY = /&#?\w+;/y;
const TAG = /<(\/?)([^\s<>/]+)(?:\s+[^\s<>=]+\s*=\s*(?:"[^"<]*"|'[^'<]*'))*\s*(\/?)>/y;

/** The server has the last word, but cannot say which document of a batch it refuses: this finds the usual faults first. */
function isBalanced(text: string): boolean {
  const open: string[] = [];
  const markup = /[<&]/g;
  for (let found; (found = markup.exec(text));) {
    const at = found.index;
    if (text.startsWith('<!DOCTYPE', at)) return true;
    const skipped = SKIPPED.find(([start]) => text.startsWith(start, at));
    if (skipped) {
      const end = text.indexOf(skipped[1], at + skipped[0].length);
      if (end < 0) return false;
      markup.lastIndex = end;
      continue;
    }
    const pattern = found[0] === '&' ? ENTITY : TAG;
    pattern.lastIndex = at;
    const [whole, closes, name, isEmpty] = pattern.exec(text) ?? [];
    if (whole === undefined || (closes && open.pop() !== name)) return false;
    if (name && !closes && !isEmpty) open.push(name);
    markup.lastIndex = pattern.lastIndex;
  }
  return open.length === 0;
}

/** The output function of xml rewrites a declaration; a cast to text gives what was written. */
export function xmlCodec(context: CodecContext): Codec {
  return {
    ...comparedBy(literalCodec('xml', context, checked(isBalanced, 'well-formed XML')), asText),
    select: asText,
    selectList: (column) => `${column}::text[]`,
    toJson: (column) => `${context.prefix}pgx_json(${asText(column)})`,
    listToJson: itemsAs(context, 'text'),
  };
}
