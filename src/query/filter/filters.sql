-- MongoDB's rules for reaching and comparing values inside jsonb.
-- Indexes store what is made from pgx_key, so a change to its results needs a new format version.
-- Boot drops no function that has left this file, so a running pgx of format 1 keeps those that only it calls.

-- The name that $type knows a value by. It is the one test for a tag in SQL, and agrees with TAGS in values/tags.ts.
CREATE OR REPLACE FUNCTION @pgx@.pgx_type(value jsonb) RETURNS text LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 10 AS $$
BEGIN
  RETURN CASE jsonb_typeof(value)
    WHEN 'boolean' THEN 'bool'
    WHEN 'number' THEN CASE WHEN value::numeric = trunc(value::numeric) AND value::numeric BETWEEN -2147483648 AND 2147483647 THEN 'int' ELSE 'double' END
    WHEN 'object' THEN CASE
      WHEN NOT value ?| '{$date,$numberLong,$binary}' THEN 'object'
      WHEN value - '$date' = '{}' AND CASE WHEN (value #>> '{$date,$numberLong}') COLLATE "C" ~ '^-?\d{1,16}$'
        THEN abs((value #>> '{$date,$numberLong}')::int8) <= 8640000000000000
        ELSE (value ->> '$date') COLLATE "C" ~ '^\d{4}-(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])T([01]\d|2[0-3]):[0-5]\d:[0-5]\d(\.\d+)?(Z|[+-]\d\d:\d\d)$' END THEN 'date'
      WHEN value - '$numberLong' = '{}' AND jsonb_typeof(value -> '$numberLong') = 'string' AND value ->> '$numberLong' ~ '^-?\d+$' THEN 'long'
      WHEN value - '$binary' = '{}' AND jsonb_typeof(value #> '{$binary,base64}') = 'string' THEN 'binData'
      ELSE 'object' END
    ELSE jsonb_typeof(value) END;
END
$$;

-- A number or a BigInt as numeric; NULL for anything else.
CREATE OR REPLACE FUNCTION @pgx@.pgx_number(value jsonb) RETURNS numeric LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 10 AS $$
BEGIN
  IF jsonb_typeof(value) = 'number' THEN RETURN value::numeric; END IF;
  IF @pgx@.pgx_type(value) = 'long' THEN RETURN (value ->> '$numberLong')::numeric; END IF;
  RETURN NULL;
END
$$;

-- [rank of the type, value], which jsonb orders as MongoDB orders values. NULL for null.
CREATE OR REPLACE FUNCTION @pgx@.pgx_key(value jsonb) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 10 AS $$
DECLARE
  kind text := jsonb_typeof(value);
  iso text;
BEGIN
  IF kind = 'number' THEN RETURN '[1]'::jsonb || value; END IF;
  IF kind = 'string' THEN RETURN '[2]'::jsonb || value; END IF;
  kind := @pgx@.pgx_type(value);
  IF kind = 'date' THEN
    IF jsonb_typeof(value -> '$date') = 'object' THEN RETURN jsonb_build_array(7, (value #>> '{$date,$numberLong}')::numeric); END IF;
    -- Counted from the first of the month, 400 years on, so that no day that matched the pattern can raise an error.
    iso := value ->> '$date';
    RETURN jsonb_build_array(7, floor(1000 * (
      (make_date(left(iso, 4)::int + 400, substr(iso, 6, 2)::int, 1) - make_date(2370, 1, 1) + substr(iso, 9, 2)::int - 1) * 86400::numeric
      + substr(iso, 12, 2)::int * 3600 + substr(iso, 15, 2)::int * 60
      + CASE WHEN right(iso, 1) = 'Z' THEN left(substr(iso, 18), -1)::numeric
        ELSE left(substr(iso, 18), -6)::numeric - left(right(iso, 6), 3)::int * 3600 - (left(right(iso, 6), 1) || right(iso, 2))::int * 60 END)));
  END IF;
  RETURN CASE kind
    WHEN 'long' THEN jsonb_build_array(1, (value ->> '$numberLong')::numeric)
    WHEN 'object' THEN jsonb_build_array(3, value)
    WHEN 'array' THEN jsonb_build_array(4, value)
    WHEN 'binData' THEN jsonb_build_array(5, CASE WHEN value #>> '{$binary,base64}' ~ '^([A-Za-z0-9+/]{4})*([A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?$'
      THEN encode(decode(value #>> '{$binary,base64}', 'base64'), 'hex') END)
    WHEN 'bool' THEN jsonb_build_array(6, value)
  END;
END
$$;

-- Every value at a path, through lists and by position. NULL stands for a place where it is missing.
CREATE OR REPLACE FUNCTION @pgx@.pgx_reach(root jsonb, path text[], spread boolean) RETURNS jsonb[] LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE COST 10 AS $$
DECLARE
  level jsonb[] := ARRAY[root];
  below jsonb[];
  step text;
  node jsonb;
BEGIN
  FOREACH step IN ARRAY path LOOP
    below := '{}';
    FOREACH node IN ARRAY level LOOP
      IF jsonb_typeof(node) IS DISTINCT FROM 'array' THEN
        below := array_append(below, node -> step);
      ELSIF step ~ '^(0|[1-9][0-9]{0,8})$' THEN
        below := array_append(below, node -> step::int) || ARRAY(SELECT item -> step FROM jsonb_array_elements(node) AS item WHERE item -> step IS NOT NULL);
      ELSE
        below := below || ARRAY(SELECT item -> step FROM jsonb_array_elements(node) AS item WHERE jsonb_typeof(item) = 'object' AND NOT item ?| '{$date,$numberLong,$binary}');
      END IF;
    END LOOP;
    level := below;
  END LOOP;
  IF spread THEN
    below := level;
    FOREACH node IN ARRAY below LOOP
      IF jsonb_typeof(node) = 'array' THEN level := level || ARRAY(SELECT jsonb_array_elements(node)); END IF;
    END LOOP;
  END IF;
  RETURN level;
END
$$;

-- -1, 0 or 1. Lists are ordered element by element, where jsonb would go by their length.
CREATE OR REPLACE FUNCTION @pgx@.pgx_order(a jsonb, b jsonb) RETURNS int LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 10 AS $$
DECLARE
  side int;
BEGIN
  IF jsonb_typeof(a) <> 'array' OR jsonb_typeof(b) <> 'array' THEN
    RETURN sign(jsonb_cmp(coalesce(@pgx@.pgx_key(a), '[0]'), coalesce(@pgx@.pgx_key(b), '[0]')));
  END IF;
  FOR i IN 0 .. least(jsonb_array_length(a), jsonb_array_length(b)) - 1 LOOP
    side := @pgx@.pgx_order(a -> i, b -> i);
    IF side <> 0 THEN RETURN side; END IF;
  END LOOP;
  RETURN sign(jsonb_array_length(a) - jsonb_array_length(b));
END
$$;

-- Whether some item of the operand's own type stands in that relation to it.
CREATE OR REPLACE FUNCTION @pgx@.pgx_compare(items jsonb[], comparison text, operand jsonb) RETURNS boolean LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 10 AS $$
DECLARE
  wanted jsonb := @pgx@.pgx_key(operand);
  item jsonb;
  found_key jsonb;
  side int;
BEGIN
  FOREACH item IN ARRAY items LOOP
    found_key := @pgx@.pgx_key(item);
    CONTINUE WHEN (found_key -> 0 = wanted -> 0) IS NOT TRUE;
    side := CASE WHEN jsonb_typeof(item) = 'array' THEN @pgx@.pgx_order(item, operand) ELSE jsonb_cmp(found_key, wanted) END;
    IF (side < 0 AND comparison IN ('<', '<=')) OR (side > 0 AND comparison IN ('>', '>=')) OR (side = 0 AND comparison IN ('<=', '>=')) THEN RETURN true; END IF;
  END LOOP;
  RETURN false;
END
$$;

-- The strings among the items, as one text to search.
CREATE OR REPLACE FUNCTION @pgx@.pgx_words(items jsonb[]) RETURNS text LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN RETURN array_to_string(ARRAY(SELECT item #>> '{}' FROM unnest(items) AS item WHERE jsonb_typeof(item) = 'string'), ' '); END
$$;

-- Text as JavaScript sees it without the u flag: each character past U+FFFF becomes two, its surrogates moved up to U+10000.
CREATE OR REPLACE FUNCTION @pgx@.pgx_utf16(subject text) RETURNS text LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 10 AS $$
BEGIN
  IF octet_length(subject) = length(subject) OR subject !~ '[\U00010000-\U0010ffff]' THEN RETURN subject; END IF;
  RETURN array_to_string(ARRAY(
    SELECT CASE WHEN ascii(letter) < 65536 THEN letter ELSE chr(65536 + (ascii(letter) - 65536) / 1024) || chr(66560 + ascii(letter) % 1024) END
    FROM unnest(string_to_array(subject, NULL)) AS letter), '');
END
$$;

-- The result of a user's SQL as an undeclared value.
CREATE OR REPLACE FUNCTION @pgx@.pgx_any_json(value anyelement) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
  IF num_nulls(value) = 1 THEN RETURN 'null'; END IF;
  CASE pg_typeof(value)
    WHEN 'timestamptz'::regtype, 'timestamp'::regtype THEN RETURN @pgx@.pgx_instant_json(extract(epoch FROM value));
    WHEN 'int8'::regtype, 'numeric'::regtype THEN RETURN @pgx@.pgx_number_json(value);
    WHEN 'bytea'::regtype THEN RETURN @pgx@.pgx_bytes_json(value);
    WHEN 'interval'::regtype THEN RETURN @pgx@.pgx_interval_json(value);
    ELSE RETURN to_jsonb(value);
  END CASE;
END
$$;
CREATE OR REPLACE FUNCTION @pgx@.pgx_any_json(value text) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN RETURN coalesce(to_jsonb(value), 'null'); END
$$;

-- The wanted keys of an object, for `returning`.
CREATE OR REPLACE FUNCTION @pgx@.pgx_pick(root jsonb, keys text[]) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 10 AS $$
DECLARE
  picked jsonb := '{}';
  wanted text;
BEGIN
  FOREACH wanted IN ARRAY keys LOOP
    IF root ? wanted THEN picked := picked || jsonb_build_object(wanted, root -> wanted); END IF;
  END LOOP;
  RETURN picked;
END
$$;

-- Runs an expression on $1; `kind` is a NULL of its type. Citus cannot send a subquery inside another to its workers, but it can send this.
CREATE OR REPLACE FUNCTION @pgx@.pgx_evaluate(subject anyelement, expression text, kind anycompatible) RETURNS anycompatible LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
  EXECUTE 'SELECT ' || expression INTO kind USING subject;
  RETURN kind;
END
$$;
