-- Points, circles and PostGIS's points, to and from JSON.

-- A point or a circle, from its text.
CREATE OR REPLACE FUNCTION @pgx@.pgx_shape_json(spelled text) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  parts float8[] := string_to_array(translate(spelled, '<()>', ''), ',');
BEGIN
  RETURN jsonb_strip_nulls(jsonb_build_object(
    'x', @pgx@.pgx_float_json(parts[1]), 'y', @pgx@.pgx_float_json(parts[2]), 'radius', @pgx@.pgx_float_json(parts[3])));
END
$$;

-- The numbers of an object that has exactly these keys, with commas between. A string stays as it is.
CREATE OR REPLACE FUNCTION @pgx@.pgx_json_shape(value jsonb, keys text[]) RETURNS text LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  IF jsonb_typeof(value) <> 'object' THEN RETURN @pgx@.pgx_scalar_text(value); END IF;
  IF NOT value ?& keys OR value - keys <> '{}' OR jsonb_strip_nulls(value) <> value THEN
    RAISE invalid_text_representation USING MESSAGE = format('not an object of %s', array_to_string(keys, ', '));
  END IF;
  RETURN array_to_string(ARRAY(SELECT @pgx@.pgx_text(@pgx@.pgx_json_float8(value -> part)) FROM unnest(keys) AS part), ',');
END
$$;

-- A little-endian double. Reading PostGIS's own text this way needs none of its functions, wherever it is installed.
CREATE OR REPLACE FUNCTION @pgx@.pgx_hex_float(hex text) RETURNS float8 LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  bits int8 := ('x' || regexp_replace(hex, repeat('(..)', 8), E'\\8\\7\\6\\5\\4\\3\\2\\1'))::bit(64)::int8;
  exponent int := (bits >> 52) & 2047;
BEGIN
  IF exponent = 2047 THEN RETURN 'NaN'; END IF;
  RETURN sign(bits::float8) * ((bits & 4503599627370495) + (least(exponent, 1)::int8 << 52)) * 2::float8 ^ -52 * 2::float8 ^ (greatest(exponent, 1) - 1023);
END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_place_json(hex text) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  RETURN jsonb_build_object(
    'lon', @pgx@.pgx_float_json(@pgx@.pgx_hex_float(left(right(hex, 32), 16))), 'lat', @pgx@.pgx_float_json(@pgx@.pgx_hex_float(right(hex, 16))));
END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_json_place(value jsonb) RETURNS text LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  parts float8[] := regexp_split_to_array(regexp_replace(@pgx@.pgx_json_shape(value, '{lon,lat}'), '^POINT *[(] *| *[)]$', '', 'gi'), '[ ,]+');
BEGIN
  IF parts IS NULL THEN RETURN NULL; END IF;
  IF parts = '{NaN,NaN}' THEN RETURN 'POINT EMPTY'; END IF;
  IF cardinality(parts) <> 2 OR abs(parts[1]) > 180 OR abs(parts[2]) > 90 THEN
    RAISE numeric_value_out_of_range USING MESSAGE = 'not a longitude and a latitude';
  END IF;
  RETURN format('POINT(%s %s)', @pgx@.pgx_text(parts[1]), @pgx@.pgx_text(parts[2]));
END
$$;
