// From TypeScript's types, and the types that tags spell, to SQL's.
import type TS from 'typescript';
import { parseColumnType } from '../../values/column-type';
import type { FunctionSettings } from '../options';
import type { Hint } from '../wire/shape';
import type { TypedSource } from './program';

export interface Column {
  name: string;
  type: SqlType;
}

/** An interface that is tagged `@pgx_type`, or a `@PGType` class. */
export interface Composite {
  schema: string;
  name: string;
  columns: Column[];
}

export interface SqlType {
  /** The element type's canonical name, or its `Composite`. */
  base: string | Composite;
  modifiers: string[];
  isArray: boolean;
}

const BY_NAME: Readonly<Record<string, string>> = {
  number: 'float8',
  string: 'text',
  boolean: 'boolean',
  bigint: 'int8',
  Date: 'timestamptz',
  Uint8Array: 'bytea',
  Buffer: 'bytea',
  Int16Array: 'plv8_int2array',
  Int32Array: 'plv8_int4array',
  BigInt64Array: 'plv8_int8array',
  Float32Array: 'plv8_float4array',
  Float64Array: 'plv8_float8array',
};

export class TypeMapper {
  private readonly names: ReadonlyMap<string, string>;

  constructor(
    private readonly source: TypedSource,
    private readonly settings: FunctionSettings,
    /** By the symbol of an interface, or by the decorator of a class. */
    private readonly composites: ReadonlyMap<object, Composite>,
  ) {
    this.names = new Map(Object.entries({ ...BY_NAME, ...settings.typeMap }));
  }

  /** Undefined for text that is no type's name. */
  parse(text: string): SqlType | undefined {
    const type = parseColumnType(text);
    if (!type) return undefined;
    const spells = ({ schema, name }: Composite) =>
      [name, `${schema}.${name}`].some((each) => [each, each.toLowerCase()].includes(type.base.replaceAll('"', '')));
    return {
      base: [...this.composites.values()].find(spells) ?? type.base,
      modifiers: type.modifiers,
      isArray: type.isArray,
    };
  }

  /** `written` is the annotation, which alone keeps the name of an alias such as `type Int = number`. */
  of(type: TS.Type, written?: TS.TypeNode): SqlType {
    return this.mapped(type, written) ?? this.parse(this.settings.fallbackType)!;
  }

  /** The type of the items of an array or a generator. */
  itemOf(type: TS.Type): TS.Type | undefined {
    const { checker } = this.source;
    const present = checker.getNonNullableType(type);
    const isList =
      checker.isArrayType(present) ||
      /^(Generator|Iterable|Iter(able|ator)\w+)$|^Iterator$/.test(present.symbol?.name ?? '');
    return isList ? checker.getTypeArguments(present as TS.TypeReference)[0] : undefined;
  }

  /** The annotation of those items. */
  writtenItem(written: TS.TypeNode | undefined): TS.TypeNode | undefined {
    const { ts } = this.source;
    const node = this.withoutNull(written);
    if (node && ts.isArrayTypeNode(node)) return node.elementType;
    return node && ts.isTypeReferenceNode(node) ? node.typeArguments?.[0] : undefined;
  }

  hint(type: TS.Type, depth = 0): Hint | undefined {
    const { checker, file, ts } = this.source;
    const present = checker.getNonNullableType(this.itemOf(type) ?? type);
    const name = this.primitive(present) ?? present.symbol?.name;
    if (name === 'number' || name === 'string' || name === 'bigint' || name === 'Date') return name;
    if (depth === 3 || !(present.flags & ts.TypeFlags.StructuredType) || this.names.has(name)) return undefined;
    const hints = present
      .getProperties()
      .map((each) => [each.name, this.hint(checker.getTypeOfSymbolAtLocation(each, file), depth + 1)]);
    return Object.fromEntries(hints.filter(([, hint]) => hint !== undefined));
  }

  private withoutNull(written: TS.TypeNode | undefined): TS.TypeNode | undefined {
    const { ts } = this.source;
    if (written && (ts.isParenthesizedTypeNode(written) || ts.isTypeOperatorNode(written)))
      return this.withoutNull(written.type);
    if (!written || !ts.isUnionTypeNode(written)) return written;
    const others = written.types.filter((node) => !['null', 'undefined'].includes(node.getText()));
    return others.length === 1 ? this.withoutNull(others[0]) : written;
  }

  private primitive(type: TS.Type): string | undefined {
    const { TypeFlags } = this.source.ts;
    if (type.isUnion()) {
      const names = new Set(type.types.map((member) => this.primitive(member)));
      return names.size === 1 ? [...names][0] : undefined;
    }
    if (type.isIntersection()) return type.types.map((member) => this.primitive(member)).find(Boolean);
    const kinds = {
      string: TypeFlags.StringLike,
      number: TypeFlags.NumberLike,
      boolean: TypeFlags.BooleanLike,
      bigint: TypeFlags.BigIntLike,
    };
    return Object.entries(kinds).find(([, flags]) => type.flags & flags)?.[0];
  }

  private mapped(given: TS.Type, annotation: TS.TypeNode | undefined): SqlType | undefined {
    const { checker } = this.source;
    const type = checker.getNonNullableType(checker.getBaseConstraintOfType(given) ?? given);
    const written = this.withoutNull(annotation);
    const composite = this.composites.get(type.aliasSymbol!) ?? this.composites.get(type.symbol);
    if (composite) return { base: composite, modifiers: [], isArray: false };
    for (const name of [written?.getText(), checker.typeToString(type), this.primitive(type), type.symbol?.name]) {
      const text = this.names.get(name ?? '');
      if (text !== undefined) return this.parse(text);
    }
    const item = checker.isArrayType(type) ? this.mapped(this.itemOf(type)!, this.writtenItem(written)) : undefined;
    return item && !item.isArray ? { ...item, isArray: true } : undefined;
  }
}
