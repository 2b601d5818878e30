import { PgxError, shown } from '../../errors';
import { checkDepth, MAX_CONDITIONS } from '../../limits';
import type { Field, Model, Schema } from '../../schema/model';
import { canonicalPath, joinPath, leadsThroughReference, pathIn, splitPath } from '../../schema/paths';
import { SqlFragment } from '../../sql/fragment';
import { asPlain, kindOfData } from '../../values/instances';
import { type Document, isPlainObject, isRegExp } from '../../values/kinds';
import { checkSize } from '../../values/size';
import { Trusted, untrusted } from '../../values/trusted';
import type { Caller, Command } from '../core/command';
import { insteadOfOperator } from '../core/unknown-operator';
import { FIELD_OPERATORS, type OperatorSite } from './operators';
import { RegexBudget } from './regex-budget';
import { allOf, anyOf, EVERYTHING, type Filter, isEmptyFilter, nearestTo, not, type Test } from './tree';

const TOP_OPERATORS = ['$and', '$or', '$nor', '$search', '$expr'];

/** What one $expr counts for, since it may be as large as a pipeline. */
const CONDITIONS_IN_EXPR = 100;

/** An operator's name, or undefined for a field's. pgx 0.1 spelled `$in` as `_$in` too. */
export function operatorName(key: string): string | undefined {
  return key.startsWith('$') ? key : key.startsWith('_$') ? key.slice(1) : undefined;
}

interface Level {
  /** Whose declared names are not split at dots; undefined inside a list's element. */
  schema: Schema | undefined;
  sanitize: boolean;
  depth: number;
}

export class FilterParser {
  private conditions = 0;
  private readonly regexBudget = new RegexBudget();
  /** How many times `$near` or `$nearSphere` has been met. */
  nears = 0;

  constructor(
    private readonly model: Model,
    private readonly schema: Schema,
  ) {}

  refuse(message: string, path?: readonly string[]): never {
    const subject = path?.length ? `The filter on ${shown(joinPath(path))}` : 'The filter';
    throw new PgxError('bad_filter', `${subject} ${message}`, { schema: this.schema.name, field: path?.[0] });
  }

  filter(given: unknown, outer: Level): Filter {
    const level = this.enter(given, outer);
    const filter = asPlain(untrusted(given));
    if (outer.depth === 0 || filter !== given) checkSize(filter, 'The filter', this.schema.name);
    if (filter instanceof SqlFragment) {
      if (!level.schema) this.refuse('takes sql`` as a condition only outside any $elemMatch');
      this.count();
      return { kind: 'sql', fragment: filter };
    }
    if (!isPlainObject(filter)) this.refuse(`must be an object, not ${kindOfData(filter)}`);
    if (Object.getOwnPropertySymbols(filter).length > 0)
      this.refuse('has a symbol as a key; pgx operators are strings, as $gt');
    const children = Object.keys(filter).map((key) => {
      const operator = level.schema?.columns.has(key) ? undefined : operatorName(key);
      if (operator !== undefined) return this.topOperator(operator, filter[key], level);
      return this.condition(level.schema ? pathIn(level.schema, key) : splitPath(key), filter[key], level);
    });
    if (children.length === 0) this.count();
    return allOf(children);
  }

  /** What stands to the right of a path: a value, a RegExp, operators, or part of an object. */
  condition(spelled: readonly string[], given: unknown, outer: Level): Filter {
    const level = this.enter(given, outer);
    const path = level.schema ? canonicalPath(level.schema, spelled) : spelled;
    if (level.sanitize && level.schema && leadsThroughReference(level.schema, path))
      this.refuse('asks another document, which sanitizeFilter refuses; if that is meant, use pgx.trusted()', path);
    const value = untrusted(given);
    if (value === null && level.sanitize)
      this.refuse('is null, which sanitizeFilter refuses; if that is meant, pass pgx.trusted(null)', path);
    if (typeof value !== 'object') return this.test(path, { op: 'in', values: [this.literal(value, path)] });
    if (isRegExp(value)) return this.operators(path, { $regex: value }, level);
    const object = asPlain(value) as Document;
    if (object !== value) checkSize(object, 'The filter', this.schema.name);
    const keys = isPlainObject(object) && !level.sanitize ? Object.keys(object) : [];
    const operators = keys.filter((key) => operatorName(key) !== undefined);
    // A point may be written with its srid, but is read without it, so its keys cannot be compared one by one.
    const isPoint = keys.includes('srid') && this.fieldAt(level.schema, path)?.type.base === 'geography';
    const isWhole = isPoint || (object !== value && this.takesInstances(level.schema, path));
    if (keys.length === 0 || (isWhole && operators.length === 0))
      return this.test(path, { op: 'in', values: [this.literal(value, path)] });
    if (operators.length === keys.length) return this.operators(path, object, level);
    if (operators.length > 0)
      this.refuse(`mixes ${shown(operators[0])} with field names; give each field its own path`, path);
    return allOf(keys.map((key) => this.condition([...path, ...splitPath(key)], object[key], level)));
  }

  /** One element of a list: conditions on the element itself, or a filter on its fields. */
  element(given: Document, outer: Level): Extract<Test, { op: 'elemMatch' }> {
    const ofObjects = Object.keys(given).every(
      (key) => operatorName(key) === undefined || TOP_OPERATORS.includes(operatorName(key)!),
    );
    const level = { ...outer, schema: undefined };
    return {
      op: 'elemMatch',
      ofObjects,
      filter: ofObjects ? this.filter(given, level) : this.condition([], given, level),
    };
  }

