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
  IF jsonb_typeof(value -> '$numberLong') = 'string' THEN RETURN value ->> '$numberLong'; END IF;
  IF jsonb_typeof(value -> '$date') = 'string' THEN RETURN value ->> '$date'; END IF;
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
BEGIN
  IF seconds IN ('Infinity', '-Infinity') THEN RETURN to_jsonb(lower(seconds::text)); END IF;
  IF millis NOT BETWEEN -62167219200000 AND 253402300799999 THEN
    RETURN jsonb_build_object('$date', jsonb_build_object('$numberLong', millis::text));
  END IF;
  -- ISO 8601's year 0 is PostgreSQL's 1 BC.
  RETURN jsonb_build_object('$date', to_char(timestamp 'epoch' + (millis || ' milliseconds')::interval,
    CASE WHEN millis < -62135596800000 THEN '"0000"' ELSE 'YYYY' END || '-MM-DD"T"HH24:MI:SS.MS"Z"'));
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
