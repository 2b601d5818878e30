-- Conversions between column values and the Extended JSON that undeclared fields are stored in.

-- The twin of newHash(): time, a tie-breaker, and 16 characters of 5 random bits.
CREATE OR REPLACE FUNCTION @pgx@.pgx_hash() RETURNS text LANGUAGE sql VOLATILE AS $$
  SELECT lpad(to_hex(floor(extract(epoch FROM clock_timestamp()) * 4096000)::int8), 14, '0')
    || translate(left(encode(sha256(uuid_send(gen_random_uuid())), 'base64'), 16),
         'ABCDEFGHIJKLMNOPQRSTUVWXYZwxyz+/', '0123456789abcdefghijklmnopqrstuv')
$$;

-- A value's text, whatever the session's settings are.
CREATE OR REPLACE FUNCTION @pgx@.pgx_text(value anyelement) RETURNS text LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
SET DateStyle = 'ISO, YMD' SET IntervalStyle = postgres SET TimeZone = 'UTC' SET extra_float_digits = 1 SET bytea_output = hex AS $$
BEGIN RETURN concat(value); END
$$;

-- to_jsonb, for the types whose JSON depends on no setting.
CREATE OR REPLACE FUNCTION @pgx@.pgx_json(value anyelement) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN RETURN to_jsonb(value); END
$$;

-- A number where a double holds it exactly, else a BigInt, else a string.
CREATE OR REPLACE FUNCTION @pgx@.pgx_number_json(value numeric) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  IF value IN ('NaN', 'Infinity', '-Infinity') THEN RETURN to_jsonb(value::text); END IF;
  IF value = trunc(value) THEN
    RETURN CASE WHEN abs(value) <= 9007199254740991 THEN to_jsonb(value) ELSE jsonb_build_object('$numberLong', trunc(value)::text) END;
  END IF;
  IF abs(value) BETWEEN 1e-300 AND 1e300 AND @pgx@.pgx_text(value::float8)::numeric = value THEN RETURN to_jsonb(value); END IF;
  RETURN to_jsonb(value::text);
END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_scalar_text(value jsonb) RETURNS text LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  IF jsonb_typeof(value) NOT IN ('object', 'array') THEN RETURN value #>> '{}'; END IF;
  IF jsonb_typeof(value -> '$numberLong') = 'string' AND value - '$numberLong' = '{}' THEN RETURN value ->> '$numberLong'; END IF;
  IF jsonb_typeof(value -> '$date') = 'string' AND value - '$date' = '{}' THEN RETURN value ->> '$date'; END IF;
  RAISE invalid_text_representation USING MESSAGE = 'an object or a list does not fit this type';
END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_instant(value timestamptz) RETURNS timestamptz LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
  SELECT date_trunc('milliseconds', value AT TIME ZONE 'UTC') AT TIME ZONE 'UTC'
$$;
CREATE OR REPLACE FUNCTION @pgx@.pgx_instant(value timestamp) RETURNS timestamptz LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
  SELECT date_trunc('milliseconds', value) AT TIME ZONE 'UTC'
$$;
CREATE OR REPLACE FUNCTION @pgx@.pgx_instant(value date) RETURNS timestamptz LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
  SELECT value::timestamp AT TIME ZONE 'UTC'
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_instant_json(seconds numeric) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  millis numeric := floor(seconds * 1000);
  micros numeric := (seconds * 1000 - millis) * 1000;
  instant timestamp;
BEGIN
  IF seconds IN ('Infinity', '-Infinity') THEN RETURN to_jsonb(lower(seconds::text)); END IF;
  instant := timestamp 'epoch' + make_interval(days => div(seconds, 86400)::int, secs => mod(seconds, 86400)::float8);
  IF millis NOT BETWEEN -62167219200000 AND 253402300799999 THEN
    -- This spelling has no room for microseconds, nor a Date for the last years, so those are kept as text.
    IF micros <> 0 OR millis > 8.64e15 THEN RETURN to_jsonb(instant); END IF;
    RETURN jsonb_build_object('$date', jsonb_build_object('$numberLong', millis::text));
  END IF;
  -- ISO 8601's year 0 is PostgreSQL's 1 BC.
  RETURN jsonb_build_object('$date', to_char(instant,
    CASE WHEN millis < -62135596800000 THEN '"0000"' ELSE 'YYYY' END || '-MM-DD"T"HH24:MI:SS.'
    || CASE WHEN micros = 0 THEN 'MS' ELSE 'US' END || '"Z"'));
END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_json_instant(value jsonb) RETURNS timestamptz LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
SET TimeZone = 'UTC' AS $$
DECLARE
  spelled text := @pgx@.pgx_scalar_text(coalesce(value -> '$date', value));
