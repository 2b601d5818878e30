-- Arrays of any number of dimensions, to and from JSON.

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