  /** A value to compare with. `undefined` is refused at any depth: leaving it out would match more than was meant. */
  literal(given: unknown, path: readonly string[], depth = 0): unknown {
    const value = untrusted(given);
    if (value === undefined) this.refuse('is undefined; pass a value, or null to match a missing one', path);
    if (Array.isArray(value) || isPlainObject(value)) {
      checkDepth(depth + 1, 'A filter');
      for (const item of Array.isArray(value) ? value : Object.values(value)) this.literal(item, path, depth + 1);
    }
    return value;
  }

  /** Whether the path ends at a column whose codec, or the user's `encode`, must see an instance of a class whole. */
  takesInstances(schema: Schema | undefined, path: readonly string[]): boolean {
    const field = this.fieldAt(schema, path);
    return field !== undefined && (field.codec.kind !== 'json' || 'encode' in field.definition);
  }

  /** The column that the path ends at, through any references. */
  private fieldAt(schema: Schema | undefined, [name, ...rest]: readonly string[]): Field | undefined {
    const field = schema?.columns.get(name!);
    if (field?.jointype !== undefined) return this.fieldAt(this.model.schemas.get(field.jointype), rest);
    return rest.length === 0 ? field : undefined;
  }

  private enter(given: unknown, outer: Level): Level {
    checkDepth(outer.depth, 'A filter');
    return { schema: outer.schema, sanitize: outer.sanitize && !(given instanceof Trusted), depth: outer.depth + 1 };
  }

  private count(conditions = 1): void {
    if ((this.conditions += conditions) <= MAX_CONDITIONS) return;
    throw new PgxError('limit', `The filter has more than ${MAX_CONDITIONS} conditions; use $in for lists of values`, {
      schema: this.schema.name,
    });
  }

  private test(path: readonly string[], test: Test): Filter {
    this.count();
    checkDepth(path.length - 1, 'A path');
    if ('sorts' in test && test.sorts) this.nears++;
    return { kind: 'test', path, test };
  }

  private topOperator(operator: string, given: unknown, outer: Level): Filter {
    if (outer.sanitize && !(given instanceof Trusted))
      this.refuse(
        `has ${shown(operator)}, which sanitizeFilter refuses; if that is meant, wrap its value in pgx.trusted()`,
      );
    if (!TOP_OPERATORS.includes(operator)) {
      const hint =
        operator === '$not'
          ? ': use $nor, or put $not under a field'
          : FIELD_OPERATORS.has(operator)
            ? ': put it under a field'
            : insteadOfOperator(operator, TOP_OPERATORS);
      this.refuse(`cannot start with ${shown(operator)}${hint}`);
    }
    const operand = untrusted(given);
    if (operator === '$expr') {
      if (!outer.schema) this.refuse('cannot have $expr inside $elemMatch');
      this.count(CONDITIONS_IN_EXPR);
      return { kind: 'expr', expression: operand };
    }
    if (operator === '$search') {
      if (typeof operand !== 'string' || !outer.schema)
        this.refuse('needs a string for $search, outside any $elemMatch');
      this.count();
      return { kind: 'search', words: operand };
    }
    if (!Array.isArray(operand) || operand.length === 0)
      this.refuse(`needs a list of one or more filters for ${operator}`);
    const children = Array.from(operand, (child) => this.filter(child, { ...outer, sanitize: false }));
    return operator === '$and' ? allOf(children) : operator === '$or' ? anyOf(children) : not(anyOf(children));
  }

  private operators(path: readonly string[], given: Document, level: Level): Filter {
    const operands = new Map(Object.keys(given).map((key) => [operatorName(key)!, untrusted(given[key])]));
    if (operands.size < Object.keys(given).length) this.refuse('has one operator in both spellings', path);
    const children = [...operands].map(([operator, operand]) => {
      const parse = FIELD_OPERATORS.get(operator);
      if (!parse)
        this.refuse(
          `has the unknown operator ${shown(operator)}${insteadOfOperator(operator, FIELD_OPERATORS.keys())}`,
          path,
        );
      if (operand === undefined) this.refuse(`has undefined for ${operator}; pass a value`, path);
      const site: OperatorSite = {
        path,
        siblings: operands,
        regexBudget: this.regexBudget,
        test: (test) => this.test(path, test),
        literal: (value) => this.literal(value, path),
        condition: (value) => this.condition(path, value, level),
        itemCondition: (value) => this.condition([], value, level),
        element: (value) => this.element(value, level),
        subFilter: (name, where) =>
          where === undefined
            ? EVERYTHING
            : this.filter(where, { ...level, schema: this.model.schemas.get(name as string) }),
        needs: (expected) => this.refuse(`needs ${expected} for ${operator}`, path),
        refuse: (message) => this.refuse(message, path),
      };
      return parse(operand, site);
    });
    return allOf(children);
  }
}

export function parseFilter({ model, sanitize }: Omit<Caller, 'roles'>, schema: Schema, given: unknown): Filter {
  const parser = new FilterParser(model, schema);
  const filter = parser.filter(given, { schema, sanitize, depth: 0 });
  if (parser.nears > 1 || (parser.nears === 1 && !nearestTo(filter)))
    parser.refuse('may have one $near or $nearSphere, outside any $or, $not or $elemMatch; elsewhere use $geoWithin');
  return filter;
}

/** For a write, which must not reach every document by accident. */
export function parseWriteFilter(caller: Caller, { schema, options }: Command, call: string, given: unknown): Filter {
  const filter = parseFilter(caller, schema, given);
  if (!isEmptyFilter(filter) || options.all) return filter;
  throw new PgxError(
    'bad_filter',
    `${call} with an empty filter would reach every ${schema.name}; if that is meant, pass {all: true}`,
    { schema: schema.name },
  );
}
