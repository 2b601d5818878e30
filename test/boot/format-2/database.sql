-- A database of format 2, as pgx wrote it from schemas.js beside this file (pg_dump --inserts --no-owner).
-- Every later release must open it, so never edit it or dump it again: a new format gets a new folder.
SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;

CREATE SCHEMA shop;

CREATE EXTENSION IF NOT EXISTS pg_trgm WITH SCHEMA public;

COMMENT ON EXTENSION pg_trgm IS 'text similarity measurement and index searching based on trigrams';

CREATE FUNCTION shop.pgx_add(stored jsonb, amount jsonb, label text) RETURNS jsonb
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $$
  SELECT coalesce(
    -- Only numbers lie between two numbers. The last test is whether a double's text has all its digits. That is a setting,
    -- which may change under a kept plan, so the test names `amount`: the planner then cannot work it out for good.
    CASE WHEN stored BETWEEN '-4e15' AND '4e15' AND amount BETWEEN '-4e15' AND '4e15' AND (amount::float8 * 0 + 0.1 + 0.2)::text <> '0.3'
      THEN (stored::float8 + amount::float8)::text::jsonb END,
    "shop".pgx_arithmetic('inc', coalesce(nullif(stored, 'null'), '0'), amount, label))
$$;

CREATE FUNCTION shop.pgx_adopt_xattrs(xattrs json, hash text) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE
    AS $_$
BEGIN
  IF coalesce(json_typeof(xattrs), 'null') = 'null' THEN RETURN '{}'; END IF;
  IF json_typeof(xattrs) <> 'object' THEN RAISE data_exception; END IF;
  RETURN regexp_replace(xattrs::jsonb::text, '([{ ]")([$]+(date|binary|numberLong)": )', E'\\1$\\2', 'g');
EXCEPTION WHEN data_exception THEN
  RETURN "shop".pgx_refuse_document(hash, NULL, 'has xattrs that are not an object, or hold a NUL. Mend that row with SQL');
END
$_$;

CREATE FUNCTION shop.pgx_all(root jsonb, path jsonpath) RETURNS jsonb
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $$
  SELECT nullif(jsonb_path_query_array(root, path), '[]')
$$;

CREATE FUNCTION shop.pgx_all(root jsonb, path text[], spread boolean) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT COST 5 PARALLEL SAFE
    AS $$
BEGIN RETURN nullif(to_jsonb(array_remove("shop".pgx_reach2(root, path, spread, false), NULL)), '[]'); END
$$;

CREATE FUNCTION shop.pgx_among(value jsonb, keys jsonb[]) RETURNS boolean
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $$
  SELECT CASE WHEN jsonb_typeof(value) = 'array' THEN "shop".pgx_some_among(value, keys) ELSE "shop".pgx_key2(value, NULL) = ANY(keys) END
$$;

CREATE FUNCTION shop.pgx_any_json(value anyelement) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $$
BEGIN
  IF num_nulls(value) = 1 THEN RETURN 'null'; END IF;
  CASE pg_typeof(value)
    WHEN 'timestamptz'::regtype, 'timestamp'::regtype THEN RETURN "shop".pgx_instant_json(extract(epoch FROM value));
    WHEN 'int8'::regtype, 'numeric'::regtype THEN RETURN "shop".pgx_number_json(value);
    WHEN 'bytea'::regtype THEN RETURN "shop".pgx_bytes_json(value);
    WHEN 'interval'::regtype THEN RETURN "shop".pgx_interval_json(value);
    ELSE RETURN to_jsonb(value);
  END CASE;
END
$$;

CREATE FUNCTION shop.pgx_any_json(value text) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $$
BEGIN RETURN coalesce(to_jsonb(value), 'null'); END
$$;

CREATE FUNCTION shop.pgx_append(stored jsonb, items jsonb, label text) RETURNS jsonb
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $_$
  SELECT CASE WHEN jsonb_typeof(stored) = 'array' THEN stored || items WHEN stored IS NULL OR stored = 'null' THEN items
    ELSE "shop".pgx_refuse(label, 'cannot take $push, which needs a list', jsonb_typeof(stored)) END
$_$;

CREATE FUNCTION shop.pgx_apply(root jsonb, steps jsonb, computed jsonb[]) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $_$
DECLARE
  step jsonb;
  operand jsonb;
  picks jsonb;
  keys text[];
  written text[] := '{}';
BEGIN
  FOR i IN 0 .. jsonb_array_length(steps) - 1 LOOP
    step := steps -> i;
    operand := coalesce(step -> 'value', computed[(step ->> 'computed')::int]);
    -- A $rename whose source is absent.
    CONTINUE WHEN operand IS NULL AND step ->> 'op' = 'set';
    keys := '{}';
    FOR k IN 0 .. jsonb_array_length(step -> 'keys') - 1 LOOP keys := array_append(keys, step -> 'keys' ->> k); END LOOP;
    picks := computed[(step ->> 'picked')::int];
    IF step ? 'first' THEN
      SELECT to_jsonb(array_append(array_fill(NULL::jsonb, ARRAY[n::int - 1]), pick)) INTO picks
      FROM jsonb_array_elements(picks) WITH ORDINALITY AS list(pick, n) WHERE pick <> 'null' LIMIT 1;
      IF picks IS NULL THEN PERFORM "shop".pgx_refuse(step ->> 'label', 'has no element for $: none meets all the conditions of the filter on that list', ''); END IF;
    END IF;
    IF picks IS NOT NULL THEN step := step - 'value' || jsonb_build_object('picks', picks); END IF;
    IF step ? 'mayClash' THEN
      written := written || ARRAY(SELECT left(path::text, -1) || ',' FROM "shop".pgx_picked_paths(keys, picks) AS path);
    END IF;
    root := "shop".pgx_change(root, keys, step, operand);
  END LOOP;
  IF cardinality(written) > 1 THEN
    -- Sorted, a path comes just before those inside it.
    PERFORM FROM (SELECT path, lag(path) OVER (ORDER BY path COLLATE "C") AS before FROM unnest(written) AS path) AS paths
    WHERE starts_with(path, before) LIMIT 1;
    IF FOUND THEN
      PERFORM "shop".pgx_refuse(label, 'reaches a value that another path changes too; change each value once', '')
      FROM jsonb_to_recordset(steps) AS each(label text, picked int) ORDER BY picked LIMIT 1;
    END IF;
  END IF;
  RETURN root;
END
$_$;

CREATE FUNCTION shop.pgx_arithmetic(op text, stored jsonb, operand jsonb, label text) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $_$
DECLARE
  a numeric := "shop".pgx_number(stored);
  b numeric := "shop".pgx_number(operand);
  result numeric := CASE op WHEN 'inc' THEN a + b ELSE a * b END;
BEGIN
  IF result IS NULL THEN RETURN "shop".pgx_refuse(label, format('cannot take $%s, which needs numbers', op), ''); END IF;
  IF a = trunc(a) AND b = trunc(b) THEN
    IF 'object' IN (jsonb_typeof(stored), jsonb_typeof(operand)) THEN RETURN jsonb_build_object('$numberLong', trunc(result)::text); END IF;
    IF abs(result) <= 9007199254740991 THEN RETURN to_jsonb(trunc(result)); END IF;
    IF greatest(abs(a), abs(b)) <= 9007199254740991 THEN RETURN "shop".pgx_number_json(result); END IF;
  END IF;
  IF abs(result) > 1.7976931348623157e308 THEN RETURN "shop".pgx_refuse(label, 'would become too large for a number', ''); END IF;
  IF abs(result) < 5e-324 THEN RETURN '0'; END IF;
  RETURN "shop".pgx_text(CASE op WHEN 'inc' THEN a::float8 + b::float8 ELSE a::float8 * b::float8 END)::jsonb;
END
$_$;

CREATE FUNCTION shop.pgx_at(root jsonb, path text) RETURNS jsonb
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $_$
  SELECT coalesce(
    CASE WHEN path NOT LIKE '%.%' THEN root -> path
      WHEN path NOT LIKE '%.%.%' THEN root -> split_part(path, '.', 1) -> split_part(path, '.', 2)
      ELSE root -> split_part(path, '.', 1) -> split_part(path, '.', 2) -> split_part(path, '.', 3) END,
    "shop".pgx_all(root, ('$."' || replace(path, '.', '"."') || '"[*]')::jsonpath))
$_$;

CREATE FUNCTION shop.pgx_between(value jsonb, low jsonb, high jsonb, ends text) RETURNS boolean
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $$
  SELECT CASE jsonb_typeof(value)
    WHEN 'number' THEN "shop".pgx_key_between(value, low, high, ends)
    WHEN 'string' THEN "shop".pgx_key_between('[]' || value, low, high, ends)
    WHEN 'object' THEN CASE WHEN "shop".pgx_is_usual_date(value) THEN "shop".pgx_key_between(value, low, high, ends) ELSE "shop".pgx_slowly_between(value, low, high, ends) END
    ELSE "shop".pgx_slowly_between(value, low, high, ends)
  END
$$;

CREATE FUNCTION shop.pgx_between(value jsonb, low jsonb, high jsonb, ends text, near text[]) RETURNS boolean
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $_$
  SELECT CASE WHEN width_bucket((value ->> '$date') COLLATE "C", near) % 2 = 0 THEN false
    -- The same for the Dates in a list.
    WHEN jsonb_typeof(value) = 'array' AND NOT jsonb_path_match(value, '$."$date" >= $a && $."$date" < $b', jsonb_object('{a,b,c}', near), true) THEN false
    ELSE "shop".pgx_between(value, low, high, ends) END
$_$;

CREATE FUNCTION shop.pgx_bigint_json(amount numeric) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $_$
BEGIN RETURN jsonb_build_object('$numberLong', trunc(amount)::text); END
$_$;

CREATE FUNCTION shop.pgx_bits(value jsonb, positions integer[]) RETURNS boolean[]
    LANGUAGE plpgsql IMMUTABLE STRICT COST 20 PARALLEL SAFE
    AS $$
DECLARE
  amount numeric := "shop".pgx_number(value);
  bytes bytea;
  bits boolean[] := '{}';
  place int;
BEGIN
  IF amount IS NULL AND "shop".pgx_type(value) = 'binData' THEN
    bytes := "shop".pgx_json_bytes(value);
  ELSIF (amount = trunc(amount) AND amount BETWEEN -9223372036854775808 AND 9223372036854775807) IS NOT TRUE THEN
    RETURN NULL;
  END IF;
  FOREACH place IN ARRAY positions LOOP
    bits := array_append(bits, CASE WHEN bytes IS NULL THEN (amount::int8 >> least(place, 63)) & 1 = 1
      WHEN place / 8 < length(bytes) THEN get_bit(bytes, place) = 1 ELSE false END);
  END LOOP;
  RETURN bits;
END
$$;

CREATE FUNCTION shop.pgx_bitwise(stored jsonb, operations jsonb, label text) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $_$
DECLARE
  bits numeric := "shop".pgx_number(stored);
  is_bigint boolean := jsonb_typeof(stored) = 'object';
  mask int8;
BEGIN
  IF (bits = trunc(bits) AND bits BETWEEN -9223372036854775808 AND 9223372036854775807) IS NOT TRUE THEN
    RETURN "shop".pgx_refuse(label, 'cannot take $bit, which needs a whole number of 64 bits', '');
  END IF;
  FOR i IN 0 .. jsonb_array_length(operations) - 1 LOOP
    mask := "shop".pgx_number(operations -> i -> 1);
    is_bigint := is_bigint OR jsonb_typeof(operations -> i -> 1) = 'object';
    bits := CASE operations -> i ->> 0 WHEN 'and' THEN bits::int8 & mask WHEN 'or' THEN bits::int8 | mask ELSE bits::int8 # mask END;
  END LOOP;
  RETURN CASE WHEN is_bigint THEN "shop".pgx_bigint_json(bits) ELSE "shop".pgx_number_json(bits) END;
END
$_$;

