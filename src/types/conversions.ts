// The instance option `types`, as if each field had been given the `parse` and `encode` of its type.
import type { IsLoose, TypeName } from './schemas';
import type { Canonical, InLists, Loose } from './values';

export type Conversions = Record<string, { parse?: (value: Loose) => unknown; encode?: (value: Loose) => unknown }>;

type ByCanonicalName<T> = { [Name in keyof T & string as Canonical<Name>]: T[Name] };

type Inherited<Name extends string, C> = (C extends { parse: (value: never) => infer Parsed }
  ? { parse: (value: never) => InLists<Name, Parsed, 'read'> }
  : unknown) &
  (C extends { encode: (value: infer Given) => unknown }
    ? { encode: (value: InLists<Name, Given, 'write'>) => unknown }
    : unknown);

type ConvertedField<F, T, Name = Canonical<TypeName<F>>> = F extends { jointype: string }
  ? F
  : Name extends keyof T
    ? (F extends string ? { type: F } : F) & Omit<Inherited<TypeName<F>, T[Name]>, keyof F>
    : F;

type ConvertedFields<Fields, T> = { [K in keyof Fields]: ConvertedField<Fields[K], T> };

export type Converted<S, T> = string extends keyof T
  ? S
  : IsLoose<S> extends true
    ? S
    : {
        [N in keyof S]: {
          [K in keyof S[N]]: K extends 'fields' ? ConvertedFields<S[N][K], ByCanonicalName<T>> : S[N][K];
        };
      };
