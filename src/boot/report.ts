// What boot resolves to.
import { plainMap } from '../live-model/definitions';
import type { Document } from '../values/kinds';
import type { RowCounts } from './apply/apply';
import type { Lock } from './apply/locks';
import type { Plan } from './plan/planner';
import { type Blocks, type Report, scriptText } from './plan/step';

function blockedBy(locks: readonly Lock[]): Blocks {
  if (locks.some(({ mode }) => mode === 'ACCESS EXCLUSIVE')) return 'readers and writers';
  return locks.length > 0 ? 'writers' : 'nobody';
}

/** `online` names the schemas whose slow steps are spared the transaction. */
export function report(map: Document, plan: Plan, rows: RowCounts, online: readonly string[]): Report {
  const slow = plan.stages.flatMap(({ steps }) => steps.filter((step) => step.online));
  const waitFor = (schema: string) =>
    online.length === 0 ||
    (!online.includes(schema) &&
      plan.source!.context.before.has(schema) &&
      slow.some((step) => step.schema === schema));
  const held: Lock[] = [];
  const steps = plan.stages.flatMap((stage) => {
    held.push(...stage.locks.filter(({ schema }) => waitFor(schema!)));
    return stage.steps.map((step) => {
      const { schema = null, action, field = null, description } = step;
      const sql = scriptText(step.sql);
      const blocks = blockedBy(held.filter((lock) => schema === null || lock.schema === schema));
      const isOnline = online.length > 0 && blocks === 'nobody';
      return { schema, action, field, description, sql, rows: rows.get(step) ?? null, blocks, online: isOnline };
    });
  });
  return {
    schemas: plainMap(map) as Document,
    steps,
    warnings: plan.warnings,
    ...(plan.outdated && { superseded: true }),
  };
}