CREATE FUNCTION shop.pgx_buffer_bytes(value jsonb) RETURNS bytea
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $_$
  SELECT CASE WHEN replace(value #>> '{$binary,base64}', E'\n', '') COLLATE "C" ~ '^(?:[A-Za-z0-9+/]{4})*(?:[A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?$'
    THEN decode(value #>> '{$binary,base64}', 'base64') END
$_$;

CREATE FUNCTION shop.pgx_by_collation(in_c anyelement, in_english anyelement) RETURNS anyelement
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $$
  SELECT CASE WHEN "shop".pgx_collation() = 'C' THEN in_c ELSE in_english END
$$;

CREATE FUNCTION shop.pgx_by_position(list jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT COST 1 PARALLEL SAFE
    AS $$
BEGIN RETURN coalesce((SELECT jsonb_object_agg(n - 1, item) FROM jsonb_array_elements(list) WITH ORDINALITY AS items(item, n)), '{}'); END
$$;

CREATE FUNCTION shop.pgx_bytes_json(value bytea) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $_$
BEGIN
  RETURN jsonb_build_object('$binary', jsonb_build_object('base64', replace(encode(value, 'base64'), E'\n', ''), 'subType', '00'));
END
$_$;

CREATE FUNCTION shop.pgx_change(node jsonb, keys text[], step jsonb, operand jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $_$
DECLARE
  op text := step ->> 'op';
  label text := step ->> 'label';
  missing boolean := node IS NULL OR node = 'null';
  removes boolean := op IN ('unset', 'pull', 'pop') AND array_position(keys, NULL) IS NULL;
  kind text;
  child jsonb;
  slot int;
BEGIN
  IF cardinality(keys) = 0 THEN
    CASE
      WHEN op = 'set' THEN RETURN operand;
      WHEN op = 'unset' THEN RETURN NULL;
      -- A value that was worked out in the type of an array column's elements.
      WHEN op = 'put' THEN
        RETURN CASE WHEN jsonb_typeof(node) = 'array' THEN "shop".pgx_refuse(label, 'is a row of an array; name its elements', '') ELSE step -> 'picks' END;
      WHEN op = 'merge' THEN RETURN "shop".pgx_merge(node, operand);
      WHEN op IN ('inc', 'mul') THEN RETURN "shop".pgx_arithmetic(op, CASE WHEN missing THEN '0' ELSE node END, operand, label);
      WHEN op = 'bit' THEN RETURN "shop".pgx_bitwise(CASE WHEN missing THEN '0' ELSE node END, operand, label);
      WHEN op IN ('min', 'max') THEN
        RETURN CASE WHEN missing OR sign(btarraycmp("shop".pgx_order_tokens(operand), "shop".pgx_order_tokens(node))) = (CASE op WHEN 'min' THEN -1 ELSE 1 END)
          THEN operand ELSE node END;
      WHEN missing THEN RETURN CASE WHEN removes THEN node ELSE "shop".pgx_change_list('[]', step, operand) END;
      WHEN jsonb_typeof(node) = 'array' THEN RETURN "shop".pgx_change_list(node, step, coalesce(operand, step -> 'picks'));
      ELSE RETURN "shop".pgx_refuse(label, format('cannot take $%s, which needs a list', op), '');
    END CASE;
  END IF;

  IF keys[1] IS NULL THEN
    IF jsonb_typeof(node) IS DISTINCT FROM 'array' THEN RETURN "shop".pgx_refuse(label, 'needs a list to choose elements from', ''); END IF;
    child := step - 'picks';
    RETURN to_jsonb(ARRAY(
      SELECT CASE WHEN pick <> 'null' THEN "shop".pgx_change(item, keys[2:], child || jsonb_build_object('picks', pick), operand) ELSE item END
      FROM ROWS FROM (jsonb_array_elements(node), jsonb_array_elements(step -> 'picks')) AS list(item, pick) WHERE item IS NOT NULL));
  END IF;
  IF missing THEN
    IF removes THEN RETURN node; END IF;
    node := '{}';
  END IF;
  kind := "shop".pgx_type(node);
  IF kind = 'object' THEN
    child := "shop".pgx_change(node -> keys[1], keys[2:], step, operand);
    RETURN CASE WHEN child IS NULL THEN node - keys[1] ELSE node || jsonb_build_object(keys[1], child) END;
  END IF;
  IF kind = 'array' AND step ? 'moves' THEN
    IF removes AND keys[1] ~ '^[0-9]+$' AND node #> keys IS NULL THEN RETURN node; END IF;
    RETURN "shop".pgx_refuse(label, 'is inside a list, where $rename does not reach', '');
  END IF;
  IF kind = 'array' AND keys[1] ~ '^(0|[1-9][0-9]{0,8})$' THEN
    slot := keys[1]::int;
    child := coalesce("shop".pgx_change(node -> slot, keys[2:], step, operand), 'null');
    IF slot < jsonb_array_length(node) THEN RETURN jsonb_set(node, keys[1:1], child); END IF;
    IF removes THEN RETURN node; END IF;
    IF slot - jsonb_array_length(node) > 100000 THEN RETURN "shop".pgx_refuse(label, 'is too far past the end of its list', ''); END IF;
    RETURN node || to_jsonb(array_append(array_fill('null'::jsonb, ARRAY[slot - jsonb_array_length(node)]), child));
  END IF;
  IF op = 'unset' AND removes THEN RETURN node; END IF;
  RETURN "shop".pgx_refuse(label, CASE WHEN kind = 'array' THEN 'leads into a list; name the element by its position, as parts.0.qty, or with $, $[] or $[name]'
    ELSE 'leads into a value that is not an object; replace that value instead' END, '');
END
$_$;

CREATE FUNCTION shop.pgx_change_list(stored jsonb, step jsonb, operand jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
DECLARE
  items jsonb[];
  cut int := (step ->> 'position')::int;
  keep int := (step ->> 'slice')::int;
BEGIN
  CASE step ->> 'op'
    WHEN 'pop' THEN RETURN stored - operand::int;
    WHEN 'pull' THEN
      RETURN to_jsonb(ARRAY(SELECT item FROM jsonb_array_elements(stored) WITH ORDINALITY AS list(item, n)
        WHERE n NOT IN (SELECT jsonb_array_elements(operand)::int) ORDER BY n));
    WHEN 'addToSet' THEN
      -- By key, since 5 and 5n are one value.
      RETURN stored || to_jsonb(ARRAY(SELECT item FROM (
        SELECT DISTINCT ON ("shop".pgx_key2(item)) item, n FROM jsonb_array_elements(stored || operand) WITH ORDINALITY AS list(item, n)
        ORDER BY "shop".pgx_key2(item), n) AS firsts WHERE n > jsonb_array_length(stored) ORDER BY n));
    ELSE
      IF cut IS NULL AND keep IS NULL AND NOT step ? 'sort' THEN RETURN stored || operand; END IF;
      items := ARRAY(SELECT jsonb_array_elements(stored));
      cut := CASE WHEN cut < 0 THEN greatest(0, cardinality(items) + cut) ELSE least(cut, cardinality(items)) END;
      items := items[:cut] || ARRAY(SELECT jsonb_array_elements(operand)) || items[cut + 1:];
      IF step ? 'sort' THEN items := "shop".pgx_sort_items(items, step -> 'sort'); END IF;
      RETURN to_jsonb(CASE WHEN keep IS NULL THEN items WHEN keep < 0 THEN items[cardinality(items) + keep + 1:] ELSE items[:keep] END);
  END CASE;
END
$$;

CREATE FUNCTION shop.pgx_collation() RETURNS text
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $_$
DECLARE
  found_row jsonb := (SELECT to_jsonb(d) FROM pg_catalog.pg_database AS d WHERE datname = current_database());
  locale text := coalesce(found_row ->> 'datlocale', found_row ->> 'daticulocale', found_row ->> 'datcollate');
BEGIN
  RETURN CASE
    WHEN found_row ->> 'daticurules' IS NOT NULL THEN NULL
    WHEN found_row ->> 'datlocprovider' = 'b' OR locale ~* '^(C|POSIX)([.]utf-?8)?$' THEN 'C'
    WHEN locale ~* '^(und|en([_-][a-z]{2})?)([.]utf-?8)?$' THEN 'en'
  END;
END
$_$;

CREATE FUNCTION shop.pgx_compare(items jsonb[], comparison text, operand jsonb) RETURNS boolean
    LANGUAGE plpgsql IMMUTABLE STRICT COST 10 PARALLEL SAFE
    AS $$
DECLARE
  wanted jsonb := "shop".pgx_key(operand);
  item jsonb;
  found_key jsonb;
  side int;
BEGIN
  FOREACH item IN ARRAY items LOOP
    found_key := "shop".pgx_key(item);
    CONTINUE WHEN (found_key -> 0 = wanted -> 0) IS NOT TRUE;
    side := CASE WHEN jsonb_typeof(item) = 'array' THEN "shop".pgx_order(item, operand) ELSE jsonb_cmp(found_key, wanted) END;
    IF (side < 0 AND comparison IN ('<', '<=')) OR (side > 0 AND comparison IN ('>', '>=')) OR (side = 0 AND comparison IN ('<=', '>=')) THEN RETURN true; END IF;
  END LOOP;
  RETURN false;
END
$$;

CREATE FUNCTION shop.pgx_container_key(value jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT COST 5 PARALLEL SAFE
    AS $_$
DECLARE
  spelled jsonb := "shop".pgx_respell(value);
  millis numeric;
BEGIN
  CASE "shop".pgx_type(value)
    WHEN 'long' THEN RETURN spelled;
    WHEN 'date' THEN
      millis := spelled #>> '{$date,$numberLong}';
      RETURN CASE WHEN millis IS NULL THEN spelled WHEN millis < 0 THEN jsonb_build_array(7, millis) ELSE jsonb_build_object('$date', millis) END;
    WHEN 'binData' THEN RETURN jsonb_build_array(5, encode("shop".pgx_buffer_bytes(value), 'hex'));
    WHEN 'array' THEN RETURN jsonb_build_array(4, spelled);
    ELSE RETURN jsonb_build_array(3, spelled);
  END CASE;
END
$_$;

CREATE FUNCTION shop.pgx_day_well_before(key jsonb) RETURNS text
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $_$
BEGIN
  IF "shop".pgx_type(key) <> 'date' OR (key ->> '$date') COLLATE "C" NOT BETWEEN '0002' AND ':' THEN RETURN NULL; END IF;
  RETURN to_char(make_date(left(key ->> '$date', 4)::int, substr(key ->> '$date', 6, 2)::int, 1)::timestamp
    + make_interval(days => substr(key ->> '$date', 9, 2)::int - 10), 'YYYY-MM-DD');
END
$_$;

CREATE FUNCTION shop.pgx_distance(points point[], centre point, spherical boolean) RETURNS double precision
    LANGUAGE plpgsql IMMUTABLE STRICT COST 20 PARALLEL SAFE
    AS $$
DECLARE
  nearest float8;
  place point;
BEGIN
  FOREACH place IN ARRAY points LOOP
    IF spherical AND abs(place[0]) <= 180 AND abs(place[1]) <= 90 THEN
      nearest := least(nearest, 2 * asin(least(1,
        point(sind((place[1] - centre[1]) / 2), sqrt(cosd(place[1]) * cosd(centre[1])) * sind((place[0] - centre[0]) / 2)) <-> point(0, 0))));
    ELSIF NOT spherical AND abs(place[0]) < 1e50 AND abs(place[1]) < 1e50 THEN
      nearest := least(nearest, place <-> centre);
    END IF;
  END LOOP;
  RETURN nearest;
END
$$;

CREATE FUNCTION shop.pgx_draw_id(sequence regclass, taken bigint, near bigint) RETURNS bigint
    LANGUAGE plpgsql
    AS $$
DECLARE
  reached int8;
BEGIN
  IF taken IS NULL THEN RETURN nextval(sequence); END IF;
  -- An id near the end of its type would use the sequence up, and every later insert would fail.
  IF NOT EXISTS (SELECT FROM pg_catalog.pg_sequence WHERE seqrelid = sequence AND seqincrement > 0 AND taken BETWEEN seqstart AND seqmax / 2
    AND coalesce(pg_sequence_last_value(sequence), seqstart - 1) >= near) THEN RETURN NULL; END IF;
  reached := coalesce(pg_sequence_last_value(sequence), nextval(sequence));
  -- Stepping cannot undo what others draw meanwhile, as setval could; so setval only makes long jumps, one at a time.
  IF taken - reached > 1000 THEN
    BEGIN
      PERFORM pg_advisory_xact_lock('pg_class'::regclass::oid::int4, sequence::oid::int4);
      IF taken - pg_sequence_last_value(sequence) > 1000 THEN PERFORM setval(sequence, taken); END IF;
      -- Undoing the block frees the lock, and leaves the sequence as it is.
      RAISE SQLSTATE 'PX000';
    EXCEPTION WHEN SQLSTATE 'PX000' THEN
      reached := pg_sequence_last_value(sequence);
    END;
  END IF;
  WHILE reached < taken LOOP reached := nextval(sequence); END LOOP;
  RETURN reached;
END
$$;

CREATE FUNCTION shop.pgx_draw_id_as_owner(owner regclass, field text, taken bigint, near bigint) RETURNS bigint
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
BEGIN
  IF has_any_column_privilege(coalesce(nullif(current_setting('role'), 'none'), session_user), owner, 'INSERT')
    AND (SELECT count(DISTINCT relnamespace) FROM pg_class WHERE oid IN (owner, pg_typeof(NULL::"shop".pgx_upsert_turns)::text::regclass)) = 1 THEN
    RETURN "shop".pgx_draw_id(pg_get_serial_sequence(owner::text, field), taken, near);
  END IF;
  RAISE insufficient_privilege USING MESSAGE = format('permission denied for table %s', owner);
END
$$;

CREATE FUNCTION shop.pgx_either(one jsonb, other jsonb, hash text, field text) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE
    AS $$
BEGIN
  IF nullif(one, 'null') <> nullif(other, 'null') THEN
    RETURN "shop".pgx_refuse_document(hash, field, 'has two different values for this field, and one would be lost. Choose between them with a map');
  END IF;
  RETURN coalesce(nullif(one, 'null'), other);
END
$$;

CREATE FUNCTION shop.pgx_element_hashes(list jsonb) RETURNS integer[]
    LANGUAGE plpgsql IMMUTABLE STRICT COST 10 PARALLEL SAFE
    AS $$
DECLARE
  item jsonb;
  hashes int[] := '{}';
BEGIN
  IF jsonb_typeof(list) <> 'array' THEN RETURN NULL; END IF;
  FOR i IN 0 .. greatest(jsonb_array_length(list) - 1, 0) LOOP
    item := list -> i;
    hashes := array_append(hashes, coalesce(jsonb_hash("shop".pgx_key2(item)), 0));
  END LOOP;
  RETURN hashes;
END
$$;

CREATE FUNCTION shop.pgx_equals(value jsonb, key jsonb, near text[]) RETURNS boolean
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $_$
  SELECT CASE WHEN width_bucket((value ->> '$date') COLLATE "C", near) % 2 = 0 THEN false ELSE "shop".pgx_among(value, ARRAY[key]) END
$_$;

CREATE FUNCTION shop.pgx_equals_list(value jsonb, list jsonb) RETURNS boolean
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $$
  SELECT value = list OR CASE WHEN value @> '[[]]' THEN "shop".pgx_some_among(value, ARRAY[jsonb_set('[4, 0]', '{1}', list)]) END
$$;

CREATE FUNCTION shop.pgx_evaluate(subject anyelement, expression text, kind anycompatible) RETURNS anycompatible
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $$
BEGIN
  EXECUTE 'SELECT ' || expression INTO kind USING subject;
  RETURN kind;
END
$$;

CREATE FUNCTION shop.pgx_exact(value numeric, decimals integer, label text) RETURNS numeric
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
BEGIN
  IF value <> round(value, decimals) THEN
    PERFORM "shop".pgx_refuse(label, format('keeps %s decimals, and the result has more; to round it, set it with pgx.sql', decimals), '');
  END IF;
  RETURN value;
END
$$;

CREATE FUNCTION shop.pgx_expr_addend(value jsonb) RETURNS numeric
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $_$
  SELECT CASE WHEN jsonb_typeof(value) = 'number' THEN value::numeric ELSE round((value ->> '$numberLong')::numeric, 400) END
$_$;

CREATE FUNCTION shop.pgx_expr_among(list jsonb, other jsonb, shared boolean) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
BEGIN
  RETURN to_jsonb(ARRAY(
    SELECT item FROM jsonb_array_elements(list) AS item
    WHERE ("shop".pgx_expr_identity(item) IN (SELECT "shop".pgx_expr_identity(theirs) FROM jsonb_array_elements(other) AS theirs)) = shared));
END
$$;

CREATE FUNCTION shop.pgx_expr_arithmetic(op text, items jsonb[]) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $_$
DECLARE
  item jsonb;
  amount numeric;
  exact numeric;
  total float8;
  dates int := 0;
  has_long boolean := false;
  all_whole boolean := true;
BEGIN
  IF cardinality(items) = 2 AND op <> '$mod' AND jsonb_typeof(items[1]) = 'number' AND jsonb_typeof(items[2]) = 'number' THEN
    RETURN to_jsonb(CASE op WHEN '$multiply' THEN items[1]::float8 * items[2]::float8
      WHEN '$add' THEN items[1]::float8 + items[2]::float8 ELSE items[1]::float8 - items[2]::float8 END);
  END IF;
  IF op IN ('$subtract', '$mod') AND 'null' IN (coalesce(items[1], 'null'), coalesce(items[2], 'null')) THEN RETURN NULL; END IF;
  FOREACH item IN ARRAY items LOOP
    IF "shop".pgx_expr_kind(item) = 'date' AND (op = '$add' AND dates = 0 OR op = '$subtract' AND (total IS NULL OR dates = 1)) THEN
      dates := dates + 1;
      amount := "shop".pgx_expr_millis("shop".pgx_expr_as_date(item, op));
    ELSE
      item := "shop".pgx_expr_expect(op, item, 'number');
      IF item IS NULL THEN RETURN NULL; END IF;
      amount := "shop".pgx_expr_digits(item);
      has_long := has_long OR jsonb_typeof(item) = 'object';
      all_whole := all_whole AND amount = trunc(amount);
      IF dates = 1 THEN amount := CASE op WHEN '$add' THEN round(amount) ELSE trunc(amount) END; END IF;
    END IF;
    IF total IS NULL THEN exact := amount; total := amount;
    ELSIF op = '$add' THEN exact := exact + amount; total := total + amount::float8;
    ELSIF op = '$subtract' THEN exact := exact - amount; total := total - amount::float8;
    ELSIF op = '$multiply' THEN exact := CASE WHEN all_whole THEN exact * amount END; total := total * amount::float8;
    ELSE
      exact := CASE WHEN all_whole THEN "shop".pgx_expr_remainder(op, exact, amount)
        ELSE "shop".pgx_expr_remainder(op, "shop".pgx_expr_exact(total), "shop".pgx_expr_exact(amount::float8)) END;
      total := exact;
    END IF;
  END LOOP;
  IF dates = 1 THEN
    IF exact NOT BETWEEN -2.1e14 AND 8.64e15 THEN PERFORM "shop".pgx_expr_fail(op, 'gives a Date that is out of range'); END IF;
    RETURN "shop".pgx_instant_json(round(exact) * 0.001);
  END IF;
  IF dates = 0 AND has_long AND all_whole AND abs(exact) < 9223372036854775808 THEN RETURN "shop".pgx_bigint_json(exact); END IF;
  RETURN to_jsonb(coalesce(total, (op = '$multiply')::int));
END
$_$;

CREATE FUNCTION shop.pgx_expr_as_date(value jsonb, op text) RETURNS timestamp with time zone
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $_$
DECLARE
  iso text := value ->> '$date';
BEGIN
  -- The cast checks the digits, which pgx_is_usual_date would check a second time.
  IF iso LIKE '____-__-__T__:__:__%Z' AND value < '{"$date": true}' AND NOT starts_with(iso, '0000') THEN RETURN iso; END IF;
  RETURN "shop".pgx_json_instant("shop".pgx_expr_expect(op, value, 'date'));
END
$_$;

CREATE FUNCTION shop.pgx_expr_as_number(value jsonb, op text) RETURNS double precision
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
BEGIN
  IF jsonb_typeof(value) = 'number' THEN RETURN value::float8; END IF;
  RETURN "shop".pgx_scalar_text("shop".pgx_expr_expect(op, value, 'number'));
END
$$;

CREATE FUNCTION shop.pgx_expr_as_string(value jsonb, op text) RETURNS text
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
BEGIN
  IF jsonb_typeof(value) <> 'string' THEN value := "shop".pgx_expr_expect(op, value, 'string'); END IF;
  RETURN value #>> '{}';
END
$$;

CREATE FUNCTION shop.pgx_expr_bucket_starts(up_to bigint[], buckets bigint) RETURNS bigint[]
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
DECLARE
  size int := greatest(round(cardinality(up_to)::numeric / buckets), 1);
  starts int8[] := '{1}';
  last int8 := 0;
BEGIN
  WHILE cardinality(starts) < buckets AND last + size < cardinality(up_to) LOOP
    last := up_to[last + size];
    starts := array_append(starts, last + 1);
  END LOOP;
  RETURN starts;
END
$$;

CREATE FUNCTION shop.pgx_expr_bytes(op text, subject text, given_start jsonb, given_count jsonb) RETURNS text
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $_$
DECLARE
  bytes bytea := convert_to(subject, 'UTF8');
  start numeric := trunc("shop".pgx_expr_digits("shop".pgx_expr_expect(op, given_start, 'number', true)));
  wanted numeric := trunc("shop".pgx_expr_digits("shop".pgx_expr_expect(op, given_count, 'number', true)));
  edge int;
BEGIN
  IF start < 0 THEN PERFORM "shop".pgx_expr_fail(op, 'needs a start from 0 up'); END IF;
  start := least(start, length(bytes));
  wanted := least(CASE WHEN wanted >= 0 THEN wanted END, length(bytes) - start);
  FOREACH edge IN ARRAY ARRAY[start, start + wanted] LOOP
    CONTINUE WHEN edge = length(bytes);
    IF get_byte(bytes, edge) BETWEEN 128 AND 191 THEN PERFORM "shop".pgx_expr_fail(op, 'would cut a character in two; use $substrCP'); END IF;
  END LOOP;
  RETURN convert_from(substr(bytes, start::int + 1, wanted::int), 'UTF8');
END
$_$;

CREATE FUNCTION shop.pgx_expr_candidates(items jsonb[], type text) RETURNS text[]
    LANGUAGE plpgsql IMMUTABLE STRICT COST 10 PARALLEL SAFE
    AS $_$
DECLARE
  item jsonb;
  kind text;
  spelled text;
  texts text[] := '{}';
BEGIN
  FOREACH item IN ARRAY items LOOP
    kind := "shop".pgx_expr_kind(item);
    spelled := CASE
      WHEN kind = 'string' AND (type IN ('text', 'varchar') OR type = 'uuid' AND item #>> '{}' ~ '^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$') THEN item #>> '{}'
      WHEN kind = 'number' AND type IN ('numeric', 'float8') THEN "shop".pgx_expr_digits(item)::text
      WHEN kind = 'number' AND type = 'int8' THEN
        CASE WHEN "shop".pgx_expr_digits(item) % 1 = 0 AND abs("shop".pgx_expr_digits(item)) <= 9223372036854775807 THEN trunc("shop".pgx_expr_digits(item))::text END
      WHEN kind = 'date' AND type IN ('timestamp', 'timestamptz') THEN "shop".pgx_text("shop".pgx_expr_as_date(item, '')) END;
    IF spelled IS NOT NULL THEN texts := array_append(texts, spelled); END IF;
  END LOOP;
  RETURN texts;
END
$_$;

CREATE FUNCTION shop.pgx_expr_chosen(op text, branch jsonb[]) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $$
BEGIN
  IF branch IS NULL THEN PERFORM "shop".pgx_expr_fail(op, 'has no default, and nothing else fits a document'); END IF;
  RETURN branch[1];
END
$$;

CREATE FUNCTION shop.pgx_expr_combined(op text, lists jsonb[]) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $_$
DECLARE
  list jsonb;
  result jsonb;
BEGIN
  IF op = '$setDifference' AND coalesce(lists[2], 'null') = 'null' THEN RETURN NULL; END IF;
  FOREACH list IN ARRAY lists LOOP
    IF "shop".pgx_expr_expect(op, list, 'array') IS NULL THEN RETURN NULL; END IF;
    result := CASE WHEN result IS NULL THEN list WHEN op IN ('$concatArrays', '$setUnion') THEN result || list
      ELSE "shop".pgx_expr_among(result, list, op = '$setIntersection') END;
  END LOOP;
  IF op = '$concatArrays' THEN RETURN coalesce(result, '[]'); END IF;
  IF op <> '$setDifference' THEN RETURN "shop".pgx_expr_distinct(coalesce(result, '[]')); END IF;
  RETURN to_jsonb(ARRAY(
    SELECT (array_agg(item))[1] FROM jsonb_array_elements(result) WITH ORDINALITY AS items(item, n) GROUP BY "shop".pgx_expr_identity(item) ORDER BY min(n)));
END
$_$;

CREATE FUNCTION shop.pgx_expr_compare(a jsonb, b jsonb) RETURNS integer
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $$
BEGIN
  IF jsonb_typeof(a) = jsonb_typeof(b) AND jsonb_typeof(a) NOT IN ('object', 'array') THEN RETURN sign(jsonb_cmp(a, b)); END IF;
  RETURN sign(btarraycmp("shop".pgx_expr_key(a), "shop".pgx_expr_key(b)));
END
$$;

CREATE FUNCTION shop.pgx_expr_concat(op text, items jsonb[]) RETURNS text
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $$
DECLARE
  joined text := '';
  item jsonb;
BEGIN
  FOREACH item IN ARRAY items LOOP
    joined := joined || "shop".pgx_expr_as_string(item, op);
    EXIT WHEN joined IS NULL;
  END LOOP;
  RETURN joined;
END
$$;

CREATE FUNCTION shop.pgx_expr_convert(op text, value jsonb, target text, raises boolean) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $_$
DECLARE
  kind text := "shop".pgx_expr_kind(value);
  spelled text := value #>> '{}';
  amount numeric;
  result jsonb;
BEGIN
  IF kind = 'null' THEN RETURN NULL; END IF;
  IF target = 'bool' THEN RETURN to_jsonb(value NOT IN ('false', '0', "shop".pgx_bigint_json(0))); END IF;
  IF target = 'string' THEN result := to_jsonb("shop".pgx_expr_text(value));
  -- pgx's ids are strings.
  ELSIF target = 'objectId' THEN result := CASE kind WHEN 'string' THEN value END;
  ELSIF target = 'date' AND kind IN ('date', 'string') THEN
    result := CASE kind WHEN 'date' THEN value ELSE "shop".pgx_instant_json("shop".pgx_expr_millis("shop".pgx_expr_parse_date(spelled, NULL, NULL, NULL)) * 0.001) END;
  ELSE
    amount := CASE
      WHEN kind = 'number' THEN "shop".pgx_expr_digits(value)
      WHEN kind = 'boolean' AND target <> 'date' THEN value::boolean::int
      WHEN kind = 'date' AND target <> 'int' THEN "shop".pgx_expr_millis("shop".pgx_expr_as_date(value, op))
      WHEN kind = 'string' AND length(spelled) < 1000 AND spelled ~ CASE WHEN target IN ('int', 'long') THEN '^[+-]?[0-9]+$'
        ELSE '^[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,3})?$' END THEN spelled::numeric END;
    result := CASE
      WHEN target = 'int' AND trunc(amount) BETWEEN -2147483648 AND 2147483647 THEN to_jsonb(trunc(amount))
      WHEN target = 'long' AND trunc(amount) BETWEEN -9223372036854775808 AND 9223372036854775807 THEN "shop".pgx_bigint_json(amount)
      WHEN target = 'double' AND (amount = 0 OR abs(amount) BETWEEN 5e-324 AND 1.7976931348623157e308) THEN to_jsonb(amount::float8)
      WHEN target = 'decimal' THEN to_jsonb(amount)
      WHEN target = 'date' AND amount BETWEEN -2.1e14 AND 8.64e15 THEN "shop".pgx_instant_json(trunc(amount) * 0.001) END;
  END IF;
  IF result IS NULL AND raises THEN
    PERFORM "shop".pgx_expr_fail(op, 'cannot convert ' || "shop".pgx_expr_kind_name(kind) || ' of a document to ' || target);
  END IF;
  RETURN result;
END
$_$;

CREATE FUNCTION shop.pgx_expr_date_add(op text, instant timestamp with time zone, unit text, amount double precision, zone text) RETURNS timestamp with time zone
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
DECLARE
  size int := "shop".pgx_expr_unit(op, unit);
BEGIN
  IF amount <> trunc(amount) THEN PERFORM "shop".pgx_expr_fail(op, 'needs a whole number for amount'); END IF;
  IF abs(amount) * (CASE WHEN size < 0 THEN size * -2.6e9 ELSE size END) > 4e15 THEN PERFORM "shop".pgx_expr_fail(op, 'gives a Date that is out of range'); END IF;
  IF size BETWEEN 1 AND 3600000 THEN RETURN instant + (amount::numeric * size || ' milliseconds')::interval; END IF;
  RETURN "shop".pgx_expr_from_clock((instant AT TIME ZONE zone)
    + CASE WHEN size < 0 THEN make_interval(months => -size * amount::int) ELSE make_interval(days => size / 86400000 * amount::int) END, zone);
END
$$;

CREATE FUNCTION shop.pgx_expr_date_diff(op text, start timestamp with time zone, stop timestamp with time zone, unit text, zone text, week_start text) RETURNS double precision
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
DECLARE
  size int := "shop".pgx_expr_unit(op, unit);
  origin timestamp := "shop".pgx_expr_origin(op, unit, week_start);
BEGIN
  RETURN "shop".pgx_expr_units_since(origin, stop, size, zone) - "shop".pgx_expr_units_since(origin, start, size, zone);
END
$$;

CREATE FUNCTION shop.pgx_expr_date_from_parts(op text, given jsonb[], iso boolean, zone text) RETURNS timestamp with time zone
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
DECLARE
  part int[];
BEGIN
  FOR i IN 1 .. cardinality(given) LOOP
    part[i] := "shop".pgx_expr_whole(op, given[i], NULL, false);
    IF part[i] IS NULL THEN RETURN NULL; END IF;
  END LOOP;
  IF part[1] NOT BETWEEN 1 AND 9999 THEN PERFORM "shop".pgx_expr_fail(op, 'needs a year from 1 to 9999'); END IF;
  IF greatest(abs(part[2]), abs(part[3]), abs(part[4]), abs(part[5])) > 32767 THEN PERFORM "shop".pgx_expr_fail(op, 'has a part that is out of range'); END IF;
  RETURN "shop".pgx_expr_from_clock(CASE WHEN iso
    THEN date_trunc('week', make_date(part[1], 1, 4)::timestamp) + make_interval(weeks => part[2] - 1, days => part[3] - 1)
    ELSE make_date(part[1], 1, 1) + make_interval(months => part[2] - 1, days => part[3] - 1) END
    + make_interval(hours => part[4], mins => part[5], secs => part[6] + part[7] * 0.001), zone);
END
$$;

CREATE FUNCTION shop.pgx_expr_date_from_string(op text, value jsonb, pattern text, letters text, zone text, raises boolean) RETURNS timestamp with time zone
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $$
DECLARE
  instant timestamptz;
BEGIN
  IF coalesce(value, 'null') = 'null' OR zone IS NULL THEN RETURN NULL; END IF;
  IF jsonb_typeof(value) = 'string' THEN instant := "shop".pgx_expr_parse_date(value #>> '{}', pattern, letters, nullif(zone, '')); END IF;
  IF instant IS NULL AND raises THEN PERFORM "shop".pgx_expr_fail(op, 'cannot read the value of a document as a date'); END IF;
  RETURN instant;
END
$$;

CREATE FUNCTION shop.pgx_expr_date_parts(clock timestamp without time zone, iso boolean) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
BEGIN
  RETURN CASE WHEN iso
    THEN jsonb_build_object('isoWeekYear', date_part('isoyear', clock), 'isoWeek', date_part('week', clock), 'isoDayOfWeek', date_part('isodow', clock))
    ELSE jsonb_build_object('year', date_part('year', clock), 'month', date_part('month', clock), 'day', date_part('day', clock)) END
    || jsonb_build_object('hour', date_part('hour', clock), 'minute', date_part('minute', clock),
      'second', floor(date_part('second', clock)), 'millisecond', floor(extract(milliseconds FROM clock)) % 1000);
END
$$;

CREATE FUNCTION shop.pgx_expr_date_trunc(op text, instant timestamp with time zone, unit text, bin integer, zone text, week_start text) RETURNS timestamp with time zone
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
DECLARE
  origin timestamp := "shop".pgx_expr_origin(op, unit, week_start);
  units numeric := "shop".pgx_expr_units_since(origin, instant, "shop".pgx_expr_unit(op, unit), zone);
BEGIN
  RETURN "shop".pgx_expr_date_add(op, origin AT TIME ZONE zone, unit, (floor(units / bin) * bin)::float8, zone);
END
$$;

CREATE FUNCTION shop.pgx_expr_digits(value jsonb) RETURNS numeric
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $_$
  SELECT CASE WHEN jsonb_typeof(value) = 'number' THEN value::numeric ELSE (value ->> '$numberLong')::numeric END
$_$;

CREATE FUNCTION shop.pgx_expr_distinct(list jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
BEGIN
  RETURN to_jsonb(ARRAY(
    SELECT DISTINCT ON ("shop".pgx_expr_key(item)) item FROM (SELECT DISTINCT jsonb_array_elements(list) AS item) AS items ORDER BY "shop".pgx_expr_key(item)));
END
$$;

CREATE FUNCTION shop.pgx_expr_element(op text, list jsonb, place jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $$
BEGIN
  IF 'null' IN (coalesce(list, 'null'), coalesce(place, 'null')) THEN RETURN 'null'; END IF;
  RETURN "shop".pgx_expr_expect(op, list, 'array') -> "shop".pgx_expr_whole(op, place);
END
$$;

CREATE FUNCTION shop.pgx_expr_entries(target jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $_$
BEGIN
  RETURN to_jsonb(ARRAY(
    SELECT jsonb_build_object('k', regexp_replace(name, '^\$(\$+(date|binary|numberLong))$', '\1'), 'v', value) FROM jsonb_each(target) AS members(name, value)));
END
$_$;

CREATE FUNCTION shop.pgx_expr_exact(amount double precision) RETURNS numeric
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
DECLARE
  bits int8 := ('x' || encode(float8send(abs(amount)), 'hex'))::bit(64)::int8;
  exponent int := greatest(bits >> 52, 1) - 1075;
  mantissa numeric := (bits & 4503599627370495) + CASE WHEN bits >> 52 > 0 THEN 4503599627370496 ELSE 0 END;
BEGIN
  RETURN sign(amount)::int * mantissa * CASE WHEN exponent >= 0 THEN trunc(2::numeric ^ exponent)
    ELSE trunc(5::numeric ^ -exponent) * ('1e' || exponent)::numeric END;
END
$$;

CREATE FUNCTION shop.pgx_expr_expect(op text, value jsonb, wanted text, required boolean DEFAULT false) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $$
DECLARE
  kind text := "shop".pgx_expr_kind(value);
BEGIN
  IF kind = wanted THEN RETURN value; END IF;
  IF kind <> 'null' OR required THEN
    PERFORM "shop".pgx_expr_fail(op, 'needs ' || "shop".pgx_expr_kind_name(wanted) || ', not ' || "shop".pgx_expr_kind_name(kind));
  END IF;
  RETURN NULL;
END
$$;

CREATE FUNCTION shop.pgx_expr_fail(op text, problem text) RETURNS void
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $$
BEGIN RAISE SQLSTATE 'PXE01' USING MESSAGE = op || ' ' || problem; END
$$;

CREATE FUNCTION shop.pgx_expr_field(op text, target jsonb, name jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $$
DECLARE
  stored text := "shop".pgx_expr_stored_key(op, name);
BEGIN
  RETURN CASE WHEN target = 'null' THEN target ELSE target -> stored END;
END
$$;

CREATE FUNCTION shop.pgx_expr_format_date(instant timestamp with time zone, zone text, template text) RETURNS text
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
DECLARE
  clock timestamp := instant AT TIME ZONE zone;
  minutes int := trunc(date_part('epoch', clock - (instant AT TIME ZONE 'UTC')) / 60);
BEGIN
  RETURN replace(replace(replace(to_char(clock, template),
    chr(1) || 'U', to_char("shop".pgx_expr_week(clock), 'FM00')),
    chr(1) || 'z', to_char(minutes / 60 * 100 + minutes % 60, 'SG0000')),
    chr(1) || 'Z', minutes::text);
END
$$;

CREATE FUNCTION shop.pgx_expr_from_clock(clock timestamp without time zone, zone text) RETURNS timestamp with time zone
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
DECLARE
  earlier timestamptz := ((clock - interval '3 hours') AT TIME ZONE zone) + interval '3 hours';
BEGIN
  RETURN CASE WHEN earlier AT TIME ZONE zone = clock THEN earlier ELSE clock AT TIME ZONE zone END;
END
$$;

CREATE FUNCTION shop.pgx_expr_from_entries(op text, list jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
BEGIN
  IF EXISTS (SELECT FROM jsonb_array_elements(list) AS item WHERE jsonb_typeof(item) <> jsonb_typeof(list -> 0) OR NOT CASE jsonb_typeof(item)
    WHEN 'array' THEN jsonb_array_length(item) = 2 WHEN 'object' THEN item ?& '{k,v}' AND item - 'k' - 'v' = '{}' ELSE false END)
  THEN
    PERFORM "shop".pgx_expr_fail(op, 'needs a list of pairs, all as [key, value] or all as {k, v}');
  END IF;
  RETURN (SELECT coalesce(jsonb_object_agg("shop".pgx_expr_stored_key(op, coalesce(item -> 'k', item -> 0)), coalesce(item -> 'v', item -> 1)), '{}')
    FROM jsonb_array_elements(list) AS item);
END
$$;

CREATE FUNCTION shop.pgx_expr_hashes(by_key jsonb, keys jsonb[]) RETURNS text[]
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
DECLARE
  key jsonb;
  hashes text[] := '{}';
  list jsonb;
BEGIN
  FOREACH key IN ARRAY keys LOOP
    list := coalesce(by_key -> jsonb_hash(key)::text, '[]');
    FOR i IN 0 .. jsonb_array_length(list) - 1 LOOP hashes := array_append(hashes, list ->> i); END LOOP;
  END LOOP;
  RETURN hashes;
END
$$;

CREATE FUNCTION shop.pgx_expr_identity(value jsonb) RETURNS jsonb
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $$
  SELECT CASE WHEN jsonb_typeof(value) IN ('object', 'array') THEN "shop".pgx_respell(value) ELSE value END
$$;

CREATE FUNCTION shop.pgx_expr_in(op text, value jsonb, list jsonb) RETURNS boolean
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $$
BEGIN
  list := "shop".pgx_expr_expect(op, list, 'array', true);
  IF jsonb_typeof(value) IN ('string', 'boolean', 'null') THEN RETURN list @> value; END IF;
  RETURN "shop".pgx_expr_index_of_item(op, list, value, '0', '2147483647') >= 0;
END
$$;

CREATE FUNCTION shop.pgx_expr_index_of_item(op text, list jsonb, value jsonb, given_start jsonb, given_end jsonb) RETURNS integer
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $$
DECLARE
  wanted jsonb := "shop".pgx_expr_identity(value);
  item jsonb;
BEGIN
  IF "shop".pgx_expr_expect(op, list, 'array') IS NULL THEN RETURN NULL; END IF;
  FOR i IN "shop".pgx_expr_whole(op, given_start, 0) .. least("shop".pgx_expr_whole(op, given_end, 0), jsonb_array_length(list)) - 1 LOOP
    item := list -> i;
    IF "shop".pgx_expr_identity(item) = wanted THEN RETURN i; END IF;
  END LOOP;
  RETURN -1;
END
$$;

CREATE FUNCTION shop.pgx_expr_index_of_text(op text, subject text, given_part jsonb, given_start jsonb, given_end jsonb, in_bytes boolean) RETURNS integer
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $$
DECLARE
  part text;
  start int;
  stop int;
  place int;
BEGIN
  IF subject IS NULL THEN RETURN NULL; END IF;
  part := "shop".pgx_expr_expect(op, given_part, 'string', true) #>> '{}';
  start := "shop".pgx_expr_whole(op, given_start, 0);
  stop := least("shop".pgx_expr_whole(op, given_end, 0), CASE WHEN in_bytes THEN octet_length(subject) ELSE length(subject) END);
  IF start > stop THEN RETURN -1; END IF;
  place := CASE WHEN in_bytes THEN position(convert_to(part, 'UTF8') IN substr(convert_to(subject, 'UTF8'), start + 1, stop - start))
    ELSE strpos(substr(subject, start + 1, stop - start), part) END;
  RETURN CASE WHEN place = 0 THEN -1 ELSE start + place - 1 END;
END
$$;

CREATE FUNCTION shop.pgx_expr_items(list jsonb) RETURNS jsonb[]
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
BEGIN RETURN ARRAY(SELECT jsonb_array_elements(list)); END
$$;

CREATE FUNCTION shop.pgx_expr_json_math(op text, x jsonb, y jsonb) RETURNS double precision
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
BEGIN
  IF 'null' IN (x, y) THEN RETURN NULL; END IF;
  RETURN "shop".pgx_expr_math(op, "shop".pgx_expr_as_number(x, op), "shop".pgx_expr_as_number(y, op));
END
$$;

CREATE FUNCTION shop.pgx_expr_key(value jsonb) RETURNS jsonb[]
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $$
BEGIN
  RETURN CASE WHEN value IS NULL THEN '{0}'
    WHEN jsonb_typeof(value) = 'number' THEN ARRAY['2', value]
    WHEN jsonb_typeof(value) = 'string' THEN ARRAY['3', '[]' || value]
    WHEN "shop".pgx_is_usual_date(value) THEN ARRAY['8', value]
    ELSE "shop".pgx_order_tokens(value) END;
END
$$;

CREATE FUNCTION shop.pgx_expr_kind(value jsonb) RETURNS text
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $$
  SELECT CASE WHEN jsonb_typeof(value) = 'object' THEN
    CASE WHEN "shop".pgx_is_usual_date(value) THEN 'date' ELSE replace("shop".pgx_type(value), 'long', 'number') END
  ELSE coalesce(jsonb_typeof(value), 'null') END
$$;

CREATE FUNCTION shop.pgx_expr_kind_name(kind text) RETURNS text
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $$
  SELECT CASE WHEN kind = 'null' THEN 'null or a missing value' WHEN kind = 'array' THEN 'a list' WHEN kind = 'object' THEN 'an object'
    WHEN kind = 'date' THEN 'a Date' WHEN kind = 'binData' THEN 'a Buffer' ELSE 'a ' || kind END
$$;

CREATE FUNCTION shop.pgx_expr_last(items anyarray) RETURNS anyelement
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
BEGIN RETURN items[cardinality(items)]; END
$$;

CREATE FUNCTION shop.pgx_expr_links(root jsonb, path text[]) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $$
BEGIN RETURN to_jsonb(array_remove("shop".pgx_reach2(root, path, true, false), NULL)); END
$$;

CREATE FUNCTION shop.pgx_expr_list(items jsonb[]) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE COST 5 PARALLEL SAFE
    AS $$
BEGIN RETURN coalesce(to_jsonb(items), '[]'); END
$$;

CREATE FUNCTION shop.pgx_expr_loose_text(op text, value jsonb) RETURNS text
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $$
BEGIN
  IF "shop".pgx_expr_kind(value) IN ('string', 'number', 'date') THEN RETURN "shop".pgx_expr_text(value); END IF;
  RETURN coalesce("shop".pgx_expr_as_string(value, op), '');
END
$$;

CREATE FUNCTION shop.pgx_expr_matches(subject text, pattern text, every boolean) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $$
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

CREATE FUNCTION shop.pgx_expr_math(op text, x double precision, y double precision) RETURNS double precision
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $_$
DECLARE
  problem text;
BEGIN
  IF op = '$divide' AND y <> 0 THEN RETURN x / y; END IF;
  problem := CASE
    WHEN op = '$divide' THEN 'cannot divide by zero'
    WHEN op = '$sqrt' AND x < 0 THEN 'needs a number from 0 up'
    WHEN op IN ('$ln', '$log10', '$log') AND x <= 0 THEN 'needs a positive number'
    WHEN op = '$log' AND (y <= 0 OR y = 1) THEN 'needs a positive base other than 1'
    WHEN op = '$pow' AND x = 0 AND y < 0 THEN 'cannot raise 0 to a negative power'
    WHEN op IN ('$asin', '$acos', '$atanh') AND abs(x) > 1 THEN 'needs a number from -1 to 1'
    WHEN op = '$acosh' AND x < 1 THEN 'needs a number from 1 up'
    WHEN op IN ('$exp', '$sinh', '$cosh') AND x > 709.78 OR op = '$pow' AND y * ln(abs(nullif(x, 0))) > 709.78 THEN 'gives a number that is too large'
  END;
  IF problem IS NOT NULL THEN PERFORM "shop".pgx_expr_fail(op, problem); END IF;
  -- PostgreSQL raises an error for a result that is too small, or that is no real number.
  RETURN CASE op
    WHEN '$pow' THEN CASE WHEN x < 0 AND y <> trunc(y) THEN 'NaN' WHEN y * ln(abs(nullif(x, 0))) < -744 THEN 0 ELSE power(x, y) END
    WHEN '$exp' THEN CASE WHEN x < -744 THEN 0 ELSE exp(x) END
    WHEN '$sqrt' THEN sqrt(x) WHEN '$ln' THEN ln(x) WHEN '$log10' THEN log(x) WHEN '$log' THEN ln(x) / ln(y)
    WHEN '$sin' THEN sin(x) WHEN '$cos' THEN cos(x) WHEN '$tan' THEN tan(x)
    WHEN '$asin' THEN asin(x) WHEN '$acos' THEN acos(x) WHEN '$atan' THEN atan(x) WHEN '$atan2' THEN atan2(x, y)
    WHEN '$sinh' THEN sinh(x) WHEN '$cosh' THEN cosh(x) WHEN '$tanh' THEN tanh(x)
    WHEN '$asinh' THEN asinh(x) WHEN '$acosh' THEN acosh(x) WHEN '$atanh' THEN atanh(x)
    WHEN '$degreesToRadians' THEN x * (pi() / 180) WHEN '$radiansToDegrees' THEN x * (180 / pi()) END;
END
$_$;

CREATE FUNCTION shop.pgx_expr_member_key(name text, tokens jsonb[]) RETURNS jsonb[]
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $$
BEGIN RETURN CASE WHEN tokens = '{0}' THEN '{}' ELSE tokens[:1] || to_jsonb(name) || tokens[2:] END; END
$$;

CREATE FUNCTION shop.pgx_expr_merged(op text, objects jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $$
BEGIN
  RETURN (SELECT coalesce(jsonb_object_agg(name, value ORDER BY n), '{}')
    FROM jsonb_array_elements(objects) WITH ORDINALITY AS items(item, n), jsonb_each("shop".pgx_expr_expect(op, item, 'object')) AS members(name, value));
END
$$;

CREATE FUNCTION shop.pgx_expr_millis(instant timestamp with time zone) RETURNS numeric
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $$
  SELECT floor(extract(epoch FROM instant AT TIME ZONE 'UTC') * 1000)
$$;

CREATE FUNCTION shop.pgx_expr_origin(op text, unit text, week_start text) RETURNS timestamp without time zone
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
DECLARE
  day int := array_position('{sat,sun,mon,tue,wed,thu,fri,saturday,sunday,monday,tuesday,wednesday,thursday,friday}', lower(week_start));
BEGIN
  IF unit <> 'week' THEN RETURN make_date(2000, 1, 1); END IF;
  IF day IS NULL THEN PERFORM "shop".pgx_expr_fail(op, 'needs a day of the week for startOfWeek'); END IF;
  RETURN make_date(2000, 1, 1) + (day - 1) % 7;
END
$$;

CREATE FUNCTION shop.pgx_expr_parse_date(spelled text, pattern text, letters text, zone text) RETURNS timestamp with time zone
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $_$
DECLARE
  weekday constant text := '(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?,? )?';
  month_name constant text := '([a-z]{3})(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?';
  clock constant text := '(?:(?:T|,? )(\d\d?):(\d\d)(?::(\d\d)(?:\.(\d+))?)?)? ?(?:(?:GMT|UTC)?(Z|GMT|UTC|[+-]\d\d(?::?\d\d)?))?(?: \([a-z ]+\))?';
  groups text[] := regexp_match(spelled, pattern, 'i');
  spelling text[];
  part jsonb;
  month int;
  day timestamp;
BEGIN
  -- With no format: ISO's order, the American one with slashes, the European one without, and English names.
  IF pattern IS NULL THEN
    FOREACH spelling SLICE 1 IN ARRAY ARRAY[['(\d{4})[-/](\d\d?)[-/](\d\d?)', 'Ymd'], ['(\d\d?)/(\d\d?)/(\d{4})', 'mdY'], ['(\d\d?)[-.](\d\d?)[-.](\d{4})', 'dmY'],
      [weekday || month_name || ' (\d\d?),? (\d{4})', 'bdY'], [weekday || '(\d\d?)[- ]' || month_name || '[- ](\d{4})', 'dbY']]
    LOOP
      groups := regexp_match(spelled, '^\s*' || spelling[1] || clock || '\s*$', 'i');
      letters := spelling[2] || 'HMSLz';
      EXIT WHEN groups IS NOT NULL;
    END LOOP;
  END IF;
  IF groups IS NULL THEN RETURN NULL; END IF;
  part := '{"H": 0, "M": 0, "S": 0, "L": 0}' || jsonb_strip_nulls(jsonb_object(string_to_array(letters, NULL), groups));
  month := coalesce((part ->> 'm')::int,
    array_position('{jan,feb,mar,apr,may,jun,jul,aug,sep,oct,nov,dec}', lower(part ->> 'b')),
    array_position('{january,february,march,april,may,june,july,august,september,october,november,december}', lower(part ->> 'B')));
  IF (month BETWEEN 1 AND 12 AND (part ->> 'Y')::int > 0 AND (part ->> 'H')::int < 24 AND (part ->> 'M')::int < 60 AND (part ->> 'S')::int < 60
    AND (coalesce(zone, 'UTC') = 'UTC' OR NOT part ? 'z')) IS NOT TRUE THEN RETURN NULL; END IF;
  day := make_date((part ->> 'Y')::int, month, 1) + (part ->> 'd')::int - 1;
  IF date_part('month', day) <> month THEN RETURN NULL; END IF;
  RETURN "shop".pgx_expr_from_clock(
    day + make_interval(hours => (part ->> 'H')::int, mins => (part ->> 'M')::int, secs => (part ->> 'S')::int + trunc(('0.' || (part ->> 'L'))::numeric, 3)),
    coalesce("shop".pgx_expr_zone('', nullif(upper(part ->> 'z'), 'Z')), zone, 'UTC'));
END
$_$;

CREATE FUNCTION shop.pgx_expr_partition(op text, value jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $$
BEGIN
  IF jsonb_typeof(value) = 'array' THEN PERFORM "shop".pgx_expr_fail(op, 'cannot partition by a list'); END IF;
  RETURN value;
END
$$;

CREATE FUNCTION shop.pgx_expr_path(value jsonb, path text[]) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT COST 10 PARALLEL SAFE
    AS $$
DECLARE
  items jsonb[] := '{}';
  item jsonb;
BEGIN
  FOR step IN 1 .. cardinality(path) LOOP
    IF jsonb_typeof(value) = 'array' THEN
      FOR i IN 0 .. jsonb_array_length(value) - 1 LOOP
        item := value -> i -> path[step];
        IF step < cardinality(path) THEN item := "shop".pgx_expr_path(item, path[step + 1:]); END IF;
        IF item IS NOT NULL THEN items := array_append(items, item); END IF;
      END LOOP;
      RETURN to_jsonb(items);
    END IF;
    value := value -> path[step];
  END LOOP;
  RETURN value;
END
$$;

CREATE FUNCTION shop.pgx_expr_project(value jsonb, tree jsonb, keep boolean) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
DECLARE
  keys text[];
  items jsonb[];
BEGIN
  IF tree = 'true' THEN RETURN CASE WHEN keep THEN value END; END IF;
  IF jsonb_typeof(value) = 'array' THEN
    RETURN to_jsonb(array_remove(ARRAY(SELECT "shop".pgx_expr_project(item, tree, keep) FROM jsonb_array_elements(value) AS item), NULL));
  END IF;
  IF "shop".pgx_expr_kind(value) <> 'object' THEN RETURN CASE WHEN NOT keep THEN value END; END IF;
  SELECT coalesce(array_agg(name), '{}'), array_agg("shop".pgx_expr_project(value -> name, branch, keep)) INTO keys, items
    FROM jsonb_each(tree) AS branches(name, branch);
  RETURN "shop".pgx_expr_with_fields(CASE WHEN keep THEN '{}' ELSE value END, keys, items);
END
$$;

CREATE FUNCTION shop.pgx_expr_range(op text, given_start jsonb, given_end jsonb, given_step jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $$
DECLARE
  start int8 := "shop".pgx_expr_whole(op, given_start);
  stop int8 := "shop".pgx_expr_whole(op, given_end);
  step int8 := "shop".pgx_expr_whole(op, given_step);
BEGIN
  IF step = 0 THEN PERFORM "shop".pgx_expr_fail(op, 'needs a step other than 0'); END IF;
  IF (stop - start) / step > 1000000 THEN PERFORM "shop".pgx_expr_fail(op, 'gives 1000000 numbers at most'); END IF;
  RETURN to_jsonb(ARRAY(SELECT generate_series(start, stop - sign(step)::int, step)));
END
$$;

CREATE FUNCTION shop.pgx_expr_ranked(entries jsonb, descending boolean[]) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
DECLARE
  items jsonb[] := "shop".pgx_expr_items(entries);
BEGIN
  FOR i IN REVERSE cardinality(descending) .. 1 LOOP
    items := ARRAY(
      SELECT item FROM unnest(items) WITH ORDINALITY AS listed(item, n), "shop".pgx_expr_sort_key(item -> i, descending[i]) AS tokens
      ORDER BY CASE WHEN descending[i] THEN tokens END DESC, tokens, n);
  END LOOP;
  RETURN to_jsonb(ARRAY(SELECT item -> 0 FROM unnest(items) AS item));
END
$$;

CREATE FUNCTION shop.pgx_expr_remainder(op text, a numeric, b numeric) RETURNS numeric
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
BEGIN
  IF b = 0 THEN PERFORM "shop".pgx_expr_fail(op, 'cannot divide by zero'); END IF;
  RETURN mod(a, b);
END
$$;

CREATE FUNCTION shop.pgx_expr_replace(subject text, part text, replacement text, everywhere boolean) RETURNS text
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
DECLARE
  place int := strpos(subject, part);
BEGIN
  IF NOT everywhere THEN RETURN CASE WHEN place = 0 THEN subject ELSE overlay(subject PLACING replacement FROM place FOR length(part)) END; END IF;
  IF part <> '' THEN RETURN replace(subject, part, replacement); END IF;
  RETURN array_to_string(ARRAY[''] || string_to_array(subject, NULL) || ARRAY[''], replacement);
END
$$;

CREATE FUNCTION shop.pgx_expr_reversed(list jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
BEGIN RETURN to_jsonb(ARRAY(SELECT item FROM jsonb_array_elements(list) WITH ORDINALITY AS items(item, n) ORDER BY n DESC)); END
$$;

CREATE FUNCTION shop.pgx_expr_round(op text, amount numeric, given_places jsonb) RETURNS numeric
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $_$
DECLARE
  places int := "shop".pgx_expr_whole(op, given_places, -20, false);
  unit numeric;
BEGIN
  IF places > 100 THEN PERFORM "shop".pgx_expr_fail(op, 'keeps 100 places at most'); END IF;
  unit := ('1e' || -places)::numeric;
  RETURN CASE WHEN op = '$trunc' OR abs(mod(amount, 2 * unit)) * 2 = unit THEN trunc(amount, places) ELSE round(amount, places) END;
END
$_$;

CREATE FUNCTION shop.pgx_expr_rounded(op text, value jsonb, places jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $_$
DECLARE
  amount numeric;
BEGIN
  value := "shop".pgx_expr_expect(op, value, 'number');
  amount := "shop".pgx_expr_digits(value);
  IF op IN ('$round', '$trunc') AND amount <> trunc(amount) THEN amount := "shop".pgx_expr_exact(amount::float8); END IF;
  amount := CASE op WHEN '$abs' THEN abs(amount) WHEN '$ceil' THEN ceil(amount) WHEN '$floor' THEN floor(amount)
    ELSE "shop".pgx_expr_round(op, amount, places) END;
  RETURN CASE WHEN jsonb_typeof(value) = 'object' THEN "shop".pgx_bigint_json(amount) ELSE to_jsonb(amount::float8) END;
END
$_$;

CREATE FUNCTION shop.pgx_expr_set(target jsonb, path text[], value jsonb, through_lists boolean) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $$
BEGIN
  IF cardinality(path) = 0 THEN RETURN value; END IF;
  IF through_lists AND jsonb_typeof(target) = 'array' THEN
    RETURN to_jsonb(ARRAY(SELECT "shop".pgx_expr_set(item, path, value, true) FROM jsonb_array_elements(target) AS items(item)));
  END IF;
  IF "shop".pgx_expr_kind(target) <> 'object' THEN target := '{}'; END IF;
  RETURN "shop".pgx_expr_with_fields(target, path[1:1], ARRAY["shop".pgx_expr_set(target -> path[1], path[2:], value, through_lists)]);
END
$$;

CREATE FUNCTION shop.pgx_expr_set_test(op text, lists jsonb[]) RETURNS boolean
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $_$
DECLARE
  head jsonb := "shop".pgx_expr_expect(op, lists[1], 'array', true);
  list jsonb;
BEGIN
  FOREACH list IN ARRAY lists[2:] LOOP
    list := "shop".pgx_expr_expect(op, list, 'array', true);
    IF "shop".pgx_expr_among(head, list, false) <> '[]' OR op = '$setEquals' AND "shop".pgx_expr_among(list, head, false) <> '[]' THEN RETURN false; END IF;
  END LOOP;
  RETURN true;
END
$_$;

CREATE FUNCTION shop.pgx_expr_slice(op text, args jsonb[]) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $$
DECLARE
  items jsonb[];
  start int8;
  wanted int8;
BEGIN
  IF 'null' IN (coalesce(args[1], 'null'), coalesce(args[2], 'null')) THEN RETURN NULL; END IF;
  items := "shop".pgx_expr_items("shop".pgx_expr_expect(op, args[1], 'array'));
  start := "shop".pgx_expr_whole(op, args[2]);
  IF cardinality(args) = 2 THEN wanted := abs(start); start := least(start, 0);
  ELSE wanted := "shop".pgx_expr_whole(op, args[3], 1, false);
  END IF;
  IF wanted IS NULL THEN RETURN NULL; END IF;
  start := CASE WHEN start < 0 THEN greatest(cardinality(items) + start, 0) ELSE least(start, cardinality(items)) END;
  RETURN to_jsonb(items[start + 1 : least(start + wanted, cardinality(items))]);
END
$$;

CREATE FUNCTION shop.pgx_expr_sort_key(value jsonb, descending boolean) RETURNS jsonb[]
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $$
BEGIN
  IF jsonb_typeof(value) <> 'array' THEN RETURN "shop".pgx_expr_key(value); END IF;
  RETURN (SELECT coalesce(CASE WHEN descending THEN max(tokens) ELSE min(tokens) END, '{}')
    FROM jsonb_array_elements(value) AS item, "shop".pgx_expr_key(item) AS tokens);
END
$$;

CREATE FUNCTION shop.pgx_expr_sort_key_at(value jsonb, path text[], descending boolean) RETURNS jsonb[]
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $_$
BEGIN
  FOR step IN 1 .. cardinality(path) LOOP
    IF jsonb_typeof(value) = 'array' AND path[step] !~ '^[0-9]+$' THEN
      RETURN (SELECT coalesce(CASE WHEN descending THEN max(tokens) ELSE min(tokens) END, "shop".pgx_expr_key('null'))
        FROM jsonb_array_elements(value) AS item, "shop".pgx_expr_sort_key_at(item -> path[step], path[step + 1:], descending) AS tokens);
    END IF;
    value := value #> path[step:step];
  END LOOP;
  RETURN "shop".pgx_expr_sort_key(coalesce(value, 'null'), descending);
END
$_$;

CREATE FUNCTION shop.pgx_expr_split(op text, subject jsonb, separator jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
DECLARE
  parts text[];
BEGIN
  IF 'null' IN (subject, separator) THEN RETURN NULL; END IF;
  parts := string_to_array("shop".pgx_expr_as_string(subject, op), "shop".pgx_expr_as_string(separator, op));
  IF separator = '""' THEN PERFORM "shop".pgx_expr_fail(op, 'needs a separator that is not empty'); END IF;
  RETURN CASE WHEN subject = '""' THEN '[""]' ELSE to_jsonb(parts) END;
END
$$;

CREATE FUNCTION shop.pgx_expr_spread(value jsonb) RETURNS jsonb
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $$
  SELECT CASE WHEN jsonb_typeof(value) = 'array' THEN value ELSE '[]' || nullif(value, 'null') END
$$;

CREATE FUNCTION shop.pgx_expr_stored_key(op text, name jsonb) RETURNS text
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $_$
BEGIN RETURN regexp_replace("shop".pgx_expr_expect(op, name, 'string', true) #>> '{}', '^(\$+(date|binary|numberLong))$', '$\1'); END
$_$;

CREATE FUNCTION shop.pgx_expr_substring(op text, subject text, start jsonb, wanted jsonb) RETURNS text
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $$
BEGIN RETURN left(substr(subject, least("shop".pgx_expr_whole(op, start, 0), length(subject)) + 1), "shop".pgx_expr_whole(op, wanted, 0)); END
$$;

CREATE FUNCTION shop.pgx_expr_take(op text, list jsonb, n jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $_$
DECLARE
  wanted int := "shop".pgx_expr_whole(op, n, 1);
BEGIN
  list := "shop".pgx_expr_expect(op, list, 'array', true);
  IF op IN ('$minN', '$maxN') THEN
    list := to_jsonb("shop".pgx_sort_items(array_remove("shop".pgx_expr_items(list), 'null'), jsonb_build_array(jsonb_build_object('descending', op = '$maxN'))));
  END IF;
  RETURN "shop".pgx_expr_slice(op, ARRAY[list, to_jsonb(CASE WHEN op IN ('$lastN', '$bottomN') THEN -wanted ELSE wanted END)]);
END
$_$;

CREATE FUNCTION shop.pgx_expr_text(value jsonb) RETURNS text
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
BEGIN
  RETURN CASE "shop".pgx_expr_kind(value)
    WHEN 'string' THEN value #>> '{}'
    WHEN 'boolean' THEN value::text
    WHEN 'number' THEN CASE WHEN jsonb_typeof(value) = 'object' THEN "shop".pgx_scalar_text(value)
      WHEN abs(value::numeric) BETWEEN 1e15 AND 9007199254740992 THEN value::text ELSE value::float8::text END
    WHEN 'date' THEN to_char("shop".pgx_expr_as_date(value, '') AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"') END;
END
$$;

CREATE FUNCTION shop.pgx_expr_total(amount numeric) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE COST 10 PARALLEL SAFE
    AS $$
BEGIN
  IF scale(amount) = 400 AND amount = trunc(amount) AND abs(amount) < 9223372036854775808 THEN RETURN "shop".pgx_bigint_json(amount); END IF;
  RETURN to_jsonb(coalesce(amount::float8, 0));
END
$$;

CREATE FUNCTION shop.pgx_expr_trim(op text, subject text, given_chars jsonb) RETURNS text
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $_$
DECLARE
  chars text := "shop".pgx_expr_as_string(given_chars, op);
BEGIN
  RETURN CASE op WHEN '$ltrim' THEN ltrim(subject, chars) WHEN '$rtrim' THEN rtrim(subject, chars) ELSE btrim(subject, chars) END;
END
$_$;

CREATE FUNCTION shop.pgx_expr_type(value jsonb) RETURNS text
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $$
BEGIN RETURN coalesce("shop".pgx_type(value), 'missing'); END
$$;

CREATE FUNCTION shop.pgx_expr_unit(op text, unit text) RETURNS integer
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
DECLARE
  size int := CASE unit WHEN 'year' THEN -12 WHEN 'quarter' THEN -3 WHEN 'month' THEN -1 WHEN 'week' THEN 604800000 WHEN 'day' THEN 86400000
    WHEN 'hour' THEN 3600000 WHEN 'minute' THEN 60000 WHEN 'second' THEN 1000 WHEN 'millisecond' THEN 1 END;
BEGIN
  IF size IS NULL THEN PERFORM "shop".pgx_expr_fail(op, 'needs year, quarter, month, week, day, hour, minute, second or millisecond for unit'); END IF;
  RETURN size;
END
$$;

CREATE FUNCTION shop.pgx_expr_units_since(origin timestamp without time zone, instant timestamp with time zone, size integer, zone text) RETURNS numeric
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
DECLARE
  clock timestamp := instant AT TIME ZONE zone;
BEGIN
  RETURN floor(CASE WHEN size < 0 THEN ((extract(year FROM clock) - 2000) * 12 + extract(month FROM clock) - 1) / -size
    WHEN size >= 86400000 THEN extract(epoch FROM clock - origin) * 1000 / size
    ELSE extract(epoch FROM instant - (origin AT TIME ZONE zone)) * 1000 / size END);
END
$$;

CREATE FUNCTION shop.pgx_expr_wanted(root jsonb, path text[]) RETURNS jsonb[]
    LANGUAGE plpgsql IMMUTABLE COST 10 PARALLEL SAFE
    AS $$
BEGIN
  IF cardinality(path) = 0 AND jsonb_typeof(root) <> 'array' THEN RETURN ARRAY[root]; END IF;
  RETURN coalesce(nullif(array_remove("shop".pgx_reach2(root, path, true, false), NULL), '{}'), '{"null"}');
END
$$;

CREATE FUNCTION shop.pgx_expr_week(clock timestamp without time zone) RETURNS integer
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
BEGIN RETURN (date_part('doy', clock)::int + 6 - date_part('dow', clock)::int) / 7; END
$$;

CREATE FUNCTION shop.pgx_expr_whole(op text, value jsonb, lowest integer DEFAULT NULL::integer, required boolean DEFAULT true) RETURNS integer
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $$
DECLARE
  amount numeric;
BEGIN
  value := "shop".pgx_expr_expect(op, value, 'number', required);
  amount := "shop".pgx_expr_digits(value);
  IF amount <> trunc(amount) OR abs(amount) > 2147483647 OR amount < lowest THEN
    PERFORM "shop".pgx_expr_fail(op, 'needs a whole number of 32 bits' || coalesce(', from ' || lowest || ' up', ''));
  END IF;
  RETURN amount;
END
$$;

CREATE FUNCTION shop.pgx_expr_with_fields(target jsonb, keys text[], items jsonb[]) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE COST 10 PARALLEL SAFE
    AS $$
BEGIN
  FOR i IN 1 .. cardinality(keys) LOOP
    target := CASE WHEN items[i] IS NULL THEN target - keys[i] ELSE jsonb_set(target, keys[i:i], items[i]) END;
  END LOOP;
  RETURN target;
END
$$;

CREATE FUNCTION shop.pgx_expr_zip(op text, lists jsonb[], longest boolean, defaults jsonb[]) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $$
DECLARE
  list jsonb;
  size int;
BEGIN
  FOREACH list IN ARRAY lists LOOP
    IF "shop".pgx_expr_expect(op, list, 'array') IS NULL THEN RETURN NULL; END IF;
    size := CASE WHEN longest THEN greatest(size, jsonb_array_length(list)) ELSE least(size, jsonb_array_length(list)) END;
  END LOOP;
  RETURN to_jsonb(ARRAY(
    SELECT to_jsonb(ARRAY(SELECT coalesce(lists[n] -> i, defaults[n]) FROM generate_subscripts(lists, 1) AS n)) FROM generate_series(0, size - 1) AS i));
END
$$;

CREATE FUNCTION shop.pgx_expr_zone(op text, name text) RETURNS text
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $_$
BEGIN
  IF name ~ '^[+-]\d\d(:?\d\d)?$' THEN
    RETURN 'UTC' || translate(left(name, 1), '+-', '-+') || substr(name, 2, 2) || ':' || CASE WHEN length(name) > 3 THEN right(name, 2) ELSE '00' END;
  END IF;
  IF op <> '' AND name !~* '^((Africa|America|Antarctica|Arctic|Asia|Atlantic|Australia|Brazil|Canada|Chile|Etc|Europe|Indian|Mexico|Pacific|US)(/[\w+-]+)+|UTC|GMT|[CEMW]ET|[EMH]ST|[A-Z]{3}\d[A-Z]{3})$' THEN
    PERFORM "shop".pgx_expr_fail(op, 'does not know the time zone of a document');
  END IF;
  -- These are also abbreviations, which PostgreSQL prefers, and which have no summer time.
  RETURN CASE upper(name) WHEN 'CET' THEN 'Europe/Brussels' WHEN 'MET' THEN 'Europe/Brussels' WHEN 'EET' THEN 'Europe/Athens' WHEN 'WET' THEN 'Europe/Lisbon' ELSE name END;
END
$_$;

CREATE FUNCTION shop.pgx_fields(element jsonb) RETURNS jsonb
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $$
  SELECT CASE WHEN jsonb_typeof(element) = 'array' THEN "shop".pgx_by_position(element) ELSE element END
$$;

CREATE FUNCTION shop.pgx_float_json(value anyelement) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    SET extra_float_digits TO '1'
    AS $$
BEGIN
  -- PostgreSQL spells a few large numbers longer than JavaScript does: 1e23 as 9.999999999999999e22.
  IF abs(value) BETWEEN 1e15 AND 1e300 THEN
    IF value::numeric::float8 = value THEN RETURN to_jsonb(value::numeric); END IF;
  END IF;
  RETURN to_jsonb(value);
END
$$;

CREATE FUNCTION shop.pgx_format_date(value text) RETURNS boolean
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $_$
BEGIN
  IF value !~ '^[0-9]{4}-(0[1-9]|1[0-2])-(0[1-9]|[12][0-9]|3[01])$' THEN RETURN false; END IF;
  -- The calendar repeats after 400 years, and PostgreSQL has no year 0.
  RETURN extract(day FROM make_date(left(value, 4)::int + 400, substr(value, 6, 2)::int, 1) + (right(value, 2)::int - 1)) = right(value, 2)::int;
END
$_$;

CREATE FUNCTION shop.pgx_format_date_time(value text) RETURNS boolean
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $_$
DECLARE
  zone text[];
BEGIN
  IF NOT "shop".pgx_format_date(left(value, 10))
    OR substr(value, 11) !~ '^[Tt ]([01][0-9]|2[0-3]):[0-5][0-9]:([0-5][0-9]|60)([.][0-9]+)?([Zz]|[-+]([01][0-9]|2[0-3])(:?[0-5][0-9])?)$'
  THEN RETURN false; END IF;
  IF substr(value, 18, 2) <> '60' THEN RETURN true; END IF;
  -- A leap second ends a day in UTC.
  zone := regexp_match(substr(value, 20), '([-+])([0-9]{2}):?([0-9]{2})?$');
  RETURN (substr(value, 12, 2)::int * 60 + substr(value, 15, 2)::int + 1
    - coalesce((zone[1] || '1')::int * (zone[2]::int * 60 + coalesce(zone[3]::int, 0)), 0)) % 1440 = 0;
END
$_$;

CREATE FUNCTION shop.pgx_format_email(value text) RETURNS boolean
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $_$
  SELECT value ~ '^[-0-9A-Z^-~!#-''*+/=?]+([.][-0-9A-Z^-~!#-''*+/=?]+)*@[0-9A-Za-z]+(-+[0-9A-Za-z]+)*([.][0-9A-Za-z]+(-+[0-9A-Za-z]+)*)+$'
$_$;

CREATE FUNCTION shop.pgx_format_ipv4(value text) RETURNS boolean
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $_$
  SELECT value || '.' ~ '^(([0-9]|[1-9][0-9]|1[0-9][0-9]|2[0-4][0-9]|25[0-5])[.]){4}$'
$_$;

CREATE FUNCTION shop.pgx_format_ipv6(value text) RETURNS boolean
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $_$
DECLARE
  tail text := split_part(value, ':', -1);
  groups int;
BEGIN
  -- An IPv4 address at the end stands for two groups.
  IF "shop".pgx_format_ipv4(tail) THEN value := left(value, -length(tail)) || '0:0'; END IF;
  IF value !~ '^([0-9A-Fa-f]{1,4}(:[0-9A-Fa-f]{1,4})*)?(::([0-9A-Fa-f]{1,4}(:[0-9A-Fa-f]{1,4})*)?)?$' THEN RETURN false; END IF;
  groups := cardinality(array_remove(string_to_array(value, ':'), ''));
  RETURN CASE WHEN strpos(value, '::') > 0 THEN groups < 8 ELSE groups = 8 END;
END
$_$;

CREATE FUNCTION shop.pgx_format_uri(value text) RETURNS boolean
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $_$
DECLARE
  address text;
BEGIN
  IF strpos(value, '[') > 0 THEN
    address := substring(value FROM '^[^:]+://(?:[^/?#@]*@)?[[]([^]]*)[]](?::[0-9]*)?(?:[/?#]|$)');
    IF ("shop".pgx_format_ipv6(address) OR address ~ '^[Vv][0-9A-Fa-f]+[.][-0-9A-Za-z._~!$&-,;=:]+$') IS NOT TRUE THEN RETURN false; END IF;
    value := overlay(value PLACING 'host' FROM strpos(value, '[') FOR length(address) + 2);
  END IF;
  RETURN value ~ '^[A-Za-z][-0-9A-Za-z+.]*:(?![?#]|$)([!$&-;=?-Z_a-z~]|%[0-9A-Fa-f]{2})*(#([!$&-;=?-Z_a-z~]|%[0-9A-Fa-f]{2})*)?$';
END
$_$;

CREATE FUNCTION shop.pgx_format_uuid(value text) RETURNS boolean
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $_$
  SELECT value ~ '^(urn:uuid:)?[0-9A-Fa-f]{8}(-[0-9A-Fa-f]{4}){4}[0-9A-Fa-f]{8}$'
$_$;

CREATE FUNCTION shop.pgx_from_text(spelled text, sample anyelement) RETURNS anyelement
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    SET "DateStyle" TO 'ISO, YMD'
    SET "IntervalStyle" TO 'postgres'
    SET "TimeZone" TO 'UTC'
    AS $$
BEGIN sample := spelled; RETURN sample; END
$$;

CREATE FUNCTION shop.pgx_has_odd_spelling(xattrs jsonb) RETURNS boolean
    LANGUAGE plpgsql IMMUTABLE STRICT COST 10 PARALLEL SAFE
    AS $_$
BEGIN
  RETURN xattrs @? 'strict $.** ? (@."$numberLong" like_regex "^(0.|-0)" || @."$binary".base64 like_regex "\n"
    || exists(@."$date" ? (@.type() == "object" || !(@ like_regex "^.{5}(..-([01].|2[0-8])|(.[^2]|12)-(29|30)|(0[13578]|1[02])-31)T.{8}[.]...Z$"))))';
END
$_$;

CREATE FUNCTION shop.pgx_hash() RETURNS text
    LANGUAGE sql
    AS $$
  SELECT "shop".pgx_hash_stamp((extract(epoch FROM clock_timestamp()) * 1000000)::int8)
    || translate(left(encode(sha256(uuid_send(gen_random_uuid())), 'base64'), 16),
         'ABCDEFGHIJKLMNOPQRSTUVWXYZwxyz+/', '0123456789abcdefghijklmnopqrstuv')
$$;

CREATE FUNCTION shop.pgx_hash_stamp(micros bigint) RETURNS text
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
DECLARE
  stamp text COLLATE "C" := lpad(to_hex(micros / 1000000), 8, '0') || lpad((micros % 1000000)::text, 6, '0');
BEGIN
  IF strpos(stamp, 'aa') = 0 AND strpos(stamp, 'ab') = 0 THEN RETURN stamp; END IF;
  RETURN (SELECT string_agg(CASE WHEN length(part[1]) = 1 THEN part[1]
      ELSE 'ab' || translate(substr(part[1], 3), '0123456789abcdef', 'ghijklmnopqrstuv') END, '' ORDER BY n)
    FROM regexp_matches(stamp, 'aa|ab.|.', 'g') WITH ORDINALITY AS parts(part, n));
END
$$;

CREATE FUNCTION shop.pgx_hex_float(hex text) RETURNS double precision
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
DECLARE
  bits int8 := ('x' || regexp_replace(hex, repeat('(..)', 8), E'\\8\\7\\6\\5\\4\\3\\2\\1'))::bit(64)::int8;
  exponent int := (bits >> 52) & 2047;
BEGIN
  IF exponent = 2047 THEN RETURN 'NaN'; END IF;
  RETURN sign(bits::float8) * ((bits & 4503599627370495) + (least(exponent, 1)::int8 << 52)) * 2::float8 ^ -52 * 2::float8 ^ (greatest(exponent, 1) - 1023);
END
$$;

CREATE FUNCTION shop.pgx_history_catch_up(of_schema text, documents text, written boolean, conversions jsonb) RETURNS void
    LANGUAGE plpgsql
    SET jit TO 'off'
    SET enable_seqscan TO 'on'
    AS $$
DECLARE
  entry record;
  entries refcursor;
BEGIN
  OPEN entries FOR EXECUTE format(
    'SELECT coalesce(a.hash, d.hash) AS hash, d.fields
     FROM (SELECT DISTINCT hash FROM %s WHERE schema_name = %L) a FULL JOIN (%s) d(hash, fields) ON a.hash = d.hash',
    pg_typeof(NULL::"shop".pgx_commits), of_schema, documents);
  SET LOCAL enable_seqscan = off;
  LOOP
    FETCH entries INTO entry;
    EXIT WHEN NOT FOUND;
    PERFORM "shop".pgx_history_catch_up_one(of_schema, entry.hash, entry.fields, written, conversions);
  END LOOP;
  CLOSE entries;
END
$$;

CREATE FUNCTION shop.pgx_history_catch_up_one(of_schema text, of_hash text, fields jsonb, written boolean, conversions jsonb) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  head record;
  recorded jsonb;
  was jsonb;
  became jsonb;
  field text;
BEGIN
  SELECT c.id, c.operation INTO head FROM "shop".pgx_commits c
  WHERE c.schema_name = of_schema AND c.hash = of_hash COLLATE "C" ORDER BY c.id DESC LIMIT 1;
  IF NOT FOUND OR head.operation = 'erase' THEN
    IF fields IS NULL THEN RETURN; END IF;
    INSERT INTO "shop".pgx_commits (schema_name, hash, operation, new_values) VALUES (of_schema, of_hash, 'insert', fields);
    RETURN;
  END IF;
  recorded := "shop".pgx_history_state(of_schema, of_hash COLLATE "C", head.id);
  IF fields IS NULL THEN
    INSERT INTO "shop".pgx_commits (schema_name, hash, operation, old_values) VALUES (of_schema, of_hash, 'erase', recorded);
    RETURN;
  END IF;
  IF recorded::text = fields::text THEN RETURN; END IF;

  was := CASE WHEN written THEN "shop".pgx_history_minus(recorded, fields) ELSE '{}' END;
  became := CASE WHEN written THEN "shop".pgx_history_minus(fields, recorded) ELSE '{}' END;
  FOR field IN SELECT key FROM jsonb_object_keys(was) AS key WHERE conversions ? key LOOP
    IF (CASE WHEN was -> field = 'null' THEN NOT became ? field
        ELSE ("shop".pgx_history_convert(conversions ->> field, jsonb_build_array(was -> field)))[1]::jsonb = became -> field END) THEN
      was := was - field;
      became := became - field;
    END IF;
  END LOOP;

  IF was = '{}' AND became = '{}' THEN
    UPDATE "shop".pgx_commits c SET state = fields WHERE c.schema_name = of_schema AND c.hash = of_hash COLLATE "C" AND c.id = head.id;
  ELSE
    INSERT INTO "shop".pgx_commits (schema_name, hash, operation, old_values, new_values, state)
    VALUES (of_schema, of_hash, 'update', was, became, nullif(fields, (recorded - ARRAY(SELECT jsonb_object_keys(was))) || became));
  END IF;
END
$$;

CREATE FUNCTION shop.pgx_history_changed(mine jsonb, theirs jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT
    AS $$
BEGIN
  RETURN (SELECT coalesce(jsonb_object_agg(key, value), '{}') FROM jsonb_each(mine) WHERE value::text IS DISTINCT FROM (theirs -> key)::text);
END
$$;

CREATE FUNCTION shop.pgx_history_convert(expression text, items jsonb) RETURNS text[]
    LANGUAGE plpgsql STABLE
    AS $_$
DECLARE
  converted text[];
BEGIN
  EXECUTE format('SELECT ARRAY(SELECT (%s)::text FROM jsonb_array_elements($1) WITH ORDINALITY AS recorded(value, place) ORDER BY place)', expression)
    INTO converted USING items;
  RETURN converted;
EXCEPTION WHEN data_exception OR integrity_constraint_violation OR syntax_error OR feature_not_supported OR internal_error OR SQLSTATE 'PX001' THEN
  IF jsonb_array_length(items) = 1 THEN RETURN '{NULL}'; END IF;
  RETURN ARRAY(
    SELECT ("shop".pgx_history_convert(expression, jsonb_build_array(value)))[1]
    FROM jsonb_array_elements(items) WITH ORDINALITY AS recorded(value, place) ORDER BY place);
END
$_$;

CREATE FUNCTION shop.pgx_history_document(of_schema text, of_hash text, ids bigint[]) RETURNS jsonb
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  IF cardinality(ids) = 0 THEN RAISE no_data_found USING MESSAGE = 'the history of this document has no such ref'; END IF;
  IF cardinality(ids) > 1 THEN RAISE too_many_rows USING MESSAGE = 'several oids start with this prefix; give more of it'; END IF;
  RETURN "shop".pgx_history_state(of_schema, of_hash, ids[1]) || jsonb_build_object(of_schema || '_hash', of_hash);
END
$$;

CREATE FUNCTION shop.pgx_history_exchange_settings(settings jsonb) RETURNS jsonb
    LANGUAGE plpgsql
    AS $$
DECLARE
  were jsonb := (SELECT jsonb_object_agg(name, coalesce(current_setting(name, true), '')) FROM jsonb_object_keys(settings) AS name);
BEGIN
  PERFORM set_config(key, value, true) FROM jsonb_each_text(settings);
  RETURN were;
END
$$;

CREATE FUNCTION shop.pgx_history_find(of_schema text, of_hash text, ref text) RETURNS bigint[]
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    AS $_$
DECLARE
  parts text[] := regexp_match(ref, '^(.+)~([0-9]{0,15})$');
  ids bigint[] := ARRAY(SELECT t.id FROM "shop".pgx_tags t WHERE t.schema_name = of_schema AND t.hash = of_hash AND t.tag = ref);
BEGIN
  IF cardinality(ids) > 0 THEN RETURN ids; END IF;
  IF ref IN ('HEAD', 'main') THEN
    RETURN ARRAY(SELECT c.id FROM "shop".pgx_commits c WHERE c.schema_name = of_schema AND c.hash = of_hash ORDER BY c.id DESC LIMIT 1);
  END IF;
  IF ref ~ '^[0-9a-fA-F]{4,40}$' THEN
    RETURN ARRAY(
      SELECT c.id FROM "shop".pgx_commits c
      WHERE c.schema_name = of_schema AND c.hash = of_hash AND starts_with("shop".pgx_history_oid(c.hash, c.id), lower(ref)) LIMIT 2);
  END IF;
  IF parts IS NULL OR length(ref) > 300 THEN RETURN '{}'; END IF;
  ids := "shop".pgx_history_find(of_schema, of_hash, parts[1]);
  IF cardinality(ids) <> 1 THEN RETURN ids; END IF;
  RETURN ARRAY(
    SELECT c.id FROM "shop".pgx_commits c WHERE c.schema_name = of_schema AND c.hash = of_hash AND c.id <= ids[1]
    ORDER BY c.id DESC OFFSET coalesce(nullif(parts[2], '')::bigint, 1) LIMIT 1);
END
$_$;

CREATE FUNCTION shop.pgx_history_find(of_schema text, of_hash text, ref timestamp with time zone) RETURNS bigint[]
    LANGUAGE sql STABLE
    SET enable_seqscan TO 'off'
    AS $$
  SELECT ARRAY(
    SELECT id FROM (
      SELECT c.id, c.operation FROM "shop".pgx_commits c
      WHERE c.schema_name = of_schema AND c.hash = of_hash AND c.committed_at <= ref ORDER BY c.id DESC LIMIT 1
    ) latest WHERE operation <> 'erase')
$$;

SET default_tablespace = '';

SET default_table_access_method = heap;

CREATE TABLE shop.pgx_commits (
    id bigint NOT NULL,
    committed_at timestamp with time zone DEFAULT date_trunc('milliseconds'::text, clock_timestamp()) NOT NULL,
    schema_name text NOT NULL COLLATE pg_catalog."C",
    hash text NOT NULL COLLATE pg_catalog."C",
    operation text NOT NULL,
    message text DEFAULT COALESCE(current_setting('pgx.message'::text, true), ''::text) NOT NULL,
    author_name text DEFAULT COALESCE(NULLIF(current_setting('pgx.author_name'::text, true), ''::text), NULLIF(current_setting('role'::text), 'none'::text), (SESSION_USER)::text) NOT NULL,
    author_email text DEFAULT COALESCE(current_setting('pgx.author_email'::text, true), ''::text) NOT NULL,
    old_values jsonb DEFAULT '{}'::jsonb NOT NULL,
    new_values jsonb DEFAULT '{}'::jsonb NOT NULL,
    state jsonb
);

CREATE FUNCTION shop.pgx_history_latest(of_schema text, of_hash text, depth bigint, from_id bigint) RETURNS SETOF shop.pgx_commits
    LANGUAGE sql STABLE ROWS 20
    SET enable_seqscan TO 'off'
    SET enable_sort TO 'off'
    AS $$
  SELECT * FROM "shop".pgx_commits c
  WHERE c.schema_name = of_schema AND c.hash = of_hash AND c.id <= coalesce(from_id, 9223372036854775807) ORDER BY c.id DESC LIMIT depth
$$;

CREATE FUNCTION shop.pgx_history_minus(mine jsonb, theirs jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
BEGIN
  RETURN (SELECT coalesce(jsonb_object_agg(key, value), '{}') FROM jsonb_each(mine) WHERE value IS DISTINCT FROM theirs -> key);
END
$$;

CREATE FUNCTION shop.pgx_history_oid(hash text, id bigint) RETURNS text
    LANGUAGE sql STABLE PARALLEL SAFE
    AS $$
  SELECT left(encode(sha256(int8send(id) || convert_to(hash, 'UTF8')), 'hex'), 40)
$$;

CREATE FUNCTION shop.pgx_history_order_3eeb7e96() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET enable_seqscan TO 'off'
    SET jit TO 'off'
    SET search_path TO 'shop', 'pg_temp'
    AS $$
DECLARE
  was jsonb := '{}';
  became jsonb := '{}';
  old_value jsonb;
  new_value jsonb;
  whole jsonb;
  unchanged text[];
  hashes text[];
  tagging boolean := coalesce(current_setting('pgx.tags', true), '') <> '';
BEGIN
  IF TG_OP = 'UPDATE' AND OLD."order_hash" = NEW."order_hash" THEN
    IF OLD."order_xattrs" IS DISTINCT FROM NEW."order_xattrs" THEN
      old_value := (CASE WHEN jsonb_typeof(OLD."order_xattrs") = 'object' THEN OLD."order_xattrs" - ARRAY['total', 'customer', 'order_hash'] ELSE '{}' END);
      new_value := (CASE WHEN jsonb_typeof(NEW."order_xattrs") = 'object' THEN NEW."order_xattrs" - ARRAY['total', 'customer', 'order_hash'] ELSE '{}' END);
      unchanged := ARRAY(SELECT key FROM jsonb_object_keys(old_value) AS key WHERE old_value -> key = new_value -> key);
      was := old_value - unchanged;
      became := new_value - unchanged;
    END IF;
    IF record_image_ne(ROW(OLD."total"), ROW(NEW."total")) THEN
      old_value := "shop".pgx_json(OLD."total");
      new_value := "shop".pgx_json(NEW."total");
      IF old_value::text IS DISTINCT FROM new_value::text THEN
        IF old_value IS NOT NULL THEN was := was || jsonb_build_object('total', old_value); END IF;
        IF new_value IS NOT NULL THEN became := became || jsonb_build_object('total', new_value); END IF;
      END IF;
    END IF;
    IF record_image_ne(ROW(OLD."customer"), ROW(NEW."customer")) THEN
      old_value := "shop".pgx_json(OLD."customer");
      new_value := "shop".pgx_json(NEW."customer");
      IF old_value::text IS DISTINCT FROM new_value::text THEN
        IF old_value IS NOT NULL THEN was := was || jsonb_build_object('customer', old_value); END IF;
        IF new_value IS NOT NULL THEN became := became || jsonb_build_object('customer', new_value); END IF;
      END IF;
    END IF;
    IF was <> '{}' OR became <> '{}' THEN
      -- After a purge there is nothing to build on. An older snapshot would miss that, but fails on the lock.
      IF current_setting('transaction_isolation') = 'read committed' THEN
        PERFORM FROM "shop".pgx_commits c WHERE c.schema_name = 'order' AND c.hash = NEW."order_hash" ORDER BY c.id DESC LIMIT 1;
      ELSE
        PERFORM FROM "shop".pgx_commits c WHERE c.schema_name = 'order' AND c.hash = NEW."order_hash" ORDER BY c.id DESC LIMIT 1 FOR KEY SHARE;
      END IF;
      IF NOT FOUND THEN whole := ((jsonb_build_object('total', "shop".pgx_json(NEW."total"), 'customer', "shop".pgx_json(NEW."customer")) - ARRAY[CASE WHEN num_nulls(NEW."total") = 1 THEN 'total' END, CASE WHEN num_nulls(NEW."customer") = 1 THEN 'customer' END]) || (CASE WHEN jsonb_typeof(NEW."order_xattrs") = 'object' THEN NEW."order_xattrs" - ARRAY['total', 'customer', 'order_hash'] ELSE '{}' END)); END IF;
      INSERT INTO "shop".pgx_commits (schema_name, hash, operation, old_values, new_values, state)
      VALUES ('order', NEW."order_hash", 'update', was, became, whole);
      IF pg_trigger_depth() > 1 THEN PERFORM set_config('pgx.nested_write', 'on', true); END IF;
    END IF;
    IF tagging THEN hashes := ARRAY[NEW."order_hash"]; END IF;

  ELSIF TG_OP = 'INSERT' THEN
    INSERT INTO "shop".pgx_commits (schema_name, hash, operation, new_values)
    SELECT 'order', t."order_hash", 'insert', ((jsonb_build_object('total', "shop".pgx_json(t."total"), 'customer', "shop".pgx_json(t."customer")) - ARRAY[CASE WHEN num_nulls(t."total") = 1 THEN 'total' END, CASE WHEN num_nulls(t."customer") = 1 THEN 'customer' END]) || (CASE WHEN jsonb_typeof(t."order_xattrs") = 'object' THEN t."order_xattrs" - ARRAY['total', 'customer', 'order_hash'] ELSE '{}' END)) FROM written t;
    IF current_setting('pgx.nested_write', true) = 'on' THEN
      PERFORM "shop".pgx_history_reorder('order', ARRAY(SELECT t."order_hash" FROM written t));
    END IF;
    IF tagging THEN hashes := ARRAY(SELECT t."order_hash" FROM written t); END IF;

  ELSIF TG_OP = 'DELETE' THEN
    INSERT INTO "shop".pgx_commits (schema_name, hash, operation, old_values)
    SELECT 'order', t."order_hash", 'erase', ((jsonb_build_object('total', "shop".pgx_json(t."total"), 'customer', "shop".pgx_json(t."customer")) - ARRAY[CASE WHEN num_nulls(t."total") = 1 THEN 'total' END, CASE WHEN num_nulls(t."customer") = 1 THEN 'customer' END]) || (CASE WHEN jsonb_typeof(t."order_xattrs") = 'object' THEN t."order_xattrs" - ARRAY['total', 'customer', 'order_hash'] ELSE '{}' END)) FROM written t;
    IF tagging THEN hashes := ARRAY(SELECT t."order_hash" FROM written t); END IF;

  ELSIF TG_OP = 'TRUNCATE' THEN
    INSERT INTO "shop".pgx_commits (schema_name, hash, operation, old_values)
    SELECT 'order', t."order_hash", 'erase', ((jsonb_build_object('total', "shop".pgx_json(t."total"), 'customer', "shop".pgx_json(t."customer")) - ARRAY[CASE WHEN num_nulls(t."total") = 1 THEN 'total' END, CASE WHEN num_nulls(t."customer") = 1 THEN 'customer' END]) || (CASE WHEN jsonb_typeof(t."order_xattrs") = 'object' THEN t."order_xattrs" - ARRAY['total', 'customer', 'order_hash'] ELSE '{}' END)) FROM "shop"."order" t;
    IF tagging THEN hashes := ARRAY(SELECT t."order_hash" FROM "shop"."order" t); END IF;

  -- Plain SQL has changed the hash.
  ELSE
    INSERT INTO "shop".pgx_commits (schema_name, hash, operation, old_values, new_values)
    VALUES ('order', OLD."order_hash", 'erase', ((jsonb_build_object('total', "shop".pgx_json(OLD."total"), 'customer', "shop".pgx_json(OLD."customer")) - ARRAY[CASE WHEN num_nulls(OLD."total") = 1 THEN 'total' END, CASE WHEN num_nulls(OLD."customer") = 1 THEN 'customer' END]) || (CASE WHEN jsonb_typeof(OLD."order_xattrs") = 'object' THEN OLD."order_xattrs" - ARRAY['total', 'customer', 'order_hash'] ELSE '{}' END)), '{}'), ('order', NEW."order_hash", 'insert', '{}', ((jsonb_build_object('total', "shop".pgx_json(NEW."total"), 'customer', "shop".pgx_json(NEW."customer")) - ARRAY[CASE WHEN num_nulls(NEW."total") = 1 THEN 'total' END, CASE WHEN num_nulls(NEW."customer") = 1 THEN 'customer' END]) || (CASE WHEN jsonb_typeof(NEW."order_xattrs") = 'object' THEN NEW."order_xattrs" - ARRAY['total', 'customer', 'order_hash'] ELSE '{}' END)));
    hashes := ARRAY[OLD."order_hash", NEW."order_hash"];
  END IF;

  IF tagging THEN PERFORM "shop".pgx_history_tag('order', hashes); END IF;
  RETURN NULL;
END
$$;

CREATE FUNCTION shop.pgx_history_pin_path(recorder regprocedure, recorded regclass) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
  EXECUTE format('ALTER FUNCTION %s SET search_path = %s, pg_temp', recorder, (
    SELECT string_agg(space::regnamespace::text, ', ' ORDER BY rank) FROM (
      SELECT pronamespace, 1 FROM pg_proc WHERE oid = recorder
      UNION
      SELECT unnest(ARRAY[own.typnamespace, base.typnamespace]), 2
      FROM pg_attribute JOIN pg_type own ON own.oid = atttypid LEFT JOIN pg_type base ON base.oid = own.typbasetype
      WHERE attrelid = recorded
    ) AS spaces(space, rank) WHERE space <> 'pg_catalog'::regnamespace));
END
$$;

CREATE FUNCTION shop.pgx_history_rename_fields(of_schema text, renames jsonb) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  names text[] := ARRAY(SELECT unnest(ARRAY[key, value]) FROM jsonb_each_text(renames));
  entry record;
  last_hash text;
  held jsonb;
  was jsonb;
  became jsonb;
BEGIN
  FOR entry IN
    SELECT c.hash, c.id, c.operation, "shop".pgx_pick(c.old_values, names) AS old_values,
      "shop".pgx_pick(c.new_values, names) AS new_values, "shop".pgx_pick(c.state, names) AS state
    FROM "shop".pgx_commits c
    WHERE c.schema_name = of_schema AND (c.old_values ?| names OR c.new_values ?| names OR c.state IS NOT NULL OR c.operation <> 'update')
    ORDER BY c.hash, c.id
  LOOP
    IF entry.hash IS DISTINCT FROM last_hash OR entry.operation <> 'update' THEN held := '{}'; END IF;
    last_hash := entry.hash;
    was := held || entry.old_values;
    became := (was - ARRAY(SELECT jsonb_object_keys(entry.old_values))) || entry.new_values;
    held := coalesce(entry.state, became);
    CONTINUE WHEN was = '{}' AND became = '{}' AND held = '{}';
    was := "shop".pgx_history_renamed(was, renames);
    became := "shop".pgx_history_renamed(became, renames);
    UPDATE "shop".pgx_commits c SET
      old_values = (c.old_values - names) || "shop".pgx_history_changed(was, became),
      new_values = (c.new_values - names) || "shop".pgx_history_changed(became, was),
      state = "shop".pgx_history_renamed(c.state, renames)
    WHERE c.schema_name = of_schema AND c.hash = entry.hash AND c.id = entry.id;
  END LOOP;
END
$$;

CREATE FUNCTION shop.pgx_history_renamed(fields jsonb, renames jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT
    AS $$
DECLARE
  kept jsonb := fields - ARRAY(SELECT jsonb_object_keys(renames));
  moved jsonb := '{}';
  former text;
  latter text;
BEGIN
  FOR former, latter IN SELECT key, value FROM jsonb_each_text(renames) WHERE fields ? key LOOP
    IF kept ? latter THEN moved := jsonb_build_object(former, kept -> latter) || moved; END IF;
    moved := moved || jsonb_build_object(latter, fields -> former);
  END LOOP;
  RETURN kept || moved;
END
$$;

CREATE FUNCTION shop.pgx_history_reorder(of_schema text, hashes text[]) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  early record;
BEGIN
  FOR early IN
    SELECT c.hash, c.id FROM "shop".pgx_commits c
    WHERE c.schema_name = of_schema AND c.hash = ANY (hashes) AND c.operation = 'update'
      AND c.committed_at >= date_trunc('milliseconds', statement_timestamp())
      AND NOT EXISTS (
        SELECT FROM "shop".pgx_commits later
        WHERE later.schema_name = of_schema AND later.hash = c.hash AND later.id > c.id AND later.operation = 'erase')
    ORDER BY c.id
  LOOP
    UPDATE "shop".pgx_commits c SET id = DEFAULT, committed_at = DEFAULT
    WHERE c.schema_name = of_schema AND c.hash = early.hash AND c.id = early.id;
  END LOOP;
END
$$;

CREATE FUNCTION shop.pgx_history_state(of_schema text, of_hash text, at_id bigint) RETURNS jsonb
    LANGUAGE plpgsql STABLE STRICT
    SET enable_seqscan TO 'off'
    AS $$
DECLARE
  base_id bigint;
  base jsonb;
BEGIN
  SELECT c.id, coalesce(c.state, CASE c.operation WHEN 'erase' THEN c.old_values ELSE c.new_values END) INTO base_id, base
  FROM "shop".pgx_commits c
  WHERE c.schema_name = of_schema AND c.hash = of_hash AND c.id <= at_id AND (c.state IS NOT NULL OR c.operation <> 'update')
  ORDER BY c.id DESC LIMIT 1;
  IF base_id IS NULL OR base_id = at_id THEN RETURN base; END IF;
  RETURN (
    SELECT (base - coalesce(array_agg(key), '{}')) || coalesce(jsonb_object_agg(key, value) FILTER (WHERE value IS NOT NULL), '{}')
    FROM (
      SELECT DISTINCT ON (key COLLATE "C") key, c.new_values -> key AS value
      FROM "shop".pgx_commits c, jsonb_object_keys(c.old_values || c.new_values) AS key
      WHERE c.schema_name = of_schema AND c.hash = of_hash AND c.id > base_id AND c.id <= at_id
      ORDER BY key COLLATE "C", c.id DESC
    ) latest);
END
$$;

CREATE FUNCTION shop.pgx_history_tag(of_schema text, hashes text[]) RETURNS void
    LANGUAGE plpgsql
    AS $_$
DECLARE
  setting text := btrim(current_setting('pgx.tags', true));
  tags text[] := CASE WHEN setting LIKE '[%' THEN ARRAY(SELECT jsonb_array_elements_text(setting::jsonb))
    ELSE array_remove(regexp_split_to_array(setting, '\s*,\s*'), '') END;
BEGIN
  IF EXISTS (SELECT FROM unnest(tags) AS tag WHERE tag IS NULL OR length(tag) > 255 OR tag ~ '^(|(HEAD|main)(~[0-9]*)*|[0-9a-f]{40})$') THEN
    RAISE invalid_parameter_value USING MESSAGE = 'pgx.tags: a tag has 1 to 255 characters, and is not HEAD, main or an oid';
  END IF;
  INSERT INTO "shop".pgx_tags (schema_name, hash, tag, id)
  SELECT DISTINCT of_schema, head.hash, given.tag, head.id
  FROM unnest(hashes) AS written(hash), unnest(tags) AS given(tag), LATERAL (
    SELECT c.hash, c.id FROM "shop".pgx_commits c WHERE c.schema_name = of_schema AND c.hash = written.hash ORDER BY c.id DESC LIMIT 1) head
  ON CONFLICT (schema_name, hash, tag) DO UPDATE SET id = excluded.id;
END
$_$;

CREATE FUNCTION shop.pgx_history_tags(schema_name text, hash text, id bigint) RETURNS text[]
    LANGUAGE plpgsql STABLE
    AS $_$
BEGIN
  RETURN ARRAY(SELECT t.tag FROM "shop".pgx_tags t WHERE t.schema_name = $1 AND t.hash = $2 AND t.id = $3 ORDER BY t.tag);
END
$_$;

CREATE FUNCTION shop.pgx_identity(owner text, field text, taken bigint, near bigint DEFAULT 0) RETURNS bigint
    LANGUAGE plpgsql
    AS $$
DECLARE
  sequence regclass := pg_get_serial_sequence(owner, field);
BEGIN
  IF has_sequence_privilege(sequence, 'UPDATE') AND has_sequence_privilege(sequence, 'SELECT, USAGE') THEN RETURN "shop".pgx_draw_id(sequence, taken, near); END IF;
  RETURN "shop".pgx_draw_id_as_owner(owner::regclass, field, taken, near);
END
$$;

CREATE FUNCTION shop.pgx_if_valid(spelled text, sample anyelement) RETURNS anyelement
    LANGUAGE plpgsql IMMUTABLE
    AS $$
BEGIN
  RETURN "shop".pgx_from_text(spelled, sample);
EXCEPTION WHEN OTHERS THEN
  RETURN NULL;
END
$$;

CREATE FUNCTION shop.pgx_in_box(points point[], low point, high point) RETURNS boolean
    LANGUAGE plpgsql IMMUTABLE STRICT COST 10 PARALLEL SAFE
    AS $$
DECLARE
  place point;
BEGIN
  FOREACH place IN ARRAY points LOOP
    IF place[0] BETWEEN low[0] AND high[0] AND place[1] BETWEEN low[1] AND high[1] THEN RETURN true; END IF;
  END LOOP;
  RETURN false;
END
$$;

CREATE FUNCTION shop.pgx_in_polygon(points point[], rings polygon[], centre point) RETURNS boolean
    LANGUAGE plpgsql IMMUTABLE COST 30 PARALLEL SAFE
    AS $$
DECLARE
  place point;
  height float8;
  hole polygon;
BEGIN
  <<each_point>>
  FOREACH place IN ARRAY coalesce(points, '{}') LOOP
    CONTINUE WHEN (abs(place[0]) < 1e50 AND abs(place[1]) < 1e50) IS NOT TRUE;
    IF centre IS NOT NULL THEN
      CONTINUE WHEN abs(place[0]) > 180 OR abs(place[1]) > 90;
      height := sind(centre[1]) * sind(place[1]) + cosd(centre[1]) * cosd(place[1]) * cosd(place[0] - centre[0]);
      CONTINUE WHEN height < 1e-9;
      place := point(cosd(place[1]) * sind(place[0] - centre[0]) / height,
        (cosd(centre[1]) * sind(place[1]) - sind(centre[1]) * cosd(place[1]) * cosd(place[0] - centre[0])) / height);
    END IF;
    place := point(place[0] * 1e7, place[1] * 1e7);
    CONTINUE WHEN place <-> box(rings[1]) > 1e-4 OR place <-> rings[1] > 1e-4;
    FOREACH hole IN ARRAY rings[2:] LOOP
      CONTINUE each_point WHEN hole @> place AND place <-> path(hole) > 1e-4;
    END LOOP;
    RETURN true;
  END LOOP;
  RETURN false;
END
$$;

CREATE FUNCTION shop.pgx_in_set(value jsonb, type text, members jsonb) RETURNS boolean
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $$
  SELECT CASE WHEN jsonb_typeof(value) = 'array' THEN "shop".pgx_some_in_set(value, type, members) ELSE members ? "shop".pgx_name_in_set(value, type) END
$$;

CREATE FUNCTION shop.pgx_index_key2(value jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT COST 20 PARALLEL SAFE
    AS $$
BEGIN RETURN "shop".pgx_key2(value, '"list"'); END
$$;

CREATE FUNCTION shop.pgx_indexed_among(value jsonb, keys jsonb[]) RETURNS boolean
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $$
  SELECT ("shop".pgx_index_key2(value) = ANY(keys) AND "shop".pgx_index_key2(value) > '"list"'
      OR jsonb_typeof(value) = 'array' AND "shop".pgx_element_hashes(value) && "shop".pgx_key_hashes(keys))
    AND (jsonb_typeof(value) IS DISTINCT FROM 'array' OR "shop".pgx_some_among(value, keys))
$$;

CREATE FUNCTION shop.pgx_indexed_between(value jsonb, low jsonb, high jsonb, ends text) RETURNS boolean
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $$
  SELECT (CASE WHEN ends LIKE '[_' THEN "shop".pgx_index_key2(value) >= low ELSE "shop".pgx_index_key2(value) > low END
      AND CASE WHEN ends LIKE '_]' THEN "shop".pgx_index_key2(value) <= high ELSE "shop".pgx_index_key2(value) < high END
      OR "shop".pgx_index_key2(value) = '"list"')
    AND (jsonb_typeof(value) IS DISTINCT FROM 'array' OR "shop".pgx_slowly_between(value, low, high, ends))
$$;

CREATE FUNCTION shop.pgx_indexed_equals(value jsonb, key jsonb) RETURNS boolean
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $$
  SELECT ("shop".pgx_index_key2(value) = key AND "shop".pgx_index_key2(value) > '"list"'
      OR jsonb_typeof(value) = 'array' AND "shop".pgx_element_hashes(value) @> ARRAY[jsonb_hash(key)])
    AND (jsonb_typeof(value) IS DISTINCT FROM 'array'
      -- A string's key is a list of that string.
      OR CASE WHEN jsonb_typeof(key -> 0) = 'string' THEN value @> key ELSE "shop".pgx_some_among(value, ARRAY[key]) END)
$$;

CREATE FUNCTION shop.pgx_indexed_null(value jsonb) RETURNS boolean
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $$
  SELECT ("shop".pgx_index_key2(value) IS NULL OR jsonb_typeof(value) = 'array' AND "shop".pgx_element_hashes(value) @> '{0}')
    AND coalesce(value, 'null') @> 'null'
$$;

CREATE FUNCTION shop.pgx_inner_values(elements jsonb[]) RETURNS jsonb
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $$
  WITH RECURSIVE found(place, item) AS (
    SELECT '', unnest(elements)
    UNION ALL
    SELECT place || step, member FROM found, LATERAL (
      SELECT to_jsonb(key)::text, value FROM jsonb_each(CASE WHEN jsonb_typeof(item) = 'object' THEN item END)
      UNION ALL
      SELECT '[]', jsonb_array_elements(CASE WHEN jsonb_typeof(item) = 'array' THEN item END)) AS members(step, member))
  SELECT jsonb_object_agg(place || ':' || item::text, TRUE) FROM found
$$;

CREATE FUNCTION shop.pgx_instant(value date) RETURNS timestamp with time zone
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $$
  SELECT value::timestamp AT TIME ZONE 'UTC'
$$;

CREATE FUNCTION shop.pgx_instant(value timestamp without time zone) RETURNS timestamp with time zone
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $$
  SELECT date_trunc('milliseconds', value) AT TIME ZONE 'UTC'
$$;

CREATE FUNCTION shop.pgx_instant(value timestamp with time zone) RETURNS timestamp with time zone
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $$
  SELECT date_trunc('milliseconds', value AT TIME ZONE 'UTC') AT TIME ZONE 'UTC'
$$;

CREATE FUNCTION shop.pgx_instant_json(seconds numeric) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $_$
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
$_$;

CREATE FUNCTION shop.pgx_interval_json(value interval) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
BEGIN
  IF NOT isfinite(value) THEN RETURN to_jsonb(value::text); END IF;
  RETURN jsonb_strip_nulls(jsonb_build_object(
    'years', nullif(extract(year FROM value), 0), 'months', nullif(extract(month FROM value), 0),
    'days', nullif(extract(day FROM value), 0), 'hours', nullif(extract(hour FROM value), 0),
    'minutes', nullif(extract(minute FROM value), 0), 'seconds', nullif(trunc(extract(second FROM value)), 0),
    'milliseconds', nullif(trim_scale(mod(extract(milliseconds FROM value), 1000)), 0)));
END
$$;

CREATE FUNCTION shop.pgx_is_object(value jsonb) RETURNS boolean
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $_$
  SELECT jsonb_typeof(value) = 'object' AND NOT value ?| '{$date,$numberLong,$binary}'
$_$;

CREATE FUNCTION shop.pgx_is_usual_date(value jsonb) RETURNS boolean
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $_$
  SELECT value ->> '$date' LIKE '____-__-__T__:__:__.___Z'
    -- A real day and time. datetime() would take a month or a day of 00 for 01.
    AND value @? 'strict $."$date".datetime("YYYY-MM-DD\"T\"HH24:MI:SS.MS\"Z\"")' AND value ->> '$date' NOT LIKE '%-00%'
    -- An object with a second key is greater than this one.
    AND value < '{"$date": true}'
$_$;

CREATE FUNCTION shop.pgx_items_json(texts jsonb, form text) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
BEGIN
  RETURN to_jsonb(ARRAY(
    SELECT CASE
      WHEN jsonb_typeof(item) = 'array' THEN "shop".pgx_items_json(item, form)
      WHEN form = 'number' THEN "shop".pgx_number_json(spelled::numeric)
      WHEN form = 'float' THEN "shop".pgx_float_json(spelled::float8)
      WHEN form = 'money' THEN "shop".pgx_money_json(spelled::money)
      WHEN form = 'instant' THEN "shop".pgx_instant_json(extract(epoch FROM spelled::timestamptz))
      WHEN form = 'interval' THEN "shop".pgx_interval_json(spelled::interval)
      WHEN form = 'bytes' THEN "shop".pgx_bytes_json(spelled::bytea)
      WHEN form = 'shape' THEN "shop".pgx_shape_json(spelled)
      WHEN form = 'place' THEN "shop".pgx_place_json(spelled)
      ELSE item END
    FROM ROWS FROM (jsonb_array_elements(texts), jsonb_array_elements_text(texts)) WITH ORDINALITY AS items(item, spelled, n) ORDER BY n));
END
$$;

CREATE FUNCTION shop.pgx_json(value anyelement) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
BEGIN RETURN to_jsonb(value); END
$$;

CREATE FUNCTION shop.pgx_json_bytes(value jsonb) RETURNS bytea
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $_$
BEGIN
  IF value = 'null' THEN RETURN NULL; END IF;
  IF "shop".pgx_type(value) <> 'binData' THEN RAISE invalid_text_representation USING MESSAGE = 'not a Buffer'; END IF;
  RETURN decode(value #>> '{$binary,base64}', 'base64');
END
$_$;

CREATE FUNCTION shop.pgx_json_date(value jsonb) RETURNS date
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
DECLARE
  instant timestamp := "shop".pgx_json_instant(value) AT TIME ZONE 'UTC';
BEGIN
  IF instant <> instant::date THEN RAISE invalid_datetime_format USING MESSAGE = 'a date would lose the time of day'; END IF;
  RETURN instant::date;
END
$$;

CREATE FUNCTION shop.pgx_json_float4(value jsonb) RETURNS real
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    SET extra_float_digits TO '1'
    AS $$
DECLARE
  wide float8 := "shop".pgx_json_float8(value);
  narrow float4 := wide::text::float4;
BEGIN
  IF narrow <> wide AND narrow::text::float8 <> wide AND narrow::numeric::float8 <> wide THEN
    RAISE data_exception USING MESSAGE = 'the value would be rounded';
  END IF;
  RETURN narrow;
END
$$;

CREATE FUNCTION shop.pgx_json_float8(value jsonb) RETURNS double precision
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
DECLARE
  spelled text := "shop".pgx_scalar_text(value);
BEGIN
  IF jsonb_typeof(value) <> 'number' THEN
    PERFORM "shop".pgx_unchanged(spelled::numeric, ("shop".pgx_float_json(spelled::float8) #>> '{}')::numeric);
  END IF;
  RETURN spelled::float8;
END
$$;

CREATE FUNCTION shop.pgx_json_instant(value jsonb) RETURNS timestamp with time zone
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    SET "TimeZone" TO 'UTC'
    AS $_$
DECLARE
  spelled text := "shop".pgx_scalar_text(coalesce(value -> '$date', value));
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
$_$;

CREATE FUNCTION shop.pgx_json_interval(value jsonb) RETURNS interval
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    SET "IntervalStyle" TO 'postgres'
    AS $$
BEGIN
  IF jsonb_typeof(value) = 'number' THEN RAISE invalid_datetime_format USING MESSAGE = 'a number has no unit'; END IF;
  IF value::text ~ '\.\d{6}\d*[1-9]' OR value ->> 'milliseconds' ~ '\.\d{3}\d*[1-9]' THEN
    RAISE invalid_datetime_format USING MESSAGE = 'finer than a microsecond';
  END IF;
  IF jsonb_typeof(value) <> 'object' THEN RETURN "shop".pgx_scalar_text(value)::interval; END IF;
  RETURN (SELECT coalesce(sum((amount || ' ' || unit)::interval), '0') FROM jsonb_each_text(value) AS parts(unit, amount));
END
$$;

CREATE FUNCTION shop.pgx_json_number(value jsonb, decimals integer) RETURNS numeric
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
DECLARE
  amount numeric := "shop".pgx_scalar_text(value);
BEGIN
  IF amount <> round(amount, decimals) THEN RAISE data_exception USING MESSAGE = 'the value would be rounded'; END IF;
  RETURN round(amount, decimals);
END
$$;

CREATE FUNCTION shop.pgx_json_place(value jsonb) RETURNS text
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $_$
DECLARE
  parts float8[] := regexp_split_to_array(regexp_replace("shop".pgx_json_shape(value, '{lon,lat}'), '^POINT *[(] *| *[)]$', '', 'gi'), '[ ,]+');
BEGIN
  IF parts IS NULL THEN RETURN NULL; END IF;
  IF parts = '{NaN,NaN}' THEN RETURN 'POINT EMPTY'; END IF;
  IF cardinality(parts) <> 2 OR abs(parts[1]) > 180 OR abs(parts[2]) > 90 THEN
    RAISE numeric_value_out_of_range USING MESSAGE = 'not a longitude and a latitude';
  END IF;
  RETURN format('POINT(%s %s)', "shop".pgx_text(parts[1]), "shop".pgx_text(parts[2]));
END
$_$;

CREATE FUNCTION shop.pgx_json_shape(value jsonb, keys text[]) RETURNS text
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
BEGIN
  IF jsonb_typeof(value) <> 'object' THEN RETURN "shop".pgx_scalar_text(value); END IF;
  IF NOT value ?& keys OR value - keys <> '{}' OR jsonb_strip_nulls(value) <> value THEN
    RAISE invalid_text_representation USING MESSAGE = format('not an object of %s', array_to_string(keys, ', '));
  END IF;
  RETURN array_to_string(ARRAY(SELECT "shop".pgx_text("shop".pgx_json_float8(value -> part)) FROM unnest(keys) AS part), ',');
END
$$;

CREATE FUNCTION shop.pgx_json_text(value jsonb, max_length integer, in_bytes boolean) RETURNS text
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
DECLARE
  spelled text := "shop".pgx_scalar_text(value);
BEGIN
  IF (CASE WHEN in_bytes THEN octet_length(spelled) ELSE length(spelled) END) > max_length THEN
    RAISE string_data_right_truncation USING MESSAGE = 'the value is too long for this type';
  END IF;
  RETURN spelled;
END
$$;

CREATE FUNCTION shop.pgx_keep_hidden(stored jsonb, made jsonb, tree jsonb, restores boolean, label text) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $_$
DECLARE
  shown jsonb := "shop".pgx_expr_project(stored, tree, false);
  is_gone boolean := coalesce(made, 'null') = 'null';
  list jsonb := nullif(made, 'null');
  name text;
  branch jsonb;
BEGIN
  IF tree = 'true' THEN RETURN coalesce(made, stored); END IF;
  IF stored IS NULL OR stored = shown OR (is_gone AND NOT restores) THEN RETURN made; END IF;
  IF made = shown THEN RETURN stored; END IF;
  IF jsonb_typeof(stored) = 'array' THEN
    IF NOT is_gone AND jsonb_typeof(made) <> 'array' THEN RETURN made; END IF;
    IF is_gone OR EXISTS (
      SELECT FROM jsonb_each(tree) AS branches, jsonb_build_object(key, value) AS one
      WHERE EXISTS (SELECT FROM (SELECT jsonb_array_elements(stored) EXCEPT SELECT jsonb_array_elements(list)) AS lost(item)
          WHERE item <> "shop".pgx_expr_project(item, one, false))
        AND EXISTS (SELECT FROM (SELECT jsonb_array_elements(list) EXCEPT SELECT jsonb_array_elements(stored)) AS added(item)
          WHERE item = "shop".pgx_expr_project(item, one, false))
    ) THEN
      PERFORM "shop".pgx_refuse(label, 'is a list with hidden values, which this write may lose; read it with reveal and save it, or use $push, $pull or a path', '');
    END IF;
    RETURN made;
  END IF;
  IF is_gone THEN made := '{}'; ELSIF "shop".pgx_type(made) <> 'object' THEN RETURN made; END IF;
  FOR name, branch IN SELECT * FROM jsonb_each(tree) LOOP
    branch := "shop".pgx_keep_hidden(stored -> name, made -> name, branch, restores, concat_ws('.', label, name));
    IF branch IS NOT NULL THEN made := made || jsonb_build_object(name, branch); END IF;
  END LOOP;
  RETURN made;
END
$_$;

CREATE FUNCTION shop.pgx_key(value jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT COST 10 PARALLEL SAFE
    AS $_$
DECLARE
  kind text := jsonb_typeof(value);
  iso text;
BEGIN
  IF kind = 'number' THEN RETURN '[1]'::jsonb || value; END IF;
  IF kind = 'string' THEN RETURN '[2]'::jsonb || value; END IF;
  kind := "shop".pgx_type(value);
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
$_$;

CREATE FUNCTION shop.pgx_key2(value jsonb) RETURNS jsonb
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $$
  SELECT "shop".pgx_key2(value, "shop".pgx_container_key(value))
$$;

CREATE FUNCTION shop.pgx_key2(value jsonb, of_list jsonb) RETURNS jsonb
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $$
  SELECT CASE jsonb_typeof(value)
    WHEN 'string' THEN '[]' || value
    WHEN 'number' THEN value
    WHEN 'object' THEN CASE WHEN "shop".pgx_is_usual_date(value) THEN value ELSE "shop".pgx_container_key(value) END
    WHEN 'boolean' THEN '[6]' || value
    WHEN 'array' THEN of_list
  END
$$;

CREATE FUNCTION shop.pgx_key_between(key jsonb, low jsonb, high jsonb, ends text) RETURNS boolean
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $$
  SELECT CASE WHEN ends LIKE '[_' THEN key >= low ELSE key > low END AND CASE WHEN ends LIKE '_]' THEN key <= high ELSE key < high END
$$;

CREATE FUNCTION shop.pgx_key_hashes(keys jsonb[]) RETURNS integer[]
    LANGUAGE plpgsql IMMUTABLE STRICT COST 10 PARALLEL SAFE
    AS $$
DECLARE
  key jsonb;
  hashes int[] := '{}';
BEGIN
  FOREACH key IN ARRAY array_remove(keys, NULL) LOOP
    hashes := array_append(hashes, jsonb_hash(key));
    IF jsonb_typeof(key -> 1) = 'array' THEN hashes := array_append(hashes, ("shop".pgx_element_hashes(key -> 1))[1]); END IF;
  END LOOP;
  RETURN hashes;
END
$$;

CREATE FUNCTION shop.pgx_keys2(items jsonb[]) RETURNS jsonb[]
    LANGUAGE plpgsql IMMUTABLE STRICT COST 10 PARALLEL SAFE
    AS $$
DECLARE
  item jsonb;
  keys jsonb[] := '{}';
BEGIN
  FOREACH item IN ARRAY items LOOP keys := array_append(keys, "shop".pgx_key2(item)); END LOOP;
  RETURN keys;
END
$$;

CREATE FUNCTION shop.pgx_lacks(holder jsonb, key text) RETURNS boolean
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $$
  SELECT CASE WHEN jsonb_typeof(holder) = 'array' THEN 'null' = ANY(array_replace("shop".pgx_reach2(holder, ARRAY[key], true), NULL, 'null'))
    ELSE coalesce(holder -> key, 'null') @> 'null' END
$$;

CREATE FUNCTION shop.pgx_layout_c34955db79f513bb() RETURNS boolean
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $$
BEGIN IF current_setting('transaction_isolation') <> 'read committed' THEN
    IF to_regclass('"shop"."order"') IS NOT NULL AND NOT EXISTS (SELECT FROM pg_catalog.pg_class WHERE oid = to_regclass('"shop"."order"') AND relname = 'order') THEN
      RAISE serialization_failure USING MESSAGE = 'a boot has replaced the table since this transaction began';
    END IF;
  END IF; RETURN true; END
$$;

CREATE FUNCTION shop.pgx_layout_d0549c461251dc92() RETURNS boolean
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $$
BEGIN IF current_setting('transaction_isolation') <> 'read committed' THEN
    IF to_regclass('"shop"."customer"') IS NOT NULL AND NOT EXISTS (SELECT FROM pg_catalog.pg_class WHERE oid = to_regclass('"shop"."customer"') AND relname = 'customer') THEN
      RAISE serialization_failure USING MESSAGE = 'a boot has replaced the table since this transaction began';
    END IF;
  END IF; RETURN true; END
$$;

CREATE FUNCTION shop.pgx_leaves(list jsonb) RETURNS jsonb[]
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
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

CREATE FUNCTION shop.pgx_list_json(list anyarray, form text) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    SET "DateStyle" TO 'ISO, YMD'
    SET "IntervalStyle" TO 'postgres'
    SET "TimeZone" TO 'UTC'
    SET extra_float_digits TO '1'
    SET bytea_output TO 'hex'
    AS $$
BEGIN RETURN "shop".pgx_items_json(to_jsonb(list::text[]), form); END
$$;

CREATE FUNCTION shop.pgx_log(schema text, hash text, depth bigint DEFAULT NULL::bigint) RETURNS TABLE(oid text, operation text, message text, author jsonb, "timestamp" timestamp with time zone, tags text[], changes jsonb)
    LANGUAGE sql STABLE
    AS $_$
  SELECT "shop".pgx_history_oid(c.hash, c.id), c.operation, c.message,
    jsonb_build_object('name', c.author_name, 'email', c.author_email), c.committed_at, "shop".pgx_history_tags($1, $2, c.id),
    (SELECT coalesce(jsonb_agg(
        jsonb_build_object('field', key, 'old', o.value, 'new', n.value)
          - ARRAY[CASE WHEN o.value IS NULL THEN 'old' END, CASE WHEN n.value IS NULL THEN 'new' END]
        ORDER BY key COLLATE "C"), '[]')
     FROM jsonb_each(c.old_values) o FULL JOIN jsonb_each(c.new_values) n USING (key))
  FROM "shop".pgx_history_latest($1, $2, $3, NULL) c ORDER BY c.id DESC
$_$;

CREATE FUNCTION shop.pgx_matches(value jsonb, how text, pattern text) RETURNS boolean
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $$
  SELECT CASE jsonb_typeof(value)
    WHEN 'string' THEN "shop".pgx_text_matches(value ->> 0, how, pattern)
    WHEN 'array' THEN "shop".pgx_some_matches(value, how, pattern)
  END
$$;

CREATE FUNCTION shop.pgx_matching(spelled text, pattern text) RETURNS text
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
BEGIN
  IF spelled !~* pattern THEN RAISE invalid_text_representation USING MESSAGE = 'not in a form that this type keeps'; END IF;
  RETURN spelled;
END
$$;

CREATE FUNCTION shop.pgx_merge(stored jsonb, operand jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $$
BEGIN
  IF "shop".pgx_type(stored) = 'object' AND "shop".pgx_type(operand) = 'object' THEN RETURN stored || operand; END IF;
  IF jsonb_typeof(stored) = 'array' AND jsonb_typeof(operand) = 'array' THEN
    RETURN to_jsonb(ARRAY(SELECT "shop".pgx_merge(stored -> i, operand -> i)
      FROM generate_series(0, greatest(jsonb_array_length(stored), jsonb_array_length(operand)) - 1) AS i ORDER BY i));
  END IF;
  RETURN coalesce(operand, stored);
END
$$;

CREATE FUNCTION shop.pgx_money_json(value money) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
BEGIN RETURN to_jsonb(value::numeric::text); END
$$;

CREATE FUNCTION shop.pgx_name_in_set(value jsonb, type text) RETURNS text
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $$
  SELECT CASE WHEN type = 'string' THEN "shop".pgx_string(value) WHEN jsonb_typeof(value) = 'number' THEN trim_scale(value::numeric)::text
    WHEN jsonb_typeof(value) = 'object' THEN "shop".pgx_number(value)::text END
$$;

CREATE FUNCTION shop.pgx_nest(leaves anyarray, list jsonb) RETURNS anyarray
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
DECLARE
  nested leaves%TYPE := '{}';
  size int;
BEGIN
  IF jsonb_typeof(list -> 0) IS DISTINCT FROM 'array' THEN RETURN leaves; END IF;
  size := cardinality(leaves) / jsonb_array_length(list);
  FOR i IN 0 .. jsonb_array_length(list) - 1 LOOP
    nested := array_cat(nested, ARRAY["shop".pgx_nest(leaves[i * size + 1 : (i + 1) * size], list -> i)]);
  END LOOP;
  RETURN nested;
END
$$;

CREATE FUNCTION shop.pgx_never_waits(target regclass, all_but boolean, names name[]) RETURNS boolean
    LANGUAGE plpgsql IMMUTABLE
    AS $$
BEGIN
  RETURN pg_catalog.current_setting('transaction_isolation') = 'read committed' AND "shop".pgx_never_waits_now(target, all_but, names);
END
$$;

CREATE FUNCTION shop.pgx_never_waits_now(target regclass, all_but boolean, names name[]) RETURNS boolean
    LANGUAGE plpgsql
    AS $$
DECLARE
  written int2[] := ARRAY(SELECT attnum FROM pg_catalog.pg_attribute
    WHERE attrelid = target AND attnum > 0 AND ((attname = ANY(names)) <> all_but OR attgenerated <> ''));
BEGIN
  RETURN EXISTS (SELECT FROM pg_catalog.pg_class WHERE oid = target AND relkind = 'r' AND NOT (relhasrules OR relrowsecurity OR relhassubclass))
    AND NOT EXISTS (SELECT FROM pg_catalog.pg_trigger WHERE tgrelid = target AND NOT tgisinternal)
    AND NOT EXISTS (SELECT FROM pg_catalog.pg_constraint
      WHERE conrelid = target AND (contype = 'x' OR CASE contype WHEN 'f' THEN conkey && written ELSE condeferrable END))
    AND NOT EXISTS (SELECT FROM pg_catalog.pg_index WHERE indrelid = target AND indisunique AND (indkey::int2[] && written
      OR EXISTS (SELECT FROM pg_catalog.pg_depend
        WHERE classid = 'pg_catalog.pg_class'::regclass AND objid = indexrelid AND refobjid = target AND refobjsubid = ANY(written))))
    -- A default or a check that calls a volatile function, other than one of PostgreSQL's own.
    AND NOT EXISTS (SELECT FROM pg_catalog.pg_depend AS part
      JOIN pg_catalog.pg_depend AS called USING (classid, objid) JOIN pg_catalog.pg_proc ON pg_proc.oid = called.refobjid
      WHERE part.refclassid = 'pg_catalog.pg_class'::regclass AND part.refobjid = target AND called.refclassid = 'pg_catalog.pg_proc'::regclass
        AND (part.refobjsubid = ANY(written) OR part.classid = 'pg_catalog.pg_constraint'::regclass) AND provolatile = 'v');
END
$$;

CREATE FUNCTION shop.pgx_number(value jsonb) RETURNS numeric
    LANGUAGE plpgsql IMMUTABLE STRICT COST 10 PARALLEL SAFE
    AS $_$
BEGIN
  IF jsonb_typeof(value) = 'number' THEN RETURN value::numeric; END IF;
  IF "shop".pgx_type(value) = 'long' THEN RETURN (value ->> '$numberLong')::numeric; END IF;
  RETURN NULL;
END
$_$;

CREATE FUNCTION shop.pgx_number_json(value numeric) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $_$
BEGIN
  IF value IN ('NaN', 'Infinity', '-Infinity') THEN RETURN to_jsonb(value::text); END IF;
  IF value = trunc(value) THEN
    RETURN CASE WHEN abs(value) <= 9007199254740991 THEN to_jsonb(value) ELSE jsonb_build_object('$numberLong', trunc(value)::text) END;
  END IF;
  IF abs(value) BETWEEN 1e-300 AND 1e300 AND "shop".pgx_text(value::float8)::numeric = value THEN RETURN to_jsonb(value); END IF;
  RETURN to_jsonb(value::text);
END
$_$;

CREATE FUNCTION shop.pgx_order(a jsonb, b jsonb) RETURNS integer
    LANGUAGE plpgsql IMMUTABLE STRICT COST 10 PARALLEL SAFE
    AS $$
DECLARE
  side int;
BEGIN
  IF jsonb_typeof(a) <> 'array' OR jsonb_typeof(b) <> 'array' THEN
    RETURN sign(jsonb_cmp(coalesce("shop".pgx_key(a), '[0]'), coalesce("shop".pgx_key(b), '[0]')));
  END IF;
  FOR i IN 0 .. least(jsonb_array_length(a), jsonb_array_length(b)) - 1 LOOP
    side := "shop".pgx_order(a -> i, b -> i);
    IF side <> 0 THEN RETURN side; END IF;
  END LOOP;
  RETURN sign(jsonb_array_length(a) - jsonb_array_length(b));
END
$$;

CREATE FUNCTION shop.pgx_order_as_written(value jsonb, bound jsonb) RETURNS integer
    LANGUAGE plpgsql IMMUTABLE STRICT COST 30 PARALLEL SAFE
    AS $$
DECLARE
  side int := sign("shop".pgx_type_order(value) - "shop".pgx_type_order(bound -> 'value'));
  keys text[];
  size int;
  item jsonb;
BEGIN
  IF side <> 0 THEN RETURN side; END IF;
  IF NOT bound ? 'items' THEN RETURN "shop".pgx_order(value, bound -> 'value'); END IF;
  IF bound ? 'keys' THEN
    keys := ARRAY(SELECT own FROM jsonb_object_keys(value) AS own
      LEFT JOIN jsonb_array_elements_text(bound -> 'keys') WITH ORDINALITY AS written(name, n) ON name = own ORDER BY n, own COLLATE "C");
  END IF;
  size := coalesce(cardinality(keys), jsonb_array_length(value));
  FOR i IN 0 .. least(size, jsonb_array_length(bound -> 'items')) - 1 LOOP
    item := CASE WHEN keys IS NULL THEN value -> i ELSE value -> keys[i + 1] END;
    side := sign("shop".pgx_type_order(item) - "shop".pgx_type_order(bound -> 'items' -> i -> 'value'));
    IF side = 0 AND keys[i + 1] <> bound -> 'keys' ->> i THEN
      side := CASE WHEN keys[i + 1] COLLATE "C" < bound -> 'keys' ->> i THEN -1 ELSE 1 END;
    END IF;
    IF side = 0 THEN side := "shop".pgx_order_as_written(item, bound -> 'items' -> i); END IF;
    IF side <> 0 THEN RETURN side; END IF;
  END LOOP;
  RETURN sign(size - jsonb_array_length(bound -> 'items'));
END
$$;

CREATE FUNCTION shop.pgx_order_tokens(value jsonb) RETURNS jsonb[]
    LANGUAGE plpgsql IMMUTABLE COST 30 PARALLEL SAFE
    AS $$
DECLARE
  kind text := coalesce("shop".pgx_type(value), 'null');
  rank jsonb := coalesce("shop".pgx_type_order(value), 1);
BEGIN
  IF kind = 'array' THEN
    RETURN rank || ARRAY(SELECT unnest("shop".pgx_order_tokens(item)) FROM jsonb_array_elements(value) AS item) || ARRAY['0'::jsonb];
  ELSIF kind = 'object' THEN
    RETURN rank || ARRAY(SELECT unnest(tokens[:1] || to_jsonb(name) || tokens[2:])
      FROM (SELECT name, "shop".pgx_order_tokens(item) FROM jsonb_each(value) AS member(name, item) ORDER BY name COLLATE "C") AS members(name, tokens)) || ARRAY['0'::jsonb];
  END IF;
  RETURN ARRAY[rank, "shop".pgx_key2(value)];
END
$$;

CREATE FUNCTION shop.pgx_outermost_key(list jsonb, descending boolean) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT COST 5 PARALLEL SAFE
    AS $$
DECLARE
  best jsonb;
  item jsonb;
BEGIN
  -- The planner works this out for a constant, before it knows that the value is no list.
  IF jsonb_typeof(list) <> 'array' THEN RETURN NULL; END IF;
  FOR i IN 0 .. jsonb_array_length(list) - 1 LOOP
    item := list -> i;
    item := "shop".pgx_key2(item);
    best := CASE WHEN descending THEN greatest(best, item) ELSE least(best, item) END;
  END LOOP;
  RETURN best;
END
$$;

CREATE FUNCTION shop.pgx_pick(root jsonb, keys text[]) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT COST 10 PARALLEL SAFE
    AS $$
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

CREATE FUNCTION shop.pgx_picked_paths(keys text[], picks jsonb) RETURNS SETOF text[]
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $$
DECLARE
  place int := array_position(keys, NULL);
BEGIN
  IF place IS NULL THEN RETURN NEXT keys; RETURN; END IF;
  RETURN QUERY SELECT "shop".pgx_picked_paths(keys[:place - 1] || (n - 1)::text || keys[place + 1:], pick)
    FROM jsonb_array_elements(picks) WITH ORDINALITY AS list(pick, n) WHERE pick <> 'null';
END
$$;

CREATE FUNCTION shop.pgx_place_json(hex text) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
BEGIN
  RETURN jsonb_build_object(
    'lon', "shop".pgx_float_json("shop".pgx_hex_float(left(right(hex, 32), 16))), 'lat', "shop".pgx_float_json("shop".pgx_hex_float(right(hex, 16))));
END
$$;

CREATE FUNCTION shop.pgx_point(value jsonb) RETURNS point
    LANGUAGE plpgsql IMMUTABLE STRICT COST 10 PARALLEL SAFE
    AS $$
DECLARE
  pair jsonb := CASE WHEN value ->> 'type' = 'Point' THEN value -> 'coordinates' ELSE value END;
  x jsonb := coalesce(pair -> 0, pair -> 'x', pair -> 'lon', pair -> 'lng', pair -> 'long', pair -> 'longitude');
  y jsonb := coalesce(pair -> 1, pair -> 'y', pair -> 'lat', pair -> 'latitude');
BEGIN
  -- Bounded both ways, since PostgreSQL raises an error where a float overflows or underflows.
  IF jsonb_typeof(x) = 'number' AND jsonb_typeof(y) = 'number' THEN
    RETURN CASE WHEN greatest(abs(x::numeric), abs(y::numeric)) < 1e50 THEN point(round(x::numeric, 40)::float8, round(y::numeric, 40)::float8) END;
  END IF;
  RETURN NULL;
END
$$;

CREATE FUNCTION shop.pgx_points(items jsonb[]) RETURNS point[]
    LANGUAGE plpgsql IMMUTABLE STRICT COST 20 PARALLEL SAFE
    AS $$
DECLARE
  points point[] := '{}';
  item jsonb;
  place point;
BEGIN
  FOREACH item IN ARRAY items LOOP
    place := "shop".pgx_point(item);
    IF place IS NOT NULL THEN
      points := array_append(points, place);
    ELSIF jsonb_typeof(item) = 'array' THEN
      points := points || ARRAY(SELECT "shop".pgx_point(each) FROM jsonb_array_elements(item) AS each);
    END IF;
  END LOOP;
  RETURN points;
END
$$;

CREATE FUNCTION shop.pgx_postgis_point(hex text) RETURNS point
    LANGUAGE plpgsql IMMUTABLE STRICT COST 20 PARALLEL SAFE
    AS $$
DECLARE
  parts text[] := regexp_match(hex, '^01010000(?:[048C]0|[26AE]0.{8})(.{16})(.{16})');
BEGIN
  RETURN point("shop".pgx_hex_float(parts[1]), "shop".pgx_hex_float(parts[2]));
END
$$;

CREATE FUNCTION shop.pgx_reach(root jsonb, path text[], spread boolean) RETURNS jsonb[]
    LANGUAGE plpgsql IMMUTABLE COST 10 PARALLEL SAFE
    AS $_$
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
$_$;

CREATE FUNCTION shop.pgx_reach2(root jsonb, path text[], spread boolean, keeps_lists boolean DEFAULT true) RETURNS jsonb[]
    LANGUAGE plpgsql IMMUTABLE COST 5 PARALLEL SAFE
    AS $_$
DECLARE
  members jsonb[] := ARRAY[root];
  picked jsonb[] := '{}';
  level jsonb[];
  step text;
  node jsonb;
BEGIN
  FOREACH step IN ARRAY path LOOP
    level := picked || members;
    members := '{}';
    picked := '{}';
    FOREACH node IN ARRAY level LOOP
      IF jsonb_typeof(node) IS DISTINCT FROM 'array' THEN
        members := array_append(members, node -> step);
      ELSIF step ~ '^(0|[1-9][0-9]{0,8})$' THEN
        picked := array_append(picked, node -> step::int);
        members := members || ARRAY(SELECT item -> step FROM jsonb_array_elements(node) AS item WHERE item -> step IS NOT NULL);
      ELSE
        members := members || ARRAY(SELECT item -> step FROM jsonb_array_elements(node) AS item WHERE "shop".pgx_is_object(item));
      END IF;
    END LOOP;
  END LOOP;
  IF NOT spread THEN RETURN picked || members; END IF;
  FOREACH node IN ARRAY members LOOP
    IF keeps_lists OR jsonb_typeof(node) IS DISTINCT FROM 'array' THEN picked := array_append(picked, node); END IF;
    IF jsonb_typeof(node) = 'array' THEN picked := picked || ARRAY(SELECT jsonb_array_elements(node)); END IF;
  END LOOP;
  RETURN picked;
END
$_$;

CREATE FUNCTION shop.pgx_reads_back(stored jsonb, back jsonb, pads boolean) RETURNS boolean
    LANGUAGE plpgsql IMMUTABLE
    AS $_$
DECLARE
  was text := stored #>> '{}';
  becomes text := coalesce(back ->> '$numberLong', back #>> '{}');
BEGIN
  IF jsonb_typeof(stored) = 'array' THEN
    RETURN NOT EXISTS (SELECT FROM jsonb_array_elements(stored) WITH ORDINALITY AS items(item, n)
      WHERE NOT "shop".pgx_reads_back(item, back -> (n::int - 1), pads));
  END IF;
  -- A string that becomes a Date or a shape was parsed strictly, and has no spelling to keep.
  IF jsonb_typeof(stored) <> 'string' OR (jsonb_typeof(back) IN ('object', 'array') AND NOT back ? '$numberLong') THEN RETURN true; END IF;
  RETURN becomes = was OR (pads AND becomes LIKE '%.%' AND starts_with(becomes, was) AND rtrim(becomes, '0') IN (rtrim(was, '0'), was || '.'));
END
$_$;

CREATE FUNCTION shop.pgx_refuse(label text, reason text, anchor text) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $$
BEGIN RAISE SQLSTATE 'PX001' USING MESSAGE = reason, COLUMN = label, HINT = label; END
$$;

CREATE FUNCTION shop.pgx_refuse_document(hash text, field text, message text) RETURNS jsonb
    LANGUAGE plpgsql
    AS $$
BEGIN
  RAISE SQLSTATE 'PX003' USING MESSAGE = message, DETAIL = coalesce(hash, ''), COLUMN = coalesce(field, '');
END
$$;

CREATE FUNCTION shop.pgx_resolve(schema text, hash text, ref text DEFAULT 'HEAD'::text) RETURNS jsonb
    LANGUAGE sql STABLE STRICT
    AS $_$
  SELECT "shop".pgx_history_document($1, $2, "shop".pgx_history_find($1, $2, $3))
$_$;

CREATE FUNCTION shop.pgx_resolve(schema text, hash text, ref timestamp with time zone) RETURNS jsonb
    LANGUAGE sql STABLE STRICT
    AS $_$
  SELECT "shop".pgx_history_document($1, $2, "shop".pgx_history_find($1, $2, $3))
$_$;

CREATE FUNCTION shop.pgx_respell(value jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT COST 5 PARALLEL SAFE
    AS $_$
DECLARE
  millis numeric;
BEGIN
  IF NOT value @? 'strict $.** ? (exists(@."$date") || exists(@."$numberLong") || exists(@."$binary"))' OR "shop".pgx_is_usual_date(value) THEN
    RETURN value;
  END IF;
  CASE "shop".pgx_type(value)
    WHEN 'long' THEN RETURN to_jsonb((value ->> '$numberLong')::numeric);
    WHEN 'date' THEN
      millis := "shop".pgx_key(value) -> 1;
      IF millis BETWEEN -62167219200000 AND 253402300799999 THEN RETURN "shop".pgx_instant_json(millis * 0.001); END IF;
      RETURN jsonb_build_object('$date', jsonb_build_object('$numberLong', millis::text));
    WHEN 'binData' THEN RETURN coalesce("shop".pgx_bytes_json("shop".pgx_buffer_bytes(value)), value);
    WHEN 'array' THEN RETURN (SELECT jsonb_agg("shop".pgx_respell(item) ORDER BY n) FROM jsonb_array_elements(value) WITH ORDINALITY AS items(item, n));
    ELSE RETURN (SELECT jsonb_object_agg(name, "shop".pgx_respell(member)) FROM jsonb_each(value) AS members(name, member));
  END CASE;
END
$_$;

CREATE FUNCTION shop.pgx_rule_document(document jsonb, fields jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
DECLARE
  name text;
BEGIN
  document := (fields -> 'defaults') || (document - ARRAY(SELECT jsonb_array_elements_text(fields -> 'hidden')));
  FOR name IN SELECT jsonb_array_elements_text(fields -> 'columns') LOOP
    IF document -> name = 'null' THEN
      document := document - name;
    ELSIF document ? name AND fields -> 'numbers' ? name THEN
      document := document || jsonb_build_object(name, "shop".pgx_rule_number(document -> name));
    END IF;
  END LOOP;
  RETURN document;
END
$$;

CREATE FUNCTION shop.pgx_rule_issue(issues jsonb, path jsonb, message text) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $$
DECLARE
  issue jsonb := jsonb_build_array(jsonb_build_object('path', path, 'message', message));
BEGIN
  RETURN CASE WHEN issues IS NULL THEN issue WHEN jsonb_array_length(issues) < 1000 THEN issues || issue ELSE issues END;
END
$$;

CREATE FUNCTION shop.pgx_rule_issues(issues jsonb, path jsonb, inner_issues jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $$
BEGIN
  FOR i IN 0 .. jsonb_array_length(inner_issues) - 1 LOOP
    issues := "shop".pgx_rule_issue(issues, path || (inner_issues -> i -> 'path'), inner_issues -> i ->> 'message');
  END LOOP;
  RETURN issues;
END
$$;

CREATE FUNCTION shop.pgx_rule_key(key text) RETURNS text
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $_$
  SELECT CASE WHEN starts_with(key, '$' || '$') AND key ~ '^[$]+(date|binary|numberLong)$' THEN substr(key, 2) ELSE key END
$_$;

CREATE FUNCTION shop.pgx_rule_number(value jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $_$
BEGIN
  IF jsonb_typeof(value) = 'number' THEN RETURN value; END IF;
  IF jsonb_typeof(value) = 'array' THEN
    RETURN to_jsonb(ARRAY(SELECT "shop".pgx_rule_number(item) FROM jsonb_array_elements(value) AS items(item)));
  END IF;
  RETURN CASE
    WHEN value IN ('"Infinity"', '"-Infinity"') THEN replace(value #>> '{}', 'Infinity', '1e1000')::jsonb
    WHEN value #>> '{}' ~ '^-?[0-9]+([.][0-9]+)?$' THEN to_jsonb((value #>> '{}')::numeric)
    ELSE value END;
END
$_$;

CREATE FUNCTION shop.pgx_rule_plain(value jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $_$
BEGIN
  IF jsonb_typeof(value) NOT IN ('object', 'array') OR strpos(value::text, '"$') = 0 THEN RETURN value; END IF;
  IF jsonb_typeof(value) = 'array' THEN
    RETURN (SELECT jsonb_agg("shop".pgx_rule_plain(item) ORDER BY n) FROM jsonb_array_elements(value) WITH ORDINALITY AS items(item, n));
  END IF;
  value := "shop".pgx_rule_untag(value);
  IF jsonb_typeof(value) <> 'object' THEN RETURN value; END IF;
  RETURN (SELECT jsonb_object_agg(key, "shop".pgx_rule_plain(member)) FROM jsonb_each(value) AS members(key, member));
END
$_$;

CREATE FUNCTION shop.pgx_rule_reject(issues jsonb, schema_name text, hash text) RETURNS boolean
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
BEGIN
  RAISE SQLSTATE 'PX002' USING
    MESSAGE = format('validation failed: %s: %s',
      array_to_string(schema_name || ARRAY(SELECT jsonb_array_elements_text(issues -> 0 -> 'path')), '.'), issues -> 0 ->> 'message'),
    DETAIL = issues::text,
    HINT = jsonb_build_object('schema', schema_name, 'hash', hash)::text;
END
$$;

CREATE FUNCTION shop.pgx_rule_report(issues jsonb, document jsonb, fields jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $$
DECLARE
  listed jsonb := '[]';
  issue jsonb;
BEGIN
  FOR issue IN
    SELECT jsonb_build_object('path', jsonb_build_array(name), 'message', 'is required')
      FROM jsonb_array_elements_text(fields -> 'required') AS required(name) WHERE coalesce(document -> name, fields -> 'defaults' -> name, 'null') = 'null'
    UNION ALL SELECT jsonb_array_elements(issues)
  LOOP
    CONTINUE WHEN fields -> 'supplied' ? (issue #>> '{path,0}') AND NOT document ? (issue #>> '{path,0}');
    CONTINUE WHEN EXISTS (SELECT FROM jsonb_array_elements(listed) AS earlier(item) WHERE item = issue);
    listed := listed || issue;
  END LOOP;
  RETURN listed;
END
$$;

CREATE FUNCTION shop.pgx_rule_unique(list jsonb) RETURNS boolean
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
BEGIN
  IF jsonb_array_length(list) < 2 THEN RETURN true; END IF;
  RETURN (SELECT count(DISTINCT item) = count(*) FROM jsonb_array_elements("shop".pgx_rule_plain(list)) AS items(item));
END
$$;

CREATE FUNCTION shop.pgx_rule_untag(value jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $_$
DECLARE
  kind text := "shop".pgx_type(value);
  instant timestamp;
  year int;
BEGIN
  IF kind = 'long' THEN RETURN to_jsonb((value ->> '$numberLong')::numeric); END IF;
  IF kind = 'binData' THEN RETURN value #> '{$binary,base64}'; END IF;
  IF kind <> 'date' THEN RETURN value; END IF;
  IF jsonb_typeof(value -> '$date') = 'string' THEN RETURN value -> '$date'; END IF;
  -- No timestamp is earlier, and no Date later.
  IF (value #>> '{$date,$numberLong}')::int8 BETWEEN -210866803200000 AND 8640000000000000 THEN
    instant := "shop".pgx_json_instant(value) AT TIME ZONE 'UTC';
    year := extract(year FROM instant) + CASE WHEN instant < '0001-01-01' THEN 1 ELSE 0 END;
    RETURN to_jsonb(to_char(year, CASE WHEN year BETWEEN 0 AND 9999 THEN 'FM0000' ELSE 'SG000000' END) || to_char(instant, '-MM-DD"T"HH24:MI:SS.MS"Z"'));
  END IF;
  RETURN value;
END
$_$;

CREATE FUNCTION shop.pgx_rules_0bb1923ef045fe39(rule integer, v0 jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $_$
DECLARE
  issues jsonb; referred jsonb;
  t0 text; k0 text; n0 int;
  v1 jsonb; t1 text; k1 text; n1 int;
BEGIN
  t0 := jsonb_typeof(v0);
  IF t0 = 'object' AND v0 ?| '{$date,$numberLong,$binary}'::text[] THEN v0 := "shop".pgx_rule_untag(v0); t0 := jsonb_typeof(v0); END IF;
  IF rule = 0 THEN
    IF t0 = 'object' THEN
      v1 := v0 -> 'total';
      IF v1 IS NOT NULL THEN
        t1 := jsonb_typeof(v1);
        IF t1 = 'object' AND v1 ?| '{$date,$numberLong,$binary}'::text[] THEN v1 := "shop".pgx_rule_untag(v1); t1 := jsonb_typeof(v1); END IF;
        IF t1 = 'number' THEN
          IF NOT (v1::numeric >= 0) THEN issues := "shop".pgx_rule_issue(issues, jsonb_build_array('total'), 'must be at least 0'); END IF;
        END IF;
      END IF;
    END IF;
  END IF;
  RETURN issues;
END
$_$;

CREATE FUNCTION shop.pgx_rules_0bb1923ef045fe39_row(stored record) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
BEGIN
  IF (stored.f2 IS NOT DISTINCT FROM NULL OR (stored.f2 >= 0)) THEN RETURN NULL; END IF;
  RETURN "shop".pgx_rules_0bb1923ef045fe39(0, jsonb_strip_nulls(jsonb_build_object('total', stored.f2))
    || CASE WHEN stored.f1 ?| '{"total"}'::text[] THEN stored.f1 - '{"total"}'::text[] WHEN jsonb_typeof(stored.f1) = 'object' THEN stored.f1 ELSE '{}' END);
END
$$;

CREATE FUNCTION shop.pgx_run_all(statements text[], unless_found boolean[]) RETURNS bigint[]
    LANGUAGE plpgsql
    AS $$
DECLARE
  counts int8[] := '{}';
  counted int8 := 0;
  statement text;
BEGIN
  FOREACH statement IN ARRAY statements LOOP
    IF unless_found[cardinality(counts) + 1] AND counted > 0 THEN
      counted := 0;
    ELSE
      EXECUTE statement;
      GET DIAGNOSTICS counted = ROW_COUNT;
    END IF;
    counts := array_append(counts, counted);
  END LOOP;
  RETURN counts;
EXCEPTION WHEN OTHERS THEN
  RETURN counts;
END
$$;

CREATE FUNCTION shop.pgx_scalar_text(value jsonb) RETURNS text
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $_$
BEGIN
  IF jsonb_typeof(value) NOT IN ('object', 'array') THEN RETURN value #>> '{}'; END IF;
  IF "shop".pgx_type(value) = 'long' THEN RETURN value ->> '$numberLong'; END IF;
  IF "shop".pgx_type(value) = 'date' AND jsonb_typeof(value -> '$date') = 'string' THEN RETURN value ->> '$date'; END IF;
  RAISE invalid_text_representation USING MESSAGE = 'an object or a list does not fit this type';
END
$_$;

CREATE FUNCTION shop.pgx_shape_json(spelled text) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
DECLARE
  parts float8[] := string_to_array(translate(spelled, '<()>', ''), ',');
BEGIN
  RETURN jsonb_strip_nulls(jsonb_build_object(
    'x', "shop".pgx_float_json(parts[1]), 'y', "shop".pgx_float_json(parts[2]), 'radius', "shop".pgx_float_json(parts[3])));
END
$$;

CREATE FUNCTION shop.pgx_slowly_between(value jsonb, low jsonb, high jsonb, ends text) RETURNS boolean
    LANGUAGE plpgsql IMMUTABLE STRICT COST 5 PARALLEL SAFE
    AS $_$
DECLARE
  item jsonb;
  least_key jsonb;
  greatest_key jsonb;
  type_start jsonb := CASE WHEN low < 'false' THEN '"list"' WHEN low < '[0]' THEN '[null]' WHEN low < '[6, null]' THEN '[5, null]' WHEN low < '[7, null]' THEN '[6, null]' ELSE '[7, null]' END;
  type_end jsonb := CASE WHEN low < 'false' THEN 'false' WHEN low < '[0]' THEN '[0]' WHEN low < '[6, null]' THEN '[6, null]' WHEN low < '[7, null]' THEN '[7, null]' ELSE '{"$date": true}' END;
BEGIN
  IF jsonb_typeof(value) <> 'array' THEN value := jsonb_build_array(value); END IF;
  FOR i IN 0 .. jsonb_array_length(value) - 1 LOOP
    item := value -> i;
    item := "shop".pgx_key2(item, NULL);
    IF item > type_start AND item < type_end THEN
      least_key := least(least_key, item);
      greatest_key := greatest(greatest_key, item);
    END IF;
  END LOOP;
  RETURN "shop".pgx_key_between(greatest_key, low, type_end, ends) AND "shop".pgx_key_between(least_key, type_start, high, ends);
END
$_$;

CREATE FUNCTION shop.pgx_some_among(list jsonb, keys jsonb[]) RETURNS boolean
    LANGUAGE plpgsql IMMUTABLE STRICT COST 5 PARALLEL SAFE
    AS $$
DECLARE
  item jsonb;
BEGIN
  FOR i IN 0 .. jsonb_array_length(list) - 1 LOOP
    item := list -> i;
    IF "shop".pgx_key2(item) = ANY(keys) THEN RETURN true; END IF;
  END LOOP;
  RETURN false;
END
$$;

CREATE FUNCTION shop.pgx_some_element(list jsonb, path jsonpath) RETURNS boolean
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $_$
  SELECT CASE WHEN jsonb_typeof(list) = 'array' THEN
    CASE WHEN list @? 'strict $.** ? (exists(@."$numberLong"))' THEN "shop".pgx_respell(list) ELSE list END @? path
  END
$_$;

CREATE FUNCTION shop.pgx_some_in_set(list jsonb, type text, members jsonb) RETURNS boolean
    LANGUAGE plpgsql IMMUTABLE STRICT COST 5 PARALLEL SAFE
    AS $$
BEGIN
  FOR i IN 0 .. jsonb_array_length(list) - 1 LOOP
    IF members ? "shop".pgx_name_in_set(list -> i, type) THEN RETURN true; END IF;
  END LOOP;
  RETURN false;
END
$$;

CREATE FUNCTION shop.pgx_some_matches(list jsonb, how text, pattern text) RETURNS boolean
    LANGUAGE plpgsql IMMUTABLE STRICT COST 5 PARALLEL SAFE
    AS $$
BEGIN
  FOR i IN 0 .. jsonb_array_length(list) - 1 LOOP
    IF "shop".pgx_text_matches("shop".pgx_string(list -> i), how, pattern) THEN RETURN true; END IF;
  END LOOP;
  RETURN false;
END
$$;

CREATE FUNCTION shop.pgx_sort_array(items anyarray, descending boolean, keep integer, label text) RETURNS anyarray
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $_$
BEGIN
  IF array_ndims(items) > 1 THEN PERFORM "shop".pgx_refuse(label, 'has rows, which $sort cannot order in this type', ''); END IF;
  items := ARRAY(SELECT item FROM unnest(items) AS item ORDER BY CASE WHEN descending THEN item END DESC NULLS LAST, item NULLS FIRST);
  RETURN CASE WHEN keep IS NULL THEN items WHEN keep < 0 THEN items[cardinality(items) + keep + 1:] ELSE items[:keep] END;
END
$_$;

CREATE FUNCTION shop.pgx_sort_items(items jsonb[], sort jsonb) RETURNS jsonb[]
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
DECLARE
  keys text[];
  descending boolean;
BEGIN
  FOR i IN REVERSE jsonb_array_length(sort) - 1 .. 0 LOOP
    keys := ARRAY(SELECT jsonb_array_elements_text(sort -> i -> 'keys'));
    descending := sort -> i -> 'descending';
    items := ARRAY(SELECT item FROM unnest(items) WITH ORDINALITY AS list(item, n),
        "shop".pgx_expr_key(coalesce(CASE WHEN keys = '{}' OR jsonb_typeof(item) = 'object' THEN item #> keys END, 'null')) AS tokens
      ORDER BY CASE WHEN descending THEN tokens END DESC, tokens, n);
  END LOOP;
  RETURN items;
END
$$;

CREATE FUNCTION shop.pgx_sort_key2(value jsonb, descending boolean) RETURNS jsonb
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $$
  SELECT "shop".pgx_key2(value, "shop".pgx_outermost_key(value, descending))
$$;

CREATE FUNCTION shop.pgx_spaced(value jsonb) RETURNS text
    LANGUAGE plpgsql IMMUTABLE STRICT COST 10 PARALLEL SAFE
    AS $$
BEGIN
  IF jsonb_typeof(value) = 'string' THEN RETURN ' ' || (value #>> '{}') || ' '; END IF;
  IF jsonb_typeof(value) <> 'array' THEN RETURN NULL; END IF;
  RETURN (SELECT string_agg(' ' || (item #>> '{}') || ' ', '') FROM jsonb_array_elements(value) AS item WHERE jsonb_typeof(item) = 'string');
END
$$;

CREATE FUNCTION shop.pgx_spare(stored jsonb, given jsonb, output jsonb, edited jsonb DEFAULT NULL::jsonb, place text DEFAULT ''::text) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $$
BEGIN
  IF coalesce(stored, edited) IS NULL OR given IS NULL OR output IN (given, stored) THEN RETURN output; END IF;
  IF stored = given OR (edited IS NOT NULL AND edited ? (place || ':' || given::text)) THEN RETURN given; END IF;
  IF "shop".pgx_type(given) = 'object' AND "shop".pgx_type(output) = 'object' THEN
    RETURN (SELECT coalesce(jsonb_object_agg(key, "shop".pgx_spare(stored -> key, given -> key, value, edited, place || to_jsonb(key)::text)), '{}') FROM jsonb_each(output));
  END IF;
  IF jsonb_typeof(given) <> 'array' OR jsonb_typeof(output) <> 'array' OR jsonb_typeof(stored) <> 'array' THEN RETURN output; END IF;
  IF jsonb_array_length(given) > jsonb_array_length(output) THEN RETURN output; END IF;
  place := CASE WHEN edited IS NULL THEN '' ELSE place || '[]' END;
  IF edited IS NULL THEN
    edited := "shop".pgx_inner_values(ARRAY(SELECT jsonb_array_elements(stored) EXCEPT SELECT jsonb_array_elements(given)));
  END IF;
  RETURN (SELECT coalesce(jsonb_agg(coalesce(same.item, "shop".pgx_spare(NULL, list.item, list.made, edited, place)) ORDER BY n), '[]')
    FROM ROWS FROM (jsonb_array_elements(given), jsonb_array_elements(output)) WITH ORDINALITY AS list(item, made, n)
    LEFT JOIN (SELECT DISTINCT jsonb_array_elements(stored)) AS same(item) ON same.item = list.item);
END
$$;

CREATE FUNCTION shop.pgx_spare_all(stored jsonb, output jsonb, places jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $$
DECLARE
  place jsonb;
  keys text[];
  list_at int;
  spared jsonb;
BEGIN
  -- A large value is then unpacked once, rather than at each place.
  stored := stored #> '{}';
  FOR place IN SELECT jsonb_array_elements(places) LOOP
    keys := ARRAY(SELECT jsonb_array_elements_text(place -> 'keys'));
    list_at := array_position(keys, NULL);
    IF list_at IS NULL THEN
      spared := "shop".pgx_spare(stored #> keys, place -> 'given', output #> keys);
    ELSE
      place := jsonb_build_array(jsonb_set(place, '{keys}', to_jsonb(keys[list_at + 1:])));
      keys := keys[:list_at - 1];
      CONTINUE WHEN (jsonb_typeof(stored #> keys) = 'array' AND jsonb_typeof(output #> keys) = 'array') IS NOT TRUE;
      spared := (SELECT jsonb_agg(CASE WHEN was = made THEN made ELSE "shop".pgx_spare_all(was, made, place) END ORDER BY n)
        FROM ROWS FROM (jsonb_array_elements(stored #> keys), jsonb_array_elements(output #> keys)) WITH ORDINALITY AS list(was, made, n)
        WHERE made IS NOT NULL);
    END IF;
    CONTINUE WHEN spared IS NULL OR spared = output #> keys;
    output := CASE WHEN cardinality(keys) = 0 THEN spared ELSE jsonb_set(output, keys, spared) END;
  END LOOP;
  RETURN output;
END
$$;

CREATE FUNCTION shop.pgx_string(value jsonb) RETURNS text
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $$
  SELECT CASE WHEN jsonb_typeof(value) = 'string' THEN value ->> 0 END
$$;

CREATE FUNCTION shop.pgx_text(value anyelement) RETURNS text
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    SET "DateStyle" TO 'ISO, YMD'
    SET "IntervalStyle" TO 'postgres'
    SET "TimeZone" TO 'UTC'
    SET extra_float_digits TO '1'
    SET bytea_output TO 'hex'
    AS $$
BEGIN RETURN concat(value); END
$$;

CREATE FUNCTION shop.pgx_text_matches(subject text, how text, pattern text) RETURNS boolean
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $$
  SELECT CASE WHEN how = 'LIKE' THEN subject LIKE pattern WHEN how = 'ILIKE' THEN subject ILIKE pattern WHEN how = 'lower' THEN lower(subject COLLATE "C") LIKE pattern
    WHEN how = '~' THEN subject ~ pattern ELSE "shop".pgx_utf16(subject) ~ pattern END
$$;

CREATE FUNCTION shop.pgx_type(value jsonb) RETURNS text
    LANGUAGE plpgsql IMMUTABLE STRICT COST 10 PARALLEL SAFE
    AS $_$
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
$_$;

CREATE FUNCTION shop.pgx_type_order(value jsonb) RETURNS integer
    LANGUAGE plpgsql IMMUTABLE STRICT COST 10 PARALLEL SAFE
    AS $$
BEGIN
  RETURN coalesce(array_position('{"null",number,string,object,array,binData,bool,date}'::text[], "shop".pgx_type(value)), 2);
END
$$;

CREATE FUNCTION shop.pgx_unchanged(value anycompatible, stored anycompatible) RETURNS anycompatible
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
BEGIN
  IF value <> stored THEN RAISE data_exception USING MESSAGE = 'the value would be rounded or cut'; END IF;
  RETURN value;
END
$$;

CREATE FUNCTION shop.pgx_unique_key2(value jsonb, label text) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT COST 5 PARALLEL SAFE
    AS $$
BEGIN
  IF jsonb_typeof(value) = 'array' THEN RAISE SQLSTATE 'PX001' USING MESSAGE = 'is unique, so it cannot hold a list or stand inside one', COLUMN = label, HINT = label; END IF;
  RETURN "shop".pgx_key2(value, NULL);
END
$$;

CREATE FUNCTION shop.pgx_upsert_turn(wanted integer) RETURNS void
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
BEGIN
  INSERT INTO "shop".pgx_upsert_turns VALUES (wanted) ON CONFLICT (slot) DO UPDATE SET slot = excluded.slot;
END
$$;

CREATE FUNCTION shop.pgx_utf16(subject text) RETURNS text
    LANGUAGE plpgsql IMMUTABLE STRICT COST 10 PARALLEL SAFE
    AS $$
BEGIN
  IF octet_length(subject) = length(subject) OR subject !~ '[\U00010000-\U0010ffff]' THEN RETURN subject; END IF;
  RETURN array_to_string(ARRAY(
    SELECT CASE WHEN ascii(letter) < 65536 THEN letter ELSE chr(65536 + (ascii(letter) - 65536) / 1024) || chr(66560 + ascii(letter) % 1024) END
    FROM unnest(string_to_array(subject, NULL)) AS letter), '');
END
$$;

CREATE FUNCTION shop.pgx_validate(schema_name text, document jsonb) RETURNS jsonb
    LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE
    AS $_$
DECLARE
  part text := $namespace$"shop"$namespace$ || '.pgx_validate_' || left(encode(sha256(convert_to(schema_name, 'UTF8')), 'hex'), 16);
  issues jsonb;
BEGIN
  IF to_regproc(part) IS NULL THEN
    RAISE invalid_parameter_value USING MESSAGE = format('There is no schema %s', to_json(schema_name));
  END IF;
  IF jsonb_typeof(document) <> 'object' THEN RETURN "shop".pgx_rule_issue(NULL, '[]', 'must be an object'); END IF;
  EXECUTE format('SELECT %s($1)', part) INTO issues USING document;
  RETURN issues;
END
$_$;

CREATE FUNCTION shop.pgx_validate_3eeb7e96e59ce40f(document jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
DECLARE fields jsonb := '{"columns":["total"],"hidden":["order_hash"],"numbers":[],"required":[],"supplied":[],"defaults":{}}';
BEGIN RETURN "shop".pgx_rule_report("shop".pgx_rules_0bb1923ef045fe39(0, "shop".pgx_rule_document(document, fields)), document, fields); END
$$;

CREATE FUNCTION shop.pgx_validate_b6c45863875e3448(document jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
DECLARE fields jsonb := '{"columns":[],"hidden":["customer_hash"],"numbers":[],"required":["name"],"supplied":[],"defaults":{}}';
BEGIN RETURN "shop".pgx_rule_report(NULL, document, fields); END
$$;

CREATE FUNCTION shop.pgx_with_items(places jsonb, items jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
BEGIN
  IF jsonb_typeof(places) = 'number' THEN RETURN items -> places::int; END IF;
  IF jsonb_typeof(places) = 'array' THEN
    RETURN (SELECT coalesce(jsonb_agg("shop".pgx_with_items(member, items) ORDER BY n), '[]')
      FROM jsonb_array_elements(places) WITH ORDINALITY AS members(member, n));
  END IF;
  RETURN coalesce(jsonb_set(places, '{given}', "shop".pgx_with_items(places -> 'given', items)), places);
END
$$;

CREATE FUNCTION shop.pgx_words(items jsonb[]) RETURNS text
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $$
BEGIN RETURN array_to_string(ARRAY(SELECT item #>> '{}' FROM unnest(items) AS item WHERE jsonb_typeof(item) = 'string'), ' '); END
$$;

CREATE TABLE shop.customer (
    customer_hash character varying(31) DEFAULT shop.pgx_hash() NOT NULL,
    customer_xattrs jsonb DEFAULT '{}'::jsonb NOT NULL,
    name text NOT NULL
);

CREATE TABLE shop."order" (
    order_hash character varying(31) DEFAULT shop.pgx_hash() NOT NULL,
    order_xattrs jsonb DEFAULT '{}'::jsonb NOT NULL,
    total integer,
    customer character varying(31),
    CONSTRAINT pgx_rules_order_3eeb7e96 CHECK (shop.pgx_rule_reject(shop.pgx_rules_0bb1923ef045fe39_row(ROW(order_xattrs, total)), 'order'::text, (order_hash)::text))
);

ALTER TABLE shop.pgx_commits ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME shop.pgx_commits_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

CREATE TABLE shop.pgx_records (
    kind text NOT NULL,
    key text NOT NULL,
    value json NOT NULL
);

CREATE TABLE shop.pgx_retired_fields (
    schema_name text NOT NULL COLLATE pg_catalog."C",
    field text NOT NULL COLLATE pg_catalog."C",
    permissions jsonb NOT NULL
);

CREATE TABLE shop.pgx_tags (
    schema_name text NOT NULL COLLATE pg_catalog."C",
    hash text NOT NULL COLLATE pg_catalog."C",
    tag text NOT NULL COLLATE pg_catalog."C",
    id bigint NOT NULL
);

CREATE TABLE shop.pgx_upsert_turns (
    slot integer NOT NULL
);

INSERT INTO shop.customer VALUES ('ada', '{"email": "ada@example.org"}', 'Ada');

INSERT INTO shop."order" VALUES ('open', '{"at": {"$date": {"$numberLong": "-100000000000000"}}, "tags": "gift", "state": "paid"}', NULL, NULL);
INSERT INTO shop."order" VALUES ('paid', '{"at": {"$date": "2024-03-01T09:30:00.000Z"}, "note": "An oak shelf", "tags": ["gift", {"$numberLong": "5"}], "state": "paid", "literal": {"$$date": "text"}, "receipt": {"$binary": {"base64": "AP8=", "subType": "00"}}}', 13, 'ada');

INSERT INTO shop.pgx_commits OVERRIDING SYSTEM VALUE VALUES (1, '2026-12-25 01:49:53.493+00', 'order', 'paid', 'insert', '', 'postgres', '', '{}', '{"at": {"$date": "2024-03-01T09:30:00.000Z"}, "note": "An oak shelf", "tags": ["gift", {"$numberLong": "5"}], "state": "paid", "total": 12, "literal": {"$$date": "text"}, "receipt": {"$binary": {"base64": "AP8=", "subType": "00"}}, "customer": "ada"}', NULL);
INSERT INTO shop.pgx_commits OVERRIDING SYSTEM VALUE VALUES (2, '2026-12-25 01:49:53.497+00', 'order', 'open', 'insert', '', 'postgres', '', '{}', '{"at": {"$date": {"$numberLong": "-100000000000000"}}, "tags": "gift", "state": "paid"}', NULL);
INSERT INTO shop.pgx_commits OVERRIDING SYSTEM VALUE VALUES (3, '2026-12-25 01:49:54.135+00', 'order', 'paid', 'update', 'Changed by boot', 'postgres', '', '{"total": 12}', '{"total": 13}', NULL);

INSERT INTO shop.pgx_records VALUES ('setting', 'format', '2');
INSERT INTO shop.pgx_records VALUES ('layout', '7d9102738fd1117e', '1');
INSERT INTO shop.pgx_records VALUES ('layout', 'a678d9cef88592fc', '1');
INSERT INTO shop.pgx_records VALUES ('object', 'sql:values/arrays.sql', '{"digest":"718c00f776a15567","position":1,"description":"the functions that convert values (arrays.sql)"}');
INSERT INTO shop.pgx_records VALUES ('object', 'sql:values/geometry.sql', '{"digest":"f3cbe9ba79b566a1","position":2,"description":"the functions that convert values (geometry.sql)"}');
INSERT INTO shop.pgx_records VALUES ('object', 'sql:values/instants.sql', '{"digest":"645091171b65780b","position":3,"description":"the functions that convert values (instants.sql)"}');
INSERT INTO shop.pgx_records VALUES ('object', 'sql:values/numbers.sql', '{"digest":"daf6264b8095fed4","position":4,"description":"the functions that convert values (numbers.sql)"}');
INSERT INTO shop.pgx_records VALUES ('object', 'sql:values/values.sql', '{"digest":"1c7c6eb3b3dbefe4","position":5,"description":"the functions that convert values (values.sql)"}');
INSERT INTO shop.pgx_records VALUES ('object', 'sql:query/filters.sql', '{"digest":"7f9bd88799709564","position":6,"description":"the functions behind filters"}');
INSERT INTO shop.pgx_records VALUES ('object', 'sql:query/keys.sql', '{"digest":"8854c2fd364ba4c2","position":7,"description":"the functions behind indexes and sorts"}');
INSERT INTO shop.pgx_records VALUES ('object', 'sql:query/value-tests.sql', '{"digest":"e065576396ce5943","position":8,"description":"the functions that test undeclared values"}');
INSERT INTO shop.pgx_records VALUES ('object', 'sql:query/bits-and-objects.sql', '{"digest":"2be69671b1ca62b9","position":9,"description":"the functions that test bits and compare objects"}');
INSERT INTO shop.pgx_records VALUES ('object', 'sql:query/geo.sql', '{"digest":"3dab8d091acb61fb","position":10,"description":"the functions behind points and distances"}');
INSERT INTO shop.pgx_records VALUES ('object', 'sql:query/updates.sql', '{"digest":"6f6249067c3d5ac8","position":11,"description":"the functions behind updates"}');
INSERT INTO shop.pgx_records VALUES ('object', 'sql:query/writes.sql', '{"digest":"9718d7571d67555f","position":12,"description":"the functions behind bulk writes, identities and written-back values"}');
INSERT INTO shop.pgx_records VALUES ('object', 'sql:query/pipelines.sql', '{"digest":"7cac1101bf818bf3","position":13,"description":"the functions behind pipelines and $expr"}');
INSERT INTO shop.pgx_records VALUES ('object', 'sql:boot/boot.sql', '{"digest":"04bbe6a79513d1d5","position":14,"description":"the functions that boot checks documents with"}');
INSERT INTO shop.pgx_records VALUES ('object', 'sql:history/tables.sql', '{"digest":"246e3992de8f1b15","position":17,"description":"the tables that hold history"}');
INSERT INTO shop.pgx_records VALUES ('object', 'sql:history/read.sql', '{"digest":"9f962c4856172303","position":18,"description":"the functions that read history"}');
INSERT INTO shop.pgx_records VALUES ('object', 'sql:history/record.sql', '{"digest":"a40c7592a85949bb","position":19,"description":"the functions that record history"}');
INSERT INTO shop.pgx_records VALUES ('object', 'sql:history/follow-boot.sql', '{"digest":"447234e4566803fd","position":20,"description":"the functions that keep history in step with boot"}');
INSERT INTO shop.pgx_records VALUES ('map', '89bdc43357132887', '1');
INSERT INTO shop.pgx_records VALUES ('schema', 'customer', '{"definition":{"fields":{"name":{"type":"text","required":true}},"indexes":[{"on":["email"],"unique":true}]},"tableName":"customer","layout":"cd988f46e0f1f4ec","guardName":"pgx_layout_d0549c461251dc92","epoch":1,"maps":[],"renames":[],"renamed":[],"formerNames":[],"defaults":[],"borrowed":[]}');
INSERT INTO shop.pgx_records VALUES ('schema', 'order', '{"definition":{"jsonSchema":{"properties":{"total":{"minimum":0}}},"fields":{"total":{"type":"int"},"customer":{"type":"varchar(31)","jointype":"customer","onDelete":"restrict"}},"indexes":[{"on":["state",{"col":"at","order":"desc"}]},{"on":["tags"]},{"on":["note"],"text":true}],"history":true},"tableName":"order","layout":"d22f053317d06bd2","guardName":"pgx_layout_c34955db79f513bb","epoch":1,"maps":["add-postage"],"renames":[],"renamed":[],"formerNames":[],"defaults":[],"borrowed":[]}');
INSERT INTO shop.pgx_records VALUES ('layout', 'cd988f46e0f1f4ec', '1');
INSERT INTO shop.pgx_records VALUES ('layout', 'd22f053317d06bd2', '1');
INSERT INTO shop.pgx_records VALUES ('object', 'history:order', '{"digest":"2ebf9ef7928d40ef","position":38,"description":"the triggers that record its history","drop":"DROP TRIGGER IF EXISTS \"pgx_history_insert\" ON \"shop\".\"order\"; DROP TRIGGER IF EXISTS \"pgx_history_delete\" ON \"shop\".\"order\"; DROP TRIGGER IF EXISTS \"pgx_history_truncate\" ON \"shop\".\"order\"; DROP TRIGGER IF EXISTS \"0_pgx_history_update\" ON \"shop\".\"order\"; DROP FUNCTION IF EXISTS \"shop\".\"pgx_history_order_3eeb7e96\"()","schema":"order"}');
INSERT INTO shop.pgx_records VALUES ('object', 'layout:d0549c461251dc92', '{"digest":"1a8767c29e901c35","position":22,"description":"the layout guard","drop":"DROP FUNCTION IF EXISTS \"shop\".pgx_layout_d0549c461251dc92()","schema":"customer"}');
INSERT INTO shop.pgx_records VALUES ('version', 'customer', '{"digest":"47ddf9c60d94edcf","rules":{},"number":2}');
INSERT INTO shop.pgx_records VALUES ('object', 'index:customer_email_7d27023f_2', '{"digest":"5052242bada3dbc5","position":23,"description":"the index customer_email_7d27023f_2","drop":"DROP INDEX IF EXISTS \"shop\".\"customer_email_7d27023f_2\"","schema":"customer"}');
INSERT INTO shop.pgx_records VALUES ('object', 'layout:c34955db79f513bb', '{"digest":"811cf24e8a0cd5f9","position":24,"description":"the layout guard","drop":"DROP FUNCTION IF EXISTS \"shop\".pgx_layout_c34955db79f513bb()","schema":"order"}');
INSERT INTO shop.pgx_records VALUES ('object', 'index:order_customer_02228791', '{"digest":"bb8ed9168f6a0fdf","position":25,"description":"the index order_customer_02228791","drop":"DROP INDEX IF EXISTS \"shop\".\"order_customer_02228791\"","schema":"order"}');
INSERT INTO shop.pgx_records VALUES ('object', 'index:order_state_at_ae017c52_2', '{"digest":"50e554d88cb38ea5","position":26,"description":"the index order_state_at_ae017c52_2","drop":"DROP INDEX IF EXISTS \"shop\".\"order_state_at_ae017c52_2\"","schema":"order"}');
INSERT INTO shop.pgx_records VALUES ('object', 'index:order_tags_aefa4a68_2', '{"digest":"000f79ae3ca6bd5d","position":27,"description":"the index order_tags_aefa4a68_2","drop":"DROP INDEX IF EXISTS \"shop\".\"order_tags_aefa4a68_2\"","schema":"order"}');
INSERT INTO shop.pgx_records VALUES ('object', 'index:order_note_text_8ae43e48', '{"digest":"f878a01c96d2a6b1","position":28,"description":"the index order_note_text_8ae43e48","drop":"DROP INDEX IF EXISTS \"shop\".\"order_note_text_8ae43e48\"","schema":"order"}');
INSERT INTO shop.pgx_records VALUES ('object', 'index:order_state_lists_83c6857e', '{"digest":"f7b85509897b2063","position":29,"description":"the index order_state_lists_83c6857e","drop":"DROP INDEX IF EXISTS \"shop\".\"order_state_lists_83c6857e\"","schema":"order"}');
INSERT INTO shop.pgx_records VALUES ('object', 'index:order_at_lists_ee39e081', '{"digest":"228ae6a3ea64bdb0","position":30,"description":"the index order_at_lists_ee39e081","drop":"DROP INDEX IF EXISTS \"shop\".\"order_at_lists_ee39e081\"","schema":"order"}');
INSERT INTO shop.pgx_records VALUES ('object', 'index:order_tags_lists_ee725504', '{"digest":"df4f343f98efbfb5","position":31,"description":"the index order_tags_lists_ee725504","drop":"DROP INDEX IF EXISTS \"shop\".\"order_tags_lists_ee725504\"","schema":"order"}');
INSERT INTO shop.pgx_records VALUES ('object', 'reference:order_customer_fkey_555d8d58', '{"digest":"b0991671a5043f6f","position":32,"description":"the foreign key order_customer_fkey_555d8d58","drop":"ALTER TABLE IF EXISTS \"shop\".\"order\" DROP CONSTRAINT IF EXISTS \"order_customer_fkey_555d8d58\"","schema":"order"}');
INSERT INTO shop.pgx_records VALUES ('object', 'sql:validation/rules/rules.sql', '{"digest":"63b996faf0d4088e","position":33,"description":"the functions behind validation rules"}');
INSERT INTO shop.pgx_records VALUES ('object', 'sql:validation/rules/formats.sql', '{"digest":"d084effae6bb1502","position":34,"description":"the functions that check formats"}');
INSERT INTO shop.pgx_records VALUES ('object', 'validate:customer', '{"digest":"6ceb8a9be2d9c021","position":35,"description":"its part of pgx_validate","drop":"DROP FUNCTION IF EXISTS \"shop\".pgx_validate_b6c45863875e3448(jsonb)","schema":"customer"}');
INSERT INTO shop.pgx_records VALUES ('object', 'validate:order', '{"digest":"8004e35db817fd8f","position":36,"description":"its part of pgx_validate","drop":"DROP FUNCTION IF EXISTS \"shop\".pgx_validate_3eeb7e96e59ce40f(jsonb)","schema":"order"}');
INSERT INTO shop.pgx_records VALUES ('object', 'rules:order', '{"digest":"4b2f4dce53941081","position":37,"description":"its validation rules","drop":"ALTER TABLE IF EXISTS \"shop\".\"order\" DROP CONSTRAINT IF EXISTS \"pgx_rules_order_3eeb7e96\"; DROP FUNCTION IF EXISTS \"shop\".pgx_rules_0bb1923ef045fe39_row(record), \"shop\".pgx_rules_0bb1923ef045fe39(int, jsonb)","schema":"order"}');
INSERT INTO shop.pgx_records VALUES ('map', '363d000b17a24cec', '2');
INSERT INTO shop.pgx_records VALUES ('version', 'order', '{"digest":"2372d2a1d2c5dd0f","rules":{"":[{"properties":{"total":{"minimum":0}}}]},"number":2}');

INSERT INTO shop.pgx_tags VALUES ('order', 'paid', 'first', 1);

SELECT pg_catalog.setval('shop.pgx_commits_id_seq', 3, true);

ALTER TABLE ONLY shop.customer
    ADD CONSTRAINT customer_pkey PRIMARY KEY (customer_hash);

ALTER TABLE ONLY shop."order"
    ADD CONSTRAINT order_pkey PRIMARY KEY (order_hash);

ALTER TABLE ONLY shop.pgx_commits
    ADD CONSTRAINT pgx_commits_pkey PRIMARY KEY (schema_name, hash, id);

ALTER TABLE ONLY shop.pgx_records
    ADD CONSTRAINT pgx_records_pkey PRIMARY KEY (kind, key);

ALTER TABLE ONLY shop.pgx_retired_fields
    ADD CONSTRAINT pgx_retired_fields_pkey PRIMARY KEY (schema_name, field);

ALTER TABLE ONLY shop.pgx_tags
    ADD CONSTRAINT pgx_tags_pkey PRIMARY KEY (schema_name, hash, tag);

ALTER TABLE ONLY shop.pgx_upsert_turns
    ADD CONSTRAINT pgx_upsert_turns_pkey PRIMARY KEY (slot);

CREATE UNIQUE INDEX customer_email_7d27023f_2 ON shop.customer USING btree (shop.pgx_unique_key2((customer_xattrs -> 'email'::text), 'email'::text)) WITH (fillfactor='70');

CREATE INDEX order_at_lists_ee39e081 ON shop."order" USING gin (shop.pgx_element_hashes((order_xattrs -> 'at'::text))) WITH (fastupdate=off) WHERE (jsonb_typeof((order_xattrs -> 'at'::text)) = 'array'::text);

CREATE INDEX order_customer_02228791 ON shop."order" USING btree (customer);

CREATE INDEX order_note_text_8ae43e48 ON shop."order" USING gin (shop.pgx_spaced((order_xattrs -> 'note'::text)) public.gin_trgm_ops);

CREATE INDEX order_state_at_ae017c52_2 ON shop."order" USING btree (shop.pgx_index_key2((order_xattrs -> 'state'::text)), shop.pgx_index_key2((order_xattrs -> 'at'::text)) DESC) WITH (fillfactor='70');

CREATE INDEX order_state_lists_83c6857e ON shop."order" USING gin (shop.pgx_element_hashes((order_xattrs -> 'state'::text))) WITH (fastupdate=off) WHERE (jsonb_typeof((order_xattrs -> 'state'::text)) = 'array'::text);

CREATE INDEX order_tags_aefa4a68_2 ON shop."order" USING btree (shop.pgx_index_key2((order_xattrs -> 'tags'::text))) WITH (fillfactor='70');

CREATE INDEX order_tags_lists_ee725504 ON shop."order" USING gin (shop.pgx_element_hashes((order_xattrs -> 'tags'::text))) WITH (fastupdate=off) WHERE (jsonb_typeof((order_xattrs -> 'tags'::text)) = 'array'::text);

CREATE INDEX pgx_commits_erased ON shop.pgx_commits USING btree (schema_name, id) WHERE (operation = 'erase'::text);

CREATE INDEX pgx_tags_commit ON shop.pgx_tags USING btree (schema_name, hash, id);

CREATE TRIGGER "0_pgx_history_update" AFTER UPDATE ON shop."order" FOR EACH ROW EXECUTE FUNCTION shop.pgx_history_order_3eeb7e96();

CREATE TRIGGER pgx_history_delete AFTER DELETE ON shop."order" REFERENCING OLD TABLE AS written FOR EACH STATEMENT EXECUTE FUNCTION shop.pgx_history_order_3eeb7e96();

CREATE TRIGGER pgx_history_insert AFTER INSERT ON shop."order" REFERENCING NEW TABLE AS written FOR EACH STATEMENT EXECUTE FUNCTION shop.pgx_history_order_3eeb7e96();

CREATE TRIGGER pgx_history_truncate BEFORE TRUNCATE ON shop."order" FOR EACH STATEMENT EXECUTE FUNCTION shop.pgx_history_order_3eeb7e96();

ALTER TABLE ONLY shop."order"
    ADD CONSTRAINT order_customer_fkey_555d8d58 FOREIGN KEY (customer) REFERENCES shop.customer(customer_hash) ON DELETE RESTRICT;

ALTER TABLE ONLY shop.pgx_tags
    ADD CONSTRAINT pgx_tags_schema_name_hash_id_fkey FOREIGN KEY (schema_name, hash, id) REFERENCES shop.pgx_commits(schema_name, hash, id) ON UPDATE CASCADE ON DELETE CASCADE;

REVOKE ALL ON FUNCTION shop.pgx_history_order_3eeb7e96() FROM PUBLIC;
