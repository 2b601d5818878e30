// What must exist before anything else: the namespace, extensions and boot's own table.

import { createRecordsSql, RECORDS_TABLE } from '../../live-model/records';
import { quoteName } from '../../sql/quote';
import { advisoryLockSql } from '../apply/locks';
import type { PlanInputs } from '../diff/tables';
import type { Script, Step } from '../plan/step';

export function setupSteps({ model, catalog }: PlanInputs, extensions: readonly string[]): Step[] {
  const steps: Step[] = [];
  const create = (what: string, sql: Script) =>
    steps.push({ phase: 'setup', ahead: true, action: 'create', description: `create ${what}`, sql });
  if (!catalog.namespaceExists)
    create(`the namespace ${model.namespace}`, `CREATE SCHEMA ${quoteName(model.namespace!)}`);
  // An extension belongs to the whole database, so the boots of other namespaces may be after it too.
  for (const name of extensions)
    create(`the extension ${name}`, [advisoryLockSql('extensions'), `CREATE EXTENSION IF NOT EXISTS ${name}`]);
  if (!catalog.tables.has(RECORDS_TABLE))
    create('the table that boot keeps its records in', createRecordsSql(model.prefix));
  return steps;
}