BEGIN
  IF spelled IS NULL THEN RETURN NULL; END IF;
  IF jsonb_typeof(coalesce(value -> '$date', value)) <> 'string' AND spelled ~ '^-?\d+$' THEN
    RETURN timestamptz 'epoch' + make_interval(days => div(spelled::numeric, 86400000)::int) + (mod(spelled::numeric, 86400000) || ' milliseconds')::interval;
  END IF;
  IF spelled ~ '\.\d{6}\d*[1-9]' THEN RAISE invalid_datetime_format USING MESSAGE = 'finer than a microsecond'; END IF;
  IF spelled LIKE '0000-%' THEN RETURN ('0001' || substr(spelled, 5) || ' BC')::timestamptz; END IF;
  IF spelled !~ '^(\d{4,6}-\d\d-\d\d|-?infinity$)' THEN
    RAISE invalid_datetime_format USING MESSAGE = 'not a Date, an ISO 8601 string or epoch milliseconds';
  END IF;
  RETURN spelled::timestamptz;
END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_json_date(value jsonb) RETURNS date LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  instant timestamp := @pgx@.pgx_json_instant(value) AT TIME ZONE 'UTC';
BEGIN
  IF instant <> instant::date THEN RAISE invalid_datetime_format USING MESSAGE = 'a date would lose the time of day'; END IF;
  RETURN instant::date;
END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_interval_json(value interval) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  IF NOT isfinite(value) THEN RETURN to_jsonb(value::text); END IF;
  RETURN jsonb_strip_nulls(jsonb_build_object(
    'years', nullif(extract(year FROM value), 0), 'months', nullif(extract(month FROM value), 0),
    'days', nullif(extract(day FROM value), 0), 'hours', nullif(extract(hour FROM value), 0),
    'minutes', nullif(extract(minute FROM value), 0), 'seconds', nullif(trunc(extract(second FROM value)), 0),
    'milliseconds', nullif(trim_scale(mod(extract(milliseconds FROM value), 1000)), 0)));
END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_json_interval(value jsonb) RETURNS interval LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
SET IntervalStyle = postgres AS $$
BEGIN
  IF jsonb_typeof(value) = 'number' THEN RAISE invalid_datetime_format USING MESSAGE = 'a number has no unit'; END IF;
  IF value::text ~ '\.\d{6}\d*[1-9]' OR value ->> 'milliseconds' ~ '\.\d{3}\d*[1-9]' THEN
    RAISE invalid_datetime_format USING MESSAGE = 'finer than a microsecond';
  END IF;
  IF jsonb_typeof(value) <> 'object' THEN RETURN @pgx@.pgx_scalar_text(value)::interval; END IF;
  RETURN (SELECT coalesce(sum((amount || ' ' || unit)::interval), '0') FROM jsonb_each_text(value) AS parts(unit, amount));
