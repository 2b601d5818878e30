// The part of https://standardschema.dev that pgx relies on.
import type { Document } from '../values/kinds';

export interface StandardIssue {
  readonly message: string;
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[];
}

export interface StandardResult {
  readonly value?: unknown;
  readonly issues?: readonly StandardIssue[];
}

type Converter = (options: { target: string; libraryOptions?: Document }) => Document;

export interface StandardSchema {
  readonly '~standard': {
    readonly vendor: string;
    readonly validate: (value: unknown) => StandardResult | Promise<StandardResult>;
    readonly jsonSchema?: { readonly input: Converter; readonly output: Converter };
  };
}

export const DRAFT = 'draft-2020-12';

/** The `validate` of a field or a schema. */
export function validatorOf(owner: { readonly definition: Readonly<Document> }): StandardSchema | undefined {
  return owner.definition.validate as StandardSchema | undefined;
}
