// How `returning`, `omit`, `reveal` and `populate` change the documents of a result.
import type { SqlFragment } from '../sql/fragment';
import type { Trusted } from '../values/trusted';
import type {
  AnyOthers,
  Doc,
  FieldName,
  FieldsOf,
  Flat,
  HiddenOf,
  IsLoose,
  IsStrict,
  OthersOut,
  SchemaName,
  Shown,
  TypeName,
  Undeclared,
} from './schemas';
import type { IsList } from './values';

type Listed<T> = T extends readonly (infer Item)[] ? Item : T;

type Head<Path> = Path extends `${infer Key}.${string}` ? Key : Path;

/** The paths of `returning`; never where it means everything, or is only known to be strings. */
type Returned<O> = O extends { returning: infer Paths }
  ? '*' extends Listed<Paths>
    ? never
    : Listed<Paths> & string
  : never;

/** The names that an option lists; never where they are only known to be strings. */
type Named<O, Option extends string> = O extends { [K in Option]: infer Paths }
  ? string extends Listed<Paths>
    ? never
    : Listed<Paths> & string
  : never;

type Narrowed<Whole, Paths extends string> = { [K in Paths & keyof Whole]: Whole[K] } & {
  [K in Exclude<Head<Exclude<Paths, keyof Whole>>, Paths & keyof Whole>]?: unknown;
};

type Entry<Path, Settings> = Path extends `${infer Name}.${infer Rest}`
  ? { name: Name; settings: never; below: { [K in Rest]: Settings } }
  : {
      name: Path;
      settings: Exclude<Settings, true>;
      below: Settings extends { populate: infer Below } ? Below : never;
    };

type EntriesOf<P> = P extends string
  ? string extends P
    ? never
    : Entry<P, true>
  : string extends keyof P
    ? never
    : P extends readonly unknown[]
      ? never
      : { [K in keyof P]: P[K] extends false ? never : Entry<K, P[K]> }[keyof P];

type Entries<P> = EntriesOf<Listed<P>>;

interface AnyEntry {
  name: PropertyKey;
  settings: unknown;
  below: unknown;
}

type ChildOptions<E extends AnyEntry> = ([E['settings']] extends [never] ? object : Omit<E['settings'], 'populate'>) & {
  populate: E['below'];
};

type Child<S, Target, E extends AnyEntry> =
  Target extends SchemaName<S> ? Found<S, Target, ChildOptions<E>> : Undeclared;

type RefersTo<S, Child, Parent> = Extract<FieldsOf<S, Child>[keyof FieldsOf<S, Child>], { jointype: Parent }>;

type Forwards<F, C> = IsList<TypeName<F>> extends true ? (F extends { required: true } ? C[] : C[] | null) : C | null;

/** `from` names the schema where no `jointype` does. Under a name that is no field, what refers to `N` comes as a list. */
type Joined<S, N, E extends AnyEntry, F = FieldsOf<S, N>[E['name'] & keyof FieldsOf<S, N>]> =
  ChildOptions<E> extends { from: infer Target }
    ? [F] extends [never]
      ? [RefersTo<S, Target, N> | Extract<ChildOptions<E>, { by: string }>] extends [never]
        ? unknown
        : ChildOptions<E> extends { count: true }
          ? number
          : Child<S, Target, E>[]
      : Forwards<F, Child<S, Target, E>>
    : [F] extends [{ jointype: infer Target }]
      ? Forwards<F, Child<S, Target, E>>
      : unknown;

type Populated<S, N, E> = {
  [Name in Extract<E, AnyEntry>['name']]: Joined<S, N, Extract<E, AnyEntry & { name: Name }>>;
};

type Assembled<S, N, O, Joins, Revealed = Named<O, 'reveal'> | Named<O, 'returning'>> = [Returned<O>] extends [never]
  ? Flat<Omit<Omit<Shown<S, N, Revealed>, keyof Joins> & Joins, LeftOut<S, N, O, Revealed>>> & OthersOut<S, N>
  : Flat<Omit<Omit<Narrowed<Shown<S, N, Revealed>, Returned<O>>, keyof Joins> & Joins, LeftOut<S, N, O, Revealed>>>;

type LeftOut<S, N, O, Revealed> = Named<O, 'omit'> | Exclude<HiddenOf<S, N>, Revealed>;

/** A document as a call with the options `O` gives it. */
export type Found<S, N extends SchemaName<S>, O> = O extends
  { returning: unknown } | { populate: unknown } | { omit: unknown } | { reveal: unknown }
  ? IsLoose<S> extends true
    ? AnyOthers
    : Assembled<S, N, O, Populated<S, N, O extends { populate: infer P } ? Entries<P> : never>>
  : Doc<S, N>;

type References<Fields> = { [K in keyof Fields]: Fields[K] extends { jointype: string } ? K : never }[keyof Fields];

