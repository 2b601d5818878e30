// Rules are a CHECK constraint: it sees the row after triggers and generated columns, under COPY too, and Citus allows it.
import { digestOf } from '../../boot/plan/objects';
import type { Check } from '../../boot/plan/online';
import { sqlFile } from '../../boot/plan/sql-files';
import type { BootContext, Contribution, ManagedObject, Step } from '../../boot/plan/step';
import type { Executor } from '../../driver/executor';
import { serverError } from '../../driver/translate-error';
import { type Issue, PgxError } from '../../errors';
import { INVALID, validationError } from '../../operations/explain-error';
import type { Schema } from '../../schema/model';
import { digest, objectName, quoteLiteral, quoteName } from '../../sql/quote';
import { RuleCompiler, type RuleSource, SELF } from './compile-rules';
import { createFunction } from './create-function';
import formatsSql from './formats.sql';
import { StoredRow } from './row-document';
import rulesSql from './rules.sql';
import { quickPassSql } from './shortcut';
import { ruleSources } from './sources';
import { strictWaiver } from './strict-waiver';
import { validateFunction } from './validate-function';

const RULES_SQL = 'validation/rules/rules.sql';

/** Names the oldest document that breaks the rules. `issues` is SQL for those of a row. */
async function firstBreach(executor: Executor, schema: Schema, issues: string, rows: string) {
  const breaches = `SELECT ${schema.hash.column}, ${issues} FROM ${rows} WHERE ${issues} IS NOT NULL OFFSET 0`;
  const text = `SELECT * FROM (${breaches}) AS breaches ORDER BY 1 LIMIT 1`;
  const [hash, json] = (await executor.run({ text, values: [] })).rows[0] ?? [];
  if (hash === undefined) return undefined;
  const found = (JSON.parse(json!) as Issue[]).map(({ path, message }) => ({ path, message }));
  const { message, field } = validationError(schema, found);
  return new PgxError(
    'boot',
    `The stored document ${hash} breaks the rules of ${schema.name} (${message}). Correct the stored documents first, or in this boot with a map, or loosen the rule`,
    { schema: schema.name, field, issues: found },
  );
}

function checkStep(schema: Schema, constraint: string, issues: string, check: Check): Step {
  const sql = `ALTER TABLE ${schema.table} VALIDATE CONSTRAINT ${constraint}`;
  return {
    phase: 'finish',
    schema: schema.name,
    action: 'check',
    description: 'check the stored documents against the rules',
    sql,
    online: { check, later: [{ sql }] },
    run: (executor) =>
      executor
        .transaction((savepoint) => savepoint.script(sql))
        .catch(async (error: unknown) => {
          const isBreach = serverError(error)?.code === INVALID;
          throw (isBreach && (await firstBreach(executor, schema, issues, schema.table))) || error;
        }),
  };
}

function tableRules(schema: Schema, sources: RuleSource[], stored: StoredRow) {
  const { prefix, table, name } = schema;
  const compiler = new RuleCompiler(prefix, sources);
  const shortcut = quickPassSql(stored, compiler, sources);
  const rowBody = [
    'BEGIN',
    ...(shortcut ? [`  IF ${shortcut} THEN RETURN NULL; END IF;`] : []),
    `  RETURN ${SELF}(0, ${stored.document()});`,
    'END',
  ].join('\n');
  const body = compiler.body();
  const version = digest(JSON.stringify([name, body, rowBody, stored.columns.map(({ type }) => type.sql)]));
  const [rulesName, rowName] = [`pgx_rules_${version}`, `pgx_rules_${version}_row`];
  const [rules, row] = [prefix + rulesName, prefix + rowName];
  const constraintName = objectName(`pgx_rules_${schema.tableName}`, name);
  const constraint = quoteName(constraintName);
  const issues = `${row}(${stored.record()})`;
  const check = `${prefix}pgx_rule_reject(${issues}, ${quoteLiteral(name)}, ${schema.hash.column})`;
  const functions = (self: string) =>
    Object.entries({ '(rule int, v0 jsonb)': body, '_row(stored record)': rowBody })
      .map(([signature, text]) =>
        createFunction(
          self + signature,
          text.replaceAll(SELF, () => self),
        ),
      )
      .join(';\n');
  const verify: Check['verify'] = async (executor, rows, { name: self }) => {
    const breach = await firstBreach(executor, schema, `${self}_row(${stored.record()})`, rows);
    if (breach) throw breach;
  };
  const object: ManagedObject = {
    key: `rules:${name}`,
    schema: name,
    description: 'its validation rules',
    phase: 'attach',
    create: [functions(rules), `ALTER TABLE ${table} ADD CONSTRAINT ${constraint} CHECK (${check}) NOT VALID`],
    provides: [
      { kind: 'function', name: rulesName },
      { kind: 'function', name: rowName },
      { kind: 'constraint', name: constraintName },
    ],
    drop: `ALTER TABLE IF EXISTS ${table} DROP CONSTRAINT IF EXISTS ${constraint}; DROP FUNCTION IF EXISTS ${row}(record), ${rules}(int, jsonb)`,
  };
  return { rules, object, constraintName, step: checkStep(schema, constraint, issues, { setup: functions, verify }) };
}

/** False also where someone has dropped the constraint or a function, and boot is about to make them again. */
async function isInForce({ executor, namespace }: BootContext, constraint: string, rules: string): Promise<boolean> {
  const text =
    'SELECT FROM pg_constraint WHERE connamespace = to_regnamespace($1) AND conname = $2 AND convalidated AND to_regproc($3) IS NOT NULL';
  return (await executor.run({ text, values: [namespace, constraint, rules] })).rowCount > 0;
}

export async function installRules(context: BootContext): Promise<Contribution> {
  const warnings = new Set<string>();
  const objects: ManagedObject[] = [];
  const schemas: { schema: Schema; sources: RuleSource[] }[] = [];
  for (const schema of context.model.schemas.values()) {
    const waiver = await strictWaiver(context, schema);
    if (waiver) objects.push(waiver);
    const ruled = waiver ? { ...schema, strictAllows: undefined } : schema;
    const sources = ruleSources(ruled, (message) => warnings.add(message), context.instance.options.hashName);
    schemas.push({ schema, sources });
  }
  const steps: Step[] = [];
  // Once there, pgx_validate stays: the user's own SQL may call it.
  if (schemas.some(({ sources }) => sources.length > 0) || context.records.object.has(`sql:${RULES_SQL}`)) {
    objects.push(
      sqlFile(context, RULES_SQL, rulesSql, 'the functions behind validation rules'),
      sqlFile(context, 'validation/rules/formats.sql', formatsSql, 'the functions that check formats'),
    );
    for (const { schema, sources } of schemas) {
      const stored = new StoredRow(schema, sources);
      const table = sources.length > 0 ? tableRules(schema, sources, stored) : undefined;
      objects.push(validateFunction({ schema, sources, columns: stored.columns, rules: table?.rules }));
      if (!table) continue;
      const { object, constraintName, rules, step } = table;
      const { created, altered, rewritten } = context.changes.get(schema.name)!;
      const isNew =
        created || altered || rewritten || context.records.object.get(object.key)?.digest !== digestOf(object);
      objects.push(object);
      if (isNew || !(await isInForce(context, constraintName, rules))) steps.push(step);
    }
  }
  for (const message of warnings) context.warn(message);
  return { objects, steps };
}
