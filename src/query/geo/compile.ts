// SQL for the points at a place, their distance, and whether they lie in a region. The functions are in geo.sql.
import { arrayLiteral } from '../../sql/quote';
import { asText } from '../../values/literals';
import { joinWith } from '../core/operands';
import { asJson, directValue, listOnTheWay, type Place, reached } from '../core/places';
import type { Scope } from '../core/scope';
import type { GeoTest } from './operators';
import type { DistanceFrom, Point } from './shapes';

/** In metres, as MongoDB takes it. */
const EARTH_RADIUS = 6378100;

/** A point[] of the points that a place holds. */
function pointsAt(scope: Scope, place: Place): string {
  const { prefix } = scope.schema;
  if (place.kind === 'column') {
    const { sql, codec } = place;
    if (codec.cast === 'point') return `ARRAY[${sql}]`;
    if (codec.cast === 'point[]') return sql;
    if (codec.isPostgis) return `ARRAY[${prefix}pgx_postgis_point(${asText(sql)})]`;
  }
  const json = asJson(place);
  const [direct, inList] = [`ARRAY[${directValue(json)}]`, listOnTheWay(json, false)];
  const values = inList ? `CASE WHEN ${inList} THEN ${reached(scope, json, false)} ELSE ${direct} END` : direct;
  return `${prefix}pgx_points(${values})`;
}

const pointText = ([x, y]: Point) => `(${x},${y})`;

function pointValue({ parameters }: Scope, point: Point | undefined): string {
  return parameters.add(point ? pointText(point) : null, 'point');
}

/** A float8: how far the nearest point at the place is, in the origin's unit. NULL where there is no point. */
export function distanceFrom(scope: Scope, place: Place, { centre, unit }: DistanceFrom): string {
  const distance = `${scope.schema.prefix}pgx_distance(${pointsAt(scope, place)}, ${pointValue(scope, centre)}, ${unit !== 'flat'})`;
  return unit === 'metres' ? `(${distance} * ${EARTH_RADIUS})` : distance;
}

export function geoTest(scope: Scope, place: Place, test: GeoTest): string {
  const { parameters, schema } = scope;
  if (test.shape === 'ring') {
    const distance = distanceFrom(scope, place, test.origin);
    const bound = (value: number) => parameters.add(String(value), 'float8');
    const within = `${distance} <= ${bound(test.max ?? Infinity)}`;
    return test.min ? `(${within} AND ${distance} >= ${bound(test.min)})` : within;
  }
  const points = pointsAt(scope, place);
  if (test.shape === 'box')
    return `${schema.prefix}pgx_in_box(${points}, ${pointValue(scope, test.low)}, ${pointValue(scope, test.high)})`;
  const conditions = test.polygons.map(({ rings, centre }) => {
    const drawn = parameters.add(arrayLiteral(rings.map((ring) => `(${ring.map(pointText).join(',')})`)), 'polygon[]');
    return `${schema.prefix}pgx_in_polygon(${points}, ${drawn}, ${pointValue(scope, centre)})`;
  });
  return joinWith('OR', conditions);
}
