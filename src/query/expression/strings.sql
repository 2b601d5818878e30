-- Strings, and conversions between types.

-- What $toString gives; NULL for a value that has no text.
CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_text(value jsonb) RETURNS text LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  RETURN CASE @pgx@.pgx_expr_kind(value)
    WHEN 'string' THEN value #>> '{}'
    WHEN 'boolean' THEN value::text
    WHEN 'number' THEN CASE WHEN jsonb_typeof(value) = 'object' THEN @pgx@.pgx_scalar_text(value)
      WHEN abs(value::numeric) BETWEEN 1e15 AND 9007199254740992 THEN value::text ELSE value::float8::text END
    WHEN 'date' THEN to_char(@pgx@.pgx_expr_as_date(value, '') AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"') END;
END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_loose_text(op text, value jsonb) RETURNS text LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
  IF @pgx@.pgx_expr_kind(value) IN ('string', 'number', 'date') THEN RETURN @pgx@.pgx_expr_text(value); END IF;
  RETURN coalesce(@pgx@.pgx_expr_as_string(value, op), '');
END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_concat(op text, items jsonb[]) RETURNS text LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
  joined text := '';
  item jsonb;
BEGIN
  FOREACH item IN ARRAY items LOOP
    joined := joined || @pgx@.pgx_expr_as_string(item, op);
    EXIT WHEN joined IS NULL;
  END LOOP;
  RETURN joined;
END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_substring(op text, subject text, start jsonb, wanted jsonb) RETURNS text LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN RETURN left(substr(subject, least(@pgx@.pgx_expr_whole(op, start, 0), length(subject)) + 1), @pgx@.pgx_expr_whole(op, wanted, 0)); END
$$;

-- A negative count takes the rest.
CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_bytes(op text, subject text, given_start jsonb, given_count jsonb) RETURNS text LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
  bytes bytea := convert_to(subject, 'UTF8');
  start numeric := trunc(@pgx@.pgx_expr_digits(@pgx@.pgx_expr_expect(op, given_start, 'number', true)));
  wanted numeric := trunc(@pgx@.pgx_expr_digits(@pgx@.pgx_expr_expect(op, given_count, 'number', true)));
  edge int;
BEGIN
  IF start < 0 THEN PERFORM @pgx@.pgx_expr_fail(op, 'needs a start from 0 up'); END IF;
  start := least(start, length(bytes));
  wanted := least(CASE WHEN wanted >= 0 THEN wanted END, length(bytes) - start);
  FOREACH edge IN ARRAY ARRAY[start, start + wanted] LOOP
    CONTINUE WHEN edge = length(bytes);
    IF get_byte(bytes, edge) BETWEEN 128 AND 191 THEN PERFORM @pgx@.pgx_expr_fail(op, 'would cut a character in two; use $substrCP'); END IF;
  END LOOP;
  RETURN convert_from(substr(bytes, start::int + 1, wanted::int), 'UTF8');
END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_index_of_text(op text, subject text, given_part jsonb, given_start jsonb, given_end jsonb, in_bytes boolean) RETURNS int LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
  part text;
  start int;
  stop int;
  place int;
BEGIN
  IF subject IS NULL THEN RETURN NULL; END IF;
  part := @pgx@.pgx_expr_expect(op, given_part, 'string', true) #>> '{}';
  start := @pgx@.pgx_expr_whole(op, given_start, 0);
  stop := least(@pgx@.pgx_expr_whole(op, given_end, 0), CASE WHEN in_bytes THEN octet_length(subject) ELSE length(subject) END);
  IF start > stop THEN RETURN -1; END IF;
  place := CASE WHEN in_bytes THEN position(convert_to(part, 'UTF8') IN substr(convert_to(subject, 'UTF8'), start + 1, stop - start))
    ELSE strpos(substr(subject, start + 1, stop - start), part) END;
  RETURN CASE WHEN place = 0 THEN -1 ELSE start + place - 1 END;
END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_split(op text, subject jsonb, separator jsonb) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  parts text[];
BEGIN
  IF 'null' IN (subject, separator) THEN RETURN NULL; END IF;
  parts := string_to_array(@pgx@.pgx_expr_as_string(subject, op), @pgx@.pgx_expr_as_string(separator, op));
  IF separator = '""' THEN PERFORM @pgx@.pgx_expr_fail(op, 'needs a separator that is not empty'); END IF;
  RETURN CASE WHEN subject = '""' THEN '[""]' ELSE to_jsonb(parts) END;
END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_trim(op text, subject text, given_chars jsonb) RETURNS text LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  chars text := @pgx@.pgx_expr_as_string(given_chars, op);
BEGIN
  RETURN CASE op WHEN '$ltrim' THEN ltrim(subject, chars) WHEN '$rtrim' THEN rtrim(subject, chars) ELSE btrim(subject, chars) END;
END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_replace(subject text, part text, replacement text, everywhere boolean) RETURNS text LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  place int := strpos(subject, part);
BEGIN
  IF NOT everywhere THEN RETURN CASE WHEN place = 0 THEN subject ELSE overlay(subject PLACING replacement FROM place FOR length(part)) END; END IF;
  IF part <> '' THEN RETURN replace(subject, part, replacement); END IF;
  RETURN array_to_string(ARRAY[''] || string_to_array(subject, NULL) || ARRAY[''], replacement);
END
$$;

-- A list of {match, idx, captures}. PostgreSQL 14 cannot say where a match is, so each is replaced by a mark, and the gaps are measured.
CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_matches(subject text, pattern text, every boolean) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
  flags text := CASE WHEN every THEN 'g' ELSE '' END;
  mark text := chr(1);
  gaps text[];
  groups text[];
  matches jsonb[] := '{}';
  place int := 0;
BEGIN
  WHILE strpos(subject, mark) > 0 LOOP mark := chr(1) || md5(mark || subject) || chr(2); END LOOP;
  gaps := string_to_array(regexp_replace(subject, pattern, mark, flags), mark);
  -- The pattern's first group is the whole match.
  FOR groups IN SELECT regexp_matches(subject, pattern, flags) LOOP
    place := place + length(gaps[cardinality(matches) + 1]);
    EXIT WHEN place = length(subject) AND cardinality(matches) > 0;
    matches := array_append(matches, jsonb_build_object('match', groups[1], 'idx', place, 'captures', groups[2:]));
    place := place + length(groups[1]);
  END LOOP;
  RETURN to_jsonb(matches);
END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_type(value jsonb) RETURNS text LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN RETURN coalesce(@pgx@.pgx_type(value), 'missing'); END
$$;

-- A value that is neither null nor missing, as another type. Where it cannot be one, this gives NULL, or with `raises` an error.
CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_convert(op text, value jsonb, target text, raises boolean) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  kind text := @pgx@.pgx_expr_kind(value);
  spelled text := value #>> '{}';
  amount numeric;
  result jsonb;
BEGIN
  IF kind = 'null' THEN RETURN NULL; END IF;
  IF target = 'bool' THEN RETURN to_jsonb(value NOT IN ('false', '0', @pgx@.pgx_bigint_json(0))); END IF;
  IF target = 'string' THEN result := to_jsonb(@pgx@.pgx_expr_text(value));
  -- pgx's ids are strings.
  ELSIF target = 'objectId' THEN result := CASE kind WHEN 'string' THEN value END;
  ELSIF target = 'date' AND kind IN ('date', 'string') THEN
    result := CASE kind WHEN 'date' THEN value ELSE @pgx@.pgx_instant_json(@pgx@.pgx_expr_millis(@pgx@.pgx_expr_parse_date(spelled, NULL, NULL, NULL)) * 0.001) END;
  ELSE
    amount := CASE
      WHEN kind = 'number' THEN @pgx@.pgx_expr_digits(value)
      WHEN kind = 'boolean' AND target <> 'date' THEN value::boolean::int
      WHEN kind = 'date' AND target <> 'int' THEN @pgx@.pgx_expr_millis(@pgx@.pgx_expr_as_date(value, op))
      WHEN kind = 'string' AND length(spelled) < 1000 AND spelled ~ CASE WHEN target IN ('int', 'long') THEN '^[+-]?[0-9]+$'
        ELSE '^[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,3})?$' END THEN spelled::numeric END;
    result := CASE
      WHEN target = 'int' AND trunc(amount) BETWEEN -2147483648 AND 2147483647 THEN to_jsonb(trunc(amount))
      WHEN target = 'long' AND trunc(amount) BETWEEN -9223372036854775808 AND 9223372036854775807 THEN @pgx@.pgx_bigint_json(amount)
      WHEN target = 'double' AND (amount = 0 OR abs(amount) BETWEEN 5e-324 AND 1.7976931348623157e308) THEN to_jsonb(amount::float8)
      WHEN target = 'decimal' THEN to_jsonb(amount)
      WHEN target = 'date' AND amount BETWEEN -2.1e14 AND 8.64e15 THEN @pgx@.pgx_instant_json(trunc(amount) * 0.001) END;
  END IF;
  IF result IS NULL AND raises THEN
    PERFORM @pgx@.pgx_expr_fail(op, 'cannot convert ' || @pgx@.pgx_expr_kind_name(kind) || ' of a document to ' || target);
  END IF;
  RETURN result;
END
$$;
