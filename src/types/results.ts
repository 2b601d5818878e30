// How `returning` and `populate` change the documents of a result.
import type { AnyOthers, Declared, FieldsOf, Flat, IsLoose, SchemaName, TypeName, Undeclared } from './schemas';
import type { IsList } from './values';

type Listed<T> = T extends readonly (infer Item)[] ? Item : T;

type Head<Path> = Path extends `${infer Key}.${string}` ? Key : Path;

/** The paths of `returning`; never where it means everything, or is only known to be strings. */
type Returned<O> = O extends { returning: infer Paths }
  ? '*' extends Listed<Paths>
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

type Joined<S, Fields, E extends AnyEntry, F = Fields[E['name'] & keyof Fields]> = [F] extends [never]
  ? ChildOptions<E> extends { from: infer Target; by: string }
    ? Child<S, Target, E>[]
    : unknown
  : F extends { jointype: infer Target }
    ? IsList<TypeName<F>> extends true
      ? F extends { required: true }
        ? Child<S, Target, E>[]
        : Child<S, Target, E>[] | null
      : Child<S, Target, E> | null
    : unknown;

type Populated<S, N, E> = {
  [Name in Extract<E, AnyEntry>['name']]: Joined<S, FieldsOf<S, N>, Extract<E, AnyEntry & { name: Name }>>;
};

type Assembled<Whole, Paths extends string, Joins> = [Paths] extends [never]
  ? Flat<Omit<Whole, keyof Joins> & Joins> & Undeclared
  : Flat<Omit<Narrowed<Whole, Paths>, keyof Joins> & Joins>;

/** A document as a call with the options `O` gives it. */
export type Found<S, N, O> =
  IsLoose<S> extends true
    ? AnyOthers
    : Assembled<Declared<S, N>, Returned<O>, Populated<S, N, O extends { populate: infer P } ? Entries<P> : never>>;

type OptionsFor<O, N> = N extends keyof O ? O[N] : object;

type RefersTo<S, Child, Parent> = { jointype: Parent } extends infer Wanted
  ? Extract<FieldsOf<S, Child>[keyof FieldsOf<S, Child>], Wanted>
  : never;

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
  IsLoose<S> extends true
    ? AnyOthers
    : Assembled<Declared<S, N>, Returned<OptionsFor<O, N>>, InnerJoins<S, N, Others, O>>;
