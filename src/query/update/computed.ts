// Gives the columns, and xattrs, the values that a pipeline has computed.
import { permits } from '../../schema/resolve';
import { quoteLiteral } from '../../sql/quote';
import type { Source } from '../../sql/select';
import type { Field } from '../../schema/model';
import { storedKey } from '../../values/tags';
import { keysLiteral } from '../core/places';
import type { Scope } from '../core/scope';
import type { UpdatePipeline } from './assignments';
import { changesSql } from './pipeline';
import { keptFields } from './replace';

/** A condition on the row, without which the update fails, since `field` and then `reason`. */
export interface RowCheck {
  unchanged: string;
  field: string;
  reason: string;
}

const storedKeyList = (names: Iterable<string>) => keysLiteral([...names].map(storedKey));

export function addComputed(
  scope: Scope,
  values: Map<Field | undefined, string> & { source?: Source },
  pipeline: UpdatePipeline,
  isInserting: boolean,
): RowCheck[] {
  const { schema, from, dialect, parameters } = scope;
  const { roles, computed: named, kept, unsure } = pipeline;
  let changes = changesSql(scope, pipeline, isInserting);
  // Citus does not take several columns from one subquery, so there each works the pipeline out again.
  if (isInserting || dialect.correlates(schema)) {
    values.source = { select: { columns: [`${changes} AS v`], offset: '0' }, as: parameters.alias() };
    changes = `${values.source.as}.v`;
  }

  const checks: RowCheck[] = [];
  const staysUnlessGiven = keptFields(schema, {}, roles);
  for (const field of [...named.flatMap((name) => schema.columns.get(name) ?? []), ...unsure]) {
    const [stored, value] = [from + field.column, `(${changes} -> ${quoteLiteral(storedKey(field.name))})`];
    const isUnsure = unsure.includes(field);
    const reason =
      field === schema.hash
        ? 'is the hash, and cannot be changed'
        : field.generated
          ? 'is generated, and cannot be set'
          : isUnsure && !permits(field.permissions, 'write', roles) && 'may not be written by this role';
    if (reason) {
      // Whether a guess is right must not show to a role that may not read the field.
      const same = permits(field.permissions, 'read', roles)
        ? `coalesce(${field.codec.toJson(stored)}, 'null')`
        : 'NULL';
      checks.push({ unchanged: `${value} IS NULL OR ${value} = ${same}`, field: field.name, reason });
      continue;
    }
    const given = dialect.fromJson(scope, field.codec, value);
    const stays = isUnsure && staysUnlessGiven.includes(field.name);
    values.set(field, stays ? `CASE WHEN ${value} IS NULL THEN ${stored} ELSE ${given} END` : given);
  }

  const undeclared = named.filter((name) => !schema.columns.has(name));
  if (!kept && undeclared.length === 0) return checks;
  const others = [...schema.columns.keys(), ...(schema.virtuals?.keys() ?? []), schema.storedHashName];
  const [stored, added] = [from + schema.xattrsColumn, `(${changes} - ${storedKeyList(others)})`];
  const before = `(${values.get(undefined) ?? stored} - ${storedKeyList(undeclared)})`;
  values.set(
    undefined,
    `(${kept ? `${schema.prefix}pgx_pick(${before}, ${storedKeyList(kept)})` : before} || ${added})`,
  );
  if (schema.strictAllows && unsure.length > 0) {
    const reason = 'cannot take the fields of this replacement, since the schema is strict';
    checks.push({
      unchanged: `${stored} @> (${added} - ${storedKeyList(schema.strictAllows)})`,
      field: schema.xattrsName,
      reason,
    });
  }
  return checks;
}
