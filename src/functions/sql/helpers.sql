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

-- The name and type of each column. A domain is the type under it, and an extension's type has no schema.
CREATE OR REPLACE FUNCTION @pgx@.pgx_js_columns(relation oid) RETURNS text LANGUAGE plpgsql STABLE AS $$
BEGIN
  RETURN (SELECT json_agg(ARRAY[attname::text, CASE WHEN atttypid < 16384 THEN format_type(atttypid, atttypmod) ELSE (
      WITH RECURSIVE under(id, modifier, brackets, depth) AS (
        SELECT atttypid, atttypmod, '', 0
        UNION ALL
        SELECT CASE typtype WHEN 'd' THEN typbasetype ELSE typelem END, CASE typtype WHEN 'd' THEN typtypmod ELSE modifier END,
          CASE typtype WHEN 'd' THEN brackets ELSE '[]' END, depth + 1
        FROM under JOIN pg_type t ON t.oid = id WHERE typtype = 'd' OR (typcategory = 'A' AND typelem <> 0))
      SELECT regexp_replace(format_type(id, modifier), '^.*[.](?=geography|geometry|citext)', '') || brackets
      FROM under ORDER BY depth DESC LIMIT 1) END] ORDER BY attnum)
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
