// The accumulators that also sum up a list, or their own arguments, inside an expression.
import type { Source } from '../../sql/select';
import { ACCUMULATORS, type Aggregation } from './accumulators';
import { asLeaf } from './fields';
import { asExactNumber, sharedFamily, sharedShape, unified } from './keys';
import { type Operators, operatorsOf, type Site } from './site';
import { familyOf, itemShape, json, type Json, listShape, shapeOf, type Value } from './value';

/** One argument that is a list stands for its elements. */
function asOneList({ writer }: Site, args: readonly Value[]): Json {
  if (args.length !== 1)
    return json(writer.call('list', writer.array(args)), listShape(sharedShape(args.map(shapeOf))));
  return json(writer.call('spread', writer.json(args[0]!)), listShape(itemShape(args[0]!) ?? shapeOf(args[0]!)));
}

/** A row for each argument's number. In jsonb a long decimal is a string, which a sum would pass over. */
function asDecimals(site: Site, args: readonly Value[]): { from: Source; item: Value } {
  const { writer } = site;
  const as = writer.scope.parameters.alias();
  const numbers = args.map((arg) =>
    familyOf(arg) === 'decimal' ? site.as('decimal', arg) : `trim_scale(${writer.call('addend', writer.json(arg))})`,
  );
  return {
    from: { rows: `unnest(ARRAY[${numbers.join(', ')}])`, as, columns: ['v'] },
    item: writer.typed('decimal', `${as}.v`),
  };
}

export const SUMMARIES: Operators = operatorsOf(
  { $sum: '', $avg: '', $stdDevPop: '', $stdDevSamp: '', $min: 'least', $max: 'greatest' },
  (site, native) => {
    const { writer } = site;
    const args = site.args(0, Infinity).map((arg) => asExactNumber(writer, arg));
    if (native && sharedFamily(args)) {
      const { each, result } = unified(writer, args);
      return result(`${native}(${each.join(', ')})`);
    }
    const isExactSum = !native && args.length > 1 && args.some((arg) => familyOf(arg) === 'decimal');
    const { from, item } = isExactSum ? asDecimals(site, args) : site.elements(asOneList(site, args));
    const over: Aggregation = {
      input: (value) => asLeaf(writer, value),
      call: (name, argument, { where } = {}) => `${name}(${argument})${where ? ` FILTER (WHERE ${where})` : ''}`,
    };
    return site.subquery(
      asLeaf(
        writer,
        ACCUMULATORS[site.name]!(site, over, () => item),
      ),
      { from },
    );
  },
);
