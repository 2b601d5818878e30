-- Lists, sets and objects.

CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_last(items anyarray) RETURNS anyelement LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN RETURN items[cardinality(items)]; END
$$;

-- A list as it is, and any other value as a list of one. Null and missing give NULL.
CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_spread(value jsonb) RETURNS jsonb LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
  SELECT CASE WHEN jsonb_typeof(value) = 'array' THEN value ELSE '[]' || nullif(value, 'null') END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_items(list jsonb) RETURNS jsonb[] LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN RETURN ARRAY(SELECT jsonb_array_elements(list)); END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_element(op text, list jsonb, place jsonb) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
  IF 'null' IN (coalesce(list, 'null'), coalesce(place, 'null')) THEN RETURN 'null'; END IF;
  RETURN @pgx@.pgx_expr_expect(op, list, 'array') -> @pgx@.pgx_expr_whole(op, place);
END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_index_of_item(op text, list jsonb, value jsonb, given_start jsonb, given_end jsonb) RETURNS int LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
  wanted jsonb := @pgx@.pgx_expr_identity(value);
  item jsonb;
BEGIN
  IF @pgx@.pgx_expr_expect(op, list, 'array') IS NULL THEN RETURN NULL; END IF;
  FOR i IN @pgx@.pgx_expr_whole(op, given_start, 0) .. least(@pgx@.pgx_expr_whole(op, given_end, 0), jsonb_array_length(list)) - 1 LOOP
    item := list -> i;
    IF @pgx@.pgx_expr_identity(item) = wanted THEN RETURN i; END IF;
  END LOOP;
  RETURN -1;
END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_in(op text, value jsonb, list jsonb) RETURNS boolean LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
  list := @pgx@.pgx_expr_expect(op, list, 'array', true);
  IF jsonb_typeof(value) IN ('string', 'boolean', 'null') THEN RETURN list @> value; END IF;
  RETURN @pgx@.pgx_expr_index_of_item(op, list, value, '0', '2147483647') >= 0;
END
$$;

-- `args` is a list and a count, or a list, a position and a count.
CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_slice(op text, args jsonb[]) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
  items jsonb[];
  start int8;
  wanted int8;
BEGIN
  IF 'null' IN (coalesce(args[1], 'null'), coalesce(args[2], 'null')) THEN RETURN NULL; END IF;
  items := @pgx@.pgx_expr_items(@pgx@.pgx_expr_expect(op, args[1], 'array'));
  start := @pgx@.pgx_expr_whole(op, args[2]);
  IF cardinality(args) = 2 THEN wanted := abs(start); start := least(start, 0);
  ELSE wanted := @pgx@.pgx_expr_whole(op, args[3], 1, false);
  END IF;
  IF wanted IS NULL THEN RETURN NULL; END IF;
  start := CASE WHEN start < 0 THEN greatest(cardinality(items) + start, 0) ELSE least(start, cardinality(items)) END;
  RETURN to_jsonb(items[start + 1 : least(start + wanted, cardinality(items))]);
END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_reversed(list jsonb) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN RETURN to_jsonb(ARRAY(SELECT item FROM jsonb_array_elements(list) WITH ORDINALITY AS items(item, n) ORDER BY n DESC)); END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_range(op text, given_start jsonb, given_end jsonb, given_step jsonb) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
  start int8 := @pgx@.pgx_expr_whole(op, given_start);
  stop int8 := @pgx@.pgx_expr_whole(op, given_end);
  step int8 := @pgx@.pgx_expr_whole(op, given_step);
BEGIN
  IF step = 0 THEN PERFORM @pgx@.pgx_expr_fail(op, 'needs a step other than 0'); END IF;
  IF (stop - start) / step > 1000000 THEN PERFORM @pgx@.pgx_expr_fail(op, 'gives 1000000 numbers at most'); END IF;
  RETURN to_jsonb(ARRAY(SELECT generate_series(start, stop - sign(step)::int, step)));
END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_zip(op text, lists jsonb[], longest boolean, defaults jsonb[]) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
  list jsonb;
  size int;
BEGIN
  FOREACH list IN ARRAY lists LOOP
    IF @pgx@.pgx_expr_expect(op, list, 'array') IS NULL THEN RETURN NULL; END IF;
    size := CASE WHEN longest THEN greatest(size, jsonb_array_length(list)) ELSE least(size, jsonb_array_length(list)) END;
  END LOOP;
  RETURN to_jsonb(ARRAY(
    SELECT to_jsonb(ARRAY(SELECT coalesce(lists[n] -> i, defaults[n]) FROM generate_subscripts(lists, 1) AS n)) FROM generate_series(0, size - 1) AS i));
END
$$;

-- For $top and its kin. Each entry is a list of the output and then its keys; this gives the outputs in order.
CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_ranked(entries jsonb, descending boolean[]) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  items jsonb[] := @pgx@.pgx_expr_items(entries);
BEGIN
  FOR i IN REVERSE cardinality(descending) .. 1 LOOP
    items := ARRAY(
      SELECT item FROM unnest(items) WITH ORDINALITY AS listed(item, n), @pgx@.pgx_expr_sort_key(item -> i, descending[i]) AS tokens
      ORDER BY CASE WHEN descending[i] THEN tokens END DESC, tokens, n);
  END LOOP;
  RETURN to_jsonb(ARRAY(SELECT item -> 0 FROM unnest(items) AS item));
END
$$;

