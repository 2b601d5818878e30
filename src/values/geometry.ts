// The geometric types, and those of PostGIS. Their own `=` is missing, or goes by area or within a tolerance.
import { type Codec, type CodecContext, defineCodec, itemsAs } from './codec';
import { isPlainObject } from './kinds';
import { asText, checked, comparedBy, literalCodec } from './literals';
import { floatText } from './numbers';
import { under, ValueError } from './value-error';

const NUMBER = /[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|inf(?:inity)?|nan)/gi;
const pairs = (count: number) => count > 0 && count % 2 === 0;

const FIGURES = {
  point: { fits: (count: number) => count === 2, example: "{x, y}, or '(1,2)'" },
  circle: { fits: (count: number) => count === 3, example: "{x, y, radius}, or '<(1,2),3>'" },
  line: { fits: (count: number) => count === 3 || count === 4, example: "'{1,-1,0}'" },
  lseg: { fits: (count: number) => count === 4, example: "'[(0,0),(1,1)]'" },
  box: { fits: (count: number) => count === 4, example: "'(1,1),(0,0)'" },
  path: { fits: pairs, example: "'[(0,0),(1,1),(2,0)]'" },
  polygon: { fits: pairs, example: "'((0,0),(1,1),(2,0))'" },
};

function figureText(name: keyof typeof FIGURES): Codec['encode'] {
  const { fits, example } = FIGURES[name];
  const passes = (text: string) =>
    fits(text.match(NUMBER)?.length ?? 0) && /^[\s,()[\]{}<>]*$/.test(text.replace(NUMBER, ''));
  return checked(passes, `a ${name}, as ${example}`);
}

function coordinates(value: unknown, keys: readonly string[]): string[] {
  if (!isPlainObject(value) || Object.keys(value).some((key) => !keys.includes(key) && value[key] !== undefined))
    throw new ValueError(`must be {${keys.join(', ')}}, with no other keys`);
  return keys.map((key) => {
    try {
      return floatText(value[key]);
    } catch (error) {
      throw under(key, error);
    }
  });
}

export function figureCodec(name: 'line' | 'lseg' | 'box' | 'path' | 'polygon', context: CodecContext): Codec {
  return comparedBy(literalCodec(name, context, figureText(name)), asText, name === 'box' ? ';' : ',');
}

/** The two that node-postgres reads as objects. */
export function shapeCodec(name: 'point' | 'circle', context: CodecContext): Codec {
  const { prefix } = context;
  const keys = name === 'point' ? ['x', 'y'] : ['x', 'y', 'radius'];
  const fromText = figureText(name);
  const toJson = (column: string) => `${prefix}pgx_shape_json(${prefix}pgx_text(${column}))`;
  const codec = defineCodec(context, {
    kind: 'other',
    cast: name,
    encode(value) {
      if (typeof value === 'string') return fromText(value);
      const [x, y, radius] = coordinates(value, keys);
      if (Number(radius) < 0) throw under('radius', new ValueError('must not be negative'));
      return radius === undefined ? `(${x},${y})` : `<(${x},${y}),${radius}>`;
    },
    decode(text) {
      const [x, y, radius] = text
        .replace(/[<()>]/g, '')
        .split(',')
        .map(Number);
      return radius === undefined ? { x, y } : { x, y, radius };
    },
    toJson,
    listToJson: itemsAs(context, 'shape'),
    fromJson: (json) => `${prefix}pgx_json_shape(${json}, '{${keys.join(',')}}')::${name}`,
  });
  // In the order in which jsonb compares the keys of the undeclared form.
  return comparedBy(codec, (value) => {
    const centre = name === 'point' ? value : `center(${value})`;
    const radius = name === 'point' ? '' : `, radius(${value})`;
    return `(CASE WHEN ${value} IS NOT NULL THEN ARRAY[(${centre})[0], (${centre})[1]${radius}] END)`;
  });
}

const POINT_TEXT = /^POINT *\( *(\S+) +([^\s)]+) *\)$/i;

/** A point may name its column's own reference system. In another one, its numbers would mean another place. */
function withoutSrid(value: unknown, ownSrid: number): unknown {
  if (!isPlainObject(value) || value.srid === undefined) return value;
  if (value.srid !== ownSrid) throw under('srid', new ValueError(`must be ${ownSrid}, which is its column's`));
  return { ...value, srid: undefined };
}

function placeCodec(cast: string, context: CodecContext): Codec {
  const { prefix } = context;
  const ownSrid = Number(context.modifiers[1]) || 4326;
  const srid = `SRID=${ownSrid};`;
  const toJson = (column: string) => `${prefix}pgx_place_json(${asText(column)})`;
  const codec = defineCodec(context, {
    kind: 'other',
    cast,
    isPostgis: true,
    encode(value) {
      const spelled = typeof value === 'string' && POINT_TEXT.exec(value.replace(srid, ''));
      const point = spelled ? { lon: spelled[1], lat: spelled[2] } : withoutSrid(value, ownSrid);
      const [lon, lat] = coordinates(point, ['lon', 'lat']);
      // PostGIS would wrap the point around the globe.
      if (!(Math.abs(Number(lon)) <= 180 && Math.abs(Number(lat)) <= 90))
        throw new ValueError('must have a lon from -180 to 180, and a lat from -90 to 90');
      return `${srid}POINT(${Number(lon)} ${Number(lat)})`;
    },
    // The text is hexadecimal EWKB, which ends with the two doubles.
    decode(text) {
      const bytes = Buffer.from(text.slice(-32), 'hex');
      return { lon: bytes.readDoubleLE(0), lat: bytes.readDoubleLE(8) };
    },
    toJson,
    listToJson: itemsAs(context, 'place'),
    fromJson(json) {
      const point = `CASE WHEN (${json}) -> 'srid' = '${ownSrid}' THEN (${json}) - 'srid' ELSE ${json} END`;
      return `('${srid}' || ${prefix}pgx_json_place(${point}))::${cast}`;
    },
  });
  return comparedBy(codec, toJson, ':');
}

export function postgisCodec(name: 'geography' | 'geometry', context: CodecContext): Codec {
  const cast = context.qualified ?? name;
  if (name === 'geography' && context.modifiers[0]?.toLowerCase() === 'point') return placeCodec(cast, context);
  return {
    ...comparedBy(literalCodec(cast, context), asText, ':'),
    isPostgis: true,
    toJson: (column) => `${context.prefix}pgx_json(${asText(column)})`,
    listToJson: itemsAs(context, 'text'),
  };
}
