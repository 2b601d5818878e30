import type { BootContext, ManagedObject } from '../boot/plan/step';
import type { Field, Schema } from '../schema/model';
import { digest, objectName, quoteLiteral, quoteName } from '../sql/quote';
import { scalarOf } from '../values/codec';
import { recordedDocument, recordedValue, undeclaredFields } from './recorded-form';
import template from './trigger.sql';

const TRIGGERS = ['pgx_history_insert', 'pgx_history_delete', 'pgx_history_truncate', '0_pgx_history_update'];

const recorderName = (schemaName: string) => objectName(`pgx_history_${schemaName}`, schemaName);

/** The signature of the function behind a schema's triggers, which exists only while they record. */
export function recorder(schema: Schema, prefix = schema.prefix): string {
  return `${prefix}${quoteName(recorderName(schema.name))}()`;
}

/** Tells, by a schema's name before this boot, whether all its triggers are in place. */
export async function findRecording({ executor, namespace }: BootContext): Promise<(name: string) => boolean> {
  const text = `SELECT proname FROM pg_proc JOIN pg_trigger ON tgfoid = pg_proc.oid
    WHERE pronamespace = to_regnamespace($1) AND tgparentid = 0 GROUP BY proname, tgrelid HAVING count(*) = ${TRIGGERS.length}`;
  const found = new Set((await executor.run({ text, values: [namespace] })).rows.flat());
  return (name) => found.has(recorderName(name));
}

/** Comparing the bytes first works for every type, and spares converting the columns that a write left alone. */
function compareColumn(field: Field): string {
  const [before, after] = [`OLD.${field.column}`, `NEW.${field.column}`];
  const name = quoteLiteral(field.name);
  // A read tells 1.1 from 1.10 in a numeric, and not in JSON.
  const cast = scalarOf(field.plainCodec).kind === 'json' ? '' : '::text';
  return `    IF record_image_ne(ROW(${before}), ROW(${after})) THEN
      old_value := ${recordedValue(field, before)};
      new_value := ${recordedValue(field, after)};
      IF old_value${cast} IS DISTINCT FROM new_value${cast} THEN
        IF old_value IS NOT NULL THEN was := was || jsonb_build_object(${name}, old_value); END IF;
        IF new_value IS NOT NULL THEN became := became || jsonb_build_object(${name}, new_value); END IF;
      END IF;
    END IF;`;
}

export function triggers(schema: Schema, namespace: string): ManagedObject {
  const table = `${namespace}.${quoteName(schema.tableName)}`;
  const signature = recorder(schema, `${namespace}.`);
  const parts: Record<string, string> = {
    pgx: namespace,
    recorder: signature,
    recorderText: quoteLiteral(signature),
    table,
    tableText: quoteLiteral(table),
    schema: quoteLiteral(schema.name),
    hash: schema.hash.column,
    xattrs: schema.xattrsColumn,
    document: recordedDocument(schema, 't.'),
    oldDocument: recordedDocument(schema, 'OLD.'),
    newDocument: recordedDocument(schema, 'NEW.'),
    oldUndeclared: undeclaredFields(schema, 'OLD.'),
    newUndeclared: undeclaredFields(schema, 'NEW.'),
    compareColumns: [...schema.fields.values()].map(compareColumn).join('\n'),
  };
  // A name may hold any dollar quote but one that is made from it.
  parts.quote = `$body_${digest(JSON.stringify(parts), 8)}$`;
  const drops = TRIGGERS.map((name) => `DROP TRIGGER IF EXISTS ${quoteName(name)} ON ${table}`);
  return {
    key: `history:${schema.name}`,
    schema: schema.name,
    description: 'the triggers that record its history',
    phase: 'attach',
    // `@next@` ends a statement that must be sent apart from the next.
    create: template.split('@next@\n').map((text) => text.replace(/@(\w+)@/g, (_, name: string) => parts[name]!)),
    provides: TRIGGERS.map((name) => ({ kind: 'trigger', name })),
    drop: [...drops, `DROP FUNCTION IF EXISTS ${signature}`].join('; '),
  };
}
