-- Timestamps, dates and intervals, to and from JSON.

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
