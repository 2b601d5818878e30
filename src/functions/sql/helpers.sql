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
  EXECUTE format('SELECT (parsed).* FROM (SELECT $1::%s OFFSET 0) AS source(parsed)', pg_typeof(sample)) INTO sample USING spelled;
  RETURN sample;
END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_js_columns(relation oid) RETURNS text LANGUAGE plpgsql STABLE AS $$
BEGIN
  RETURN (SELECT json_agg(ARRAY[attname::text, format_type(atttypid, atttypmod)] ORDER BY attnum)
          FROM pg_attribute WHERE attrelid = relation AND attnum > 0 AND NOT attisdropped);
END
$$;

GRANT EXECUTE ON FUNCTION @pgx@.pgx_js_row, @pgx@.pgx_js_columns TO PUBLIC;

-- Any role may read a function's source in pg_proc, and so it is with these.
CREATE TABLE IF NOT EXISTS @pgx@.pgx_js_modules (
  name text PRIMARY KEY,
  source text NOT NULL,
  autoload boolean NOT NULL DEFAULT false
);
GRANT SELECT ON @pgx@.pgx_js_modules TO PUBLIC;
