// $geoWithin, $near and $nearSphere, and the tests that they come down to.
import { isPlainObject } from '../../values/kinds';
import {
  type DistanceFrom,
  flatPolygon,
  isGeoJson,
  type Needs,
  parseDistance,
  parseOrigin,
  parsePoint,
  type Point,
  type Polygon,
  sphericalPolygon,
} from './shapes';

export type GeoTest =
  /** With `sorts`, a read gives the nearest first. */
  | { op: 'geo'; shape: 'ring'; origin: DistanceFrom; min?: number; max?: number; sorts: boolean }
  | { op: 'geo'; shape: 'box'; low: Point; high: Point }
  | { op: 'geo'; shape: 'polygons'; polygons: readonly Polygon[] };

const circle = (spherical: boolean) => (given: unknown, needs: Needs) => {
  if (!Array.isArray(given) || given.length !== 2) return needs('[centre, radius]');
  const origin: DistanceFrom = { centre: parsePoint(given[0], spherical, needs), unit: spherical ? 'radians' : 'flat' };
  return { op: 'geo', shape: 'ring', origin, max: parseDistance(given[1], needs), sorts: false } as const;
};

const REGIONS: Record<string, (given: unknown, needs: Needs) => GeoTest> = {
  $center: circle(false),
  $centerSphere: circle(true),
  $box(given, needs) {
    if (!Array.isArray(given) || given.length !== 2) return needs('two corners');
    const [a, b] = Array.from(given, (corner) => parsePoint(corner, false, needs)) as [Point, Point];
    const corner = (pick: typeof Math.min): Point => [pick(a[0], b[0]), pick(a[1], b[1])];
    return { op: 'geo', shape: 'box', low: corner(Math.min), high: corner(Math.max) };
  },
  $polygon(given, needs) {
    if (!Array.isArray(given) || given.length < 3) return needs('three or more corners');
    const corners = Array.from(given, (corner) => parsePoint(corner, false, needs));
    return { op: 'geo', shape: 'polygons', polygons: [flatPolygon(corners)] };
  },
  $geometry(given, needs) {
    const expected = 'a GeoJSON Polygon or MultiPolygon, with no crs,';
    if (!isGeoJson(given) || 'crs' in given) return needs(expected);
    const parts = given.type === 'Polygon' ? [given.coordinates] : given.type === 'MultiPolygon' && given.coordinates;
    if (!Array.isArray(parts) || parts.length === 0) return needs(expected);
    return { op: 'geo', shape: 'polygons', polygons: Array.from(parts, (part) => sphericalPolygon(part, needs)) };
  },
};

export function parseWithin(operand: unknown, needs: Needs): GeoTest {
  const [region, ...others] = isPlainObject(operand) ? Object.entries(operand) : [];
  if (!region || others.length > 0 || !Object.hasOwn(REGIONS, region[0]))
    return needs(`one of ${Object.keys(REGIONS).join(', ')}`);
  return REGIONS[region[0]]!(region[1], needs);
}

const DISTANCES = ['$minDistance', '$maxDistance'];

/** The distances may stand beside `$geometry`, or among the operator's `siblings`. */
export function parseNear(
  operand: unknown,
  siblings: ReadonlyMap<string, unknown>,
  spherical: boolean,
  needs: Needs,
): GeoTest {
  const inner = isPlainObject(operand) && '$geometry' in operand ? operand : undefined;
  if (inner && Object.keys(inner).some((key) => key !== '$geometry' && (!DISTANCES.includes(key) || siblings.has(key))))
    return needs('only $minDistance and $maxDistance beside $geometry, each given once,');
  const point = Array.isArray(inner?.$geometry) ? { type: 'Point', coordinates: inner.$geometry } : inner?.$geometry;
  const [min, max] = DISTANCES.map((key) => {
    if (inner && key in inner) return parseDistance(inner[key], needs);
    return siblings.has(key) ? parseDistance(siblings.get(key), needs) : undefined;
  });
  const origin = parseOrigin(inner ? point : operand, spherical, needs);
  return { op: 'geo', shape: 'ring', origin, min, max, sorts: true };
}
