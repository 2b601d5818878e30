// $facet: several pipelines on the same documents, which are found once.
import { shown } from '../../errors';
import { isPlainObject } from '../../values/kinds';
import { fieldPath } from '../expression/fields';
import { Columns } from '../expression/site';
import { objectOf } from '../expression/value';
import { asList, held, type StageCompiler, wrapped } from './rows';

export const facet: StageCompiler = (site, rows, pipeline) => {
  const { writer, operand } = site;
  const entries = isPlainObject(operand) ? Object.entries(operand) : [];
  if (entries.length === 0) site.needs('an object of one or more pipelines');
  const columns = new Columns(writer);
  const input = { ...held(columns, rows), select: { from: { table: columns.alias, as: columns.alias } } };
  const lists = entries.map(([name, stages]) => {
    writer.spend('stages');
    if (fieldPath(writer, name, site.name).length > 1) site.needs(`names with no dot, unlike ${shown(name)}`);
    return [name, asList(writer, pipeline.continued(input, stages))] as const;
  });
  const select = { with: { name: columns.alias, select: { ...rows.select, columns: columns.list } } };
  return wrapped(writer, { select, document: objectOf(lists), order: [], ties: [] });
};
