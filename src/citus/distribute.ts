import type { BootContext, Contribution, Step } from '../boot/plan/step';
import { PgxError } from '../errors';
import { describeProblem } from '../schema/build-model';
import type { Schema } from '../schema/model';
import { quoteLiteral, quoteName } from '../sql/quote';
import { withoutForeignKeys } from './foreign-keys';
import { citusProblems } from './refusals';

type Placement = Schema['distribute'];

const PLACEMENTS = `
  SELECT c.relname, p.partmethod = 'h' FROM pg_dist_partition p JOIN pg_class c ON c.oid = p.logicalrelid
  WHERE c.relnamespace = to_regnamespace($1) AND (p.partmethod = 'h' OR p.repmodel = 't')`;

const MOVES_ROWS = { lock: 'ACCESS EXCLUSIVE', online: { impossible: 'Citus moves its rows' } } as const;

function distributeStep({ namespace }: BootContext, { name, tableName, hash, distribute }: Schema): Step {
  const table = quoteLiteral(`${namespace}.${quoteName(tableName)}`);
  const spread =
    distribute === true
      ? `create_distributed_table(${table}, ${quoteLiteral(hash.name)})`
      : `create_reference_table(${table})`;
  return {
    phase: 'structure',
    ...MOVES_ROWS,
    schema: name,
    action: 'distribute',
    description:
      distribute === true ? `spread ${tableName} over the nodes by its hash` : `copy ${tableName} to every node`,
    // The rows have been copied to the shards; those left behind would only get in the way of later constraints.
    sql: [`SELECT ${spread}`, `SELECT truncate_local_data_after_distributing_table(${table})`],
  };
}

export async function planDistribution(context: BootContext): Promise<Contribution> {
  const { model, executor, namespace, records, isCluster } = context;
  const schemas = [...model.schemas.values()];
  const wanting = schemas.find((schema) => schema.distribute);
  if (!isCluster) {
    if (!wanting) return {};
    throw new PgxError(
      'boot',
      `${wanting.name} has distribute, which needs Citus; run CREATE EXTENSION citus and add the workers, or remove distribute`,
      { schema: wanting.name },
    );
  }
  const problems = citusProblems(model);
  if (problems[0]) throw new PgxError('boot', problems.map(describeProblem).join('; '), problems[0]);

  const { rows } = await executor.run({ text: PLACEMENTS, values: [namespace] });
  const placements = new Map(
    rows.map(([table, byHash]): [string, Placement] => [table!, byHash === 't' ? true : 'reference']),
  );
  const returning = new Map<string, Step>();
  const steps: Step[] = [];
  // Reference tables come first, as the foreign keys of the others need.
  for (const schema of [
    ...schemas.filter(({ distribute }) => distribute !== true),
    ...schemas.filter(({ distribute }) => distribute === true),
  ]) {
    // The table may be renamed by this same boot.
    const { tableName } = records.schema.get(context.changes.get(schema.name)?.renamedFrom ?? schema.name) ?? schema;
    const placement = placements.get(tableName);
    if (placement === schema.distribute) continue;
    if (placement) {
      const table = `${namespace}.${quoteName(tableName)}`;
      returning.set(table, {
        phase: 'detach',
        ...MOVES_ROWS,
        schema: schema.name,
        action: 'undistribute',
        description: `bring ${schema.tableName} back to the coordinator`,
        sql: `SELECT undistribute_table(${quoteLiteral(table)})`,
      });
    }
    if (schema.distribute) steps.push(distributeStep(context, schema));
  }
  return { steps: [...withoutForeignKeys([...returning.keys()], [...returning.values()]), ...steps] };
}
