// Filters and updates, with each declared field's operands checked.
import type { Trusted } from '../query/trusted';
import type { SqlFragment } from '../sql/fragment';
import type { AnyOthers, FieldsOf, IsLoose, Operand, SchemaName, Settable } from './schemas';
import type { Loose } from './values';

type MaybeTrusted<T> = T | Trusted<T>;

type ItemOf<T> = T extends readonly (infer Item)[] ? NonNullable<Item> : never;

/** A value matches a list that holds it. */
type One<T> = T | ItemOf<T> | SqlFragment;

type Pattern<T> = [Extract<T | ItemOf<T>, string>] extends [never] ? never : RegExp;

export interface Operators<T> {
  $eq?: One<T> | null;
  $ne?: One<T> | null;
  $gt?: One<T>;
  $gte?: One<T>;
  $lt?: One<T>;
  $lte?: One<T>;
  $between?: readonly [One<T>, One<T>];
  $in?: readonly (One<T> | Pattern<T> | null)[];
  $nin?: readonly (One<T> | Pattern<T> | null)[];
  $all?: readonly (One<T> | Pattern<T> | { $elemMatch: object } | null)[];
  $exists?: boolean;
  $isempty?: boolean;
  $type?: string | number | readonly (string | number)[];
  $mod?: readonly [number | bigint, number | bigint];
  $regex?: string | RegExp;
  $options?: string;
  $not?: Operators<T> | RegExp;
  $size?: number;
  $elemMatch?: unknown extends ItemOf<T> ? object : Operators<ItemOf<T>>;
  $contains?: [ItemOf<T>] extends [never] ? string : ItemOf<T> | null;
  $startsWith?: string;
  $endsWith?: string;
  $containsSensitive?: string;
  $startsWithSensitive?: string;
  $endsWithSensitive?: string;
  $like?: string;
  $ilike?: string;
  $jsonSupersetOf?: unknown;
  $jsonSubsetOf?: unknown;
  $jsonPath?:
    string | readonly [string] | readonly [string, '=' | '==' | '!=' | '<>' | '<' | '<=' | '>' | '>=', unknown];
  $select?: { schema: string; field?: string | readonly string[]; where?: object };
  [legacySpelling: `_$${string}`]: unknown;
}

type Condition<T> = unknown extends T ? unknown : MaybeTrusted<One<T> | Pattern<T> | Operators<T> | null>;

type FieldCondition<F> =
  | Condition<Operand<F>>
  | (F extends { jointype: string } ? { [field: string]: unknown; [operator: `$${string}`]: never } : never);

type Conditions<Fields> = { [K in keyof Fields]?: FieldCondition<Fields[K]> };

interface Logic<S, N extends SchemaName<S>> {
  $and?: MaybeTrusted<readonly Filter<S, N>[]>;
  $or?: MaybeTrusted<readonly Filter<S, N>[]>;
  $nor?: MaybeTrusted<readonly Filter<S, N>[]>;
  $search?: MaybeTrusted<string>;
}

export type Filter<S, N extends SchemaName<S>> =
  IsLoose<S> extends true
    ? AnyOthers
    : Conditions<FieldsOf<S, N>> & { [K in `${N}_hash`]?: Condition<string> } & Logic<S, N> & AnyOthers;

type Amount<T> = unknown extends T
  ? number | bigint
  : [Extract<T, number | bigint>] extends [never]
    ? never
    : Exclude<T, Date> | number;

type ListOperand<T, Given> = unknown extends T ? unknown : [ItemOf<T>] extends [never] ? never : Given;

interface Operands<T> {
  amount: [Extract<T, Date>] extends [never] ? Amount<T> | SqlFragment : never;
  extreme: T | SqlFragment;
  push: ListOperand<
    T,
    ItemOf<T> | null | { $each: readonly (ItemOf<T> | null)[]; $position?: number; $slice?: number }
  >;
  pull: ListOperand<T, ItemOf<T> | null | Pattern<T> | Operators<ItemOf<T>>>;
  pullAll: ListOperand<T, readonly (ItemOf<T> | null)[]>;
  pop: ListOperand<T, 1 | -1>;
}

type ByPath<Fields, Kind extends keyof Operands<Loose>> = MaybeTrusted<
  { [K in keyof Fields]?: Operands<Operand<Fields[K]>>[Kind] } & AnyOthers
>;

interface UpdateOperators<S, N, Fields = FieldsOf<S, N>> {
  $set?: MaybeTrusted<Settable<S, N> & AnyOthers>;
  $setOnInsert?: MaybeTrusted<Settable<S, N> & AnyOthers>;
  $unset?: MaybeTrusted<Record<string, unknown>>;
  $inc?: ByPath<Fields, 'amount'>;
  $mul?: ByPath<Fields, 'amount'>;
  $min?: ByPath<Fields, 'extreme'>;
  $max?: ByPath<Fields, 'extreme'>;
  $rename?: MaybeTrusted<Record<string, string>>;
  $push?: ByPath<Fields, 'push'>;
  $addToSet?: ByPath<Fields, 'push'>;
  $pull?: ByPath<Fields, 'pull'>;
  $pullAll?: ByPath<Fields, 'pullAll'>;
  $pop?: ByPath<Fields, 'pop'>;
  $currentDate?: MaybeTrusted<Record<string, true | { $type: 'date' }>>;
}

/** The `data` of an update. */
export type Update<S, N extends SchemaName<S>> =
  IsLoose<S> extends true ? AnyOthers : Settable<S, N> & UpdateOperators<S, N> & AnyOthers;
