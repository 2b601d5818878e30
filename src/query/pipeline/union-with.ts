// $unionWith: the documents so far, and then those of another pipeline.
import { type Sort, sortSql } from '../../sql/select';
import { member } from '../expression/fields';
import { sharedShape, unified } from '../expression/keys';
import {
  familyOf,
  type Fields,
  isByRow,
  json,
  objectOf,
  revealing,
  shapeOf,
  sourceCodec,
  type Value,
} from '../expression/value';
import { joinedSchema } from './join';
import { fullOrder, type Rows, settled, type StageCompiler } from './rows';

/** Each union adds columns to sort by, and the planner's time grows steeply with them, so many become one. */
function shortOrder(rows: Rows): Sort[] {
  const sorts = fullOrder(rows);
  return sorts.length <= 16 ? sorts : [{ sql: `row_number() OVER (ORDER BY ${sorts.map(sortSql).join(', ')})` }];
}

export const unionWith: StageCompiler = (site, first, outer) => {
  const { writer, operand } = site;
  const { coll, pipeline = [] } = typeof operand === 'string' ? { coll: operand } : site.named(['coll'], ['pipeline']);
  writer.spend('stages');
  const second = settled(writer, outer.opened(joinedSchema(site, coll), pipeline, site.context.variables));
  const as = writer.scope.parameters.alias();
  const [left, right]: [string[], string[]] = [[], []];
  const column = (a: string, b: string) => {
    right.push(b);
    return `${as}.c${left.push(`${a} AS c${left.length + 1}`)}`;
  };

  const either = (a: Value, b: Value): Value => {
    if (a.kind === 'object' && b.kind === 'object') return objects(a, b);
    // A float column would read the other side's strings as NaN.
    const hasFloat = [a, b].some((each) => sourceCodec(each)?.kind === 'float');
    // A number must not be read as a decimal's string, nor the reverse.
    if (familyOf(a) !== familyOf(b))
      return {
        ...json(
          column(writer.json(a), writer.json(b)),
          sharedShape([a, b].filter((each) => each.kind !== 'json' || each.shape || hasFloat).map(shapeOf)),
        ),
        plain: true,
      };
    const { each, result } = unified(writer, [a, b]);
    return { ...result(column(each[0]!, each[1]!)), plain: true };
  };
  const schemaOf = (a: Fields, b: Fields): Fields['schema'] => {
    if (a.schema === b.schema) return a.schema;
    const [x, y] = [a, b].map(({ schema }) =>
      isByRow(schema) ? schema : schema ? { sql: '0', among: [schema] } : { sql: 'NULL::int4', among: [] },
    );
    return { sql: column(x!.sql, `${y!.sql} + ${x!.among.length}`), among: [...x!.among, ...y!.among] };
  };
  const objects = (a: Fields, b: Fields): Fields => {
    const keys = new Set([...a.fields.keys(), ...b.fields.keys()]);
    const rests = [a, b].flatMap(({ rest }) => rest ?? []);
    const [restA, restB] = [a, b].map(({ rest }) => rest?.sql ?? "'{}'::jsonb");
    const hiddenKeys = new Set([a, b].flatMap(({ concealed }) => [...(concealed?.fields.keys() ?? [])]));
    const shown = (key: string): Value => {
      const value = either(member(writer, a, key), member(writer, b, key));
      return hiddenKeys.has(key) && value.kind !== 'object' ? { ...value, partOf: key } : value;
    };
    const revealed = (key: string) => either(member(writer, revealing(a), key), member(writer, revealing(b), key));
    return {
      ...objectOf([...keys].map((key) => [key, shown(key)])),
      concealed: hiddenKeys.size > 0 ? objectOf([...hiddenKeys].map((key) => [key, revealed(key)])) : undefined,
      rest:
        rests.length === 0
          ? undefined
          : { ...json(column(restA!, restB!), sharedShape(rests.map(shapeOf))), plain: true, neverMissing: true },
      schema: schemaOf(a, b),
    };
  };
  const document = objects(first.document, second.document);

  const sorts: Sort[] = [
    { sql: column('1', '2') },
    ...shortOrder(first).map((sort) => ({ ...sort, sql: column(sort.sql, 'NULL') })),
    ...shortOrder(second).map((sort) => ({ ...sort, sql: column('NULL', sort.sql) })),
  ];
  writer.spend('characters of SQL', left.join().length + right.join().length);
  const select = { ...first.select, columns: left, unionAll: { ...second.select, columns: right } };
  const isSorted = first.order.length + second.order.length > 0;
  return {
    select: { from: { select, as } },
    document,
    order: isSorted ? sorts.slice(0, 1) : [],
    ties: sorts.slice(isSorted ? 1 : 0),
  };
};