/** The names in `populate` that have neither a `jointype` nor a `from`. */
type Strays<S, N, E> = Exclude<
  Extract<E, AnyEntry>['name'],
  References<FieldsOf<S, N>> | (E extends AnyEntry ? ('from' extends keyof ChildOptions<E> ? E['name'] : never) : never)
>;

type Words<Text> = Text extends `${infer First} ${infer Rest}` | `${infer First},${infer Rest}`
  ? Words<First> | Words<Rest>
  : Text extends `${'-' | '+'}${infer Name}`
    ? Name
    : Text;

type Literal<Text> = Text extends string ? (string extends Text ? never : Text) : never;

/** The paths in one entry of `orderby`. */
type SortedBy<Key> = Key extends string
  ? Words<Literal<Key>>
  : Key extends { col: infer Col extends string | SqlFragment }
    ? Literal<Col>
    : Key extends SqlFragment
      ? never
      : Literal<keyof Key>;

type TestedIn<Filter> = Filter extends SqlFragment | Trusted<unknown> ? never : Literal<keyof Filter>;

type NamedIn<O> =
  | Named<O, 'returning'>
  | Named<O, 'omit'>
  | (O extends { orderby: infer Keys } ? SortedBy<Listed<Keys>> : never)
  | (O extends { where: infer Filter } ? TestedIn<Filter> : never);

type TargetOf<S, N, E extends AnyEntry> =
  ChildOptions<E> extends { from: infer Target }
    ? Target
    : FieldsOf<S, N>[E['name'] & keyof FieldsOf<S, N>] extends { jointype: infer Target }
      ? Target
      : never;

type UnknownInJoin<S, N, E> = E extends AnyEntry ? Unknown<S, TargetOf<S, N, E>, ChildOptions<E>> : never;

/** The names in the options, and in those of their joins, that a strict schema does not have. */
type Unknown<S, N, O> =
  | (IsStrict<S, N> extends true ? Exclude<NamedIn<O>, FieldName<S, N> | '*' | '' | `${'' | '_'}$${string}`> : never)
  | (O extends { populate: infer P } ? UnknownInJoin<S, N, Entries<P>> : never);

/** The names in `reveal`, also in that of a join. */
type RevealedIn<O> = Named<O, 'reveal'> | (O extends { populate: infer P } ? RevealedInJoin<Entries<P>> : never);

type RevealedInJoin<E> = E extends AnyEntry ? RevealedIn<ChildOptions<E>> : never;

type HiddenAnywhere<S> = { [N in keyof S]: HiddenOf<S, N> }[keyof S];

type DeclaredAnywhere<S> = { [N in keyof S]: keyof FieldsOf<S, N> & string }[keyof S];

/** A name may be meant for a join, so that of any schema will do. */
type Misspelt<S, O, Known extends string = HiddenAnywhere<S> | DeclaredAnywhere<S>> = Exclude<
  RevealedIn<O>,
  Known | `${string}.${Known}`
>;

/** Turns away a `reveal` that names nothing, where the hidden fields are known. */
export type Revealable<S, O> = [HiddenAnywhere<S>] extends [never]
  ? unknown
  : [Misspelt<S, O>] extends [never]
    ? unknown
    : { 'is not hidden': Misspelt<S, O> };

/** Turns away options that populate what cannot be populated, or name what the schema does not have. */
export type Checked<S, N, O> = Joinable<S, N, O> &
  Revealable<S, O> &
  (true extends IsStrict<S, keyof S>
    ? [Unknown<S, N, O>] extends [never]
      ? unknown
      : { 'is no field': Unknown<S, N, O> }
    : unknown);

type Joinable<S, N, O> = O extends { populate: infer P }
  ? IsLoose<S> extends true
    ? unknown
    : [Strays<S, N, Entries<P>>] extends [never]
      ? unknown
      : { populate: { 'has no jointype': Strays<S, N, Entries<P>> } }
  : unknown;

type OptionsFor<O, N> = N extends keyof O ? O[N] : object;

type InnerJoins<S, N, Others, O, Fields = FieldsOf<S, N>> = {
  -readonly [K in keyof Fields as Fields[K] extends { jointype: Others } ? K : never]: Fields[K] extends {
    jointype: infer Target;
  }
    ? IsList<TypeName<Fields[K]>> extends true
      ? (FoundJoined<S, Target, Exclude<Others, Target>, O> | string)[]
      : FoundJoined<S, Target, Exclude<Others, Target>, O>
    : never;
} & {
  [Other in Others & string as [RefersTo<S, Other, N>] extends [never] ? never : Other]: FoundJoined<
    S,
    Other,
    Exclude<Others, Other>,
    O
  >[];
};

/** A root document of a read of several schemas. */
export type FoundJoined<S, N, Others, O> =
  IsLoose<S> extends true ? AnyOthers : Assembled<S, N, OptionsFor<O, N>, InnerJoins<S, N, Others, O>>;