-- $firstN, $lastN, $minN, $maxN, $topN and $bottomN.
CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_take(op text, list jsonb, n jsonb) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
  wanted int := @pgx@.pgx_expr_whole(op, n, 1);
BEGIN
  list := @pgx@.pgx_expr_expect(op, list, 'array', true);
  IF op IN ('$minN', '$maxN') THEN
    list := to_jsonb(@pgx@.pgx_sort_items(array_remove(@pgx@.pgx_expr_items(list), 'null'), jsonb_build_array(jsonb_build_object('descending', op = '$maxN'))));
  END IF;
  RETURN @pgx@.pgx_expr_slice(op, ARRAY[list, to_jsonb(CASE WHEN op IN ('$lastN', '$bottomN') THEN -wanted ELSE wanted END)]);
END
$$;

-- Each value once, in MongoDB's order.
CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_distinct(list jsonb) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  RETURN to_jsonb(ARRAY(
    SELECT DISTINCT ON (@pgx@.pgx_expr_key(item)) item FROM (SELECT DISTINCT jsonb_array_elements(list) AS item) AS items ORDER BY @pgx@.pgx_expr_key(item)));
END
$$;

-- The elements of a list that another has too, or that it lacks.
CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_among(list jsonb, other jsonb, shared boolean) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  RETURN to_jsonb(ARRAY(
    SELECT item FROM jsonb_array_elements(list) AS item
    WHERE (@pgx@.pgx_expr_identity(item) IN (SELECT @pgx@.pgx_expr_identity(theirs) FROM jsonb_array_elements(other) AS theirs)) = shared));
END
$$;

-- $concatArrays, $setUnion, $setIntersection and $setDifference.
CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_combined(op text, lists jsonb[]) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
  list jsonb;
  result jsonb;
BEGIN
  IF op = '$setDifference' AND coalesce(lists[2], 'null') = 'null' THEN RETURN NULL; END IF;
  FOREACH list IN ARRAY lists LOOP
    IF @pgx@.pgx_expr_expect(op, list, 'array') IS NULL THEN RETURN NULL; END IF;
    result := CASE WHEN result IS NULL THEN list WHEN op IN ('$concatArrays', '$setUnion') THEN result || list
      ELSE @pgx@.pgx_expr_among(result, list, op = '$setIntersection') END;
  END LOOP;
  IF op = '$concatArrays' THEN RETURN coalesce(result, '[]'); END IF;
  IF op <> '$setDifference' THEN RETURN @pgx@.pgx_expr_distinct(coalesce(result, '[]')); END IF;
  RETURN to_jsonb(ARRAY(
    SELECT (array_agg(item))[1] FROM jsonb_array_elements(result) WITH ORDINALITY AS items(item, n) GROUP BY @pgx@.pgx_expr_identity(item) ORDER BY min(n)));
END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_set_test(op text, lists jsonb[]) RETURNS boolean LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
  head jsonb := @pgx@.pgx_expr_expect(op, lists[1], 'array', true);
  list jsonb;
BEGIN
  FOREACH list IN ARRAY lists[2:] LOOP
    list := @pgx@.pgx_expr_expect(op, list, 'array', true);
    IF @pgx@.pgx_expr_among(head, list, false) <> '[]' OR op = '$setEquals' AND @pgx@.pgx_expr_among(list, head, false) <> '[]' THEN RETURN false; END IF;
  END LOOP;
  RETURN true;
END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_merged(op text, objects jsonb) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
  RETURN (SELECT coalesce(jsonb_object_agg(name, value ORDER BY n), '{}')
    FROM jsonb_array_elements(objects) WITH ORDINALITY AS items(item, n), jsonb_each(@pgx@.pgx_expr_expect(op, item, 'object')) AS members(name, value));
END
$$;

-- A user's key that looks like a tag is stored with one more $.
CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_stored_key(op text, name jsonb) RETURNS text LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN RETURN regexp_replace(@pgx@.pgx_expr_expect(op, name, 'string', true) #>> '{}', '^(\$+(date|binary|numberLong))$', '$\1'); END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_field(op text, target jsonb, name jsonb) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
  stored text := @pgx@.pgx_expr_stored_key(op, name);
BEGIN
  RETURN CASE WHEN target = 'null' THEN target ELSE target -> stored END;
END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_entries(target jsonb) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  RETURN to_jsonb(ARRAY(
    SELECT jsonb_build_object('k', regexp_replace(name, '^\$(\$+(date|binary|numberLong))$', '\1'), 'v', value) FROM jsonb_each(target) AS members(name, value)));
END
$$;

CREATE OR REPLACE FUNCTION @pgx@.pgx_expr_from_entries(op text, list jsonb) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  IF EXISTS (SELECT FROM jsonb_array_elements(list) AS item WHERE jsonb_typeof(item) <> jsonb_typeof(list -> 0) OR NOT CASE jsonb_typeof(item)
    WHEN 'array' THEN jsonb_array_length(item) = 2 WHEN 'object' THEN item ?& '{k,v}' AND item - 'k' - 'v' = '{}' ELSE false END)
  THEN
    PERFORM @pgx@.pgx_expr_fail(op, 'needs a list of pairs, all as [key, value] or all as {k, v}');
  END IF;
  RETURN (SELECT coalesce(jsonb_object_agg(@pgx@.pgx_expr_stored_key(op, coalesce(item -> 'k', item -> 0)), coalesce(item -> 'v', item -> 1)), '{}')
    FROM jsonb_array_elements(list) AS item);
END
$$;
