// Standard Schema can only judge a whole value. An update sets parts, so Zod and Valibot are also read for their parts.
import { oncePer } from '../collections';
import type { StandardSchema } from './standard-schema';

export interface Outline {
  /** What the validator takes. `scalar` is any other value without parts; `opaque` is whatever pgx cannot see into. */
  kind: 'object' | 'list' | 'union' | 'intersection' | 'string' | 'number' | 'bigint' | 'date' | 'scalar' | 'opaque';
  /** For a `scalar`, the types of the values that it gives. */
  gives?: readonly string[];
  /** By key, or for a tuple by position. */
  members?: Readonly<Record<string, StandardSchema>>;
  /** For all other keys or positions. */
  rest?: StandardSchema;
  /** It refuses keys that it does not name. */
  closed?: boolean;
  options?: readonly StandardSchema[];
  /** It is optional or has a default. Any other validator is never shown undefined, which a coercion would turn into a value. */
  takesAbsent?: boolean;
  hasDefault?: boolean;
  /** It transforms the value, or hands it on to the validators in `next`. */
  reshapes?: boolean;
  next?: readonly StandardSchema[];
}

export interface ZodCheck {
  _zod: {
    def: { check?: string; fn?: unknown; pattern?: RegExp; format?: string; value?: unknown; inclusive?: boolean };
  };
}

export interface ZodNode extends StandardSchema {
  _zod: {
    def: ZodCheck['_zod']['def'] & {
      type: string;
      coerce?: boolean;
      values?: unknown[];
      entries?: Record<string, unknown>;
      transform?: unknown;
      checks?: ZodCheck[];
      shape?: Record<string, ZodNode>;
      options?: ZodNode[];
      items?: ZodNode[];
    } & Partial<
        Record<'innerType' | 'in' | 'out' | 'element' | 'catchall' | 'valueType' | 'rest' | 'left' | 'right', ZodNode>
      >;
    innerType?: ZodNode;
  };
}

/** A schema, or one of the actions in its `pipe`. */
export interface ValibotNode extends StandardSchema {
  kind: string;
  type: string;
  pipe?: ValibotNode[];
  entries?: Record<string, ValibotNode>;
  items?: ValibotNode[];
  options?: unknown[];
  getter?(input: unknown): ValibotNode;
  wrapped?: ValibotNode;
  item?: ValibotNode;
  key?: ValibotNode;
  value?: ValibotNode;
  rest?: ValibotNode;
  default?: unknown;
  literal?: unknown;
  requirement?: unknown;
}

export const isZod = (validator: StandardSchema): validator is ZodNode => '_zod' in validator;
export const isValibot = (validator: StandardSchema): validator is ValibotNode =>
  validator['~standard'].vendor === 'valibot';

const byPosition = (items: readonly StandardSchema[] = []) => Object.fromEntries(items.entries());

function leaf(type: string, values: readonly unknown[]): Outline {
  if (type === 'string' || type === 'number' || type === 'bigint' || type === 'date') return { kind: type };
  if (type === 'boolean') return { kind: 'scalar', gives: [type] };
  const gives = values.map((value) => typeof value);
  return ['enum', 'picklist', 'literal'].includes(type) ? { kind: 'scalar', gives } : { kind: 'opaque' };
}

function zodOutline({ _zod: { def, innerType: lazy } }: ZodNode): Outline {
  switch (def.type) {
    case 'object': {
      const closed = def.catchall?._zod.def.type === 'never';
      return { kind: 'object', members: def.shape, rest: def.catchall, closed };
    }
    case 'record':
      return { kind: 'object', rest: def.valueType };
    case 'array':
      return { kind: 'list', rest: def.element };
    case 'tuple':
      return { kind: 'list', members: byPosition(def.items), rest: def.rest ?? undefined };
    case 'union':
      return { kind: 'union', options: def.options };
    case 'intersection':
      return { kind: 'intersection', options: [def.left!, def.right!] };
    case 'lazy':
      return outline(lazy!);
    case 'pipe': {
      if (def.in!._zod.def.type !== 'transform') {
        const first = outline(def.in!);
        return { ...first, reshapes: true, next: [...(first.next ?? []), def.out!] };
      }
      const after = outline(def.out!);
      return { ...after, kind: after.kind === 'object' ? 'object' : 'opaque', reshapes: true };
    }
    case 'optional':
      return { ...outline(def.innerType!), takesAbsent: true };
    case 'default':
    case 'prefault':
    case 'catch':
      return { ...outline(def.innerType!), takesAbsent: true, hasDefault: true };
    default:
      if (def.innerType) return outline(def.innerType);
      return def.coerce
        ? { kind: 'scalar', gives: [def.type] }
        : leaf(def.type, def.values ?? Object.values(def.entries ?? {}));
  }
}

function valibotParts(node: ValibotNode): Outline {
  const { type, entries, rest, wrapped } = node;
  if (wrapped)
    return {
      ...outline(wrapped),
      ...(/^(\w*(?<!non_)(optional|nullish)|undefinedable)$/.test(type) && { takesAbsent: true }),
    };
  if (entries) return { kind: 'object', members: entries, rest, closed: type === 'strict_object' };
  if (node.items) return { kind: 'list', members: byPosition(node.items), rest };
  const options = node.options as ValibotNode[];
  switch (type) {
    case 'record':
      return { kind: 'object', rest: node.value };
    case 'array':
      return { kind: 'list', rest: node.item };
    case 'union':
    case 'variant':
      return { kind: 'union', options };
    case 'intersect':
      return { kind: 'intersection', options };
    case 'lazy':
      return lazyOutline(node);
    default:
      return leaf(type, node.options ?? [node.literal]);
  }
}

/** A getter may look at its input, or be asynchronous. */
export function lazyTarget(node: ValibotNode): ValibotNode | undefined {
  try {
    const target = node.getter?.length === 0 ? node.getter(undefined) : undefined;
    return target?.kind === 'schema' ? target : undefined;
  } catch {
    return undefined;
  }
}

function lazyOutline(node: ValibotNode): Outline {
  const target = lazyTarget(node);
  return target ? outline(target) : { kind: 'opaque' };
}

/** The steps of a pipe, those of nested pipes among them. */
export function valibotSteps(node: ValibotNode): ValibotNode[] {
  return node.pipe?.flatMap(valibotSteps) ?? [node];
}

function valibotOutline(node: ValibotNode): Outline {
  const later = valibotSteps(node).slice(1);
  const next = later.filter(({ kind }) => kind === 'schema');
  const reshapes =
    next.length > 0 ||
    later.some(({ kind, type }) => kind === 'transformation' && type !== 'readonly' && type !== 'brand');
  return {
    ...valibotParts(node),
    ...(('fallback' in node || node.default !== undefined) && { hasDefault: true }),
    ...('fallback' in node && { takesAbsent: true }),
    ...(reshapes && { reshapes, next }),
  };
}

export const outline = oncePer((validator: StandardSchema): Outline => {
  if (isZod(validator)) return zodOutline(validator);
  return isValibot(validator) ? valibotOutline(validator) : { kind: 'opaque', takesAbsent: true };
});

export function namedMember({ members }: Outline, key: string): StandardSchema | undefined {
  return members && Object.hasOwn(members, key) ? members[key] : undefined;
}
