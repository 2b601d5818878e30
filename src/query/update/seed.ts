// The document that an update inserts when nothing matches.
import isEqual from 'lodash/isEqual';
import type { Row } from '../../documents/encode-row';
import { PgxError, shown } from '../../errors';
import type { Schema } from '../../schema/model';
import { joinPath } from '../../schema/paths';
import { SqlFragment } from '../../sql/fragment';
import { lateralSql } from '../../sql/select';
import { type Document, getOwn, isPlainObject, setOwn } from '../../values/kinds';
import { fragmentSql } from '../core/operands';
import { ROOT, type Scope } from '../core/scope';
import { defaultExpression } from '../core/supplied';
import { equalities, type Filter } from '../filter/tree';
import { xattrsValue } from '../insert/rows';
import { type Assignment, touchedPaths } from './assignments';
import { newValues } from './new-values';

export interface Seed {
  /** What is known of it in Node, validated. */
  document: Document;
  row: Row;
  /** What the server then does to it. */
  operators: readonly Assignment[];
}

/** An assignment that simply gives a field of the new document. */
export function setsWholeField(assignment: Assignment): assignment is Assignment & { value: unknown } {
  return (assignment.op === 'set' || assignment.op === 'setOnInsert') && assignment.path.length === 1;
}

/** The equalities of the filter, overlaid with the fields that the update sets whole. */
export function seedDocument(schema: Schema, filter: Filter, assignments: readonly Assignment[]): Document {
  const seed: Document = {};
  const made = new Set<unknown>([seed]);
  for (const { path: given, value } of equalities(filter)) {
    const path = given[0] === schema.xattrsName ? given.slice(1) : given;
    const field = schema.fields.get(path[0]!);
    if (path.length === 0 || (field?.jointype !== undefined && path.length > 1)) continue;
    const isOneOfList =
      field?.type.isArray &&
      path.length === 1 &&
      value !== null &&
      !Array.isArray(value) &&
      !(value instanceof SqlFragment);
    const stored = isOneOfList ? [value] : value;
    let parent = seed;
    for (const [i, key] of path.entries()) {
      const existing = getOwn(parent, key);
      const isLast = i === path.length - 1;
      if (existing !== undefined && (isLast ? !isEqual(existing, stored) : !made.has(existing))) {
        throw new PgxError(
          'bad_filter',
          `Nothing matched, and no document can be inserted: the filter gives ${shown(joinPath(path))} two values`,
          { schema: schema.name, field: path[0] },
        );
      }
      if (isLast) setOwn(parent, key, stored);
      else {
        if (existing === undefined) setOwn(parent, key, {});
        made.add((parent = parent[key] as Document));
      }
    }
  }
  for (const assignment of assignments.filter(setsWholeField)) {
    const [key] = assignment.path as [string];
    const [seeded, { value }] = [getOwn(seed, key), assignment];
    if (key === schema.hash.name && seeded !== undefined && seeded !== value) {
      throw new PgxError('bad_value', `${schema.name}.${key} is the hash, and cannot be changed`, {
        schema: schema.name,
        field: key,
      });
    }
    const merges = assignment.op === 'set' && assignment.merge && isPlainObject(seeded) && isPlainObject(value);
    setOwn(seed, key, merges ? { ...seeded, ...value } : value);
  }
  return seed;
}

/** The top-level fields that `operators` will give the new document. */
export function pendingFields(operators: readonly Assignment[]): string[] {
  return operators
    .filter(({ op }) => !['unset', 'pull', 'pop'].includes(op))
    .flatMap((assignment) => touchedPaths(assignment).at(-1)![0]!);
}

/** An INSERT, up to its WHERE. A field that an operator builds starts from nothing, not from its default. */
export function seededInsert(scope: Scope, { document, row, operators }: Seed): string {
  const { schema, parameters } = scope;
  const pending = pendingFields(operators);
  const columns = [...schema.columns.values()].map((field, at) => {
    const fromNothing = pending.includes(field.name) && getOwn(document, field.name) === undefined;
    const cell = fromNothing ? null : row.cells[at];
    if (cell === undefined)
      return { field, start: `(${field.generated ? 'NULL' : defaultExpression(scope, field)})::${field.codec.cast}` };
    return {
      field,
      start:
        cell instanceof SqlFragment
          ? `${fragmentSql(scope, cell, field.name, field.codec)}::${field.codec.cast}`
          : parameters.add(cell, field.codec.cast, { field: field.name }),
    };
  });
  const changed = newValues(scope, operators);
  const written = columns.map(({ field }) => field).filter((field) => !field.generated);
  const values = [
    ...written.map((field) => changed.get(field) ?? scope.from + field.column),
    changed.get(undefined) ?? scope.from + schema.xattrsColumn,
  ];
  const start = `SELECT ${columns.map(({ field, start: value }) => `${value} AS ${field.column}`).join(', ')}, ${xattrsValue(scope, row)} AS ${schema.xattrsColumn}`;
  return `INSERT INTO ${schema.table} AS ${ROOT} (${written.map((field) => field.column).join(', ')}, ${schema.xattrsColumn}) SELECT ${values.join(', ')} FROM (${start}) AS ${ROOT}${changed.source ? lateralSql({ source: changed.source }) : ''}`;
}
