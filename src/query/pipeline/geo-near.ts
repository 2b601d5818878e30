// $geoNear: the documents with a point, nearest first, each with its distance.
import type { Schema } from '../../schema/model';
import { resolvePath } from '../../schema/resolve';
import { isPlainObject } from '../../values/kinds';
import { placeOf } from '../core/places';
import type { Scope } from '../core/scope';
import { fieldPath, fieldValue, withValue } from '../expression/fields';
import type { Site } from '../expression/site';
import { parseFilter } from '../filter/parse';
import { allOf, type Filter, nearestTo } from '../filter/tree';
import { distanceFrom } from '../geo/compile';
import { parseMatch } from './match';
import { type Pipeline, type Rows, wrapped } from './rows';

/** MongoDB takes the field of the one geospatial index; pgx takes the one column of points. */
function onlyPointField({ fields }: Schema): string | undefined {
  const names = [...fields.values()]
    .filter(({ type }) => ['point', 'geography', 'geometry'].includes(type.base))
    .map(({ name }) => name);
  return names.length === 1 ? names[0] : undefined;
}

export function geoNear(site: Site, pipeline: Pipeline, scope: Scope): { filter: Filter; finish(rows: Rows): Rows } {
  const { writer } = site;
  const { caller, schema } = pipeline;
  const named = site.named(
    ['near'],
    ['distanceField', 'includeLocs', 'key', 'spherical', 'minDistance', 'maxDistance', 'distanceMultiplier', 'query'],
  );
  const {
    near,
    distanceField,
    includeLocs,
    key = onlyPointField(schema),
    spherical,
    minDistance,
    maxDistance,
    distanceMultiplier = 1,
    query = {},
  } = named;
  if (typeof key !== 'string')
    return site.needs('key, the path of the point, unless the schema has just one column of points');
  if (!Number.isFinite(distanceMultiplier) || (distanceMultiplier as number) < 0)
    site.needs('a number from 0 up for distanceMultiplier');
  const bounds = {
    ...(minDistance !== undefined && { $minDistance: minDistance }),
    ...(maxDistance !== undefined && { $maxDistance: maxDistance }),
  };
  const condition =
    isPlainObject(near) && 'type' in near
      ? { $near: { $geometry: near, ...bounds } }
      : { [spherical ? '$nearSphere' : '$near']: near, ...bounds };
  const within = parseFilter({ ...caller, sanitize: false }, schema, { [key]: condition });
  const { path, origin } = nearestTo(within) ?? site.needs('a path for key');
  return {
    filter: allOf([within, parseMatch(site, pipeline, query)]),
    finish(rows) {
      const sql = distanceFrom(scope, placeOf(scope, resolvePath(schema, path, 'read', scope.roles)), origin);
      const distance = writer.typed('number', `(${sql} * ${distanceMultiplier}::float8)`, true);
      let { document } = rows;
      if (includeLocs !== undefined) {
        const point = fieldValue(writer, document, path);
        document = withValue(writer, document, fieldPath(writer, includeLocs, 'includeLocs'), point, false);
      }
      if (distanceField !== undefined)
        document = withValue(writer, document, fieldPath(writer, distanceField, 'distanceField'), distance, false);
      return wrapped(writer, { ...rows, document, order: [{ sql }] });
    },
  };
}
