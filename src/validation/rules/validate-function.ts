// pgx_validate(schema, document): the issues that a write of the document would meet in the database.
import type { ManagedObject } from '../../boot/plan';
import type { Field, Schema } from '../../schema/model';
import { quoteLiteral } from '../../sql/quote';
import { encodeJson } from '../../values/extended-json';
import { isSupplied } from '../checks';
import type { RuleSource } from './compile-rules';
import { createFunction } from './create-function';
import { judgedAs } from './row-document';

export const VALIDATE_KEY = 'function:pgx_validate';

export interface Validated {
  schema: Schema;
  sources: RuleSource[];
  /** The columns that the rules look at. */
  columns: readonly Field[];
  /** The name of its compiled rules, if it has any. */
  rules?: string;
}

const names = (fields: readonly Field[]) => fields.map(({ name }) => name).sort();

function branch({ schema, sources, columns, rules }: Validated): string {
  const required = [...schema.fields.values()].filter((field) => field.required);
  const relevant = [...new Set([...columns, ...required])];
  const defaults = relevant.flatMap(({ name, defval, codec, plainCodec }) =>
    defval?.kind !== 'value' ? [] : [[name, codec === plainCodec ? defval.value : undefined]],
  );
  const fields = encodeJson({
    columns: names(columns),
    hidden: columns.includes(schema.hash) ? [] : [schema.hash.name],
    numbers: names(columns.filter((field) => judgedAs(field, sources) === 'number')),
    required: names(required),
    supplied: names(relevant.filter((field) => isSupplied(field) || field === schema.hash)),
    defaults: Object.fromEntries(defaults),
  });
  const judge = rules ? ` issues := ${rules}(0, ${schema.prefix}pgx_rule_document(document, fields));` : '';
  return `  ELSIF schema_name = ${quoteLiteral(schema.name)} THEN\n    fields := ${quoteLiteral(fields)};${judge}`;
}

export function validateFunction(namespace: string, schemas: readonly Validated[]): ManagedObject {
  const body = [
    'DECLARE fields jsonb; issues jsonb;',
    'BEGIN',
    "  IF jsonb_typeof(document) <> 'object' THEN",
    `    RETURN ${namespace}.pgx_rule_issue(NULL, '[]', 'must be an object');`,
    ...schemas.map(branch).sort(),
    "  ELSE RAISE invalid_parameter_value USING MESSAGE = format('There is no schema %s', to_json(schema_name));",
    '  END IF;',
    `  RETURN ${namespace}.pgx_rule_report(issues, document, fields);`,
    'END',
  ];
  return {
    key: VALIDATE_KEY,
    description: 'the function pgx_validate',
    phase: 'attach',
    create: createFunction(`${namespace}.pgx_validate(schema_name text, document jsonb)`, body.join('\n')),
    replaces: true,
  };
}
