// $graphLookup: a search by levels, each of which is one row of a recursive query.
import { pathIn } from '../../schema/paths';
import { resolvePath } from '../../schema/resolve';
import type { Select } from '../../sql/select';
import { asJson, keysLiteral, placeOf } from '../core/places';
import { subScope } from '../core/scope';
import { fieldPath, withValue } from '../expression/fields';
import { storedDocument } from '../expression/stored';
import { guardedCondition } from '../filter/compile';
import { allOf, type Filter } from '../filter/tree';
import { joinedSchema, joinOn } from './join';
import { withJoined } from './lookup';
import { parseMatch } from './match';
import { asList, type StageCompiler } from './rows';

export const graphLookup: StageCompiler = (site, rows, { caller }) => {
  const { writer } = site;
  const { parameters, shaping } = writer.scope;
  const named = site.named(
    ['from', 'startWith', 'connectFromField', 'connectToField', 'as'],
    ['maxDepth', 'depthField', 'restrictSearchWithMatch'],
  );
  const { connectFromField, connectToField, maxDepth, depthField } = named;
  if (typeof connectFromField !== 'string' || typeof connectToField !== 'string')
    return site.needs('paths for connectFromField and connectToField');
  const schema = joinedSchema(site, named.from);
  writer.needsOneServer(site.name);
  const [levels, next, found] = [parameters.alias(), parameters.alias(), parameters.alias()];

  const reached = subScope(writer.scope, schema, shaping);
  const hash = `${reached.from}${schema.hash.column}::text`;
  const link = asJson(placeOf(reached, resolvePath(schema, pathIn(schema, connectFromField), 'read', reached.roles)));
  const target = resolvePath(schema, pathIn(schema, connectToField), 'read', reached.roles);
  // Unlike in a $lookup, null does not find a document that lacks the field.
  const isThere: Filter[] =
    target.field && target.keys.length === 0 ? [] : [{ kind: 'test', path: target.path, test: { op: 'exists' } }];
  const restriction = parseMatch(site, { caller, schema }, named.restrictSearchWithMatch ?? {});
  const level: Select = {
    columns: [
      `array_agg(${hash}) AS hashes`,
      `jsonb_agg(${writer.call('links', link.isColumn ? `coalesce(${link.root}, 'null')` : link.root, keysLiteral(link.keys))}) AS links`,
    ],
    from: joinOn(writer, connectToField, { values: `${levels}.wanted` })(reached),
    where: [
      guardedCondition(reached, allOf([restriction, ...isThere])),
      `${hash} NOT IN ${parameters.subquery({ columns: [`unnest(${levels}.seen)`] })}`,
    ],
  };
  const start = writer.call('items', `'[]' || ${writer.json(site.evaluate(named.startWith))}`);
  const search: Select = {
    columns: ['-1 AS depth', "'{}'::text[] AS hashes", "'{}'::text[] AS seen", `${start} AS wanted`],
    unionAll: {
      columns: [
        `${levels}.depth + 1`,
        `${next}.hashes`,
        `${levels}.seen || ${next}.hashes`,
        `ARRAY${parameters.subquery({ distinct: true, columns: [`jsonb_path_query(${next}.links, 'strict $[*][*]')`] })}`,
      ],
      from: { table: levels, as: levels },
      laterals: [{ source: { select: level, as: next } }],
      where: [
        `${next}.hashes IS NOT NULL`,
        ...(maxDepth === undefined ? [] : [`${levels}.depth < ${site.whole(maxDepth, 0, 'maxDepth')}`]),
      ],
    },
  };

  const shown = subScope(writer.scope, schema, shaping);
  const each: Select = {
    columns: [`${shown.table.as}.*`],
    from: shown.table,
    where: [`${shown.from}${schema.hash.column} = ANY(${found}.hashes)`],
    offset: '0',
  };
  const stored = storedDocument(shown);
  const depth = writer.typed('int', `${found}.depth`, true);
  const list = asList(writer, {
    select: {
      with: { name: levels, select: search, recursive: true },
      from: { table: levels, as: found },
      laterals: [{ source: { select: each, as: shown.table.as } }],
    },
    document:
      depthField === undefined
        ? stored
        : withValue(writer, stored, fieldPath(writer, depthField, 'depthField'), depth, false),
    order: [{ sql: depth.sql }],
    ties: [{ sql: shown.from + schema.hash.column }],
  });
  return withJoined(site, rows, named.as, list);
};
