-- What the wrappers around plv8 functions share.

-- A value's text, in the one form that the runtime reads.
CREATE OR REPLACE FUNCTION @pgx@.pgx_js_text(value anyelement) RETURNS text LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
SET TimeZone = 'UTC' SET DateStyle = 'ISO, YMD' SET IntervalStyle = postgres SET bytea_output = hex SET extra_float_digits = 1 AS $$
BEGIN RETURN concat(value); END
$$;

-- The row that a text spells, of the same type as the sample.
CREATE OR REPLACE FUNCTION @pgx@.pgx_js_row(sample anyelement, spelled text) RETURNS anyelement LANGUAGE plpgsql STABLE
SET IntervalStyle = postgres AS $$
BEGIN
  sample := spelled;
  RETURN sample;
END
$$;

-- A type as a read sees it: a domain is the type under it, and an extension's type has no schema.
CREATE OR REPLACE FUNCTION @pgx@.pgx_js_type(id oid, modifier int) RETURNS text LANGUAGE plpgsql STABLE AS $$
DECLARE
  described pg_type;
BEGIN
  SELECT * INTO described FROM pg_type WHERE oid = id;
  IF described.typtype = 'd' THEN RETURN @pgx@.pgx_js_type(described.typbasetype, described.typtypmod); END IF;
  IF described.typcategory = 'A' THEN RETURN @pgx@.pgx_js_type(described.typelem, modifier) || '[]'; END IF;
  RETURN regexp_replace(format_type(id, modifier), '^.*[.](?=geography|geometry|citext)', '');
END
$$;

-- The name and type of each column. Types with an oid below 16384 are built in.
CREATE OR REPLACE FUNCTION @pgx@.pgx_js_columns(relation oid) RETURNS text LANGUAGE plpgsql STABLE
SET plan_cache_mode = force_generic_plan AS $$
BEGIN
  RETURN to_json(ARRAY(
    SELECT ARRAY[attname::text, CASE WHEN atttypid < 16384 THEN format_type(atttypid, atttypmod) ELSE @pgx@.pgx_js_type(atttypid, atttypmod) END]
    FROM pg_attribute WHERE attrelid = relation AND attnum > 0 AND NOT attisdropped ORDER BY attnum));
END
$$;

GRANT EXECUTE ON FUNCTION @pgx@.pgx_js_row, @pgx@.pgx_js_type, @pgx@.pgx_js_columns TO PUBLIC;

-- Any role may read a function's source in pg_proc, and so it is with these.
CREATE TABLE IF NOT EXISTS @pgx@.pgx_js_modules (
  name text PRIMARY KEY,
  source text NOT NULL,
  autoload boolean NOT NULL DEFAULT false
);
GRANT SELECT ON @pgx@.pgx_js_modules TO PUBLIC;
