// Valibot keeps its converter in another package, which describes inputs; rules need the output, and what was left out.
import mapValues from 'lodash/mapValues';
import type { Path } from '../../schema/paths';
import { lazyTarget, outline, type ValibotNode, valibotSteps } from '../../schema/validator-outline';
import type { Document } from '../../values/kinds';
import { addKeywords, dateSchema, patternSchema, type SchemaConversion, urlSchema, withPath } from './conversion';

const BOUNDS: Record<string, string | undefined> = {
  min_value: 'minimum',
  max_value: 'maximum',
  gt_value: 'exclusiveMinimum',
  lt_value: 'exclusiveMaximum',
  multiple_of: 'multipleOf',
  min_entries: 'minProperties',
  max_entries: 'maxProperties',
};
const KEEPS_TYPE =
  /^(trim(_start|_end)?|to_(lower|upper)_case|normalize|readonly|brand|flavor|sort_items|to_(min|max)_value)$/;
const FORMATS: Record<string, string | undefined> = {
  email: 'email',
  uuid: 'uuid',
  ipv4: 'ipv4',
  ipv6: 'ipv6',
  iso_date: 'date',
  iso_timestamp: 'date-time',
};

class ValibotConverter {
  readonly definitions: Document = {};
  private readonly names = new Map<unknown, string>();

  constructor(private readonly conversion: SchemaConversion) {}

  convert(node: ValibotNode, path: Path): Document {
    let json: Document = {};
    for (const step of valibotSteps(node)) {
      if (step.kind === 'schema')
        json = Object.keys(json).length === 0 ? this.schema(step, path) : addKeywords(json, this.schema(step, path));
      else if (step.kind === 'validation')
        addKeywords(
          json,
          this.action(step, json.type) ??
            this.lose(step.type.includes('check') ? 'a refinement' : `the ${step.type} check`, path),
        );
      else if (step.kind === 'transformation' && !KEEPS_TYPE.test(step.type)) json = this.lose('a transform', path);
    }
    return json;
  }

  private lose(what: string, path: Path): Document {
    this.conversion.lose(withPath(what, path));
    return {};
  }

  private action({ type, requirement }: ValibotNode, jsonType: unknown): Document | undefined {
    const [least, most] = jsonType === 'array' ? ['minItems', 'maxItems'] : ['minLength', 'maxLength'];
    const bound = BOUNDS[type];
    if (bound) {
      const isNumber =
        typeof requirement === 'number' ||
        (typeof requirement === 'bigint' && Number.isSafeInteger(Number(requirement)));
      return isNumber ? { [bound]: Number(requirement) } : undefined;
    }
    if (!this.conversion.forRules && FORMATS[type]) return { format: FORMATS[type] };
    if (Object.prototype.toString.call(requirement) === '[object RegExp]')
      return patternSchema(requirement as RegExp, this.conversion, type === 'regex' ? undefined : type);
    const known: Record<string, Document> = {
      min_length: { [least]: requirement },
      max_length: { [most]: requirement },
      length: { [least]: requirement, [most]: requirement },
      non_empty: { [least]: 1 },
      empty: { [most]: 0 },
      integer: { type: 'integer' },
      safe_integer: { type: 'integer', minimum: Number.MIN_SAFE_INTEGER, maximum: Number.MAX_SAFE_INTEGER },
      finite: {},
      url: urlSchema(this.conversion),
    };
    return known[type];
  }

  private lazy(node: ValibotNode, path: Path): Document {
    let name = this.names.get(node.getter);
    if (name === undefined) {
      const target = path.length < 50 ? lazyTarget(node) : undefined;
      if (!target) return this.lose('a lazy schema', path);
      this.names.set(node.getter, (name = `lazy${this.names.size}`));
      this.definitions[name] = this.convert(target, path);
    }
    return { $ref: `#/$defs/${name}` };
  }

  private schema(node: ValibotNode, path: Path): Document {
    const { type, wrapped, entries, items, rest, options = [] } = node;
    const inner = (other: unknown) => this.convert(other as ValibotNode, path);
    const others = rest ? inner(rest) : type.startsWith('strict_') ? false : undefined;
    if (wrapped) {
      if (type === 'non_nullable' || type === 'non_nullish')
        return addKeywords(inner(wrapped), { not: { type: 'null' } });
      return type === 'nullable' || type === 'nullish' ? { anyOf: [inner(wrapped), { type: 'null' }] } : inner(wrapped);
    }
    if (entries) {
      const properties = mapValues(entries, (entry, key) => this.convert(entry, [...path, key]));
      const required = Object.keys(entries).filter((key) => !outline(entries[key]!).takesAbsent);
      return { type: 'object', properties, required, ...(others !== undefined && { additionalProperties: others }) };
    }
    if (items) {
      const minItems = items.findLastIndex((item) => !outline(item).takesAbsent) + 1;
      return { type: 'array', prefixItems: items.map(inner), minItems, ...(others !== undefined && { items: others }) };
    }
    switch (type) {
      case 'string':
      case 'number':
      case 'boolean':
      case 'null':
        return { type };
      case 'bigint':
        return { type: 'integer' };
      case 'date':
        return dateSchema(this.conversion);
      case 'any':
      case 'unknown':
        return {};
      case 'never':
      case 'undefined':
        return { not: {} };
      case 'literal':
      case 'picklist':
      case 'enum': {
        const values = type === 'literal' ? [node.literal] : options;
        return values.some((value) => typeof value === 'bigint')
          ? this.lose('a BigInt literal', path)
          : { enum: [...values] };
      }
      case 'array':
        return { type: 'array', items: inner(node.item) };
      case 'record':
        return { type: 'object', propertyNames: inner(node.key), additionalProperties: inner(node.value) };
      case 'union':
      case 'variant':
        return { anyOf: options.map(inner) };
      case 'intersect':
        return { allOf: options.map(inner) };
      case 'lazy':
        return this.lazy(node, path);
      default:
        return this.lose(`a ${type} schema`, path);
    }
  }
}

export function fromValibot(validator: ValibotNode, conversion: SchemaConversion): Document {
  const converter = new ValibotConverter(conversion);
  const json = converter.convert(validator, []);
  return Object.keys(converter.definitions).length === 0 ? json : { ...json, $defs: converter.definitions };
}
