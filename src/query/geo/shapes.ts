// Points and regions, as filters and $geoNear are given them.
import { type Document, isPlainObject } from '../../values/kinds';

/** [x, y], which on the sphere is [longitude, latitude]. */
export type Point = readonly [number, number];

/** Where distances are measured from, and how. */
export interface DistanceFrom {
  centre: Point;
  unit: 'metres' | 'radians' | 'flat';
}

export interface Polygon {
  /** The outline and then the holes, drawn as pgx_in_polygon expects. */
  rings: readonly (readonly Point[])[];
  /** Where the plane of the drawing touches the sphere; undefined for a flat polygon. */
  centre: Point | undefined;
}

/** Throws the caller's error for an operand that is not what is `expected`. */
export type Needs = (expected: string) => never;

const COORDINATE_NAMES = [
  ['x', 'y'],
  ['lon', 'lat'],
  ['lng', 'lat'],
  ['long', 'lat'],
  ['longitude', 'latitude'],
] as const;
/** The same two as in geo.sql. */
const [MAX_COORDINATE, MAGNIFIED] = [1e50, 1e7];

const isCoordinate = (value: unknown) => typeof value === 'number' && Math.abs(value) < MAX_COORDINATE;

export function isGeoJson(given: unknown): given is Document {
  return isPlainObject(given) && 'type' in given;
}

function coordinatesOf(given: unknown): unknown {
  if (isGeoJson(given)) {
    // A third coordinate is the altitude.
    return given.type === 'Point' && Array.isArray(given.coordinates) ? given.coordinates.slice(0, 2) : undefined;
  }
  if (!isPlainObject(given)) return given;
  return COORDINATE_NAMES.find((names) => names.every((name) => name in given))?.map((name) => given[name]);
}

export function parsePoint(given: unknown, spherical: boolean, needs: Needs): Point {
  const pair = coordinatesOf(given);
  if (!Array.isArray(pair) || pair.length !== 2 || !Array.from(pair).every(isCoordinate))
    return needs("a point, as [lon, lat] or {type: 'Point', coordinates: [lon, lat]},");
  const [x, y] = pair as [number, number];
  if (spherical && (Math.abs(x) > 180 || Math.abs(y) > 90))
    return needs('a longitude from -180 to 180, and then a latitude from -90 to 90,');
  return [x, y];
}

/** GeoJSON is measured in metres. A bare pair is measured in radians if `spherical`, and else on a plane. */
export function parseOrigin(given: unknown, spherical: boolean, needs: Needs): DistanceFrom {
  const unit = isGeoJson(given) ? 'metres' : spherical ? 'radians' : 'flat';
  return { centre: parsePoint(given, unit !== 'flat', needs), unit };
}

export function parseDistance(given: unknown, needs: Needs): number {
  return typeof given === 'number' && given >= 0 ? given : needs('a distance of 0 or more');
}

export function flatPolygon(corners: readonly Point[]): Polygon {
  return { rings: [corners.map(([x, y]) => [x * MAGNIFIED, y * MAGNIFIED])], centre: undefined };
}

type Vector = readonly [number, number, number];

const DEGREE = Math.PI / 180;
const dot = (a: Vector, b: Vector) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

function toVector([lon, lat]: Point): Vector {
  const width = Math.cos(lat * DEGREE);
  return [width * Math.cos(lon * DEGREE), width * Math.sin(lon * DEGREE), Math.sin(lat * DEGREE)];
}

/** A point with every corner less than a quarter turn away, found by stepping towards the farthest one. */
function middleOf(corners: readonly Vector[]): Point | undefined {
  let sum = corners[0]!;
  for (let step = 0; step < 200; step++) {
    const from = sum;
    const farthest = corners.reduce((a, b) => (dot(b, from) < dot(a, from) ? b : a));
    const [x, y, z] = sum;
    if (dot(farthest, sum) > 0.01 * Math.hypot(x, y, z))
      return [Math.atan2(y, x) / DEGREE, Math.atan2(z, Math.hypot(x, y)) / DEGREE];
    sum = [x + farthest[0], y + farthest[1], z + farthest[2]];
  }
  return undefined;
}

function parseRing(given: unknown, needs: Needs): Point[] {
  if (!Array.isArray(given)) return needs('rings, each a list of points,');
  const ring = Array.from(given, (coordinates: unknown) => parsePoint({ type: 'Point', coordinates }, true, needs));
  const isClosed = new Set(ring.map(String)).size >= 3 && String(ring[0]) === String(ring.at(-1));
  return isClosed ? ring.slice(1) : needs('rings of three or more corners, each ending where it began,');
}

/** From the `coordinates` of a GeoJSON Polygon, whose edges follow great circles. */
export function sphericalPolygon(coordinates: unknown, needs: Needs): Polygon {
  if (!Array.isArray(coordinates) || coordinates.length === 0) return needs('a list of rings as coordinates');
  const rings = Array.from(coordinates, (ring) => parseRing(ring, needs).map(toVector));
  const centre = middleOf(rings.flat()) ?? needs('a polygon that fits in half the globe');
  const [up, east, north] = [centre, [centre[0] + 90, 0] as const, [centre[0], centre[1] + 90] as const].map(toVector);
  const drawn = (corner: Vector): Point => {
    const scale = MAGNIFIED / dot(corner, up!);
    return [dot(corner, east!) * scale, dot(corner, north!) * scale];
  };
  return { rings: rings.map((ring) => ring.map(drawn)), centre };
}
