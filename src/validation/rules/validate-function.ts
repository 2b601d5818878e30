// One schema's part of pgx_validate, which finds it by a digest of the schema's name.
import type { ManagedObject } from '../../boot/plan/step';
import { survivesAsJson } from '../../live-model/definitions';
import type { Field, Schema } from '../../schema/model';
import { digest, quoteLiteral } from '../../sql/quote';
import { encodeJson } from '../../values/extended-json';
import { isSupplied } from '../checks';
import type { RuleSource } from './compile-rules';
import { createFunction } from './create-function';
import { judgedAs } from './row-document';

interface Validated {
  schema: Schema;
  sources: RuleSource[];
  /** The columns that the rules look at. */
  columns: readonly Field[];
  /** The name of its compiled rules, if it has any. */
  rules?: string;
}

const names = (fields: readonly Field[]) => fields.map(({ name }) => name).sort();

export function validateFunction({ schema, sources, columns, rules }: Validated): ManagedObject {
  const required = [...schema.fields.values()].filter((field) => field.required);
  const relevant = [...new Set([...columns, ...required])];
  const defaults = relevant.flatMap((field) => {
    const { name, defval } = field;
    return defval?.kind === 'value' && survivesAsJson(field, defval.value) ? [[name, defval.value]] : [];
  });
  const fields = encodeJson({
    columns: names(columns),
    hidden: columns.includes(schema.hash) ? [] : [schema.hash.name],
    numbers: names(columns.filter((field) => judgedAs(field, sources) === 'number')),
    required: names(required),
    supplied: names(relevant.filter((field) => isSupplied(field) || field === schema.hash)),
    defaults: Object.fromEntries(defaults),
  });
  const { prefix } = schema;
  const issues = rules ? `${rules}(0, ${prefix}pgx_rule_document(document, fields))` : 'NULL';
  const body = `DECLARE fields jsonb := ${quoteLiteral(fields)};\nBEGIN RETURN ${prefix}pgx_rule_report(${issues}, document, fields); END`;
  const name = `pgx_validate_${digest(schema.name)}`;
  return {
    key: `validate:${schema.name}`,
    schema: schema.name,
    description: 'its part of pgx_validate',
    phase: 'attach',
    create: createFunction(`${prefix}${name}(document jsonb)`, body),
    drop: `DROP FUNCTION IF EXISTS ${prefix}${name}(jsonb)`,
    replaces: true,
    provides: [{ kind: 'function', name }],
  };
}