END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_bytes_json(value bytea) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  RETURN jsonb_build_object('$binary', jsonb_build_object('base64', replace(encode(value, 'base64'), E'\n', ''), 'subType', '00'));
END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_json_bytes(value jsonb) RETURNS bytea LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  IF value = 'null' THEN RETURN NULL; END IF;
  IF value #>> '{$binary,base64}' IS NULL THEN RAISE invalid_text_representation USING MESSAGE = 'not a Buffer'; END IF;
  RETURN decode(value #>> '{$binary,base64}', 'base64');
END
$$;

-- The reverse of pgx_text, for the type of `sample`.
CREATE OR REPLACE FUNCTION @pgx@.pgx_from_text(spelled text, sample anyelement) RETURNS anyelement LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
SET DateStyle = 'ISO, YMD' SET IntervalStyle = postgres SET TimeZone = 'UTC' AS $$
BEGIN sample := spelled; RETURN sample; END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_matching(spelled text, pattern text) RETURNS text LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  IF spelled !~* pattern THEN RAISE invalid_text_representation USING MESSAGE = 'not in a form that this type keeps'; END IF;
  RETURN spelled;
END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_unchanged(value anycompatible, stored anycompatible) RETURNS anycompatible LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  IF value <> stored THEN RAISE data_exception USING MESSAGE = 'the value would be rounded or cut'; END IF;
  RETURN value;
END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_json_text(value jsonb, max_length int, in_bytes boolean) RETURNS text LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  spelled text := @pgx@.pgx_scalar_text(value);
BEGIN
  IF (CASE WHEN in_bytes THEN octet_length(spelled) ELSE length(spelled) END) > max_length THEN
    RAISE string_data_right_truncation USING MESSAGE = 'the value is too long for this type';
  END IF;
  RETURN spelled;
END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_json_number(value jsonb, decimals int) RETURNS numeric LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  amount numeric := @pgx@.pgx_scalar_text(value);
BEGIN
  IF amount <> round(amount, decimals) THEN RAISE data_exception USING MESSAGE = 'the value would be rounded'; END IF;
  RETURN round(amount, decimals);
END
$$;

-- NaN and the infinities become strings, and -0 becomes 0: jsonb has none of them.
CREATE OR REPLACE FUNCTION @pgx@.pgx_float_json(value anyelement) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE SET extra_float_digits = 1 AS $$
BEGIN
  -- PostgreSQL spells a few large numbers longer than JavaScript does: 1e23 as 9.999999999999999e22.
  IF abs(value) BETWEEN 1e15 AND 1e300 THEN
    IF value::numeric::float8 = value THEN RETURN to_jsonb(value::numeric); END IF;
  END IF;
  RETURN to_jsonb(value);
END
$$;

-- A JSON number is a double to its readers already; a BigInt or a string may hold more digits than one.
CREATE OR REPLACE FUNCTION @pgx@.pgx_json_float8(value jsonb) RETURNS float8 LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  spelled text := @pgx@.pgx_scalar_text(value);
BEGIN
  IF jsonb_typeof(value) <> 'number' THEN
    PERFORM @pgx@.pgx_unchanged(spelled::numeric, (@pgx@.pgx_float_json(spelled::float8) #>> '{}')::numeric);
  END IF;
  RETURN spelled::float8;
END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_json_float4(value jsonb) RETURNS float4 LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE SET extra_float_digits = 1 AS $$
DECLARE
  wide float8 := @pgx@.pgx_json_float8(value);
  narrow float4 := wide::text::float4;
BEGIN
  IF narrow <> wide AND narrow::text::float8 <> wide AND narrow::numeric::float8 <> wide THEN
    RAISE data_exception USING MESSAGE = 'the value would be rounded';
  END IF;
  RETURN narrow;
END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_money_json(value money) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN RETURN to_jsonb(value::numeric::text); END
$$;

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

-- `texts` holds the text of each item of an array, in lists as deep as the array has dimensions.
CREATE OR REPLACE FUNCTION @pgx@.pgx_items_json(texts jsonb, form text) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  RETURN to_jsonb(ARRAY(
    SELECT CASE
      WHEN jsonb_typeof(item) = 'array' THEN @pgx@.pgx_items_json(item, form)
      WHEN form = 'number' THEN @pgx@.pgx_number_json(spelled::numeric)
      WHEN form = 'float' THEN @pgx@.pgx_float_json(spelled::float8)
      WHEN form = 'money' THEN @pgx@.pgx_money_json(spelled::money)
      WHEN form = 'instant' THEN @pgx@.pgx_instant_json(extract(epoch FROM spelled::timestamptz))
      WHEN form = 'interval' THEN @pgx@.pgx_interval_json(spelled::interval)
      WHEN form = 'bytes' THEN @pgx@.pgx_bytes_json(spelled::bytea)
      WHEN form = 'shape' THEN @pgx@.pgx_shape_json(spelled)
      WHEN form = 'place' THEN @pgx@.pgx_place_json(spelled)
      ELSE item END
    FROM ROWS FROM (jsonb_array_elements(texts), jsonb_array_elements_text(texts)) WITH ORDINALITY AS items(item, spelled, n) ORDER BY n));
END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_list_json(list anyarray, form text) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
SET DateStyle = 'ISO, YMD' SET IntervalStyle = postgres SET TimeZone = 'UTC' SET extra_float_digits = 1 SET bytea_output = hex AS $$
BEGIN RETURN @pgx@.pgx_items_json(to_jsonb(list::text[]), form); END
$$;

-- The innermost items of nested lists, in order. An array's rows must all have one length.
CREATE OR REPLACE FUNCTION @pgx@.pgx_leaves(list jsonb) RETURNS jsonb[] LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  items jsonb[] := ARRAY(SELECT jsonb_array_elements(list));
BEGIN
  WHILE jsonb_typeof(items[1]) = 'array' LOOP
    IF EXISTS (SELECT FROM unnest(items) AS item WHERE jsonb_array_length(item) <> greatest(jsonb_array_length(items[1]), 1)) THEN
      RAISE array_subscript_error USING MESSAGE = 'the inner lists must have one length, and not be empty';
    END IF;
    items := ARRAY(SELECT jsonb_array_elements(item) FROM unnest(items) AS item);
  END LOOP;
  RETURN items;
END
$$;

-- `leaves` as an array with the dimensions of `list`.
CREATE OR REPLACE FUNCTION @pgx@.pgx_nest(leaves anyarray, list jsonb) RETURNS anyarray LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  nested leaves%TYPE := '{}';
  size int;
BEGIN
  IF jsonb_typeof(list -> 0) IS DISTINCT FROM 'array' THEN RETURN leaves; END IF;
  size := cardinality(leaves) / jsonb_array_length(list);
  FOR i IN 0 .. jsonb_array_length(list) - 1 LOOP
    nested := array_cat(nested, ARRAY[@pgx@.pgx_nest(leaves[i * size + 1 : (i + 1) * size], list -> i)]);
  END LOOP;
  RETURN nested;
END
$$;
